"""Base classes that also accept a user's object which does not derive from them."""

from abc import ABCMeta
from typing import Any, TypeVar

Base = TypeVar("Base")


class Structural(ABCMeta):
    """The metaclass of a base class whose `isinstance` asks only for its `_required` attributes."""

    def __instancecheck__(cls, instance: Any) -> bool:
        required = vars(cls).get("_required")
        if required is None:
            return super().__instancecheck__(instance)
        return all(hasattr(instance, name) for name in required)


def with_defaults(base: type[Base], instance: Any) -> Base:
    """`instance` as a `base`, whose defaults stand in for the public attributes that it lacks."""
    if base in type(instance).__mro__ or isinstance(instance, _WithDefaults):
        return instance
    return _WithDefaults(base, instance)  # type: ignore[return-value]


def original(instance: Any) -> Any:
    """The object that `with_defaults` was given."""
    return instance._instance if isinstance(instance, _WithDefaults) else instance


class _WithDefaults:
    def __init__(self, base: type, instance: Any) -> None:
        self._base, self._instance = base, instance

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if hasattr(self._instance, name):
            return getattr(self._instance, name)
        default = getattr(self._base, name)
        return default.__get__(self._instance) if hasattr(default, "__get__") else default

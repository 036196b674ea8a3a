"""A record of any kind, such as one patient's, seen as a mapping from names to values."""

import dataclasses
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from types import MemberDescriptorType, SimpleNamespace
from typing import Any

#: Objects of these packages are a model's machinery, never its results.
_MACHINERY = {"simpy", "numpy", "scipy", "pandas", "matplotlib", "workbench"}


def declared_record(value: Any) -> Mapping[Any, Any] | None:
    """The fields of a mapping, a named tuple or a dataclass; None for anything else."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, type):
        return None
    if hasattr(value, "_asdict"):
        return value._asdict()
    if dataclasses.is_dataclass(value):
        return _Attributes(value, [field.name for field in dataclasses.fields(value)])
    return None


def plain_record(value: Any) -> Mapping[str, Any] | None:
    """The public attributes of an instance of an ordinary class; None for anything else."""
    package = str(type(value).__module__).partition(".")[0]
    foreign = package in _MACHINERY or package in sys.stdlib_module_names
    if (foreign and not isinstance(value, SimpleNamespace)) or isinstance(value, type):
        return None
    return _Attributes(value, []) or None


def any_record(value: Any) -> Mapping[Any, Any] | None:
    """The fields or attributes of `value`, if it has any."""
    declared = declared_record(value)
    return plain_record(value) if declared is None else declared


class _Attributes(Mapping[str, Any]):
    """An object's `fields`, then its other public attributes and properties, read on demand."""

    def __init__(self, owner: object, fields: list[str]) -> None:
        self._owner = owner
        others = [*getattr(owner, "__dict__", ()), *_slots_and_properties(type(owner))]  # type: ignore[arg-type]
        self._names = dict.fromkeys([*fields, *(n for n in others if not n.startswith("_"))])

    def __getitem__(self, name: str) -> Any:
        if name not in self._names:
            raise KeyError(name)
        try:
            return getattr(self._owner, name)
        except (AttributeError, TypeError, ArithmeticError, LookupError, ValueError):
            # A stay that is `left - arrived` has no value for a patient who has not left.
            return None

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@lru_cache(maxsize=64)
def _slots_and_properties(kind: type) -> list[str]:
    members = [member for base in reversed(kind.__mro__) for member in vars(base).items()]
    slots = [name for name, member in members if isinstance(member, MemberDescriptorType)]
    return slots + [n for n, member in members if isinstance(member, property | cached_property)]

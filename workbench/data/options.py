"""Making a method from its name and a user's options."""

import dataclasses
import importlib
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from workbench.data.errors import InputError, unknown
from workbench.data.values import is_real


def resolve(path: str) -> Any:
    """The object at `"module:name"`, imported only now."""
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)


def option_names(method: Any) -> list[str]:
    """The options of a design or a metamodel: the fields of its dataclass."""
    return [field.name for field in dataclasses.fields(method) if field.init]


def build(method: Any, what: str, options: Mapping[str, Any], /, **fixed: Any) -> Any:
    """`method(**options)`, refusing an option that it lacks or a value of the wrong kind."""
    kinds = {field.name: str(field.type) for field in dataclasses.fields(method)}
    valid = [name for name in option_names(method) if name not in fixed]
    for name, value in options.items():
        if name not in valid:
            raise unknown(f"option of {what}", name, valid)
        kind = kinds[name].removeprefix("<class '").removesuffix("'>").removesuffix(" | None")
        wanted, words = _KINDS.get(kind, (object, ""))
        if value is not None and not isinstance(value, wanted):
            raise InputError(f"Option {name!r} of {what} takes {words}, not {value!r}.")
    return method(**options, **fixed)


def require_count(name: str, value: Any, least: int = 1) -> None:
    """Refuse `value` unless it is a whole number of `least` or more."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}.")


def require_positive(name: str, value: Any) -> None:
    """Refuse `value` unless it is a finite number above zero."""
    if not (is_real(value) and 0 < float(value) < float("inf")):
        raise InputError(f"{name} must be a number above zero, not {value!r}.")


_KINDS: dict[str, tuple[type, str]] = {
    "int": (Integral, "a whole number"),
    "float": (Real, "a number"),
    "bool": (bool, "true or false"),
    "str": (str, "text"),
}

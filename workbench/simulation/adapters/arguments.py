"""A user's inputs, in the types that a model declares, and made into its arguments.

Inputs stay plain numbers and text under names such as `config.gap`, so that they can be stored,
hashed into seeds and typed again. They become dataclasses, enumerations and distributions only
as the model is called.
"""

import dataclasses
import math
from collections.abc import Mapping
from enum import Enum
from numbers import Real
from typing import Any

from workbench.data.errors import InputError, unknown
from workbench.data.types import Inputs
from workbench.data.values import Typed, parse_value
from workbench.inputs.distributions import Constant, Distribution
from workbench.inputs.schedules import Rates
from workbench.simulation.adapters.annotations import fields_of
from workbench.simulation.protocol import Input

_NUMBERS = {int: "a whole number", float: "a number", bool: "true or false"}


def arguments(known: Mapping[str, Input], inputs: Inputs) -> dict[str, Any]:
    """The keyword arguments that give a model with the parameters `known` these `inputs`."""
    found, parts = {}, dict[str, dict[str, Any]]()
    for name, value in inputs.items():
        whole, dot, field = name.partition(".")
        if dot and whole in known:
            parts.setdefault(whole, {})[field] = value
        else:
            found[name] = as_argument(known[name], value) if name in known else value
    for name, changes in parts.items():
        found[name] = _rebuilt(known[name], found.get(name, known[name].default), changes)
    return found


def _rebuilt(whole: Input, value: Any, changes: Inputs) -> Any:
    """A copy of the dataclass or named tuple `value` with `changes`; a new one if it is None."""
    changes = arguments(fields_of(dataclasses.replace(whole, default=value)), changes)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return dataclasses.replace(value, **changes)
    if hasattr(value, "_replace"):
        return value._replace(**changes)
    assert whole.kind is not None
    return whole.kind(**changes)


def as_argument(declared: Input, value: Any) -> Any:
    """The object that a plain `value` stands for."""
    kind = declared.kind
    if kind is None or type(value) is kind:
        return value
    if isinstance(value, str) and declared.optional and value.lower() == "none":
        return None
    if kind is Distribution and isinstance(value, Real):
        return Constant(value)  # type: ignore[arg-type]
    if kind is bool and value in (0, 1):
        return bool(value)
    if issubclass(kind, Enum) and value is not None:
        return _member(declared.name, kind, value)
    return value


def _member(name: str, kind: type[Enum], value: Any) -> Enum:
    """The member that has `value` as its name or, failing that, as its value."""
    spellings = {str(member.value): member for member in kind} | dict(kind.__members__)
    if str(value) in spellings:
        return spellings[str(value)]
    try:
        return kind(value)
    except ValueError:
        raise unknown(f"level of {name}", value, kind.__members__) from None


def takes_text(declared: Input) -> bool:
    """Whether it is annotated `str`, or has no annotation and a default such as `"1"`."""
    default = declared.default
    spelt = isinstance(default, str) and not isinstance(parse_value(default), str)
    return declared.kind is str or (declared.kind is None and spelt)


def as_declared(declared: Input | None, value: Any) -> Any:
    """`value` as the number, truth value or text that the input takes, or an error."""
    if isinstance(value, Typed):
        value = str(value) if declared and takes_text(declared) else parse_value(value)
    if declared is None or value is None:
        return value
    if declared.optional and isinstance(value, str) and value.lower() == "none":
        return None
    if takes_text(declared):
        return str(value) if declared.kind is str or isinstance(value, Real) else value
    if isinstance(value, str) and (declared.kind or type(declared.default)) in _NUMBERS:
        value = parse_value(value)
    if declared.kind not in _NUMBERS:
        return _checked_object(declared, value)
    fits = isinstance(value, Real) and not math.isnan(value)
    if fits and declared.kind is not float:
        fits = value in (0, 1) if declared.kind is bool else float(value).is_integer()
    if not fits:
        raise InputError(f"Input {declared.name!r} takes {_NUMBERS[declared.kind]}, not {value!r}.")
    return declared.kind(value)


def _checked_object(declared: Input, value: Any) -> Any:
    """`value`, unless it cannot stand for the enumeration or the dataclass that is wanted."""
    if declared.kind is Distribution and isinstance(value, str):
        if not isinstance(number := parse_value(value), str):
            return number
        if "." not in value:
            raise InputError(
                f"Input {declared.name!r} takes a distribution, not {value!r}. Give a number, a "
                "log to fit, as in log.csv:minutes, or in Python one such as wb.Exponential(4)."
            )
        return value
    as_argument(declared, value)
    if declared.kind not in (None, Distribution, Rates) and isinstance(value, str | Real):
        for field in fields_of(declared).values():
            raise InputError(
                f"Input {declared.name!r} has fields, so it cannot be {value!r}. Name one of "
                f"them, such as {field.name}."
            )
    return value

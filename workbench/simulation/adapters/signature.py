"""Reading a model's inputs from its signature, and checking a user's against them."""

import inspect
import math
import re
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any

from workbench.data.errors import InputError, unknown
from workbench.data.factors import parse_value
from workbench.data.types import Inputs
from workbench.simulation.protocol import Input, Simulator

_KINDS: dict[str, type] = {"int": int, "float": float, "bool": bool, "str": str}
_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """The parameters of a function, a `functools.partial` or a callable object."""
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        raise InputError(
            f"{function!r} is not a function whose parameters can be read. "
            "Wrap it: def model(seed, **inputs): ..."
        ) from None


def kind_of(parameter: inspect.Parameter) -> type | None:
    """The plain type in an annotation. It is read as text, so nothing is evaluated."""
    annotation = parameter.annotation
    text = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    words = set(re.findall(r"\w+", text)) - {"typing", "Optional", "Union", "None"}
    return _KINDS.get(words.pop()) if len(words) == 1 else None


def inputs_of(function: Callable[..., Any], reserved: Collection[str | None]) -> dict[str, Input]:
    """The named parameters of `function`, but for those that the workbench fills in."""
    return {
        name: Input(
            name,
            default=None if p.default is p.empty else p.default,
            required=p.default is p.empty,
            kind=kind_of(p),
            optional=p.default is None or bool(re.search("None|Optional", str(p.annotation))),
        )
        for name, p in parameters_of(function).items()
        if name not in reserved and p.kind not in _VARIADIC
    }


def takes_any(function: Callable[..., Any]) -> bool:
    """Whether `function` has `**inputs`, so that no name can be called wrong."""
    return any(p.kind is p.VAR_KEYWORD for p in parameters_of(function).values())


def check_inputs(
    simulator: Simulator, fixed: Inputs, varied: Collection[str] = ()
) -> dict[str, Any]:
    """The `fixed` inputs as their annotated types, once all names are known and none is missing."""
    known = simulator.inputs
    if not getattr(simulator, "takes_any", False):
        for name in (*fixed, *varied):
            if name not in known:
                raise unknown(f"input of {simulator.name}", name, known)
    if both := [name for name in varied if name in fixed]:
        raise InputError(f"{both[0]!r} is both a factor and set to one value. Keep one of the two.")
    for name, declared in known.items():
        if declared.required and name not in fixed and name not in varied:
            raise InputError(
                f"{simulator.name} needs a value for {name!r}. Give --set {name}=VALUE, make it "
                "a factor, or, if it is the model's seed, name it seed."
            )
    return {name: _convert(known.get(name), value) for name, value in fixed.items()}


def _convert(declared: Input | None, value: Any) -> Any:
    if declared is None or value is None:
        return value
    if declared.optional and isinstance(value, str) and value.lower() == "none":
        return None
    if isinstance(value, str) and (declared.kind or type(declared.default)) in (int, float, bool):
        value = parse_value(value)
    if declared.kind is None:
        return value
    if declared.kind is str:
        return value if isinstance(value, str) else str(value)
    wanted = {int: "a whole number", float: "a number", bool: "true or false"}[declared.kind]
    fits = isinstance(value, Real) and not math.isnan(value)
    if fits and declared.kind is not float:
        fits = value in (0, 1) if declared.kind is bool else float(value).is_integer()
    if not fits:
        raise InputError(f"Input {declared.name!r} takes {wanted}, not {value!r}.")
    return declared.kind(value)

"""The type that a parameter or a field declares, by its annotation or its default."""

import dataclasses
import inspect
import re
import sys
from collections.abc import Mapping
from enum import Enum
from types import FunctionType, UnionType
from typing import Annotated, Any, ForwardRef, Literal, Union, get_args, get_origin

from workbench.inputs.distributions import Distribution
from workbench.inputs.schedules import Rates
from workbench.simulation.protocol import Input

_PLAIN = (bool, int, float, str)
#: These are known by name too, as they may be imported for the type checker alone.
_BY_NAME: dict[str, type] = {kind.__name__: kind for kind in (*_PLAIN, Distribution, Rates)}


def has_fields(kind: type | None) -> bool:
    """Whether `kind` is a dataclass or a named tuple."""
    return dataclasses.is_dataclass(kind) or hasattr(kind, "_field_defaults")


def fields_of(whole: Input) -> dict[str, Input]:
    """The fields of an input that is a dataclass or a named tuple, each named `whole.field`."""
    kind = type(whole.default) if has_fields(type(whole.default)) else whole.kind
    if kind is None or not has_fields(kind):
        return {}
    parameters, scope = inspect.signature(kind).parameters, scope_of(kind)
    found = {}
    for name, p in parameters.items():
        default = getattr(whole.default, name, p.default)
        found[name] = as_input(f"{whole.name}.{name}", p.annotation, default, scope)
    return found


def scope_of(thing: Any) -> Mapping[str, Any]:
    """The globals in which a function, a `partial`, a callable object or a class was defined."""
    thing = inspect.unwrap(getattr(thing, "func", thing))
    if hasattr(thing, "__globals__"):
        return thing.__globals__
    kind = thing if isinstance(thing, type) else type(thing)
    # The module of a loaded file is not in `sys.modules`, but its methods know their globals.
    for member in vars(kind).values():
        home = member.__globals__ if isinstance(member, FunctionType) else {}
        if home.get("__name__") == kind.__module__:
            return home
    return getattr(sys.modules.get(kind.__module__), "__dict__", {})


def kind_of(annotation: Any, scope: Mapping[str, Any]) -> type | None:
    """The one type in an annotation that says how to read a value. Text is never evaluated."""
    kinds = {_known(kind) for kind in _alternatives(annotation, scope) if kind is not type(None)}
    if Distribution in kinds and kinds <= {Distribution, float, int}:
        return Distribution
    return kinds.pop() if len(kinds) == 1 else None


def as_input(name: str, annotation: Any, default: Any, scope: Mapping[str, Any]) -> Input:
    """A parameter as an `Input`. What it lacks is `inspect.Parameter.empty`."""
    required = default is inspect.Parameter.empty
    kind = kind_of(annotation, scope)
    if annotation is inspect.Parameter.empty and isinstance(default, Distribution | Rates | Enum):
        kind = _known(type(default))
    optional = default is None or bool(re.search("None|Optional", str(annotation)))
    return Input(name, None if required else default, required, kind, optional)


def _known(kind: Any) -> type | None:
    if not isinstance(kind, type):
        return None
    family = next((base for base in (Distribution, Rates) if issubclass(kind, base)), None)
    telling = kind in _PLAIN or issubclass(kind, Enum) or has_fields(kind)
    return family or (kind if telling else None)


def _alternatives(annotation: Any, scope: Mapping[str, Any]) -> list[Any]:
    """The types that an annotation allows."""
    if isinstance(annotation, ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        return _spelt(annotation, scope)
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return [type(value) for value in arguments]
    if origin is Annotated:
        return _alternatives(arguments[0], scope)
    if origin in (Union, UnionType):
        return [kind for one in arguments for kind in _alternatives(one, scope)]
    return [annotation]


def _spelt(text: str, scope: Mapping[str, Any]) -> list[Any]:
    """The types named in an annotation that is text, looked up in `scope`."""
    if choices := re.search(r"Literal\[(.*)\]", text):
        words = [word.strip() for word in choices[1].split(",")]
        return [str if w[:1] in "'\"" else int if w.lstrip("-").isdigit() else None for w in words]
    if annotated := re.match(r"(?:\w+\.)?Annotated\[([^,]*),", text):
        text = annotated[1]
    kinds = []
    for dotted in re.findall(r"[\w.]+", text):
        first, *rest = path = dotted.split(".")
        if path[-1] not in ("Optional", "Union", "None"):
            found = scope.get(first)
            for name in rest:
                found = getattr(found, name, None)
            if found is None or isinstance(found, str):
                found = _BY_NAME.get(path[-1])
            kinds += _alternatives(found, {})
    return kinds

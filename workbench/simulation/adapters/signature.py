"""Reading a model's inputs from its signature, and checking a user's against them."""

import dataclasses
import inspect
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from enum import Enum
from typing import Any

from workbench.data.errors import InputError, unknown, warn
from workbench.data.factors import Factor, Space
from workbench.data.types import Inputs
from workbench.data.values import flatten
from workbench.inputs.distributions import Distribution
from workbench.inputs.schedules import Rates
from workbench.simulation.adapters.annotations import as_input, fields_of, scope_of
from workbench.simulation.adapters.arguments import as_argument, as_declared, takes_text
from workbench.simulation.adapters.clues import mentions
from workbench.simulation.protocol import Input, Simulator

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


def inputs_of(function: Callable[..., Any], reserved: Collection[str | None]) -> dict[str, Input]:
    """The named parameters of `function`, but for those that the workbench fills in."""
    scope = scope_of(function)
    return {
        name: as_input(name, p.annotation, p.default, scope)
        for name, p in parameters_of(function).items()
        if name not in reserved and p.kind not in _VARIADIC
    }


def takes_any(function: Callable[..., Any]) -> bool:
    """Whether `function` has `**inputs`, so that no name can be called wrong."""
    return any(p.kind is p.VAR_KEYWORD for p in parameters_of(function).values())


def find_input(known: Mapping[str, Input], name: str, fixed: Inputs | None = None) -> Input | None:
    """The parameter called `name`, or the field that a name such as `config.gap` leads to."""
    if name in known or "." not in name:
        return known.get(name)
    path, _, field = name.rpartition(".")
    whole = find_input(known, path, fixed)
    if whole is not None and fixed and path in fixed:
        given = as_argument(whole, fixed[path])
        whole = dataclasses.replace(whole, default=given, kind=type(given))
    return None if whole is None else fields_of(whole).get(field)


def by_field(simulator: Simulator, given: Inputs) -> dict[str, Any]:
    """`given` with `config.gap` as one name, which TOML reads as a table. Other dicts stay."""
    if not isinstance(given, Mapping):
        raise InputError(f'Give inputs by name, as in {{"nurses": 4}}, not {given!r}.')
    known = simulator.inputs
    tables = {n: v for n, v in given.items() if type(v) is dict and n in known}
    tables = {name: table for name, table in tables.items() if fields_of(known[name])}
    return {name: v for name, v in given.items() if name not in tables} | flatten(tables)


def check_inputs(
    simulator: Simulator, fixed: Inputs, varied: Collection[str] = ()
) -> dict[str, Any]:
    """The `fixed` inputs as their annotated types, once all names are known and none is missing."""
    known, fixed = simulator.inputs, by_field(simulator, fixed)
    names = [*fixed, *varied]
    for name in names:
        unchecked = simulator.takes_any and name.partition(".")[0] not in known
        if not unchecked and find_input(known, name, fixed) is None:
            raise unknown(f"input of {simulator.name}", name, _names(known.values()))
        if unchecked and name in fixed and not _may_use(simulator, name):
            warn(
                f"{simulator.name} takes any name (**inputs), so names cannot be checked, and its "
                f"code never mentions {name!r}. If that is misspelt, setting it has no effect."
            )
    if both := [name for name in varied if name in fixed]:
        raise InputError(f"{both[0]!r} is both a factor and set to one value. Keep one of the two.")
    for name in _missing(known.values(), names):
        raise InputError(
            f"{simulator.name} needs a value for {name!r}. Give --set {name}=VALUE, make it "
            "a factor, or, if it is the model's seed, name it seed."
        )
    return {name: as_declared(find_input(known, name, fixed), v) for name, v in fixed.items()}


def check_factors(
    simulator: Simulator, factors: Mapping[str, Any] | Sequence[Factor], fixed: Inputs | None = None
) -> Space:
    """The factors as the model declares them: integers as integers, and levels in their type."""
    if isinstance(factors, Mapping):
        factors = flatten(factors)
        for name, spec in factors.items():
            declared = find_input(simulator.inputs, name, fixed)
            listed = isinstance(spec, str) and "," in spec and ":" not in spec
            if listed and declared is not None and takes_text(declared):
                # As they were typed: 01 is not 1.
                factors[name] = [part.strip() for part in spec.split(",")]
    space = Space.of(factors)
    return Space(
        tuple(_checked_factor(f, find_input(simulator.inputs, f.name, fixed)) for f in space)
    )


def _may_use(simulator: Simulator, name: str) -> bool:
    return simulator.function is None or mentions(simulator.function, name.rpartition(".")[2])


def _names(known: Collection[Input], depth: int = 3) -> Iterator[str]:
    for one in known:
        yield one.name
        if depth and one.kind not in (Distribution, Rates):
            yield from _names(fields_of(one).values(), depth - 1)


def _missing(known: Collection[Input], given: Collection[str]) -> Iterator[str]:
    for one in known:
        if one.name in given:
            continue
        if any(name.startswith(f"{one.name}.") for name in given):
            yield from _missing(fields_of(one).values(), given)
        elif one.required:
            yield next(iter(fields_of(one).values()), one).name


def _checked_factor(factor: Factor, declared: Input | None) -> Factor:
    if declared is None:
        return factor
    if factor.levels:
        return dataclasses.replace(factor, levels=_levels(factor, declared))
    if declared.kind is str:
        raise InputError(f"{factor.name!r} takes text, so list its levels: {factor.name}=a,b.")
    if declared.kind is not None and issubclass(declared.kind, Enum):
        if not (factor.integer and issubclass(declared.kind, int)):
            levels = ",".join(declared.kind.__members__)
            raise InputError(
                f"{factor.name!r} has named values. List them: {factor.name}={levels}."
            )
        return factor
    if declared.kind not in (int, bool):
        as_declared(declared, factor.low)
    if factor.integer or declared.kind in (int, bool):
        return dataclasses.replace(factor, integer=True)
    whole = not (factor.low % 1 or factor.high % 1)
    if declared.kind is None and type(declared.default) is int and whole:
        warn(
            f"{factor.name!r} will take fractional values, though its default is whole. If it is a "
            f"count, annotate it int or write {factor.name}={factor.low:g}:{factor.high:g}:int."
        )
    return factor


def _levels(factor: Factor, declared: Input) -> tuple[Any, ...]:
    levels = [as_declared(declared, level) for level in factor.levels]
    # None and truth values keep the spelling under which their runs are stored.
    return tuple(
        given if level is None or (declared.kind is bool and not isinstance(given, str)) else level
        for given, level in zip(factor.levels, levels, strict=True)
    )

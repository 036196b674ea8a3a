"""The metamodels that can be asked for by name. Each is imported only when it is used."""

import re
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass, replace
from typing import Any, TypeAlias

from workbench.data.errors import InputError, unknown
from workbench.data.options import build, option_names, resolve
from workbench.metamodels.protocol import Metamodel

MetamodelSpec: TypeAlias = str | Metamodel | Callable[..., Any]

_INTERPOLANTS = ("linear", "pchip", "spline", "multilinear", "delaunay", "inverse-distance")

#: A name's class, and the fields that the name stands for.
METAMODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "auto": ("automatic.metamodel:Automatic", {}),
    "kriging": ("kriging.metamodel:Kriging", {}),
    "catalog": ("regression.catalog:Catalog", {}),
    "quadratic": ("regression.polynomial:Polynomial", {"degree": 2}),
    "low-cost": ("low_cost.surface:LowCostSurface", {}),
    **{name: ("interpolation.metamodel:Interpolant", {"method": name}) for name in _INTERPOLANTS},
}


def make_metamodel(
    spec: MetamodelSpec,
    start: Mapping[str, float] | None = None,
    weights: str = "auto",
    options: Mapping[str, Any] | None = None,
) -> Metamodel:
    """The metamodel for a name, a formula or a function, or a `Metamodel` with these options."""
    if weights not in (known := _load("regression.weights:WEIGHTS")):
        raise unknown("weights", weights, known)
    given = dict(options or {})
    given |= {"start": dict(start)} if start else {}
    given |= {"weights": weights} if weights != "auto" else {}
    if isinstance(spec, Metamodel):
        if not set(given) <= set(metamodel_options(spec)):
            raise InputError(f"{type(spec).__name__} does not take {' or '.join(given)}.")
        return replace(spec, **given) if given else spec  # type: ignore[type-var]
    method, fixed = _lookup(spec)
    return build(method, f"the metamodel {getattr(spec, '__name__', spec)}", given, **fixed)


def metamodel_options(spec: MetamodelSpec) -> list[str]:
    """The options that `make_metamodel` takes for `spec`."""
    if isinstance(spec, Metamodel):
        return option_names(spec) if is_dataclass(spec) else []
    method, fixed = _lookup(spec)
    return [name for name in option_names(method) if name not in fixed]


def _lookup(spec: str | Callable[..., Any]) -> tuple[Any, dict[str, Any]]:
    if isinstance(spec, str) and spec in METAMODELS:
        path, fixed = METAMODELS[spec]
        return _load(path), fixed
    if isinstance(spec, str):
        if degree := re.fullmatch(r"poly(\d{1,3})", spec):
            return _load("regression.polynomial:Polynomial"), {"degree": int(degree[1])}
        curves = _load("regression.catalog:CURVES")
        if spec in curves:
            return _load("regression.catalog:Curve"), {"name": spec}
        if re.fullmatch(r"[\w -]*", spec):
            names = [*METAMODELS, "poly1", "poly2", "poly3", *curves]
            raise InputError(f"{unknown('metamodel', spec, names)} Or give a formula: a + b*x.")
    elif not callable(spec):
        raise InputError(f"A metamodel is a name, a formula or a function, not {spec!r}.")
    nonlinear = _load("regression.nonlinear:Nonlinear")
    return nonlinear, {option_names(nonlinear)[0]: spec}


def _load(path: str) -> Any:
    return resolve(f"workbench.metamodels.{path}")

"""From the names and options that a user gives to a design and a metamodel."""

from collections.abc import Collection, Mapping
from numbers import Integral
from typing import Any

from workbench.data.errors import InputError, unknown
from workbench.data.factors import Space
from workbench.data.options import build, option_names
from workbench.data.structural import with_defaults
from workbench.designs.protocol import Design
from workbench.designs.registry import design_class
from workbench.metamodels.protocol import Metamodel
from workbench.metamodels.registry import MetamodelSpec, make_metamodel, metamodel_options


def make_design(
    spec: str | Design, options: Mapping[str, Any], seed: int = 0, **counts: Any
) -> Design:
    """The design for a name, with its `options`, and those of the `counts` that are not None."""
    given = {name: value for name, value in counts.items() if value is not None} | dict(options)
    if isinstance(spec, str):
        seeded = {"seed": seed} if "seed" in _design_options(spec) else {}
        return build(design_class(spec), f"the design {spec}", seeded | given)
    if not isinstance(spec, Design):
        raise InputError(f"A design is a name or has an ask method; {spec!r} is neither.")
    if given:
        raise InputError(f"Give {', '.join(given)} to {type(spec).__name__}(...) itself.")
    return with_defaults(Design, spec)


def default_design(space: Space, points: Any, replications: int | None) -> str:
    """The design that a user who names none most likely means."""
    if points is None and replications is None:
        return "auto"
    if points is not None and not isinstance(points, Integral):
        return "points"
    return "grid" if len(space) == 1 else "lhs"


def make_methods(
    design: str | Design,
    metamodel: MetamodelSpec | None,
    options: Mapping[str, Any],
    start: Mapping[str, float] | None,
    weights: str,
    seed: int,
    **counts: Any,
) -> tuple[Design, Metamodel]:
    """A study's design and metamodel, each with the `options` that it has a field for.

    With none named, the metamodel is the design's own, or else the automatic one.
    """

    def share(names: Collection[str]) -> dict[str, Any]:
        return {name: value for name, value in options.items() if name in names}

    def make(spec: MetamodelSpec) -> Metamodel:
        return make_metamodel(spec, start, weights, share(metamodel_options(spec)))

    own = _design_options(design)
    # A design that stops on the fit needs the metamodel too.
    judge = {"metamodel": make(metamodel)} if metamodel is not None and "metamodel" in own else {}
    made = make_design(design, share(own) | judge, seed, **counts)
    if metamodel is None:
        metamodel = made.metamodel or "auto"
    known = [name for name in own + metamodel_options(metamodel) if name not in (*counts, "seed")]
    for name in options:
        if name not in known:
            raise unknown("option", name, known)
    return made, make(metamodel)


def _design_options(spec: str | Design) -> list[str]:
    return option_names(design_class(spec)) if isinstance(spec, str) else []


def with_replication_rule(
    design: Design,
    equalise: str | None,
    point_precision: float | None,
    cap: int | None,
    confidence: float,
) -> Design:
    """`design`, with each point's replications set by a rule where one is asked for."""
    if equalise is not None and point_precision is not None:
        raise InputError("equalise and point_precision both set the replications. Keep one.")
    if equalise is None and point_precision is None:
        if cap is not None:
            raise InputError("cap limits equalise or point_precision. Give one of them too.")
        return design
    from workbench.designs.sequential.replicated import Equalised, ToPrecision

    limit: dict[str, Any] = {} if cap is None else {"cap": cap}
    if equalise is not None:
        return Equalised(design, procedure=equalise, **limit)
    return ToPrecision(design, precision=point_precision, confidence=confidence, **limit)

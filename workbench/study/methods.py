"""From the names and options that a user gives to a design and a metamodel."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from workbench.data.errors import InputError, unknown
from workbench.data.options import build, option_names
from workbench.designs.protocol import Design
from workbench.designs.registry import design_class
from workbench.metamodels.protocol import Metamodel
from workbench.metamodels.registry import MetamodelSpec, make_metamodel, metamodel_options


def make_design(
    spec: str | Design | None,
    options: Mapping[str, Any],
    *,
    points: Any = None,
    replications: int | None = None,
    seed: int = 0,
    metamodel: Metamodel | None = None,
) -> Design:
    """The design for a name, with its share of `options`; the rest must be the `metamodel`'s.

    With no name it is the given `points`, a Latin hypercube where counts are given, and
    otherwise the automatic design.
    """
    counts = {"points": points, "replications": replications}
    given = {name: value for name, value in counts.items() if value is not None}
    if spec is None:
        listed = points is not None and not isinstance(points, Integral)
        spec = "points" if listed else "lhs" if given else "auto"
    own = option_names(design_class(spec)) if isinstance(spec, str) else []
    others = [] if metamodel is None else metamodel_options(metamodel)
    for name, value in options.items():
        if name in own:
            given[name] = value
        elif name not in others:
            raise unknown("option", name, [o for o in own + others if o not in (*counts, "seed")])
    if not isinstance(spec, str):
        if not isinstance(spec, Design):
            raise InputError(f"A design is a name or has an ask method; {spec!r} is neither.")
        if given:
            raise InputError(f"Give {', '.join(given)} to {type(spec).__name__}(...) itself.")
        return spec
    if "seed" in own:
        given.setdefault("seed", seed)
    if "metamodel" in own and metamodel is not None:
        given["metamodel"] = metamodel
    return build(design_class(spec), f"the design {spec}", given)


def named_metamodel(
    spec: MetamodelSpec, start: Mapping[str, float] | None, weights: str, options: Mapping[str, Any]
) -> Metamodel:
    """The metamodel for `spec`, with its share of the options that it shares with a design."""
    own = metamodel_options(spec)
    return make_metamodel(spec, start, weights, {k: v for k, v in options.items() if k in own})


def with_replication_rule(
    design: Design, equalise: str | None, point_precision: float | None, cap: int | None
) -> Design:
    """`design`, with each point's replications set by a rule where one is asked for."""
    if equalise is not None and point_precision is not None:
        raise InputError("equalise and point_precision both set the replications. Keep one.")
    if equalise is None and point_precision is None:
        if cap is not None:
            raise InputError("cap limits equalise or point_precision. Give one of them too.")
        return design
    from workbench.designs.replicated import Equalised, ToPrecision

    limit: dict[str, Any] = {} if cap is None else {"cap": cap}
    if equalise is not None:
        return Equalised(design, procedure=equalise, **limit)
    return ToPrecision(design, precision=point_precision, **limit)

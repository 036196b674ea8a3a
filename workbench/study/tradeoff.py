"""Points against replications (Santos and Santos, Design Experiments for the Construction of
Simulation Metamodels).

One pool of runs is simulated, and each design takes its points and its first replications from it.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, is_dataclass, replace
from typing import Any

import numpy as np

from workbench.data.display import format_inputs
from workbench.data.errors import InputError, unknown
from workbench.data.factors import Space
from workbench.data.limits import MAX_DESIGN_POINTS, require_within
from workbench.data.options import option_names, require_count
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.designs.fixed import axis
from workbench.metamodels.formula.expression import evaluate
from workbench.metamodels.formula.parser import bind, parse
from workbench.metamodels.misfit import inverse_variances
from workbench.metamodels.protocol import Fitted, Metamodel
from workbench.validation.accuracy import adequacy_rmse, predictive_rmse, reference_rmse

#: Evenly spaced values of each factor, and replications at each point.
Split = tuple[int, int]


@dataclass(frozen=True, eq=False)
class GridFit:
    """One design's samples and fit, with its three RMSEs; NaN where one cannot be had."""

    samples: Samples
    fitted: Fitted
    adequacy: float
    predictive: float
    reference: float


def pool_points(space: Space, designs: Sequence[Split]) -> Floats:
    """Every point that any of `designs` has."""
    if not len(designs) or any(np.shape(design) != (2,) for design in designs):
        raise InputError("Give designs as (points, replications), as in [(6, 20), (21, 5)].")
    for steps, replications in designs:
        require_count("points", steps, 2)
        require_count("replications", replications)
        size = math.prod(len(factor.levels) or steps for factor in space)
        require_within("design points", size, MAX_DESIGN_POINTS, "Ask for fewer points.")
    return np.array(sorted({point for steps, _ in designs for point in _grid(space, steps)}))


def formula_function(text: str, space: Space, points: Floats) -> Callable[..., float]:
    """A formula as a function of the factors. It must be finite at all of `points`."""
    tree = bind(parse(text), space)
    if strangers := tree.names("name"):
        raise unknown("factor", min(strangers), space.names)

    def function(**inputs: Any) -> float:
        levels = {
            (factor.name, str(level)): float(level == inputs[factor.name])
            for factor in space
            for level in factor.levels
        }
        with np.errstate(all="ignore"):
            return float(evaluate(tree, {**inputs, **levels}, {}))

    for inputs in map(space.decode, points):
        if not math.isfinite(function(**inputs)):
            raise InputError(
                f"{text} has no finite value at {format_inputs(inputs)}. "
                "Change the formula or the range."
            )
    return function


def try_design(
    pool: Samples,
    design: Split,
    metamodel: Metamodel,
    truth: Callable[..., float] | None = None,
    *,
    weighted: bool = False,
) -> GridFit:
    """Fit to a design's share of `pool`, and judge the fit by the rest of it and by `truth`.

    With `weighted`, the fit and the errors are weighted by the pool's variances, and the RMSEs
    count standard deviations of one replication.
    """
    assert pool.replications is not None
    grid = set(_grid(pool.space, design[0]))
    chosen = np.array([tuple(point) in grid for point in pool.points.tolist()])
    used = chosen[pool.index] & (pool.replications < design[1] * pool.batches)
    samples, fresh = pool.keep(used), pool.keep(~used)
    weights = inverse_variances(pool) / pool.counts if weighted else np.ones(len(pool))
    own, others = weights[np.unique(pool.index[used])], weights[np.unique(pool.index[~used])]
    fitted = (_with_variances(metamodel, 1 / own) if weighted else metamodel).fit(samples)
    reference = math.nan
    if truth is not None:
        values = [truth(**pool.space.decode(point)) for point in pool.points]
        reference = reference_rmse(fitted, pool.points, values, weights)
    predictive = predictive_rmse(fitted, fresh, others) if len(fresh) else math.nan
    return GridFit(samples, fitted, adequacy_rmse(fitted, samples, own), predictive, reference)


def _grid(space: Space, steps: int) -> list[tuple[float, ...]]:
    return list(itertools.product(*(axis(factor, steps).tolist() for factor in space)))


def _with_variances(metamodel: Any, variances: Floats) -> Metamodel:
    known = "variances" in option_names(metamodel) if is_dataclass(metamodel) else False
    if not known:
        raise InputError("weighted needs a regression. Name a polynomial, a curve or a formula.")
    return replace(metamodel, weights="auto", variances=variances)

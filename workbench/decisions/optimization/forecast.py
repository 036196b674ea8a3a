"""What metamodels of the responses say about the objective and the constraints."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from workbench.data.interval import Interval
from workbench.data.samples import group_rows
from workbench.data.types import Floats
from workbench.decisions.optimization.problem import DecisionProblem
from workbench.metamodels.constraints.formulas import Formula
from workbench.metamodels.protocol import Fitted, Prediction

#: A region is looked at through this many of its points, and then more closely near the best.
_POOL = 2_048
_LEADERS, _OFFSPRING = 12, 192
#: Without an indifference, gains below this share of the typical point's gap do not matter.
_NEGLIGIBLE = 0.01
#: To rule out many points at once, the pointwise intervals are taken to be this much wider.
DOUBT = 1.75


@dataclass(frozen=True, eq=False)
class Prospects:
    """Predictions at `points`, as intervals at `confidence`: the objective, and each target."""

    problem: DecisionProblem
    points: Floats
    objective: Prediction
    quantities: tuple[Prediction, ...]
    confidence: float

    @cached_property
    def loss(self) -> Prediction:
        """The objective, turned so that less is better."""
        return _turned(self.objective, self.problem.sign, 0.0)

    @cached_property
    def excesses(self) -> list[Prediction]:
        """For each target, how far its quantity lies on the wrong side of the limit."""
        return [
            _turned(quantity, target.sign, target.limit.at(self.points))
            for target, quantity in zip(self.problem.targets, self.quantities, strict=True)
        ]

    def within(self, end: str) -> np.ndarray:
        """Where every target holds at this `end` of its excess: `low`, `estimate` or `high`."""
        allowed = np.isfinite(self.loss.estimate)
        for target, excess in zip(self.problem.targets, self.excesses, strict=True):
            value = getattr(excess, end)
            allowed &= value <= 0 if target.relation.endswith("=") else value < 0
        return allowed

    def shortfall(self, end: str = "estimate") -> Floats:
        """The targets' excesses at `end`, each as a share of its limit, summed where positive."""
        total = np.where(np.isfinite(self.loss.estimate), 0.0, np.inf)
        for target, excess in zip(self.problem.targets, self.excesses, strict=True):
            limit = np.abs(target.limit.at(self.points))
            total = total + np.maximum(getattr(excess, end), 0) / np.where(limit > 0, limit, 1)
        return np.where(np.isnan(total), np.inf, total)

    def ranked(self, end: str = "estimate") -> np.ndarray:
        """Rows from the best down: those `within` the targets by loss, then the nearest."""
        return np.lexsort((self.loss.estimate, self.shortfall(end), ~self.within(end)))

    def deviation(self, band: Prediction, upward: np.ndarray | bool) -> Floats:
        """The standard deviation that the reach of `band` to one side stands for."""
        reach = np.where(upward, band.high - band.estimate, band.estimate - band.low)
        return np.maximum(reach / ndtri((1 + self.confidence) / 2), 1e-150)

    @cached_property
    def feasible(self) -> Floats:
        """A cautious probability that every target holds, for independent errors."""
        chance = 1.0 * np.isfinite(self.loss.estimate)
        for excess in self.excesses:
            chance *= ndtr(-excess.estimate / self.deviation(excess, excess.estimate < 0) / DOUBT)
        return np.nan_to_num(chance)

    @cached_property
    def indifference(self) -> float:
        """The largest gain in the objective that is not worth looking for."""
        problem, losses = self.problem, self.loss.estimate[:_POOL]
        if problem.indifference is not None:
            return problem.indifference
        losses = losses[np.isfinite(losses)]
        whole = problem.exact and all(factor.discrete for factor in problem.space)
        return (1e-9 if whole else _NEGLIGIBLE) * float(np.median(losses) - losses.min())

    @cached_property
    def possible(self) -> np.ndarray:
        """Where the intervals, stretched by `DOUBT`, leave room for every target to hold."""
        allowed = np.isfinite(self.loss.estimate)
        for excess in self.excesses:
            allowed &= excess.estimate <= DOUBT * (excess.estimate - excess.low)
        return allowed

    def rivals(self, loss: float) -> np.ndarray:
        """Where the intervals leave room for a feasible point that is clearly below `loss`."""
        hopeful = self.loss.estimate - DOUBT * (self.loss.estimate - self.loss.low)
        return self.possible & (hopeful < loss - self.indifference)


@dataclass(frozen=True, eq=False)
class Forecast:
    """A metamodel for each response. Points that `usable` rejects are never proposed.

    `shared` holds, for a response, the standard error of an offset common to all points.
    """

    problem: DecisionProblem
    metamodels: Mapping[str, Fitted]
    usable: Callable[[Floats], np.ndarray]
    shared: Mapping[str, float] = field(default_factory=dict)

    def at(self, points: Floats, confidence: float = 0.95, *, absolute: bool = False) -> Prospects:
        """The prospects at `points`. The shared offset counts only in `absolute` intervals."""
        with np.errstate(all="ignore"):
            bands = {n: m.interval(points, confidence) for n, m in self.metamodels.items()}
        for name, error in self.shared.items() if absolute else ():
            centre, low, high = bands[name].limits().values()
            reach = ndtri((1 + confidence) / 2) * error
            low, high = np.hypot(centre - low, reach), np.hypot(high - centre, reach)
            bands[name] = Prediction(centre, centre - low, centre + high)
        problem = self.problem
        quantities = tuple(_band(one.quantity, points, bands) for one in problem.targets)
        objective = _band(problem.objective, points, bands)
        return Prospects(problem, points, objective, quantities, confidence)

    def candidates(
        self, known: Floats, end: str = "estimate", confidence: float = 0.95, passes: int = 4
    ) -> Floats:
        """Points to choose from: the whole region if it is small, else a sample and `known`.

        The sample is then made denser, `passes` times, around the best points by `ranked(end)`.
        """
        region, space = self.problem.region, self.problem.space
        pool = region.spread(_POOL)
        whole = region.listed is not None and len(region.listed) <= _POOL
        pool = np.vstack([pool, known[region.holds(known)]])
        if (usable := self.usable(pool)).any():
            pool = pool[usable]
        rng, leaders, found = np.random.default_rng(len(known)), pool, [pool]
        named = np.array([bool(factor.levels) for factor in space])
        least = np.array([0.6 / (f.high - f.low) if f.discrete else 0.0 for f in space])
        for index in range(0 if whole else passes):
            leaders = group_rows(leaders)[0]
            leaders = leaders[self.at(leaders, confidence).ranked(end)[:_LEADERS]]
            parents, one, other = space.to_unit(leaders)[
                rng.integers(len(leaders), size=(3, _OFFSPRING))
            ]
            # Steps of many sizes, and steps between leaders, which follow a constraint's edge.
            sizes = 0.2 * 10 ** -rng.uniform(0, min(1 + index / 3, 4), (_OFFSPRING, 1))
            steps = np.maximum(sizes, least) * rng.normal(size=parents.shape)
            steps += (one - other) * rng.uniform(-1, 1, (_OFFSPRING, 1))
            jumps = np.where(rng.random(parents.shape) < 0.1, rng.random(parents.shape), parents)
            unit = np.where(named, jumps, parents + steps).clip(0, 1)
            offspring = region.project(space.from_unit(unit))
            found.append(offspring[self.usable(offspring)] if len(offspring) else offspring)
            leaders = np.vstack([leaders, found[-1]])
        return group_rows(np.vstack(found))[0]


def interval_at(band: Prediction, row: int) -> Interval:
    """One point's interval."""
    return Interval(float(band.estimate[row]), float(band.low[row]), float(band.high[row]))


def _band(formula: Formula, points: Floats, bands: Mapping[str, Prediction]) -> Prediction:
    """The formula's interval. The responses' reaches add, since their errors may go together."""
    means = {name: bands[name].estimate for name in formula.responses}
    centre = formula.at(points, means)
    low, high = centre.copy(), centre.copy()
    with np.errstate(all="ignore"):
        for name in means:
            ends = (bands[name].low, bands[name].high)
            shifts = np.array([formula.at(points, means | {name: end}) - centre for end in ends])
            low += np.minimum(shifts.min(axis=0), 0)
            high += np.maximum(shifts.max(axis=0), 0)
    return Prediction(centre, low, high)


def _turned(band: Prediction, sign: int, origin: Floats | float) -> Prediction:
    low, high = (band.low, band.high)[::sign]
    return Prediction(*(sign * (part - origin) for part in (band.estimate, low, high)))

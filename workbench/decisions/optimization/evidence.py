"""The runs of an optimisation so far: those of the search, and those of each trial."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from workbench.data.factors import Space
from workbench.data.interval import Interval
from workbench.data.samples import Samples
from workbench.data.types import Floats, Point
from workbench.decisions.optimization.forecast import Forecast
from workbench.decisions.optimization.problem import DecisionProblem
from workbench.decisions.optimization.seed_effects import seed_effects
from workbench.decisions.runs import MOST_FAILED, PointRuns, runs_by_point
from workbench.metamodels.constraints.formulas import Formula
from workbench.metamodels.kriging.ensemble import fit_ensemble
from workbench.metamodels.kriging.metamodel import Kriging, member
from workbench.output.intervals import mean_interval, tail_reach

#: The search numbers its runs below this, and trial j from j times this, so its seeds are fresh.
STAGE = 10_000
#: Fresh runs have missed something rare if runs like them have this many times their variance.
_MISSED = 3.0


class Trial(NamedTuple):
    """Fresh runs at a point that was chosen before they were made. `number` counts from 1."""

    number: int
    point: Point
    runs: PointRuns


@dataclass(frozen=True, eq=False)
class Evidence:
    """The `samples` of an optimisation, read as its stages need them."""

    problem: DecisionProblem
    samples: Mapping[str, Samples]

    @cached_property
    def spent(self) -> int:
        """How many replications were started."""
        return max((one.spent for one in self.samples.values()), default=0)

    @property
    def crn(self) -> bool:
        """Whether runs with the same number share their random numbers."""
        return any(one.crn for one in self.samples.values())

    @cached_property
    def runs(self) -> dict[Point, PointRuns]:
        """The runs that gave every response, by point."""
        return runs_by_point(self.samples, self.problem.responses) if self.spent else {}

    @cached_property
    def attempts(self) -> dict[Point, int]:
        """How many runs were started at each point."""
        each = list(self.samples.values())
        points = dict.fromkeys([*self.runs, *(p for one in each for p in one.failures)])
        return {point: max(one.attempts(point) for one in each) for point in points}

    @cached_property
    def points(self) -> Floats:
        """The points of `attempts`."""
        return np.array(list(self.attempts), dtype=float).reshape(-1, len(self.problem.space))

    @cached_property
    def trials(self) -> list[Trial]:
        """The trials so far, in order."""
        found = [
            Trial(int(stage), point, runs.where(runs.numbers // STAGE == stage))
            for point, runs in self.runs.items()
            for stage in np.unique(runs.numbers // STAGE)
            if stage
        ]
        return sorted(found, key=lambda trial: trial.number)

    @cached_property
    def noiseless(self) -> bool:
        """Whether the runs at each point all agree."""
        return not any(np.ptp(v) for runs in self.runs.values() for v in runs.values.values())

    def failed(self, point: Point) -> int:
        """How many runs at `point` gave no value for some response."""
        done = len(self.runs[point].numbers) if point in self.runs else 0
        return self.attempts.get(point, 0) - done

    def reliable(self, point: Point) -> bool:
        """Whether few enough runs failed at `point` for the others to stand for it."""
        return self.failed(point) <= MOST_FAILED * self.attempts.get(point, 0)

    def usable(self, points: Floats) -> np.ndarray:
        """Whether the nearest point that was tried is one at which the model works."""
        # One failure in a few runs may be bad luck, so it takes two, or all.
        works = [self.reliable(p) or (self.failed(p) < 2 and p in self.runs) for p in self.attempts]
        if all(works) or not any(works):
            return np.ones(len(points), dtype=bool)
        return np.array(works)[distances(self.problem.space, points, self.points).argmin(axis=1)]

    @cached_property
    def forecast(self) -> Forecast:
        """Stochastic kriging of each response, less what common random numbers add to all."""
        space, each = self.problem.space, list(self.runs.values())
        points = np.array(list(self.runs), dtype=float)
        rows = np.repeat(np.arange(len(each)), [len(runs.numbers) for runs in each])
        numbers = np.concatenate([runs.numbers for runs in each])
        metamodels, shared = {}, {}
        for name in self.problem.responses:
            values = np.concatenate([runs.values[name] for runs in each])
            if self.crn and not self.noiseless:
                apart = distances(space, points, points)
                effects, shared[name] = seed_effects(values, rows, numbers, apart)
                values = values - effects
            samples = Samples.from_rows(space, points[rows], values, name)
            metamodels[name] = member(fit_ensemble(samples, [Kriging()], evenly=False), 0)
        return Forecast(self.problem, metamodels, self.usable, shared)

    def values(self, formula: Formula) -> list[Floats]:
        """At each point of `runs`, the formula's value in each run."""
        return [formula.per_run(np.array(p), runs.values) for p, runs in self.runs.items()]

    def interval(
        self, formula: Formula, point: Point, runs: PointRuns, confidence: float
    ) -> Interval:
        """The interval for `formula` from some `runs` at `point`.

        Runs that happen to lack a rare large value cannot show that it exists. So where the runs
        at points with the same usual value vary far more, the interval is widened to their spread.
        """
        where = np.array(point)
        if not formula.responses:
            return Interval.around(float(formula.at(where[None])[0]), 0.0)
        values = formula.per_run(where, runs.values)
        if len(values) < 2 or not np.isfinite(values).all():
            return Interval(float(values.mean()), math.nan, math.nan)
        own, every = mean_interval(values, confidence), self.values(formula)
        if set(np.unique(np.concatenate(every))) == {0.0, 1.0}:
            return _binomial(int(values.sum()), len(values), confidence)
        centre, band = np.median(values), 2 * values.std()
        alike = [v for v in every if 2 * (np.abs(v - centre) <= band).sum() >= len(v)]
        variance, skewness = pooled(alike)
        if not variance > _MISSED * values.var(ddof=1):
            return own
        error, critical = math.sqrt(variance / len(values)), float(ndtri((1 + confidence) / 2))
        lean = skewness / math.sqrt(len(values))
        below, above = (error * tail_reach(critical, max(side, 0)) for side in (-lean, lean))
        low, high = min(own.low, own.estimate - below), max(own.high, own.estimate + above)
        return Interval(own.estimate, low, high)


def pooled(groups: list[Floats]) -> tuple[float, float]:
    """The variance and the skewness of one value about its own group's mean."""
    sizes = np.array([len(group) for group in groups])
    deviations = [group - group.mean() for group in groups]
    variance = sum(float(d @ d) for d in deviations) / max((sizes - 1).sum(), 1)
    third = sum(float((d**3).sum()) for d in deviations)
    third /= max(((sizes - 1) * (sizes - 2) / sizes).sum(), 1e-9)
    return variance, third / variance**1.5 if variance > 1e-200 and sizes.max() > 2 else 0.0


def distances(space: Space, points: Floats, others: Floats) -> Floats:
    """Distances in the unit cube, where any two levels of a categorical factor are 1 apart."""
    named = np.array([bool(factor.levels) for factor in space])
    one, other = space.to_unit(points), space.to_unit(others)
    squares = cdist(one * ~named, other * ~named, "sqeuclidean")
    if named.any():
        squares += named.sum() * cdist(one[:, named], other[:, named], "hamming")
    return np.sqrt(squares)


def _binomial(ones: int, count: int, confidence: float) -> Interval:
    from scipy.stats import binomtest

    return Interval(ones / count, *binomtest(ones, count).proportion_ci(confidence))

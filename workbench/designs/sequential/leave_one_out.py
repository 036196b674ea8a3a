"""Chen's sequential design (Interpolation-Based Metamodels, Sections 3.1 and 3.2)."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.data.display import Explanation, format_inputs
from workbench.data.factors import Space
from workbench.data.limits import MAX_DESIGN_POINTS, require_within
from workbench.data.options import require_positive
from workbench.data.samples import Samples
from workbench.data.types import Floats, Point
from workbench.designs.fixed import axis, check_counts
from workbench.designs.protocol import Design, Request
from workbench.designs.sequential.refinement import FINEST_GAP, middles, starting_grid, tried

_START = 5  # values of each factor
_REPLICATIONS = 5  # at a point whose runs are not cut into batches
_MOST_RUNS = 8  # times a point's first runs, in pursuit of its precision
_NEAR_ZERO = 0.01  # of the response's range: the least that an error is taken relative to


class _Miss(NamedTuple):
    """How badly a point is predicted from its neighbours along the factor in `column`."""

    error: float
    beyond_noise: bool
    point: Point
    column: int
    middle: float | None


@dataclass(frozen=True)
class LeaveOneOut(Design):
    """A sequential design that adds points where linear interpolation predicts badly.

    It starts with five values of each factor, and compares each mean with the chord between its
    neighbours. Where the relative error is 4 `gamma` or more, the steeper of the two gaps is
    halved. With several factors the design stays a full grid.

    Parameters
    ----------
    gamma : float, default 0.1
        The relative precision.
    points : int, optional
        Go on to this many points, the worst error first, whatever `gamma` says.
    replications : int, optional
        Replications at each point. By default there is one long run, or five short ones, and more
        where the mean is not yet known to within `gamma`.

    References
    ----------
    Chen, Interpolation-Based Metamodels, Sections 3.1 and 3.2.

    Examples
    --------
    >>> import workbench as wb
    >>> design = wb.designs.LeaveOneOut(replications=1)
    >>> study = wb.Study(lambda seed, rho: rho / (1 - rho), {"rho": (0.7, 0.95)}, design=design)
    >>> sorted(study.sample(workers=1).points.ravel().tolist())
    [0.7, 0.7625, 0.825, 0.8875, 0.91875, 0.95]
    """

    gamma: float = 0.1
    points: int | None = None
    replications: int | None = None

    metamodel = "linear"
    observations = "auto"
    needs_corners = True

    def __post_init__(self) -> None:
        require_positive("gamma", self.gamma)
        check_counts(self.points, self.replications, least=2)

    @property
    def open_ended(self) -> bool:
        """Whether it may go on until a budget stops it."""
        return self.points is None

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        space, known = samples.space, tried(samples)
        # Only the first runs show whether the model gives batches.
        each = self.replications or (_REPLICATIONS if known and samples.batches == 1 else 1)
        axes = _axes(space, known)
        limits = (None, None) if known else (self.points, budget)
        new = [p for p in starting_grid("interpolation", space, axes, *limits) if p not in known]
        if new or not len(samples):
            return [Request(point, each) for point in new]
        grid = itertools.product(*self._refined(samples, axes))
        requests = [Request(point, each) for point in grid if point not in known]
        return requests + ([] if self.replications else self._more_runs(samples, each))

    def explain(self, samples: Samples) -> Explanation:
        account = (
            f"The interpolation design placed {len(samples)} points. It began with five values of "
            "each factor, and halved a gap wherever the chord between a point's neighbours missed "
            "its mean by most."
        )
        if misses := _misses(samples, _axes(samples.space, tried(samples))):
            worst, limit = misses[0], 4 * self.gamma
            account += (
                f" The largest such error is now {worst.error:.1%}, at "
                f"{format_inputs(samples.space.decode(worst.point))}; the goal of 4 gamma is "
                f"{limit:.1%}."
            )
            if worst.error >= limit and not worst.beyond_noise:
                account += " It is no larger than noise, so more points would not lower it."
        return [account]

    def _refined(self, samples: Samples, axes: list[Floats]) -> list[list[float]]:
        """`axes` with this round's further values."""
        values = [set(one.tolist()) for one in axes]
        for miss in _misses(samples, axes):
            if miss.middle is None:
                continue
            size = math.prod(map(len, values))
            if self.points is None:
                if miss.error >= 4 * self.gamma and miss.beyond_noise:
                    values[miss.column].add(miss.middle)
            elif size + size // len(values[miss.column]) <= self.points:
                values[miss.column].add(miss.middle)
                break
        size = math.prod(map(len, values))
        require_within("design points", size, MAX_DESIGN_POINTS, "Raise gamma.")
        return [sorted(one) for one in values]

    def _more_runs(self, samples: Samples, first: int) -> list[Request]:
        """`first` runs a point; up to twice as many while its 90% half-width is over `gamma`."""
        from scipy.special import stdtrit

        variances = np.nan_to_num(samples.variances) / samples.counts
        half_widths = stdtrit(np.maximum(samples.counts - 1, 1), 0.95) * np.sqrt(variances)
        excesses = (half_widths / (self.gamma * _sizes(samples, samples.means))) ** 2 - 1
        requests = []
        for point, excess in zip(samples.points.tolist(), excesses, strict=True):
            runs = samples.attempts(point)
            more = min(math.ceil(runs * min(excess, 1)), _MOST_RUNS * first - runs)
            more = max(more, first - runs)
            requests += [Request(tuple(point), more)] * (more > 0)
        return requests


def _axes(space: Space, known: dict[Point, float]) -> list[Floats]:
    """The grid's values: those tried along each edge from the lowest corner, or else five."""
    points = np.array(list(known)).reshape(-1, len(space))
    raised = points > [factor.low for factor in space]
    axes = []
    for column, factor in enumerate(space):
        values = points[~np.delete(raised, column, axis=1).any(axis=1), column]
        axes.append(np.union1d(values, axis(factor, 2 if len(values) >= _START else _START)))
    return axes


def _sizes(samples: Samples, means: Floats) -> Floats:
    """What errors are relative to: the means, except where they pass through zero."""
    crosses = samples.means.min() <= 0 <= samples.means.max()
    return np.maximum(np.abs(means), _NEAR_ZERO * np.ptp(samples.means) * crosses + 1e-150)


def _misses(samples: Samples, axes: list[Floats]) -> list[_Miss]:
    """Every inner point's leave-one-out error along each factor with a range, the worst first."""
    rows = {tuple(point): row for row, point in enumerate(samples.points.tolist())}
    values = [one.tolist() for one in axes]
    misses: list[_Miss] = []
    for column, factor in enumerate(samples.space):
        if not factor.levels:
            for rest in itertools.product(*values[:column], *values[column + 1 :]):
                line = [(*rest[:column], value, *rest[column:]) for value in values[column]]
                found = [rows[point] for point in line if point in rows]
                misses += _along(samples, found, column, values[column])
    return sorted(misses, key=lambda miss: -round(miss.error, 10))


def _along(samples: Samples, rows: list[int], column: int, used: list[float]) -> Iterator[_Miss]:
    factor, values, means = samples.space[column], samples.points[rows, column], samples.means[rows]
    gaps, sizes = np.diff(factor.to_unit(values)), _sizes(samples, means)
    slopes = np.abs(np.diff(means)) / gaps
    variances = np.nan_to_num(samples.variances[rows]) / samples.counts[rows]
    for i in range(1, len(rows) - 1):
        share = gaps[i - 1] / (gaps[i - 1] + gaps[i])
        weights = np.array([1 - share, -1, share])
        error = abs(weights @ (means[i - 1 : i + 2] - means[i]))
        noise = math.sqrt(weights**2 @ variances[i - 1 : i + 2])
        steeper_first = (i - 1, i) if slopes[i - 1] > slopes[i] * (1 + 1e-10) else (i, i - 1)
        new = (
            middle
            for gap in steeper_first
            for middle in middles(factor, *values[gap : gap + 2].tolist())
            if gaps[gap] > FINEST_GAP and middle not in used
        )
        point = tuple(samples.points[rows[i]].tolist())
        yield _Miss(error / sizes[i], error > 2 * noise, point, column, next(new, None))

"""The part of the region where a model fails, as far as the runs show it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.data.display import format_inputs
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.data.types import Floats

#: Failures are put down to chance if the failure rate elsewhere gives such a cluster this often.
_CHANCE = 0.1
_CLUSTER = 8
#: Of each kind of point, so many near the other kind are kept, and as many from all over.
_KEPT = 1000
#: On several factors, a point is trusted if so many that worked are nearer than any that failed.
_NEIGHBOURS = 5


@dataclass(frozen=True, eq=False)
class FailedRegion:
    """The points at which most runs `failed`, and those at which the model `worked`."""

    space: Space
    failed: Floats
    worked: Floats

    @classmethod
    def of(cls, samples: Samples) -> FailedRegion | None:
        """The region that `samples` show; None if their failures may strike anywhere alike."""
        if not samples.failures:
            return None
        rows = {point: row for row, point in enumerate(map(tuple, samples.points.tolist()))}
        for point in samples.failures:
            rows.setdefault(point, len(rows))
        points, space = np.array(list(rows), dtype=float), samples.space
        failures, attempts = np.zeros((2, len(rows)), dtype=np.int64)
        failures[[rows[point] for point in samples.failures]] = list(samples.failures.values())
        attempts[: len(samples)] = samples.counts // samples.batches
        placed = np.isfinite(_coordinates(space, points)).all(axis=1)
        points, failures, attempts = points[placed], failures[placed], (attempts + failures)[placed]
        failing = _failing(_coordinates(space, points), failures, attempts)
        if not failing.any():
            return None
        failed, worked = points[failing], points[~failing & (failures < attempts)]
        return cls(space, _thinned(space, failed, worked), _thinned(space, worked, failed))

    @cached_property
    def _trees(self) -> tuple[Any, Any]:
        return _tree(self.space, self.failed), _tree(self.space, self.worked)

    def fails(self, points: Floats) -> NDArray[np.bool_]:
        """Whether the nearest point that was tried failed. A tie counts as a failure."""
        places = _coordinates(self.space, points)
        to_failed, to_worked = (tree.query(places)[0] for tree in self._trees)
        return to_failed <= to_worked * (1 + 1e-9)

    def may_fail(self, points: Floats) -> NDArray[np.bool_]:
        """Whether a point is where the model `fails`, or in the gap from there to where it worked.

        Along one factor the gap ends at the first point that worked. With several that have
        ranges, it takes in each untried point with a failed one among its nearest.
        """
        places, (failed, worked) = _coordinates(self.space, points), self._trees
        (to_failed, nearest), to_worked = failed.query(places), worked.query(places)[0]
        if sum(not factor.levels for factor in self.space) > 1:
            rank = max(1, min(_NEIGHBOURS, len(self.worked) // 2))
            in_gap = to_failed < worked.query(places, [rank])[0][:, 0]
        else:
            in_gap = worked.query((places + failed.data[nearest]) / 2)[0] > to_failed / 2
        return (in_gap | (to_failed <= to_worked)) & (to_worked > 1e-9)

    def nearest_failure(self, point: Floats) -> str:
        """The failed point that is nearest to `point`, as `name=value` pairs."""
        row = self._trees[0].query(_coordinates(self.space, point[None]))[1][0]
        return format_inputs(self.space.decode(self.failed[row]))

    def describe(self) -> str:
        """Where the model fails, in a sentence."""
        first, others = format_inputs(self.space.decode(self.failed[0])), len(self.failed) - 1
        more = f" and at {others:,} other point{'s' * (others > 1)}" if others else ""
        return (
            f"Most or all runs failed at {first}{more}. Predictions there come with a warning, and "
            "the search for an optimum keeps out."
        )


def worth_trying(samples: Samples, points: Floats) -> NDArray[np.bool_]:
    """Which of `points` a design may ask for: those nearer to where the model worked than failed.

    That leaves half of the gap between the two, so that a design can close in on the boundary.
    """
    region = FailedRegion.of(samples)
    return np.ones(len(points), dtype=bool) if region is None else ~region.fails(points)


def _coordinates(space: Space, points: Floats) -> Floats:
    """Points in the unit cube, where any two levels of a factor are a whole range apart."""
    with np.errstate(all="ignore"):
        columns = [
            (values[:, None] == np.arange(len(factor.levels))) / np.sqrt(2)
            if factor.levels
            else factor.to_unit(values)[:, None]
            for factor, values in zip(space, points.T, strict=True)
        ]
    return np.hstack(columns)


def _tree(space: Space, points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(_coordinates(space, points))


def _failing(places: Floats, failures: Any, attempts: Any) -> NDArray[np.bool_]:
    """The points at which most runs failed, but for those that bad luck explains."""
    from scipy.spatial import KDTree
    from scipy.special import bdtrc

    mostly = 2 * failures > attempts
    # One success is taken from each point, since it would not be among these without one.
    rate = failures[~mostly].sum() / max((attempts[~mostly] - 1).sum(), 1)
    if not rate or not mostly.any():
        return mostly
    near = KDTree(places).query(places[mostly], range(1, min(_CLUSTER, len(places)) + 1))[1]
    lost, tried = failures[near].cumsum(axis=1), attempts[near].cumsum(axis=1)
    mostly[mostly] = bdtrc(lost - 1, tried, min(rate, 0.5)).min(axis=1) * len(places) < _CHANCE
    return mostly


def _thinned(space: Space, points: Floats, others: Floats) -> Floats:
    """Few enough of `points` to save: those nearest to `others`, and an even share of all."""
    if len(points) <= 2 * _KEPT:
        return points
    distances = _tree(space, others).query(_coordinates(space, points))[0]
    even = np.linspace(0, len(points) - 1, _KEPT).astype(int)
    return points[np.union1d(np.argsort(distances)[:_KEPT], even)]

"""The training runs from which each replication's coefficients are learned.

They never include that replication, nor any that shares its random numbers. That is what keeps
the correction free of bias, however poor the coefficients are.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints
from workbench.output.controls.ridge import project_out

FOLDS = 10
#: A point with fewer replications than the first number borrows training runs, up to the second.
ENOUGH, POOLED = 10, 24
#: The training runs of all the folds that are fitted together.
MOST_AT_ONCE = 2_048


class Fold(NamedTuple):
    """Replications at one point that share their coefficients, and their training runs."""

    members: Ints
    training: Ints
    distances: Floats


@dataclass(frozen=True, eq=False)
class Folds:
    """Folds that are fitted together. `members` lists the replications of each.

    The arrays have a row a fold and a column a training run, nearest first: its place in the table
    (-1 for none), its point, and that point's distance from the fold's own. `independent` is the
    share of a fold's training runs that have random numbers of their own.
    """

    members: Sequence[Ints]
    training: Ints
    points: Ints
    distances: Floats
    independent: Floats

    @cached_property
    def _together(self) -> np.ndarray:
        return (self.points[:, :, None] == self.points[:, None]) & (self.training >= 0)[:, None]

    @cached_property
    def _averages(self) -> Floats:
        return self._together / np.maximum(self._together.sum(axis=2, keepdims=True), 1)

    @cached_property
    def point_counts(self) -> Floats:
        """At how many points each fold's training runs lie."""
        return np.trace(self._averages, axis1=1, axis2=2).round()

    def point_means(self, values: Floats) -> Floats:
        """For each training run, the mean of the rows of `values` over those at its point."""
        return self._averages @ values

    def centred(self, batches: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """A weighted row a batch, less its point's mean and its place's; and their freedom."""
        count = batches.shape[2]
        rows = batches - self.point_means(np.full(count, 1 / count) @ batches)[:, :, None]
        rows *= weights[..., None, None]
        unit = weights / np.linalg.norm(weights, axis=1, keepdims=True)
        rows = project_out(rows.reshape(*weights.shape, -1), unit)
        runs = (self.training >= 0).sum(axis=1)
        freedom = (runs * count - self.point_counts - (count - 1)) * self.independent
        return rows.reshape(len(rows), -1, batches.shape[-1]), freedom


def folds(samples: Samples, training: Ints) -> Iterator[Folds]:
    """Folds for all the replications that `training` can correct."""
    assert samples.replications is not None
    points, numbers = samples.index[training], samples.replications[training]
    by_size: dict[int, list[Fold]] = {}
    for size, fold in _each_fold(samples, points, numbers):
        by_size.setdefault(size, []).append(fold)
    for size, found in by_size.items():
        step = max(MOST_AT_ONCE // size, 1)
        for group in (found[start : start + step] for start in range(0, len(found), step)):
            chosen, distances = np.full((len(group), size), -1), np.zeros((len(group), size))
            independent = np.ones(len(group))
            for row, (_, some, far) in enumerate(group):
                chosen[row, : len(some)], distances[row, : len(some)] = some, far
                if samples.crn:
                    independent[row] = len(set(numbers[some].tolist())) / len(some)
            members = [fold.members for fold in group]
            yield Folds(members, chosen, points[chosen], distances, independent)


def _each_fold(samples: Samples, points: Ints, numbers: Ints) -> Iterator[tuple[int, Fold]]:
    """Each fold, after the most training runs that it may have. They have these points and numbers.

    Points at which a run failed take no part: among the runs left, luck has no known mean.
    """
    assert samples.replications is not None
    unit, category = _coordinates(samples)
    whole = np.array([not samples.failures.get(tuple(point)) for point in samples.points.tolist()])
    starts = np.cumsum(samples.counts) - samples.counts
    for point in np.flatnonzero(whole).tolist():
        nearest = own = np.flatnonzero(points == point)
        distances = np.zeros(len(own))
        if len(own) < ENOUGH:
            alike = np.flatnonzero((category[points] == category[point]) & whole[points])
            distances = np.linalg.norm(unit[points[alike]] - unit[point], axis=1)
            order = np.argsort(distances, kind="stable")
            nearest, distances = alike[order], distances[order]
        size = POOLED if len(nearest) > len(own) else len(own)
        rows = np.arange(starts[point], starts[point] + samples.counts[point])
        fold_of_row, fold_of_run = samples.replications[rows] % FOLDS, numbers[nearest] % FOLDS
        shared = (points[nearest] == point) | samples.crn
        for fold in set(fold_of_row.tolist()):
            free = np.flatnonzero(~shared | (fold_of_run != fold))[:size]
            if len(free):
                yield size, Fold(rows[fold_of_row == fold], nearest[free], distances[free])


def _coordinates(samples: Samples) -> tuple[Floats, Ints]:
    """Each point's numeric factors in the unit cube, and a number for its categorical levels."""
    numeric, category = [], np.zeros(len(samples), np.int64)
    for factor, column in zip(samples.space, samples.points.T, strict=True):
        if factor.levels:
            category = category * len(factor.levels) + column.astype(np.int64)
        else:
            numeric.append(factor.to_unit(column))
    return np.array(numeric).reshape(len(numeric), len(samples)).T, category

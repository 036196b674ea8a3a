"""Which replications teach the coefficients of which.

A replication never teaches its own, nor those of any that shares its random numbers. That is what
keeps the correction free of bias, however poor the coefficients are.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints

FOLDS = 10
#: A point with fewer replications than the first number borrows teachers, up to the second.
ENOUGH, POOLED = 10, 24
#: The teachers of all the folds that are fitted together.
MOST_AT_ONCE = 2_048


class Fold(NamedTuple):
    """Replications at one point that share their coefficients, and those that teach them."""

    members: Ints
    teachers: Ints
    distances: Floats


@dataclass(frozen=True, eq=False)
class Folds:
    """Folds that are fitted together. `members` lists the replications of each.

    The arrays have a row a fold and a column a teacher: its place among the table's teachers (-1
    for none), its point, and that point's distance from the fold's own. `independent` is the share
    of a fold's teachers that have random numbers of their own.
    """

    members: Sequence[Ints]
    teachers: Ints
    points: Ints
    distances: Floats
    independent: Floats

    @cached_property
    def _together(self) -> np.ndarray:
        return (self.points[:, :, None] == self.points[:, None]) & (self.teachers >= 0)[:, None]

    @cached_property
    def _averages(self) -> Floats:
        return self._together / np.maximum(self._together.sum(axis=2, keepdims=True), 1)

    @cached_property
    def point_counts(self) -> Floats:
        """At how many points each fold's teachers lie."""
        return np.trace(self._averages, axis1=1, axis2=2).round()

    def point_means(self, values: Floats) -> Floats:
        """For each teacher, the mean of the rows of `values` over the teachers at its point."""
        return self._averages @ values


def folds(samples: Samples, teachers: Ints) -> Iterator[Folds]:
    """Folds for all the replications that `teachers` can correct."""
    assert samples.replications is not None
    points, numbers = samples.index[teachers], samples.replications[teachers]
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
    """Each fold, after the most teachers that it may have. They have these points and numbers.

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
        fold_of_row, fold_of_teacher = samples.replications[rows] % FOLDS, numbers[nearest] % FOLDS
        shared = (points[nearest] == point) | samples.crn
        for fold in set(fold_of_row.tolist()):
            free = np.flatnonzero(~shared | (fold_of_teacher != fold))[:size]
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

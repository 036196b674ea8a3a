"""Samples rearranged so that the responses of one replication stay together."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints, Point

#: Where more than this share of the runs fail, the mean of the others is not trusted.
MOST_FAILED = 0.1


class PointRuns(NamedTuple):
    """The replications at one point: their numbers, and each response's values in that order."""

    numbers: Ints
    values: dict[str, Floats]

    def where(self, mask: np.ndarray) -> "PointRuns":
        """The replications that `mask` marks."""
        return PointRuns(self.numbers[mask], {name: v[mask] for name, v in self.values.items()})


def runs_by_point(
    samples: Mapping[str, Samples], responses: Iterable[str]
) -> dict[Point, PointRuns]:
    """At each point, the replications that gave a value for every one of `responses`."""
    each = {name: _split(samples[name]) for name in responses}
    found = {}
    for point in next(iter(each.values())):
        if all(point in split for split in each.values()):
            parts = {name: split[point] for name, split in each.items()}
            shared = reduce(np.intersect1d, (numbers for numbers, _ in parts.values()))
            if len(shared):
                values = {name: v[np.searchsorted(n, shared)] for name, (n, v) in parts.items()}
                found[point] = PointRuns(shared, values)
    return found


def by_number(samples: Samples, points: Sequence[Point]) -> Floats:
    """A row for each of `points` and a column for each replication's number, with NaN for none."""
    runs = _split(samples)
    width = max((int(numbers.max()) + 1 for numbers, _ in runs.values()), default=0)
    table = np.full((len(points), width), np.nan)
    for row, point in enumerate(points):
        if point in runs:
            table[row, runs[point][0]] = runs[point][1]
    return table


def _split(samples: Samples) -> dict[Point, tuple[Ints, Floats]]:
    """Each point's sorted numbers and their values, with a run's batch means averaged."""
    if not len(samples):
        return {}
    assert samples.values is not None and samples.replications is not None
    cuts = np.cumsum(samples.counts)[:-1]
    numbers = np.split(samples.replications // samples.batches, cuts)
    found = {}
    for point, own, values in zip(samples.points.tolist(), numbers, samples.groups(), strict=True):
        distinct, index = np.unique(own, return_inverse=True)
        found[tuple(point)] = distinct, np.bincount(index, values) / np.bincount(index)
    return found

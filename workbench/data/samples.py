"""What has been simulated so far: one response, summarised point by point."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from workbench.data.factors import Space
from workbench.data.types import Extras, Floats, Ints


@dataclass(frozen=True, eq=False)
class Samples:
    """The replications of one response at distinct points, in the order the points came.

    Parameters
    ----------
    space : Space
        The factors.
    response : str
        The response's name.
    points : ndarray
        A row for each distinct point, and a column for each factor.
    means, variances, counts : ndarray
        At each point: the mean, the variance of one replication (NaN where there is only one),
        and the number of replications.
    values, replications : ndarray, optional
        The replications point after point, and their numbers within the point. Both are None
        where only summaries are known.
    crn : bool, default False
        Whether replications with equal numbers share their random streams.
    batches : int, default 1
        Where one long run is cut into so many batch means, each counts as a replication here.
    failures : mapping, optional
        For each point, the replications that failed or lack this response. A point at which all
        did is listed here alone.
    extras : sequence of mappings, optional
        For each of `values`, further arrays that its replication recorded, by name.
    uncorrected : ndarray, optional
        What the model gave, where `values` are corrected by control variates.
    """

    space: Space
    response: str
    points: Floats
    means: Floats
    variances: Floats
    counts: Ints
    values: Floats | None = None
    replications: Ints | None = None
    crn: bool = False
    batches: int = 1
    failures: Mapping[tuple[float, ...], int] = field(default_factory=dict)
    extras: Sequence[Extras] | None = None
    uncorrected: Floats | None = None

    @classmethod
    def from_rows(
        cls,
        space: Space,
        points: ArrayLike,
        values: ArrayLike,
        response: str = "y",
        *,
        crn: bool = False,
    ) -> Samples:
        """Samples from a row a replication; rows at the same point are grouped."""
        rows = np.asarray(points, dtype=float).reshape(-1, len(space))
        distinct, index = group_rows(rows)
        counts = np.bincount(index, minlength=len(distinct))
        ordered = np.asarray(values, dtype=float)[np.argsort(index, kind="stable")]
        numbers = np.arange(len(ordered)) - np.repeat(np.cumsum(counts) - counts, counts)
        means, variances = moments(ordered, counts)
        return cls(space, response, distinct, means, variances, counts, ordered, numbers, crn)

    @classmethod
    def empty(cls, space: Space, response: str = "y") -> Samples:
        """The samples before anything is simulated."""
        return cls.from_rows(space, [], [], response)

    def __len__(self) -> int:
        """The number of distinct points."""
        return len(self.points)

    @property
    def raw_values(self) -> Floats | None:
        """The replications as the model gave them, before any control variates."""
        return self.values if self.uncorrected is None else self.uncorrected

    @property
    def spent(self) -> int:
        """How many replications were started, failed ones too."""
        return int(self.counts.sum()) // self.batches + sum(self.failures.values())

    @cached_property
    def index(self) -> Ints:
        """For each of `values`, the row of its point."""
        return np.repeat(np.arange(len(self)), self.counts)

    @cached_property
    def _rows(self) -> dict[tuple[float, ...], int]:
        return {tuple(point): row for row, point in enumerate(self.points.tolist())}

    def attempts(self, point: Sequence[float] | Floats) -> int:
        """How many replications were started at `point`, failed ones too."""
        key = tuple(map(float, point))
        done = int(self.counts[self._rows[key]]) // self.batches if key in self._rows else 0
        return done + self.failures.get(key, 0)

    def at(self, row: int) -> Floats:
        """The replications at one point."""
        assert self.values is not None, "these samples hold summaries only"
        start = int(self.counts[:row].sum())
        return self.values[start : start + self.counts[row]]

    def groups(self) -> list[Floats]:
        """The replications at each point."""
        assert self.values is not None, "these samples hold summaries only"
        return np.split(self.values, np.cumsum(self.counts)[:-1])

    def take(self, rows: Any) -> Samples:
        """The samples at some of the points, chosen by a mask or by rows, in their old order."""
        keep = np.zeros(len(self), dtype=bool)
        keep[rows] = True
        return replace(
            self,
            points=self.points[keep],
            means=self.means[keep],
            variances=self.variances[keep],
            counts=self.counts[keep],
            **({} if self.values is None else self._runs(keep[self.index])),
        )

    def keep(self, mask: Any) -> Samples:
        """The samples with only those of `values` that `mask` marks."""
        assert self.values is not None and self.replications is not None
        counts = np.bincount(self.index[mask], minlength=len(self))
        left = counts > 0
        means, variances = moments(self.values[mask], counts[left])
        return replace(
            self,
            points=self.points[left],
            means=means,
            variances=variances,
            counts=counts[left],
            **self._runs(mask),
        )

    def _runs(self, mask: Any) -> dict[str, Any]:
        """The fields that have an entry for each replication, cut down to those in `mask`."""
        arrays = {name: getattr(self, name) for name in ("values", "replications", "uncorrected")}
        kept = {name: array[mask] for name, array in arrays.items() if array is not None}
        if self.extras is not None:
            kept["extras"] = [self.extras[i] for i in np.arange(len(self.extras))[mask]]
        return kept


def group_rows(rows: Floats) -> tuple[Floats, Ints]:
    """The distinct rows in order of first appearance, and each row's place among them."""
    order = np.lexsort(rows.T)
    starts = np.ones(len(rows), dtype=bool)
    starts[1:] = (np.diff(rows[order], axis=0) != 0).any(axis=1)
    firsts = order[starts]
    index = np.empty(len(rows), dtype=np.int64)
    index[order] = np.argsort(np.argsort(firsts))[np.cumsum(starts) - 1]
    return rows[np.sort(firsts)], index


def moments(values: Floats, counts: Ints) -> tuple[Floats, Floats]:
    """The mean and sample variance of consecutive groups of `values`, none of them empty."""
    if not len(counts):
        return np.empty(0), np.empty(0)
    starts = np.cumsum(counts) - counts
    # Measured from each group's first value, so that a constant group has exactly no variance.
    shifted = values - np.repeat(values[starts], counts)
    offsets = np.add.reduceat(shifted, starts) / counts
    squares = np.add.reduceat((shifted - np.repeat(offsets, counts)) ** 2, starts)
    variances = np.where(counts > 1, squares / np.maximum(counts - 1, 1), np.nan)
    return values[starts] + offsets, variances

"""Samples on the scale that kriging's priors are made for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.variance import Scatter

#: The variance of a deterministic response of unit range: rounding error, and no more.
NEGLIGIBLE = 1e-14
#: The part of the region that is nearest to each point is measured with so many probes.
_PROBES = 4_096


@dataclass(frozen=True, eq=False)
class Scaled:
    """Samples in the unit cube, with a response that is `offset + scale * means`.

    `scatter` is that within points. `zero` is where a response of zero lies on this scale, and is
    None if the runs have both signs. `zeros` is the share of runs at points that gave only zeros.
    """

    points: Floats
    levels: tuple[int, ...]
    means: Floats
    counts: Floats
    scatter: Scatter
    offset: float
    scale: float
    zero: float | None
    zeros: float
    #: Whether the fit is for the whole region alike, and not for the part where the runs crowd.
    evenly: bool = True

    @classmethod
    def of(cls, samples: Samples) -> Scaled:
        """Rescale samples, so that the means have a range of 1 at most."""
        replicated = np.isfinite(samples.variances) & (samples.counts > 1)
        errors = np.sqrt(np.where(replicated, samples.variances, 0.0) / samples.counts)
        offset = float(samples.means.min())
        scale = float(max(np.ptp(samples.means), errors.max()) or abs(offset) or 1.0)
        scatter = Scatter.of(samples, scale)
        # Where only zeros were repeated, a response that is mostly zero would pass for exact.
        if not errors.any() and len(set(samples.means[replicated])) == 1 < len(set(samples.means)):
            scatter = Scatter(*np.zeros((4, len(samples))))
        runs = samples.means if samples.raw_values is None else samples.raw_values
        return cls(
            samples.space.to_unit(samples.points),
            tuple(len(factor.levels) for factor in samples.space),
            (samples.means - offset) / scale,
            samples.counts.astype(float),
            scatter,
            offset,
            scale,
            None if runs.min() < 0 < runs.max() else -offset / scale,
            float(np.average(samples.means == 0, weights=samples.counts)),
        )

    def take(self, rows: Sequence[int]) -> Scaled:
        """Some of the points, on the same scale."""
        return replace(
            self,
            points=self.points[rows],
            means=self.means[rows],
            counts=self.counts[rows],
            scatter=self.scatter.take(rows),
        )

    @cached_property
    def even_counts(self) -> Floats:
        """The counts, cut down where runs crowd, so that they stand for the region more evenly."""
        if not self.evenly:
            return self.counts
        probes = np.random.default_rng(0).random((_PROBES, len(self.levels)))
        nearest = KDTree(self.points).query(probes)[1]
        room = (np.bincount(nearest, minlength=len(self.points)) + 1) / len(probes)
        return np.minimum(self.counts, room * self.counts.sum())

    @property
    def freedom(self) -> float:
        """The degrees of freedom within points."""
        return float(self.scatter.freedom.sum())

    @property
    def deterministic(self) -> bool:
        """Whether there are replications, and they all agree."""
        return bool(self.freedom and self.scatter.squares.max() <= NEGLIGIBLE)

"""Bootstrap resamples of the measurements behind a model's fitted inputs."""

import math
from collections.abc import Mapping
from typing import Protocol, runtime_checkable

import numpy as np

from workbench.data.factors import Factor, Space
from workbench.data.spacing import farthest_first
from workbench.data.types import Floats, Ints
from workbench.inputs.distributions import Distribution

RESAMPLES = 2_000
#: The design reaches this share of the resamples, those nearest the centre.
REACH = 0.99
#: So many draws show whether two refits differ in shape, and not in scale alone.
_PROBES = 256


@runtime_checkable
class Measured(Protocol):
    """A distribution with the measurements that it was fitted to."""

    @property
    def distribution(self) -> Distribution:
        """The fit to all the measurements."""

    @property
    def values(self) -> Floats:
        """The measurements."""

    def refit(self, values: Floats) -> Distribution:
        """The same family, fitted to other values."""


class Resamples:
    """Many refits of each input, each known by the mean and deviation of the refitted times."""

    def __init__(self, measured: Mapping[str, Measured], seed: int) -> None:
        self._measured, self._seed, self.names = measured, seed, tuple(measured)
        columns = {
            (name, moment): column
            for name in measured
            for moment, column in self._moments(name).items()
        }
        self._owners = np.array([name for name, _ in columns])
        #: A row a resample and a column a moment of an input, in standard deviations.
        self.features = np.column_stack([(c - c.mean()) / (c.std() or 1) for c in columns.values()])
        reach = np.abs(self.features).max() + 1
        self.space = Space(tuple(Factor(f"x{i}", -reach, reach) for i in range(len(columns))))

    def _values(self, name: str, row: int) -> Floats:
        values = self._measured[name].values
        rng = np.random.default_rng([self._seed, self.names.index(name), row])
        return values[rng.integers(len(values), size=len(values))]

    def _moments(self, name: str) -> dict[str, Floats]:
        """Each resample's mean, and its relative deviation where the family lets that vary."""
        means, spreads = np.array(
            [(v.mean(), v.std()) for v in (self._values(name, row) for row in range(RESAMPLES))]
        ).T
        relative = spreads / np.where(means > 0, means, 1)
        rows = (int(relative.argmin()), int(relative.argmax()))
        refits = (self._measured[name].refit(self._values(name, row)) for row in rows)
        probes = [one.sample(np.random.default_rng(0), _PROBES) for one in refits]
        one_shape = math.isclose(*(one.std() / (one.mean() or 1) for one in probes), rel_tol=1e-6)
        return {"mean": means} if one_shape else {"mean": means, "deviation": relative}

    def inputs(self, row: int) -> dict[str, Distribution]:
        """The refitted inputs of one resample."""
        return {name: one.refit(self._values(name, row)) for name, one in self._measured.items()}

    def design(self, size: int) -> Ints:
        """Resamples to simulate at, spread over all but the most extreme."""
        radii = np.linalg.norm(self.features, axis=1)
        inner = np.flatnonzero(radii <= np.quantile(radii, REACH))
        return inner[farthest_first(self.features[inner], size)]

    def nearest(self, design: Ints) -> Ints:
        """For each resample, the place in `design` of the one most like it."""
        gaps = self.features[:, None] - self.features[design]
        return np.linalg.norm(gaps, axis=2).argmin(axis=1)

    def varying_only(self, name: str) -> Floats:
        """The features, with every other input held at its centre."""
        return self.features * (self._owners == name)

    def tail(self, confidence: float) -> float:
        """The share of resamples beyond each limit.

        It is less than the confidence leaves, since a bootstrap of few values is too narrow
        (Hesterberg 2015, the expanded percentile interval).
        """
        from scipy import stats

        count = max(min(len(one.values) for one in self._measured.values()), 2)
        reach = stats.t.ppf((1 + confidence) / 2, count - 1) * math.sqrt(count / (count - 1))
        return float(stats.norm.sf(reach))

    def errors(self, confidence: float) -> Floats:
        """A normal error for each resample, in half-widths of an interval at `confidence`."""
        from scipy import stats

        normal = np.random.default_rng([self._seed, len(self.names)]).standard_normal(RESAMPLES)
        return normal / stats.norm.ppf((1 + confidence) / 2)

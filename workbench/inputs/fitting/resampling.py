"""Bootstrap resamples of the measurements behind a model's fitted inputs."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from workbench.data.factors import Factor, Space
from workbench.data.types import Floats
from workbench.inputs.distributions import Distribution
from workbench.inputs.fitting.arrivals import RatesFit
from workbench.inputs.fitting.durations import InputFit
from workbench.inputs.schedules import Rates

LogFit: TypeAlias = InputFit | RatesFit

#: The resamples drawn. Those of a long log are fewer, to keep within so many values in all.
RESAMPLES, FEWEST_RESAMPLES, MOST_VALUES = 500, 200, 50_000_000
#: A distribution's deviation is measured on so many draws, always from the same stream.
_PROBES = 8_192


class Resamples:
    """Many refits of each input, each known by its mean and its relative deviation.

    For arrival rates, those are the mean and the deviation over the period.
    """

    def __init__(self, fits: Mapping[str, LogFit], seed: int) -> None:
        self._fits, self._seed, self.names = fits, seed, tuple(fits)
        longest = max((len(f.values) for f in fits.values() if isinstance(f, InputFit)), default=1)
        self._count = int(np.clip(MOST_VALUES // longest, FEWEST_RESAMPLES, RESAMPLES))
        moments = np.hstack([self._moments(name) for name in fits])
        # A family with one parameter has one relative deviation, and a constant has no error.
        varies = moments.std(axis=0) > 1e-9 * np.abs(moments).max(axis=0)
        moments, self._owners = moments[:, varies], np.repeat(self.names, 2)[varies]
        #: A row a resample and a column a moment of an input, in standard deviations.
        self.features = (moments - moments.mean(axis=0)) / moments.std(axis=0)

    @property
    def space(self) -> Space:
        """The region of the features."""
        ends = zip(self.features.min(axis=0), self.features.max(axis=0), strict=True)
        return Space(tuple(Factor(f"x{place}", *end) for place, end in enumerate(ends)))

    def _resample(self, name: str, row: int) -> Distribution | Rates:
        stream = np.random.default_rng([self._seed, self.names.index(name), row])
        return self._fits[name].resample(stream)

    def _moments(self, name: str) -> Floats:
        return np.array([_moments(self._resample(name, row)) for row in range(self._count)])

    def inputs(self, row: int) -> dict[str, Distribution | Rates]:
        """The refitted inputs of one resample."""
        return {name: self._resample(name, row) for name in self.names}

    def varying_only(self, name: str) -> Floats:
        """The features, with every other input held at its centre."""
        return self.features * (self._owners == name)

    def tail(self, confidence: float) -> float:
        """The share of resamples beyond each limit.

        It is less than the confidence leaves, since plain percentiles cover too seldom. They are
        moved out for few values, as Student's limits are, and for skewed ones, by the shift that
        the bias-corrected and accelerated interval would make.
        """
        from scipy import stats

        count = max(min(map(_independent_values, self._fits.values())), 2)
        reach = stats.t.ppf((1 + confidence) / 2, count - 1) * math.sqrt(count / (count - 1))
        skewness = np.abs((self.features**3).mean(axis=0)).max(initial=0)
        return float(stats.norm.sf(reach + skewness * (2 + reach**2) / 6))

    def errors(self, confidence: float) -> Floats:
        """A normal error for each resample, in half-widths of an interval at `confidence`."""
        from scipy import stats

        normal = np.random.default_rng([self._seed, len(self.names)]).standard_normal(self._count)
        return normal / stats.norm.ppf((1 + confidence) / 2)


def as_input(fit: LogFit) -> Distribution | Rates:
    """What a model is given for a fit."""
    return fit.rates if isinstance(fit, RatesFit) else fit.distribution


def _moments(one: Distribution | Rates) -> tuple[float, float]:
    if isinstance(one, Rates):
        mean, values = one.mean, np.array(one.values)
    else:
        mean, values = one.expectation(), one.sample(np.random.default_rng(0), _PROBES)
    return mean, float(values.std() / (values.mean() or 1))


def _independent_values(fit: LogFit) -> int:
    if isinstance(fit, InputFit):
        return len(fit.values)
    return len(fit.counts.arrivals) if fit.overdispersed else int(fit.counts.arrivals.sum())

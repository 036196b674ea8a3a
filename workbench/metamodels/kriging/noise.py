"""The variance of one replication that kriging assumes, at sampled points and at new ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from workbench.data.types import Floats
from workbench.metamodels.kriging.scaled import NEGLIGIBLE, Scaled
from workbench.metamodels.kriging.warping import response_rank
from workbench.metamodels.variance import Scatter, Terms, VarianceFit, fit_variance


@dataclass(frozen=True, eq=False)
class EqualNoise:
    """One `pooled` variance. Intervals that rest on it have `freedom` degrees of freedom."""

    pooled: float
    freedom: float

    @property
    def dispersion(self) -> float:
        """How many runs tell as much about a variance as one normal run would."""
        return 1.0

    def sizes(self, means: Floats) -> Floats:
        """The sizes of means that the variance is a power of; their whole range, if it is not."""
        return np.ones(len(means))

    def variance(self, points: Floats, means: Floats) -> Floats:
        """At points of the unit cube, with these fitted `means`."""
        return np.full(len(points), max(self.pooled, NEGLIGIBLE))


@dataclass(frozen=True, eq=False)
class SmoothNoise(EqualNoise):
    """A variance that follows the fitted mean and the factors.

    A quiet stretch may only have been spared the large runs so far. So the variance is raised, by
    1 - `trust` of the way, to that of runs whose deviation is everywhere `relative` to their size.
    """

    inputs: _Inputs
    fit: VarianceFit
    trust: float
    relative: float

    @property
    def dispersion(self) -> float:
        return self.fit.dispersion

    def sizes(self, means: Floats) -> Floats:
        return self.inputs.sizes(means)

    def variance(self, points: Floats, means: Floats) -> Floats:
        terms = self.inputs.terms(points, means)
        # The mean of a log-normal: where the noise is little known, it is taken to be larger.
        logs = self.fit.logs(terms) + np.minimum(self.fit.doubts(terms), 2.0) / 2
        local = np.exp(np.minimum(logs, 20.0))
        lacking = ((self.relative * self.sizes(means)) ** 2 - local).clip(0)
        return np.maximum(local + (1 - self.trust) * lacking, NEGLIGIBLE)


@dataclass(frozen=True, eq=False)
class _Inputs:
    """How fitted means enter the variance: by their place in `reach`, and their size.

    A size is the distance from `zero`, with a `floor` added in quadrature. Without it a stretch
    of zeros would get a variance of zero, and the fit would be sure of it.
    """

    levels: tuple[int, ...]
    reach: tuple[float, float]
    zero: float | None
    floor: float

    def sizes(self, means: Floats) -> Floats:
        return np.ones(len(means)) if self.zero is None else np.hypot(means - self.zero, self.floor)

    def terms(self, points: Floats, means: Floats) -> Terms:
        low, high = self.reach
        ranks = response_rank((means - low) / max(high - low, 0.1))
        return Terms.of(points, self.levels, np.log(self.sizes(means)), ranks)


def pooled_noise(scatter: Scatter) -> EqualNoise:
    """The pooled variance, or a small one to start from where nothing was replicated."""
    freedom = float(scatter.freedom.sum())
    return EqualNoise(float(scatter.squares.sum() / freedom) if freedom else 1e-3, freedom)


def smooth_noise(
    data: Scaled, scatter: Scatter, fitted: Floats, errors: Floats, dispersion: float, trust: float
) -> EqualNoise:
    """Fit `scatter` about `fitted` means with standard `errors`; `dispersion` is the last found."""
    equal = pooled_noise(scatter)
    if (scatter.freedom > 0.3).sum() < 2 or equal.pooled <= NEGLIGIBLE:
        return equal
    sizes = np.abs(fitted - (data.zero or 0.0))
    floor = np.median(errors[sizes <= np.quantile(sizes, 0.25)])
    # The rarer the events are, the more of them a stretch of zeros can hide.
    floor *= np.sqrt(1 + min(2 * data.zeros, 1) * (dispersion - 1))
    reach = fitted.min(), fitted.max()
    inputs = _Inputs(data.levels, reach, data.zero, max(float(floor), NEGLIGIBLE**0.5))
    terms = inputs.terms(data.points, fitted)
    fit = fit_variance(terms, scatter)
    # Alone a doubt is worth 2 / doubt degrees of freedom, but `variance` allows for part of it.
    freedom = min(4 / np.median(fit.doubts(terms)), equal.freedom / fit.dispersion)
    relative = np.sqrt(scatter.squares.sum() / (scatter.freedom @ inputs.sizes(fitted) ** 2))
    return SmoothNoise(equal.pooled, float(freedom), inputs, fit, trust, float(relative))

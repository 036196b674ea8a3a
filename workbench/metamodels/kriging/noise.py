"""The variance of one replication that kriging assumes, at sampled points and at new ones."""

from __future__ import annotations

from dataclasses import dataclass, replace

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

    def variance(self, points: Floats, means: Floats, errors: Floats | float = 0.0) -> Floats:
        """At points of the unit cube, whose fitted `means` have these standard `errors`."""
        return np.full(len(points), max(self.pooled, NEGLIGIBLE))


@dataclass(frozen=True, eq=False)
class SmoothNoise(EqualNoise):
    """A variance that follows the fitted mean and the factors."""

    inputs: _Inputs
    fit: VarianceFit

    @property
    def dispersion(self) -> float:
        return self.fit.dispersion

    def variance(self, points: Floats, means: Floats, errors: Floats | float = 0.0) -> Floats:
        terms = self.inputs.terms(points, means, errors)
        # The mean of a log-normal: where the noise is little known, it is taken to be larger.
        logs = self.fit.logs(terms) + np.minimum(self.fit.doubts(terms), 2.0) / 2
        return np.maximum(np.exp(np.minimum(logs, 20.0)), NEGLIGIBLE)


@dataclass(frozen=True, eq=False)
class _Inputs:
    """How fitted means enter the variance. `reach` is their range, and `least` their least size.

    A size is the distance from `zero`, with `allowance` standard errors added in quadrature.
    Otherwise a stretch of zeros would get a variance of zero, and the fit would be sure of it.
    """

    levels: tuple[int, ...]
    zero: float | None
    allowance: float
    reach: tuple[float, float]
    least: float = NEGLIGIBLE**0.5

    def sizes(self, means: Floats, errors: Floats | float) -> Floats:
        sizes = np.hypot(means - (self.zero or 0.0), self.allowance * errors)
        return np.maximum(sizes, self.least)

    def terms(self, points: Floats, means: Floats, errors: Floats | float) -> Terms:
        low, high = self.reach
        ranks = response_rank((means - low) / max(high - low, 0.1))
        logs = None if self.zero is None else np.log(self.sizes(means, errors))
        return Terms.of(points, self.levels, logs, ranks)


def pooled_noise(scatter: Scatter) -> EqualNoise:
    """The pooled variance, or a small one to start from where nothing was replicated."""
    freedom = float(scatter.freedom.sum())
    return EqualNoise(float(scatter.squares.sum() / freedom) if freedom else 1e-3, freedom)


def smooth_noise(
    data: Scaled, scatter: Scatter, fitted: Floats, errors: Floats, dispersion: float
) -> EqualNoise:
    """Fit `scatter` about `fitted` means with standard `errors`; `dispersion` is the last found."""
    equal = pooled_noise(scatter)
    if (scatter.freedom > 0.3).sum() < 2 or equal.pooled <= NEGLIGIBLE:
        return equal
    # The rarer the events are, the more of them a stretch of zeros can hide.
    allowance = np.sqrt(1 + min(2 * data.zeros, 1) * (dispersion - 1))
    inputs = _Inputs(data.levels, data.zero, allowance, (fitted.min(), fitted.max()))
    inputs = replace(inputs, least=inputs.sizes(fitted, errors).min())
    terms = inputs.terms(data.points, fitted, errors)
    fit = fit_variance(terms, scatter)
    # Alone a doubt is worth 2 / doubt degrees of freedom, but `variance` allows for part of it.
    freedom = min(4 / np.median(fit.doubts(terms)), equal.freedom / fit.dispersion)
    return SmoothNoise(equal.pooled, float(freedom), inputs, fit)

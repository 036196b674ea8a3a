"""How much each point counts in a least-squares fit.

Weights of 1/s² follow the noise in s², and a skewed response drags such a fit towards its low
runs. So by default the weights come from a smooth trend through the variances of all points.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from workbench.data.errors import InputError, unknown
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints
from workbench.metamodels.variance import Scatter, Terms, constant_variance_p_value, fit_variance

#: The variance of one replication: the same everywhere, or one for each point of the samples.
Variances: TypeAlias = float | Sequence[float] | Floats

#: The values of the `weights` option.
WEIGHTS = ("auto", "sample", "none")
#: Variances are pooled where a test of their equality has a p-value above this.
_POOLING_LEVEL = 0.2
#: The trend is fitted to no more points than this.
_TREND_POINTS = 5_000
#: The variances may span this ratio, so that no point outweighs all the others.
_WIDEST_RATIO = 1e12

DESCRIPTIONS = {
    "equal": "Ordinary least squares: every replication has the same weight.",
    "known": "Weighted least squares, with the variances that were given.",
    "own": "Weighted least squares: each point is weighted by its own sample variance.",
    "trend": "Weighted least squares: the variance differs between points, and the weights "
    "follow a smooth trend through the sample variances.",
}


@dataclass(frozen=True, eq=False)
class Weighting:
    """The variance of one replication that a fit assumes at each point; all 1 where `equal`.

    `leverage` is the share of a point's own sample variance in its assumed one.
    """

    kind: Literal["equal", "known", "own", "trend"]
    variances: Floats
    weights: Floats
    leverage: Floats | float = 0.0

    def tempered(self, power: float) -> "Weighting":
        """With the ratios between the variances raised to `power`; at 0 all runs count alike."""
        if power == 1:
            return self
        variances = self.variances.max() * (self.variances / self.variances.max()) ** power
        weights = self.weights * (self.variances / variances)
        return Weighting(self.kind, variances, weights, power * self.leverage)


def check_weights(weights: str, variances: Variances | None) -> None:
    """Refuse options that name no way of weighting."""
    if not isinstance(weights, str):
        raise InputError('weights is "auto", "sample" or "none". Give known ones as variances=.')
    if weights not in WEIGHTS:
        raise unknown("weights", weights, WEIGHTS)
    if variances is None:
        return
    if weights != "auto":
        raise InputError(f'weights="{weights}" would ignore the variances. Leave one of them out.')
    try:
        known = np.asarray(variances, dtype=float)
    except (TypeError, ValueError):
        known = np.array(np.nan)
    if known.ndim > 1 or not np.all(np.isfinite(known) & (known > 0)):
        raise InputError("variances must be a number above zero, or one such for each point.")


def weigh(samples: Samples, weights: str = "auto", variances: Variances | None = None) -> Weighting:
    """Choose the weights of the points' means."""
    counts = samples.counts
    if variances is not None:
        if np.shape(variances) not in ((), counts.shape):
            raise InputError(
                f"There are {np.size(variances)} variances for {len(samples)} distinct points. "
                "Give one for each, in the order that the points first appear."
            )
        known = np.full(len(samples), variances, dtype=float)
        return Weighting("known", known, counts / known)
    spread = np.where(counts > 1, samples.variances, 0.0)
    equal = Weighting("equal", np.ones(len(samples)), counts.astype(float))
    if weights == "none" or np.count_nonzero(spread) < min(3, max(2, len(samples) // 2)):
        return equal
    own = (weights == "sample") & (spread > spread.max() / _WIDEST_RATIO)
    if own.all():
        return Weighting("own", spread, counts / spread, 1.0)
    scale = float(np.sqrt(spread.max()))
    scatter = Scatter.of(samples, scale)
    trend = _trend(samples.space, samples.points, scatter, scale**2)
    p_values = (
        trend.p_value,
        equal_variance_p_value(samples),
        _level_p_value(samples.means, scatter),
    )
    if weights == "auto" and min(p_values) > _POOLING_LEVEL:
        return equal
    assumed = np.where(own, spread, trend.variances)
    return Weighting("trend", assumed, counts / assumed, np.where(own, 1.0, trend.leverage))


def equal_variance_p_value(samples: Samples) -> float:
    """Bartlett's (1937) test on the points that vary; 1 where there are not two of them."""
    varying = (samples.counts > 1) & (samples.variances > 0)
    freedom, spread = samples.counts[varying] - 1.0, samples.variances[varying]
    if len(spread) < 2:
        return 1.0
    statistic = freedom @ np.log(np.average(spread, weights=freedom) / spread)
    correction = 1 + (np.sum(1 / freedom) - 1 / freedom.sum()) / (3 * (len(spread) - 1))
    return float(special.chdtrc(len(spread) - 1, max(statistic, 0.0) / correction))


def residual_p_value(space: Space, points: Floats, fitted: Floats, residuals: Floats) -> float:
    """The lesser p-value of one variance, against a trend in the factors or in the fit."""
    rows = slice(None, None, -(-len(points) // _TREND_POINTS))
    sizes = np.abs(residuals[rows])
    ones, squares = np.ones(len(sizes)), (sizes / (sizes.max() or 1.0)) ** 2 + 1 / _WIDEST_RATIO
    scatter = Scatter(squares, ones, 0 * ones, 0 * ones)
    terms = Terms.of(space.to_unit(points[rows]), [len(factor.levels) for factor in space])
    return min(constant_variance_p_value(terms, scatter), _level_p_value(fitted[rows], scatter))


def _level_p_value(means: Floats, scatter: Scatter) -> float:
    """A constant variance against one that follows the mean, as in Cook and Weisberg (1983).

    That is the usual departure, and with few replications the broader tests overlook it.
    """
    rows = np.flatnonzero(scatter.freedom > 0)
    ranks = np.searchsorted(np.sort(means[rows]), means[rows]) / len(rows)
    terms = Terms(np.column_stack([np.ones(len(rows)), ranks]), np.arange(2))
    return constant_variance_p_value(terms, scatter.take(rows))


@dataclass(frozen=True, eq=False)
class Trend:
    """Smoothed variances. `p_value` is that of a constant variance against the trend."""

    variances: Floats
    leverage: Floats
    p_value: float


def variance_trend(space: Space, points: Floats, spread: Floats, freedom: Ints) -> Trend:
    """Smooth the variances `spread`, each with `freedom` degrees of freedom (0 for unknown)."""
    size, nothing = spread[freedom > 0].max() or 1.0, np.zeros(len(points))
    squares = (freedom * np.maximum(spread / size, 1 / _WIDEST_RATIO)).astype(float)
    return _trend(space, points, Scatter(squares, freedom.astype(float), nothing, nothing), size)


def _trend(space: Space, points: Floats, scatter: Scatter, size: float) -> Trend:
    """The trend in the factors of variances that are `size` times those of `scatter`."""
    known = np.flatnonzero(scatter.freedom > 0)
    rows = known[:: -(-len(known) // _TREND_POINTS)]
    levels = [len(factor.levels) for factor in space]
    terms, scatter = Terms.of(space.to_unit(points[rows]), levels), scatter.take(rows)
    fit = fit_variance(terms, scatter)
    pieces = np.array_split(points, 1 + len(points) // _TREND_POINTS)
    logs = np.concatenate([fit.logs(Terms.of(space.to_unit(piece), levels)) for piece in pieces])
    most = logs[rows].max()
    logs = np.clip(logs, max(logs[rows].min(), most - np.log(_WIDEST_RATIO)), most)
    leverage = np.zeros(len(points))
    leverage[rows] = fit.doubts(terms) * scatter.freedom / 2 / fit.dispersion
    return Trend(size * np.exp(logs), leverage, constant_variance_p_value(terms, scatter))

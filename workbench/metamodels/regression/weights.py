"""How much each point counts in a least-squares fit.

Weights of 1/s² from a few replications follow the noise in s², and a skewed response drags such
a fit towards its low runs. So a point is weighted by its own variance only where it has many
replications, and elsewhere by a smooth trend through the variances of all points.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from workbench.data.errors import InputError, unknown
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints

#: The variance of one replication: the same everywhere, or one for each point of the samples.
Variances: TypeAlias = float | Sequence[float] | Floats

#: The values of the `weights` option.
WEIGHTS = ("auto", "sample", "none")
#: A point's own variance needs as many replications as there are points, within these bounds.
_OWN_REPLICATIONS = (20, 50)
#: Variances are pooled where a test of their equality has a p-value above this.
_POOLING_LEVEL = 0.2
#: Choosing its degree makes the trend follow noise about this much more, as simulation shows.
_SELECTION = 1.5
#: The trend is fitted to no more points than this.
_TREND_POINTS = 5_000
#: The variances may span this ratio, so that no point outweighs all the others.
_WIDEST_RATIO = 1e12

DESCRIPTIONS = {
    "equal": "Ordinary least squares: every replication has the same weight.",
    "known": "Weighted least squares, with the variances that were given.",
    "own": "Weighted least squares: each point is weighted by its own sample variance.",
    "trend": "Weighted least squares: the variance differs between points, and those with few "
    "replications are weighted by a smooth trend through the sample variances.",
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
    enough = 2 if weights == "sample" else np.clip(len(samples), *_OWN_REPLICATIONS)
    own = (counts >= enough) & (spread > spread.max() / _WIDEST_RATIO)
    if own.all():
        return Weighting("own", spread, counts / spread, 1.0)
    trend = variance_trend(samples.space, samples.points, spread, counts - 1)
    if weights == "auto" and min(trend.p_value, equal_variance_p_value(samples)) > _POOLING_LEVEL:
        return equal
    assumed = np.where(own, spread, trend.variances)
    leverage = np.where(own, 1.0, _SELECTION * trend.leverage)
    return Weighting("trend", assumed, counts / assumed, leverage)


def equal_variance_p_value(samples: Samples) -> float:
    """Bartlett's (1937) test on the points that vary; 1 where there are not two of them."""
    varying = (samples.counts > 1) & (samples.variances > 0)
    freedom, spread = samples.counts[varying] - 1.0, samples.variances[varying]
    if len(spread) < 2:
        return 1.0
    statistic = freedom @ np.log(np.average(spread, weights=freedom) / spread)
    correction = 1 + (np.sum(1 / freedom) - 1 / freedom.sum()) / (3 * (len(spread) - 1))
    return float(special.chdtrc(len(spread) - 1, max(statistic, 0.0) / correction))


@dataclass(frozen=True, eq=False)
class Trend:
    """Smoothed variances. `p_value` is that of a constant variance against the trend."""

    variances: Floats
    leverage: Floats
    p_value: float


def variance_trend(space: Space, points: Floats, spread: Floats, freedom: Ints) -> Trend:
    """Smooth the variances `spread`, each with `freedom` degrees of freedom (0 for unknown).

    The log variance is a polynomial in each factor, fitted as a gamma regression. Akaike's
    criterion chooses its degree.
    """
    known = np.flatnonzero(freedom > 0)
    rows = known[:: -(-len(known) // _TREND_POINTS)]
    size = np.average(spread[known], weights=freedom[known])
    coded = 2 * space.to_unit(points) - 1
    ratios, shapes = spread[rows] / size, freedom[rows] / 2
    # A variance of zero pulls its logarithm down without end.
    ratios = np.maximum(ratios, max(ratios[ratios > 0].min(initial=1.0) / 10, 1 / _WIDEST_RATIO))
    fits = []
    for degree in range(5):
        basis = np.column_stack(list(_trend_columns(space, coded[rows], degree)))
        if degree and basis.shape[1] > min(len(rows) - 1, shapes.sum() / 1.5):
            break
        fits.append(_gamma_regression(basis, ratios, shapes))
    degree = int(np.argmin([fit.deviance + 2 * len(fit.coefficients) for fit in fits]))
    best, flat = fits[degree], fits[0]
    columns = _trend_columns(space, coded, degree)
    logs = np.zeros(len(points))
    for coefficient, column in zip(best.coefficients, columns, strict=True):
        logs += coefficient * column
    logs = np.clip(logs, logs[rows].min(), logs[rows].max())
    leverage = np.zeros(len(points))
    leverage[rows] = best.leverage
    added, gain = len(best.coefficients) - 1, max(flat.deviance - best.deviance, 0.0)
    return Trend(size * np.exp(logs), leverage, float(special.chdtrc(added, gain)) if added else 1)


def _trend_columns(space: Space, coded: Floats, degree: int) -> Iterator[Floats]:
    yield np.ones(len(coded))
    for factor, column in zip(space, coded.T, strict=True):
        if not factor.levels:
            highest = min(degree, int(factor.high - factor.low)) if factor.integer else degree
            yield from (special.eval_legendre(k, column) for k in range(1, highest + 1))
        elif degree:
            index = np.rint((column + 1) / 2 * factor.high)
            yield from (1.0 * (index == level) for level in range(1, len(factor.levels)))


@dataclass(frozen=True, eq=False)
class _GammaFit:
    coefficients: Floats
    deviance: float
    leverage: Floats


def _gamma_regression(basis: Floats, ratios: Floats, shapes: Floats) -> _GammaFit:
    """Fisher scoring with a log link, whose information matrix is the same at every step."""
    roots = np.sqrt(shapes)
    solver = np.linalg.pinv(basis * roots[:, None], rcond=1e-8) * roots
    coefficients = solver @ (np.log(ratios * shapes) - special.digamma(shapes))
    for _ in range(50):
        step = solver @ (ratios * np.exp(-basis @ coefficients) - 1)
        longest = np.abs(basis @ step).max()
        coefficients = coefficients + step * np.log1p(longest) / max(longest, 1e-300)
        if longest < 1e-3:
            break
    relative = ratios * np.exp(-basis @ coefficients)
    deviance = 2 * shapes @ (relative - 1 - np.log(relative))
    return _GammaFit(coefficients, float(deviance), np.einsum("ij,ji->i", basis, solver))

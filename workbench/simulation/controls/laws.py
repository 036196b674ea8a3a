"""The known moments of what a stream draws.

A control built on a long tail is nearly always below its mean and now and then far above it, so
it can add more skew to a response than it removes noise. Such a mean or variance is given as NaN,
like one that is unknown or infinite, and is then not used.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from workbench.inputs import distributions

#: A draw is used up to this skewness, and its square up to that of the exponential law.
MOST_SKEW, MOST_SKEW_TO_SQUARE = 12.0, 2.0 + 1e-9

#: The mean, the variance and the skewness: numbers, or arrays where the parameters are arrays.
Moments = tuple[Any, Any, Any]
UNKNOWN: Moments = (math.nan, math.nan, math.nan)


def _uniform(low: Any = 0.0, high: Any = 1.0) -> Moments:
    return (low + high) / 2, (high - low) ** 2 / 12, 0.0


def _normal(loc: Any = 0.0, scale: Any = 1.0) -> Moments:
    return loc, scale**2, 0.0


def _gamma(shape: Any, scale: Any = 1.0) -> Moments:
    return shape * scale, shape * scale**2, 2 / np.sqrt(shape)


def _lognormal(mean: Any = 0.0, sigma: Any = 1.0) -> Moments:
    expected, spread = np.exp(mean + sigma**2 / 2), np.expm1(sigma**2)
    return expected, expected**2 * spread, (spread + 3) * np.sqrt(spread)


def _triangular(left: Any, mode: Any, right: Any) -> Moments:
    rise, width = mode - left, right - left
    return left + (rise + width) / 3, (rise**2 + width**2 - rise * width) / 18, 0.0


def _weibull(a: Any) -> Moments:
    from scipy.special import gamma

    first, second, third = (gamma(1 + power / a) for power in (1, 2, 3))
    variance = second - first**2
    return first, variance, (third - 3 * first * variance - first**3) / variance**1.5


def _pareto(a: Any) -> Moments:
    skew = np.where(a > 3, 2 * (1 + a) / (a - 3) * np.sqrt((a - 2) / a), np.inf)
    return 1 / (a - 1), a / ((a - 1) ** 2 * (a - 2)), skew


def _beta(a: Any, b: Any) -> Moments:
    skew = 2 * (b - a) * np.sqrt(a + b + 1) / ((a + b + 2) * np.sqrt(a * b))
    return a / (a + b), a * b / ((a + b) ** 2 * (a + b + 1)), skew


def _integers(low: Any, high: Any = None, *, endpoint: Any = 0.0) -> Moments:
    if high is None:
        low, high = 0.0, low
    count = high - low + endpoint
    return low + (count - 1) / 2, (count**2 - 1) / 12, 0.0


def _count(mean: Any, variance: Any) -> Moments:
    """A count that is seldom above zero is a rare branch: it is used, but its square is not."""
    return mean, variance, np.minimum(1 / np.sqrt(variance), MOST_SKEW)


def _failures(n: Any, p: Any) -> Moments:
    return n * (1 - p) / p, n * (1 - p) / p**2, (2 - p) / np.sqrt(n * (1 - p))


#: For each method of a NumPy `Generator`, its moments from its parameters, named as NumPy does.
LAWS: dict[str, Callable[..., Moments]] = {
    "random": lambda: _uniform(),
    "uniform": _uniform,
    "standard_normal": lambda: _normal(),
    "normal": _normal,
    "standard_exponential": lambda: _gamma(1.0),
    "exponential": lambda scale=1.0: _gamma(1.0, scale),
    "standard_gamma": lambda shape: _gamma(shape),
    "gamma": _gamma,
    "chisquare": lambda df: _gamma(df / 2, 2.0),
    "lognormal": _lognormal,
    "triangular": _triangular,
    "weibull": _weibull,
    "pareto": _pareto,
    "beta": _beta,
    "integers": _integers,
    "poisson": lambda lam=1.0: _count(lam, lam),
    "binomial": lambda n, p: _count(n * p, n * p * (1 - p)),
    "geometric": lambda p: (1 / p, *_failures(1.0, p)[1:]),
    "negative_binomial": _failures,
}


#: The other distributions of a `Generator`. Their calls are only counted.
PASSED_OVER = (
    "dirichlet", "f", "gumbel", "hypergeometric", "laplace", "logistic", "logseries",
    "multinomial", "multivariate_hypergeometric", "noncentral_chisquare", "noncentral_f", "power",
    "rayleigh", "standard_cauchy", "standard_t", "vonmises", "wald", "zipf",
)  # fmt: skip


def usable(mean: Any, variance: Any, skew: Any) -> tuple[Any, Any]:
    """The mean and the variance, each NaN where its control would be too skewed or not finite."""
    skew = np.where(np.isfinite(mean + variance), np.abs(skew), np.inf)
    return (
        np.where(skew <= MOST_SKEW, mean, np.nan),
        np.where(skew <= MOST_SKEW_TO_SQUARE, variance, np.nan),
    )


def moments(time: distributions.Distribution) -> tuple[float, float]:
    """The usable mean and variance of a distribution in a network.

    Those of a user's own subclass are not trusted, since an inexact mean would bias the result.
    """
    with np.errstate(all="ignore"):
        mean, variance = usable(*_of_distribution(time))
    return float(mean), float(variance)


def _of_distribution(time: Any) -> Moments:
    match type(time):
        case distributions.Exponential:
            return _gamma(1.0, time.mean)
        case distributions.Gamma:
            return _gamma(time.shape, time.scale)
        case distributions.Uniform:
            return _uniform(time.low, time.high)
        case distributions.Triangular:
            return _triangular(time.low, time.mode, time.high)
        case distributions.Lognormal:
            ratio = time.sd / time.mean
            return time.mean, time.sd**2, (ratio**2 + 3) * ratio
        case distributions.Weibull:
            mean, variance, skew = _weibull(time.shape)
            return time.scale * mean, time.scale**2 * variance, skew
        case distributions.Empirical:
            values = np.asarray(time.values, dtype=float)
            mean, variance = values.mean(), values.var()
            return mean, variance, ((values - mean) ** 3).mean() / variance**1.5
        case distributions.CensoredNormal if time.sd:
            mean, positive = time.expectation(), math.erfc(-time.mean / time.sd / math.sqrt(2)) / 2
            return mean, time.mean * mean + time.sd**2 * positive - mean**2, 0.0
    return UNKNOWN

"""The families of distributions that are tried, and how each is fitted.

Each estimator takes sorted samples along the last axis, so that a bootstrap fits all its
resamples at once. SciPy's own `fit` takes one at a time, which is a hundred times too slow here.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.data.types import Floats
from workbench.inputs import distributions as d

Parameters = tuple[Any, ...]
_NEWTON_STEPS = 50
_QUANTILES = 2_000


@dataclass(frozen=True)
class Family:
    """A family with `size` parameters, under its name in `scipy.stats`.

    `estimate` gives parameters, `arguments` turns them into SciPy's, and `build` into ours. A
    family that is not `smooth` has ends. Up to `search_up_to` exact values, and for rounded ones,
    the estimate is only the start of a search for the greatest likelihood.
    """

    name: str
    size: int
    scipy_name: str
    estimate: Callable[[Floats], Parameters]
    arguments: Callable[..., Parameters]
    build: Callable[..., d.Distribution]
    smooth: bool = True
    search_up_to: int = 0

    def call(self, method: str, at: Any, parameters: Parameters) -> Floats:
        """One of SciPy's methods, such as `cdf`."""
        from scipy import stats

        with np.errstate(all="ignore"):
            return getattr(getattr(stats, self.scipy_name), method)(
                at, *self.arguments(*parameters)
            )

    def moments(self, parameters: Parameters) -> tuple[float, float]:
        """The mean and the variance."""
        from scipy import stats

        return getattr(stats, self.scipy_name).stats(*self.arguments(*parameters))

    def fit(self, values: Floats, step: float) -> Parameters:
        """The parameters for sorted `values`, rounded to the nearest `step` if that is not 0."""
        first = tuple(float(one[0]) for one in self.estimate(spread_out(values, step)))
        if not (np.isfinite(first).all() and (step or len(values) <= self.search_up_to)):
            return first
        from scipy.optimize import minimize

        distinct, counts = np.unique(values, return_counts=True)
        scale = np.maximum(first, values.std() * (not self.smooth))

        def cost(shares: Floats) -> float:
            logs = self._log_density(distinct, step, tuple(np.abs(shares) * scale))
            return -float(counts @ logs) / len(values)

        start = first / scale
        simplex = start + 0.03 * np.vstack([np.zeros(self.size), np.eye(self.size)])
        options = {"xatol": 1e-3, "fatol": 1e-7, "initial_simplex": simplex}
        found = minimize(cost, start, method="Nelder-Mead", options=options)
        return tuple((np.abs(found.x) * scale).tolist())

    def log_likelihood(self, values: Floats, step: float, parameters: Parameters) -> float:
        """Of exact values; or with a `step`, of the intervals that rounded values stand for."""
        distinct, counts = np.unique(values, return_counts=True)
        return float(counts @ self._log_density(distinct, step, parameters))

    def _log_density(self, values: Floats, step: float, parameters: Parameters) -> Floats:
        if not step:
            return np.fmax(self.call("logpdf", values, parameters), -700)
        low, high = self.call("sf", np.add.outer([-step / 2, step / 2], values), parameters)
        return np.log(np.fmax((low - high) / step, 1e-300))


def spread_out(values: Floats, step: float) -> Floats:
    """Sorted, rounded values with their ties spread evenly over their interval."""
    if not step:
        return values
    _, firsts, counts = np.unique(values, return_index=True, return_counts=True)
    shares = (np.arange(len(values)) - np.repeat(firsts, counts) + 0.5) / np.repeat(counts, counts)
    low = np.maximum(values - step / 2, 0)
    return low + shares * (values + step / 2 - low)


def _mean(values: Floats) -> Floats:
    return values.mean(axis=-1, keepdims=True)


def _normal(values: Floats) -> Parameters:
    return _mean(values), values.std(axis=-1, keepdims=True)


def _lognormal(values: Floats) -> Parameters:
    centre, sigma = _normal(np.log(values))
    return sigma, np.exp(centre)


def _build_lognormal(sigma: float, median: float) -> d.Distribution:
    mean = median * math.exp(sigma**2 / 2)
    return d.Lognormal(mean, mean * math.sqrt(math.expm1(sigma**2)))


def _gamma(values: Floats) -> Parameters:
    from scipy.special import digamma, polygamma

    gap = np.maximum(-_mean(np.log(values / _mean(values))), 1e-9)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(4):  # The start is within 1.5%.
        shape -= (np.log(shape) - digamma(shape) - gap) / (1 / shape - polygamma(1, shape))
    return shape, _mean(values) / shape


def _weibull(values: Floats) -> Parameters:
    logs = np.log(values / values[..., -1:])
    shape = 1.28 / logs.std(axis=-1, keepdims=True)
    for _ in range(_NEWTON_STEPS):
        weights = np.exp(shape * logs)
        weights /= _mean(weights)
        first = _mean(weights * logs)
        slope = _mean(weights * logs**2) - first**2 + 1 / shape**2
        change = (first - 1 / shape - _mean(logs)) / slope
        shape = np.maximum(shape - change, shape / 2)
        if not (np.abs(change) > 1e-6 * shape).any():
            break
    return shape, values[..., -1:] * _mean(np.exp(shape * logs)) ** (1 / shape)


def _uniform(values: Floats) -> Parameters:
    """The unbiased ends: one mean gap beyond the extreme values."""
    low, high = values[..., :1], values[..., -1:]
    gap = (high - low) / (values.shape[-1] - 1)
    return np.maximum(low - gap, 0), high + gap


def _triangular(values: Floats) -> Parameters:
    """The straightest Q-Q plot over a grid of modes, with the ends moved out to hold all."""
    size = values.shape[-1]
    ranks = np.unique(np.linspace(0, size - 1, _QUANTILES).round().astype(int))
    levels, peaks = (ranks + 1) / (size + 1), np.linspace(0, 1, 101)[:, None]
    unit = np.where(
        levels < peaks, np.sqrt(levels * peaks), 1 - np.sqrt((1 - levels) * (1 - peaks))
    )
    centred = unit - _mean(unit)
    squares = (centred**2).sum(axis=1)
    products = values[..., ranks] @ centred.T
    best = np.argmax(products**2 / squares, axis=-1, keepdims=True)
    width = np.take_along_axis(products, best, axis=-1) / squares[best]
    low = _mean(values[..., ranks]) - width * unit.mean(axis=1)[best]
    mode, high = low + width * peaks[best, 0], low + width
    low = np.maximum(np.minimum(low, values[..., :1] - width * unit[best, 0] / 2), 0)
    high = np.maximum(high, values[..., -1:] + width * (1 - unit[best, -1]) / 2)
    return low, np.clip(mode, low, high), high


FAMILIES = {
    family.name: family
    for family in (
        Family("exponential", 1, "expon", lambda x: (_mean(x),), lambda m: (0, m), d.Exponential),
        Family("gamma", 2, "gamma", _gamma, lambda k, scale: (k, 0, scale), d.Gamma),
        Family("lognormal", 2, "lognorm", _lognormal, lambda s, m: (s, 0, m), _build_lognormal),
        Family("weibull", 2, "weibull_min", _weibull, lambda k, scale: (k, 0, scale), d.Weibull),
        Family("normal", 2, "norm", _normal, lambda mean, sd: (mean, sd), d.CensoredNormal),
        Family("uniform", 2, "uniform", _uniform, lambda a, b: (a, b - a), d.Uniform, smooth=False),
        Family(
            "triangular", 3, "triang", _triangular,
            lambda a, c, b: ((c - a) / (b - a), a, b - a), d.Triangular,
            smooth=False, search_up_to=5_000,
        ),
    )
}  # fmt: skip

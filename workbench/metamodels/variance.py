"""The variance of one replication, as a function of the mean and the factors.

Under skewed noise a large run raises both the mean and the sample variance of its point. Weights
that follow the sample variances closely therefore discount the large runs, and the fit comes out
low. So the variance here is a power of the fitted mean, as in quasi-likelihood (Wedderburn 1974),
and it departs from that only as far as the runs can show, given the kurtosis that they have.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, softmax

from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints

#: The prior mean and deviation of the power. Counts have 1, and noise in proportion has 2.
_POWER, _POWER_DEVIATION = 1.5, 0.5
#: The sizes that a group of smooth terms may have in the log variance, with their prior odds.
_AMPLITUDES = {1e-3: 6.0, 0.3: 1.0, 1.0: 1.0, 3.0: 1.0}
_DEGREE = 4
_MOST_STEPS, _SETTLED = 40, 0.03


class Scatter(NamedTuple):
    """Each point's sum of `squares`, with its degrees of `freedom`.

    `unevenness` shows the kurtosis: it is the sum of squares of a point's single squares about
    their own mean, and has `spare` degrees of freedom. Both are 0 where only summaries are known.
    """

    squares: Floats
    freedom: Floats
    unevenness: Floats
    spare: Floats

    @classmethod
    def of(cls, samples: Samples, scale: float) -> Scatter:
        """The scatter within points, of a response that is divided by `scale`.

        The points whose runs all agree share the least variance seen elsewhere, as if one of
        their runs had differed: zeros from a rare event do not show that it never happens.
        """
        counts = samples.counts
        freedom = np.where(np.isfinite(samples.variances), counts - 1.0, 0.0)
        variances = np.where(freedom > 0, samples.variances, 0.0) / scale / scale
        if (noisy := variances > 0).any():
            variances[~noisy] = variances[noisy].min() / max(freedom[~noisy].sum(), 2)
        if samples.values is None:
            return cls(variances * freedom, freedom, 0 * freedom, 0 * freedom)
        rows = samples.index
        singles = ((samples.values - samples.means[rows]) / scale) ** 2
        apart = singles - (np.bincount(rows, singles) / counts)[rows]
        unevenness = np.bincount(rows, apart**2).astype(float)
        return cls(variances * freedom, freedom, unevenness, freedom * (counts - 2) / counts)

    def take(self, rows: Any) -> Scatter:
        """The scatter at some of the points."""
        return Scatter(*(part[rows] for part in self))


class Terms(NamedTuple):
    """The columns of a regression for the log variance.

    `groups` numbers them: 0 for the constant, 1 for the log of the mean, 2 for the smooth terms
    in the mean and 3 for those in the factors.
    """

    columns: Floats
    groups: Ints

    @classmethod
    def of(
        cls,
        unit: Floats,
        levels: Sequence[int],
        log_sizes: Floats | None = None,
        ranks: Floats | None = None,
    ) -> Terms:
        """The terms at points of the unit cube, whose factors have so many `levels`, or 0.

        `log_sizes` are the logs of the means, and `ranks` their places from 0 to 1.
        """
        nothing = np.empty((len(unit), 0))
        by_factor = [
            _contrasts(column, count) if count else _smooth(column)
            for column, count in zip(unit.T, levels, strict=True)
        ]
        blocks = [
            np.ones((len(unit), 1)),
            nothing if log_sizes is None else log_sizes[:, None],
            nothing if ranks is None else _smooth(ranks),
            np.hstack(by_factor),
        ]
        return cls(np.hstack(blocks), np.repeat(range(4), [block.shape[1] for block in blocks]))


def _smooth(unit: Floats) -> Floats:
    """Legendre polynomials, the higher ones smaller so that one prior favours the lower."""
    polynomials = np.polynomial.legendre.legvander(2 * unit.clip(0, 1) - 1, _DEGREE)
    return polynomials[:, 1:] / np.arange(1, _DEGREE + 1)


def _contrasts(unit: Floats, count: int) -> Floats:
    return (np.rint(unit[:, None] * (count - 1)) == np.arange(count)) - 1 / count


@dataclass(frozen=True, eq=False)
class VarianceFit:
    """The `coefficients` of `Terms` in the log variance, with their `covariance`.

    `dispersion` is half the noise's kurtosis less one, and at least the 1 of normal noise: so
    many runs tell as much about a variance as one normal run would.
    """

    coefficients: Floats
    covariance: Floats
    dispersion: float

    def logs(self, terms: Terms) -> Floats:
        """The log variance at each row."""
        return terms.columns @ self.coefficients

    def doubts(self, terms: Terms) -> Floats:
        """The variance of each of those logs."""
        return np.einsum("ij,ij->i", terms.columns @ self.covariance, terms.columns)


def fit_variance(terms: Terms, scatter: Scatter) -> VarianceFit:
    """A gamma regression of the variances with a log link, under normal priors.

    The power of the mean is fitted first. The score of the smooth terms at that fit then decides
    how large they may be. Their likelihood would not do: it takes a stretch in which a rare event
    happened not to occur for strong evidence of a small variance.
    """
    used = scatter.freedom > 0.02
    regression = _GammaRegression(terms.columns[used], terms.groups, scatter.take(used))
    pairs = list(itertools.product(_AMPLITUDES, repeat=2))
    deviations = np.array([[1e4, _POWER_DEVIATION, *pair] for pair in pairs])[:, terms.groups]
    odds = np.log([_AMPLITUDES[one] * _AMPLITUDES[other] for one, other in pairs])
    start = VarianceFit(regression.prior_mean, np.diag(0.0 * terms.groups), 1.0)
    rigid = regression.solve(start, deviations[:1], np.ones(1))
    dispersion = rigid.dispersion
    if dispersion > 1:
        # A trend that the rigid fit lacks looks like long tails, and a free fit hides part of them.
        free = regression.solve(rigid, deviations[-1:], np.ones(1))
        dispersion = min(dispersion, free.dispersion**2)
    weights = softmax(odds + regression.evidence(replace(rigid, dispersion=dispersion), deviations))
    kept = weights > 1e-3
    return regression.solve(rigid, deviations[kept], weights[kept] / weights[kept].sum())


def constant_variance_p_value(terms: Terms, scatter: Scatter) -> float:
    """The score test of a constant variance against `terms` (Breusch and Pagan 1979)."""
    roots = np.sqrt(scatter.freedom / 2)
    ratios = scatter.squares / scatter.freedom * (scatter.freedom.sum() / scatter.squares.sum())
    basis = terms.columns * roots[:, None]
    found, _, rank, _ = np.linalg.lstsq(basis, roots * (ratios - 1), rcond=1e-8)
    return float(chdtrc(rank - 1, np.sum((basis @ found) ** 2))) if rank > 1 else 1.0


class _GammaRegression:
    """Fisher scoring, averaged over priors that each give a row of `deviations`."""

    def __init__(self, columns: Floats, groups: Ints, scatter: Scatter) -> None:
        self.columns, self.scatter = columns, scatter
        self.prior_mean = _POWER * (groups == 1)
        self.information = columns.T * scatter.freedom @ columns / 2

    def solve(self, fit: VarianceFit, deviations: Floats, weights: Floats) -> VarianceFit:
        for _ in range(_MOST_STEPS):
            fit = self._levelled(fit)
            covariances = np.linalg.inv(self._precisions(fit, deviations))
            covariance = np.tensordot(weights, covariances, 1)
            step = covariance @ self._score(fit) - self._departure(fit)
            # The step is linear in the variances, and a long one would overshoot their logs.
            longest = max(np.abs(self.columns @ step).max(), 1e-300)
            step *= np.log1p(longest) / longest
            fit = VarianceFit(fit.coefficients + step, covariance, fit.dispersion)
            if longest < _SETTLED:
                break
        return self._levelled(fit)

    def evidence(self, fit: VarianceFit, deviations: Floats) -> Floats:
        """The log marginal likelihood of each prior, with the likelihood quadratic about `fit`."""
        precisions, score = self._precisions(fit, deviations), self._score(fit)
        volumes = np.linalg.slogdet(precisions)[1] / 2 + np.log(deviations).sum(axis=1)
        return np.linalg.inv(precisions) @ score @ score / 2 - volumes

    def _levelled(self, fit: VarianceFit) -> VarianceFit:
        """The fit with its constant and its dispersion from the moments, no square being capped."""
        squares, freedom, unevenness, spare = self.scatter
        variances = np.exp(self.columns @ fit.coefficients)
        level = (squares / variances).sum() / freedom.sum()
        variances *= level
        shares = np.minimum(freedom, 1)
        pearson = shares @ (freedom * (squares / freedom / variances - 1) ** 2) / 2
        parameters = np.vdot(fit.covariance, self.information) / fit.dispersion
        between = (pearson + 1) / (max(shares.sum() - parameters, 0) + 1)
        # Within points, less two of the standard errors that it has under normal noise.
        within = (unevenness / variances**2).sum() / 2 - 2 * np.sqrt(14 * spare.sum())
        dispersion = np.max([1.0, between, within / max(spare.sum(), 1)])
        coefficients = np.r_[fit.coefficients[0] + np.log(level), fit.coefficients[1:]]
        return VarianceFit(coefficients, fit.covariance, float(dispersion))

    def _departure(self, fit: VarianceFit) -> Floats:
        """From the prior mean, which for the constant is wherever the constant is."""
        return np.r_[0.0, (fit.coefficients - self.prior_mean)[1:]]

    def _score(self, fit: VarianceFit) -> Floats:
        """The gradient at the prior mean of the log likelihood, made quadratic about `fit`."""
        ratios = self.scatter.squares * np.exp(-self.columns @ fit.coefficients)
        gradient = self.columns.T @ (ratios - self.scatter.freedom) / 2
        return (gradient + self.information @ self._departure(fit)) / fit.dispersion

    def _precisions(self, fit: VarianceFit, deviations: Floats) -> Floats:
        priors = np.eye(len(self.prior_mean)) / deviations[:, :, None] ** 2
        return self.information / fit.dispersion + priors

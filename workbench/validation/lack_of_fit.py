"""Tests of a regression's misfit against the noise that replications show."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.regression.covariance import Linearisation, triangle
from workbench.metamodels.regression.fitted import Regression
from workbench.metamodels.regression.weights import Weighting

PATTERN = "Residual pattern"
#: The covariance between points is formed for no more than this many values.
_MAX_PAIRED_VALUES = 20_000_000


@dataclass(frozen=True)
class FTest:
    """An F statistic and its degrees of freedom; `tries` is a Bonferroni factor."""

    name: str
    statistic: float
    numerator: float
    denominator: float
    tries: int = 1

    @property
    def p_value(self) -> float:
        """How often a correct form gives a larger statistic."""
        tail = special.fdtrc(self.numerator, min(self.denominator, 1e9), self.statistic)
        return min(float(tail) * self.tries, 1.0)

    def __str__(self) -> str:
        freedom = (f"{f:,.1f}".removesuffix(".0") for f in (self.numerator, self.denominator))
        return f"F({', '.join(freedom)}) = {self.statistic:.4g}"


def weighted_test(fit: Linearisation, along: Floats | None = None) -> FTest:
    """Lack of fit over pure error, at independent points.

    With `along`, orthonormal columns that are orthogonal to the form's, only the misfit along
    them counts. With one variance or known ones the test is exact. Otherwise each sum of squares
    is matched to a chi-square in its first two moments (Box, 1954).
    """
    if along is None:
        name, misfit, spare = "Lack of fit", fit.misfit, len(fit.samples) - fit.basis.shape[1]
    else:
        name, misfit, spare = PATTERN, float(np.sum((fit.residuals @ along) ** 2)), along.shape[1]
    freedom = fit.samples.counts - 1.0
    if fit.weighting.kind == "known":
        return FTest(name, misfit / spare, spare, np.inf)
    if fit.weighting.kind == "equal":
        noise = fit.pure_error / freedom.sum()
        return FTest(name, misfit / spare / noise, spare, freedom.sum())
    steady = fit.steadied()
    upper = triangle(fit.basis if along is None else along, np.sqrt(steady))
    squares = float(np.sum((upper @ upper.T) ** 2))
    if along is None:
        free, squares = 1 - fit.leverage, squares + float(steady**2 @ (1 - 2 * fit.leverage))
    else:
        free = np.sum(along**2, axis=1)
    # The noise at points with one replication is borrowed from the others.
    shares = np.where(freedom > 0, free, 0) + free[freedom == 0].sum() * freedom / freedom.sum()
    expected = shares @ (fit.spread * (1 + fit.optimism()))
    numerator = (free @ steady) ** 2 / squares
    denominator = (shares @ steady) ** 2 / ((shares * steady) ** 2 @ (1 / np.maximum(freedom, 1)))
    return FTest(name, misfit / max(expected, 1e-300), float(numerator), denominator)


def rao_statistic(misfit: float, points: int, replications: int, parameters: int) -> FTest:
    """Rao's (1959) F from a weighted misfit (Santos and Porta Nova, 2006, Eq. 8)."""
    spare = points - parameters
    statistic = misfit * (replications - spare) / (spare * (replications - 1))
    return FTest("Rao's test", statistic, spare, replications - spare)


def rao_test(fitted: Regression, samples: Samples) -> FTest | str:
    """Rao's test at independent points, each weighted by its own variance; or why it cannot be."""
    replications = int(samples.counts[0])
    if (samples.counts != replications).any() or replications <= len(samples):
        return f"It needs the same number of replications at each point, above {len(samples):,}."
    if not (samples.variances > 0).all():
        return "It needs the response to vary at every point."
    own = Weighting("own", samples.variances, samples.counts / samples.variances)
    moved = fitted.moved_to(samples.points, samples.means, own.weights)
    misfit = float(own.weights @ (samples.means - moved.mean(samples.points)) ** 2)
    return rao_statistic(misfit, len(samples), replications, len(fitted.names))


def paired_test(fitted: Regression, fit: Linearisation) -> FTest | str:
    """Lack of fit under common random numbers, from the replications that all points share.

    Given enough of them this is Rao's test with the full covariance between points. Otherwise
    it is the repeated-measures F test with the degrees of freedom of Huynh and Feldt (1976).
    """
    samples = fit.samples
    assert samples.values is not None and samples.replications is not None
    shared = np.bincount(samples.replications)[samples.replications] == len(samples)
    count = int(shared.sum()) // len(samples)
    if count < 3 or count * len(samples) > _MAX_PAIRED_VALUES:
        return (
            "The points share random numbers, and the covariance between them needs three "
            "replications or more at every point."
        )
    order = np.lexsort((samples.replications[shared], samples.index[shared]))
    runs = samples.values[shared][order].reshape(len(samples), count)
    runs = (runs - fitted.mean(samples.points)[:, None]) * np.sqrt(fit.weighting.weights)[:, None]
    size = np.linalg.norm(runs)
    runs -= fit.basis @ (fit.basis.T @ runs)
    misfit = runs.mean(axis=1)
    directions, spreads, _ = np.linalg.svd(runs - misfit[:, None], full_matrices=False)
    # Common random numbers may cancel the noise altogether, and leave only rounding error.
    variances = np.maximum(spreads, 1e-7 * size) ** 2 / (count * (count - 1))
    spare = len(samples) - fit.basis.shape[1]
    if count > len(samples):
        distance = float((misfit @ directions[:, :spare]) ** 2 @ (1 / variances[:spare]))
        return rao_statistic(distance, len(samples), count, fit.basis.shape[1])
    rank = variances.sum() ** 2 / (variances**2).sum()
    freedom = np.clip((count * rank - 2) / max(count - 1 - rank, 1e-9), 1, spare)
    return FTest("Lack of fit", misfit @ misfit / variances.sum(), freedom, freedom * (count - 1))

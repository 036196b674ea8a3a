"""The uncertainty of least-squares estimates, from the fit linearised at those estimates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints
from workbench.metamodels.regression.weights import Weighting, residual_p_value
from workbench.metamodels.skewness import skewness_of_fit

_BLOCK_ROWS = 50_000
_MAX_INFLUENCES = 100
#: Residuals speak for the noise if so many more points have one run than there are parameters.
_SPARE_SINGLES = 8
#: The p-value below which they show that its variance is not constant.
_UNEVEN_LEVEL = 0.05


def blocks(count: int) -> Iterator[slice]:
    """Rows in pieces small enough that a temporary copy of one costs little memory."""
    return (slice(start, start + _BLOCK_ROWS) for start in range(0, max(count, 1), _BLOCK_ROWS))


def triangle(matrix: Floats, row_scales: Floats | float = 1.0) -> Floats:
    """The R of the QR decomposition of a tall matrix with scaled rows."""
    upper, scales = np.empty((0, matrix.shape[1])), np.broadcast_to(row_scales, len(matrix))
    for rows in blocks(len(matrix)):
        stacked = np.vstack([upper, matrix[rows] * scales[rows, None]])
        upper = np.asarray(np.linalg.qr(stacked, mode="r"))
    return upper


@dataclass(frozen=True, eq=False)
class Linearisation:
    """A fit as a linear model, in units in which each weighted mean has a variance near 1.

    `basis` has orthonormal columns that span the weighted Jacobian, and a change `d` in the
    weighted means moves the estimates by `to_parameters @ basis.T @ d`. `residuals` are weighted.
    """

    samples: Samples
    weighting: Weighting
    basis: Floats
    to_parameters: Floats
    residuals: Floats

    @cached_property
    def leverage(self) -> Floats:
        """The share of each point's own mean in its fitted value."""
        return np.minimum(np.einsum("ij,ij->i", self.basis, self.basis), 1.0)

    @cached_property
    def spread(self) -> Floats:
        """Each sample variance over the assumed one; 0 at a point with one replication."""
        replicated = self.samples.counts > 1
        return np.where(replicated, self.samples.variances, 0.0) / self.weighting.variances

    @cached_property
    def pure_error(self) -> float:
        """The weighted sum of squares within points."""
        return float((self.samples.counts - 1) @ self.spread)

    @cached_property
    def misfit(self) -> float:
        """The weighted sum of squares of the means about the fit."""
        return float(self.residuals @ self.residuals)

    @property
    def observations(self) -> int:
        """The number of replications, or of points if repeating one only repeats its value."""
        return int(self.samples.counts.sum()) if self.pure_error else len(self.samples)

    @property
    def paired(self) -> bool:
        """Whether the points share random numbers in a way that the replications can measure."""
        return self.samples.crn and self.samples.values is not None and self.pure_error > 0

    @cached_property
    def singles(self) -> Ints:
        """The points whose residuals are all that an unweighted fit knows of their noise.

        There are none if they are too few to tell anything.
        """
        rows = np.flatnonzero((self.samples.counts == 1) & (self.leverage < 0.99))
        enough = len(rows) >= self.basis.shape[1] + _SPARE_SINGLES
        plain = self.weighting.kind == "equal" and not self.paired
        return rows if enough and plain and self.residuals[rows].any() else rows[:0]

    def deviations(self) -> Floats:
        """Weighted replications less their means; their squares add up to a point's `spread`."""
        samples, index = self.samples, self.samples.index
        scales = np.sqrt(self.weighting.variances * np.maximum(samples.counts - 1, 1))
        assert samples.values is not None
        return (samples.values - samples.means[index]) / scales[index]

    def steadied(self) -> Floats:
        """`spread` drawn towards 1, as if by two more replications: fit for counting freedom."""
        freedom = self.samples.counts - 1
        typical = self.pure_error / freedom.sum()
        return (freedom * self.spread + 2 * typical) / (freedom + 2)

    def optimism(self) -> Floats:
        """The share by which each `spread` falls short, since a low one earns a high weight.

        To first order it has 1 - h for the leverage h. That weight raises h too, hence 1 - h².
        """
        freedom = np.maximum(self.samples.counts - 1, 1)
        return 2 * self.weighting.leverage * (1 - self.leverage**2) / freedom


def covariance_root(fit: Linearisation, *, classical: bool) -> tuple[Floats, float]:
    """A matrix whose product with its transpose is the covariance, and its degrees of freedom.

    With `classical`, an unweighted fit assumes one variance whatever its residuals show.
    """
    if fit.paired:
        inner, freedom = _between_replications(fit)
    elif fit.weighting.kind == "known":
        return fit.to_parameters, math.inf
    elif fit.weighting.kind == "equal":
        freedom = fit.observations - fit.basis.shape[1]
        deviation = math.sqrt((fit.misfit + fit.pure_error) / freedom)
        if classical or not _uneven(fit):
            return fit.to_parameters * deviation, freedom
        inner = _residual_sandwich(fit, deviation)
    else:
        inner, freedom = _sandwich(fit)
    return fit.to_parameters @ inner.T, freedom


def influences(fit: Linearisation) -> tuple[Floats, Floats] | None:
    """How far each point's noise moves the estimates, and the freedom of that point's variance.

    A prediction that rests on one point has that point's few degrees of freedom, however many
    the fit has. None where one number serves all predictions.
    """
    estimated = fit.weighting.kind in ("own", "trend") and not fit.paired
    if not estimated or len(fit.samples) > _MAX_INFLUENCES:
        return None
    freedom = np.maximum(fit.samples.counts - 1, 1).astype(float)
    return fit.to_parameters @ fit.basis.T * np.sqrt(fit.steadied()), freedom


def skewness(fit: Linearisation) -> float:
    """The skewness of a typical fitted value, from the runs within points or about the fit."""
    samples = fit.samples
    if len(fit.singles):
        errors = fit.residuals[fit.singles]
        return skewness_of_fit(errors, np.full(len(errors), errors.std()), fit.basis.shape[1])
    if samples.values is None or fit.weighting.kind != "trend":
        return 0.0
    errors = samples.values - samples.means[samples.index]
    deviations = np.sqrt(fit.weighting.variances)[samples.index]
    return skewness_of_fit(errors, deviations, fit.basis.shape[1])


def satterthwaite(moves: Floats, freedom: Floats) -> Floats:
    """The degrees of freedom of each row's sum of squares (Satterthwaite, 1946)."""
    sizes = np.abs(moves).max(axis=1, keepdims=True)
    shares = np.divide(moves, sizes, out=np.ones_like(moves), where=sizes > 0) ** 2
    return shares.sum(axis=1) ** 2 / (shares**2 @ (1 / freedom))


def _sandwich(fit: Linearisation) -> tuple[Floats, float]:
    """Each point's own variance carried through the fit, so that poor weights do no harm.

    A point with one replication gives its squared residual. The allowance for estimated weights
    extends that of Meier (1953). The degrees of freedom are those of a typical prediction.
    """
    counts = fit.samples.counts
    single = fit.residuals**2 / np.maximum(1 - fit.leverage, 1e-9)
    single = np.where(fit.leverage > 0.99, 1.0, single)
    spread = np.where(counts > 1, np.where(fit.spread > 0, fit.spread, fit.steadied()), single)
    inner = triangle(fit.basis, np.sqrt(spread * (1 + 2 * fit.optimism())))
    probes = fit.basis[:: -(-len(counts) // (40 if len(counts) < 10_000 else 3))]
    moves = probes @ fit.basis.T * np.sqrt(fit.steadied())
    freedom = satterthwaite(moves, np.maximum(counts - 1, 1).astype(float))
    return inner, float(np.quantile(freedom, 0.25))


def _uneven(fit: Linearisation) -> bool:
    if not len(rows := fit.singles):
        return False
    samples, residuals = fit.samples, fit.residuals[rows]
    fitted, scores = samples.means[rows] - residuals, residuals / np.sqrt(1 - fit.leverage[rows])
    return residual_p_value(samples.space, samples.points[rows], fitted, scores) < _UNEVEN_LEVEL


def _residual_sandwich(fit: Linearisation, deviation: float) -> Floats:
    """HC3 (MacKinnon and White 1985), raised in each direction to the pooled `deviation`.

    HC3 alone is too narrow wherever a few runs happen to lack the noise's large values.
    """
    sizes, rows = np.full(len(fit.samples), deviation), fit.singles
    sizes[rows] = np.abs(fit.residuals[rows]) / (1 - fit.leverage[rows])
    _, singular, directions = np.linalg.svd(triangle(fit.basis, sizes))
    return np.maximum(singular, deviation)[:, None] * directions


def _between_replications(fit: Linearisation) -> tuple[Floats, float]:
    """Under common random numbers, each replication of the whole design is one observation."""
    samples = fit.samples
    assert samples.replications is not None
    deviations = fit.deviations() * np.sqrt(1 + 2 * fit.optimism())[samples.index]
    moves = np.column_stack(
        [np.bincount(samples.replications, deviations * b[samples.index]) for b in fit.basis.T]
    )
    unmeasured = triangle(fit.basis, np.sqrt(fit.steadied()) * (samples.counts == 1))
    inner = triangle(np.vstack([moves, unmeasured]))
    return inner, float(np.quantile(samples.counts[samples.counts > 1], 0.25)) - 1

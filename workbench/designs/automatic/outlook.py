"""What one more replication would be worth at each of many points."""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import dger
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from workbench.data.samples import group_rows
from workbench.data.types import Floats
from workbench.metamodels.kriging.ensemble import Ensemble
from workbench.metamodels.kriging.process import Process
from workbench.metamodels.relative import sizes

#: Forms with less weight than this have no say in the design.
_LEAST_WEIGHT = 0.05
_ROUNDING = 1e-12


class Outlook:
    """The posterior covariance over candidates, kept up to date as replications are planned.

    A replication at x lowers the integrated variance by the mean over the region of
    cov(., x)² / (var(x) + noise(x)), whatever its outcome (Cohn 1996), and the same holds for an
    old point as for a new one. The region is represented by `references`.
    """

    def __init__(self, ensemble: Ensemble, old: Floats, fresh: Floats, references: Floats) -> None:
        data = ensemble.data
        self.points, index = group_rows(np.vstack([old, fresh, references]))
        self.new = np.arange(len(self.points)) > index[: len(old)].max()
        self._unit = ensemble.samples.space.to_unit(self.points)
        mean, self._covariance = _mixture(ensemble, self._unit)
        self._variances = np.maximum(np.diag(self._covariance), 0.0)
        self._noise = ensemble.noise.variance(self._unit, mean)
        rows, repeats = np.unique(index[-len(references) :], return_counts=True)
        self._shares = np.sqrt(repeats)
        self._links = np.asfortranarray(self._covariance[rows] * self._shares[:, None])
        self._references = rows
        self._sizes = np.maximum(sizes(mean[rows] + data.offset / data.scale), _ROUNDING)
        self._planned = np.empty((0, len(self.points)))
        self.gaps = KDTree(self._unit[~self.new]).query(self._unit)[0]
        self._nearness = _nearness(self._unit[~self.new], self._unit)
        self._room = self._nearness[:, rows] @ repeats
        made = [ensemble.samples.attempts(point) for point in self.points[~self.new]]
        self._crowding = self._nearness[:, ~self.new] @ np.array(made, dtype=float)

    @property
    def sparseness(self) -> Floats:
        """Around each old point, how much of the region there is for each run. They come first."""
        return self._room / self._crowding

    def gains(self, replications: int) -> Floats:
        """The fall in integrated variance from so many replications at each point."""
        return np.einsum("ij,ij->j", self._links, self._links) / self._spread(replications)

    def reliefs(self, replications: int) -> Floats:
        """The same, for the variance at the one place whose relative error is the largest."""
        worst = np.argmax(self._variances[self._references] / self._sizes**2)
        return self._links[worst] ** 2 / self._spread(replications)

    def _spread(self, replications: int) -> Floats:
        return self._variances + self._noise / replications + _ROUNDING

    def plan(self, row: int, replications: int) -> None:
        """Take so many replications at one point as made."""
        size = np.sqrt(self._spread(replications)[row])
        change = (self._covariance[row] - self._planned[:, row] @ self._planned) / size
        # Rounding must not take away more variance than there is.
        change = np.copysign(np.minimum(np.abs(change), np.sqrt(self._variances)), change)
        self._planned = np.vstack([self._planned, change])
        pull = change[self._references] * self._shares
        self._links = dger(-1.0, pull, change, a=self._links, overwrite_a=True)
        self._variances = np.maximum(self._variances - change**2, 0.0)
        self.gaps = np.minimum(self.gaps, np.linalg.norm(self._unit - self._unit[row], axis=1))
        self._crowding += replications * self._nearness[:, row]
        self.new[row] = False


def _nearness(old: Floats, unit: Floats) -> Floats:
    """A Gaussian weight for each pair of points, about half as wide as the gaps of an even grid."""
    factors = unit.shape[1]
    width = min(len(old), 20 * factors) ** (-1 / factors) / 2
    return np.exp(-np.minimum(cdist(old, unit, "sqeuclidean") / (2 * width**2), 100.0))


def _mixture(ensemble: Ensemble, unit: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of the weighted forms together, their disagreement included."""
    kept = np.flatnonzero(ensemble.weights >= _LEAST_WEIGHT)
    weights = ensemble.weights[kept] / ensemble.weights[kept].sum()
    means = np.empty((len(kept), len(unit)))
    covariance = np.zeros((len(unit), len(unit)))
    for row, index in enumerate(kept.tolist()):
        means[row], own = _joint(ensemble.processes[index], unit)
        covariance += weights[row] * own
    apart = means - weights @ means
    return weights @ means, covariance + (weights * apart.T) @ apart


def _joint(process: Process, unit: Floats) -> tuple[Floats, Floats]:
    """The response's median and covariance. A secant to the link sees a cliff that may be near."""
    latent, invert = process.latent(unit), process.link.invert
    reach = 1.5 * np.maximum(latent.deviation, 1e-8)
    secant = (invert(latent.mean + reach) - invert(latent.mean - reach)) / (2 * reach)
    return invert(latent.mean), process.between(latent, latent) * np.outer(secant, secant)

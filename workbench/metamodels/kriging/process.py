"""A Gaussian process seen through a link, conditioned on noisy means."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy  # Its subpackages load on first use, and a prediction needs no optimiser.
from scipy.linalg import cholesky, lapack, solve_triangular

from workbench.data.types import Floats
from workbench.metamodels.kriging.covariance import TREND_VARIANCE, Covariance, TermCoordinates
from workbench.metamodels.kriging.warping import RANK_FRINGE, Warp, response_nodes

#: Added to the diagonal, as a share of the prior variance, so that any points can be factorised.
_JITTER = 1e-11
#: No standardised hyperparameter strays further than this from its prior mean.
_REACH = 6.0
#: Balancing moves the fit's total by no more than so many of its standard deviations.
_MOST_BALANCING = 10.0


class Latent(NamedTuple):
    """The posterior at some points, with roots of the variance that the data take from the prior
    (`explained`) and of the variance that uncertain hyperparameters add (`doubted`)."""

    points: Floats
    mean: Floats
    deviation: Floats
    explained: Floats
    doubted: Floats


@dataclass(frozen=True, eq=False)
class Process:
    """The posterior of `link(mean response)`, for factors and a response of unit range.

    `noise` holds the variances of the `means`, and `doubt` the prior deviation of the log of a
    common multiplier for them. `hyper` holds the covariance's hyperparameters, that multiplier's
    and then the link's, if any. The link acts on the true mean and not on the data, as in a
    generalised linear model, so nothing has to be corrected for bias: it is linearised at
    `centres`, which fitting moves to the posterior mode. `fringe` places the link's nodes.
    `shifts` are what `balanced` added to the means. `stiffness` multiplies the prior's pull on the
    length scales, the warps and the link.
    """

    covariance: Covariance
    points: Floats
    means: Floats
    noise: Floats
    doubt: float
    centres: Floats
    hyper: Floats
    fringe: float = RANK_FRINGE
    shifts: Floats | float = 0.0
    stiffness: float = 1.0

    @cached_property
    def link(self) -> Warp:
        """The map from the response to the latent scale; the identity with no coefficients."""
        return Warp(response_nodes(self.fringe), self.hyper[self.covariance.size + 1 :])

    @property
    def multiplier(self) -> float:
        """By how much the fit scales the noise that it was given."""
        return float(np.exp(self.doubt * self.hyper[self.covariance.size]))

    @cached_property
    def _placed(self) -> list[TermCoordinates]:
        return self.covariance.place(self.points, self.hyper)

    @cached_property
    def _parts(self) -> list[tuple[Floats, Floats]]:
        return self.covariance.between(self._placed, self._placed)

    @cached_property
    def _linked(self) -> tuple[Floats, Floats]:
        return self.link(self.centres)

    @cached_property
    def _working(self) -> Floats:
        """The means on the latent scale, then their derivatives by the link's coefficients."""
        heights, slopes = self._linked
        working = heights + slopes * (self.means + self.shifts - self.centres)[:, None]
        working[:, 0] -= 0.5
        return working

    @cached_property
    def _latent_noise(self) -> Floats:
        return self.multiplier * self.noise * self._linked[1][:, 0] ** 2

    @cached_property
    def _prior_variance(self) -> float:
        return TREND_VARIANCE + sum(term.variance for term in self._placed)

    @cached_property
    def _factor(self) -> Floats:
        matrix = self.covariance.total(self._placed, self._parts)
        matrix.flat[:: len(matrix) + 1] += self._latent_noise + _JITTER * self._prior_variance
        return cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)

    @cached_property
    def _precision(self) -> Floats:
        lower, _ = lapack.dpotri(self._factor, lower=True)
        full = lower + lower.T
        full.flat[:: len(full) + 1] /= 2
        return np.ascontiguousarray(full)

    def _solve(self, right: Floats) -> Floats:
        return lapack.dpotrs(self._factor, right, lower=True)[0]

    @cached_property
    def _weights(self) -> Floats:
        return self._solve(self._working[:, 0])

    @cached_property
    def _pulls(self) -> Floats:
        """The prior precision of each hyperparameter: `stiffness`, but 1 for those of variances."""
        pulls = np.full(len(self.hyper), self.stiffness)
        pulls[[self.covariance.size, *(term.first for term in self._placed)]] = 1.0
        return pulls

    def loss(self) -> float:
        """Minus the log of the marginal likelihood times the prior, up to a constant."""
        misfit = self._working[:, 0] @ self._weights + self._pulls @ self.hyper**2
        volume = np.log(np.diag(self._factor) / self._linked[1][:, 0]).sum()
        return float(misfit / 2 + volume)

    def gradient(self) -> Floats:
        """The derivatives of `loss` by `hyper` (Rasmussen and Williams 2006, Eq. 5.9)."""
        excess = self._precision - np.outer(self._weights, self._weights)
        by_covariance = self.covariance.contract(self._placed, self._parts, excess) / 2
        by_log_noise = np.diag(excess) * self._latent_noise
        by_noise, slopes = self.doubt * by_log_noise.sum() / 2, self._linked[1]
        by_link = self._weights @ self._working[:, 1:]
        by_link += (by_log_noise - 1) @ (slopes[:, 1:] / slopes[:, :1])
        return np.concatenate([by_covariance, [by_noise], by_link]) + self._pulls * self.hyper

    @cached_property
    def _tangents(self) -> Floats:
        """What a change in each hyperparameter would add to the model of the working means."""
        placed = self._placed
        by_covariance = self.covariance.tangents(placed, placed, self._parts, self._weights)
        by_noise = self.doubt * self._latent_noise * self._weights
        return np.column_stack([by_covariance, by_noise, -self._linked[0][:, 1:]])

    @cached_property
    def _solved_tangents(self) -> Floats:
        return self._solve(self._tangents)

    @cached_property
    def _spread(self) -> Floats:
        """A root of the hyperparameters' posterior covariance, by the Gauss-Newton information."""
        prior = self._pulls[:, None] ** -0.5
        information = prior * (self._tangents.T @ self._solved_tangents) * prior.T
        values, vectors = np.linalg.eigh(information)
        return prior * vectors / np.sqrt(1 + np.maximum(values, 0.0))

    def evidence(self) -> float:
        """The log marginal likelihood with the hyperparameters integrated out (Laplace)."""
        volume = np.linalg.slogdet(self._spread)[1] + np.log(self._pulls).sum() / 2
        return float(volume) - self.loss()

    def tune(self, steps: int) -> Process:
        """The process after up to `steps` steps towards the likeliest hyperparameters."""

        @lru_cache(maxsize=1)  # The optimiser ends on the step that it tried last.
        def moved(*step: float) -> Process:
            hyper = (self.hyper + self._spread @ step).clip(-_REACH, _REACH)
            return replace(self, hyper=hyper) if any(step) else self

        def objective(step: Floats) -> tuple[float, Floats]:
            trial = moved(*step)
            return trial.loss() - start, self._spread.T @ trial.gradient()

        start = self.loss()
        options = {"maxiter": steps, "maxfun": 2 * steps, "gtol": 0.1, "ftol": 1e-4}
        origin = np.zeros(len(self.hyper))
        return moved(
            *scipy.optimize.minimize(
                objective, origin, jac=True, method="L-BFGS-B", options=options
            ).x
        )

    def balanced(self, counts: Floats) -> Process:
        """The process moved so that it has the average of the means, both weighted by `counts`.

        Kriging draws the fit towards a level that the quiet points set, which leaves it low if
        the noisy points are the high ones. Shifting each mean in proportion to the variance of
        its runs undoes that, and moves the fit where it is least sure.
        """
        variances = self.multiplier * self.noise * counts
        latent = self.link(self.fitted)[0][:, 0]
        moves = self.response_to(self.points, variances[:, None])[:, 0]

        def gap(size: float) -> float:
            return float(counts @ (self.means - self.link.invert(latent + size * moves)))

        spread = np.sqrt(np.maximum(counts @ (moves / self._linked[1][:, 0]), 1e-300))
        size = float(np.copysign(_MOST_BALANCING / spread, gap(0)))
        if gap(0) * gap(size) <= 0:
            size = scipy.optimize.brentq(gap, 0, size, xtol=1e-9 * abs(size))
        return replace(self, shifts=self.shifts + size * variances)

    @cached_property
    def fitted(self) -> Floats:
        """The estimates at the process's own points."""
        return self.link.invert(self._working[:, 0] + 0.5 - self._latent_noise * self._weights)

    @cached_property
    def _free_precision(self) -> Floats:
        """The diagonal of the precision, with the hyperparameters free to follow the data."""
        diagonal = np.diag(self._precision)
        taken = ((self._solved_tangents @ self._spread) ** 2).sum(axis=1)
        return np.maximum(diagonal - taken, 1e-3 * diagonal)

    def residual_share(self) -> Floats:
        """One minus each point's leverage."""
        return np.clip(self._latent_noise * self._free_precision, 0.0, 1.0)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Each mean's error when predicted from the others, and that error's variance.

        Dubrule's (1983) closed form, with the hyperparameters refitted to first order.
        """
        slopes = self._linked[1][:, 0]
        errors = self._weights / self._free_precision / slopes - self.shifts
        return errors, 1 / self._free_precision / slopes**2

    def _prior(self, points: Floats, others: list[TermCoordinates]) -> Floats:
        placed = self.covariance.place(points, self.hyper)
        return self.covariance.total(placed, self.covariance.between(placed, others))

    def mean(self, points: Floats) -> Floats:
        """The posterior median of the response."""
        return self.link.invert(0.5 + self._prior(points, self._placed) @ self._weights)

    def response_to(self, points: Floats, changes: Floats) -> Floats:
        """How the latent mean at `points` follows each column of `changes` in the means."""
        return self._prior(points, self._placed) @ self._solve(changes * self._linked[1][:, :1])

    def latent(self, points: Floats) -> Latent:
        """The posterior on the latent scale."""
        placed = self.covariance.place(points, self.hyper)
        parts = self.covariance.between(placed, self._placed)
        cross = self.covariance.total(placed, parts)
        mean = 0.5 + cross @ self._weights
        by_covariance = self.covariance.tangents(placed, self._placed, parts, self._weights)
        by_link = -self.link(self.link.invert(mean))[0][:, 1:]
        tangents = np.column_stack([by_covariance, np.zeros(len(points)), by_link])
        doubted = (tangents - cross @ self._solved_tangents) @ self._spread
        explained = solve_triangular(self._factor, cross.T, lower=True, check_finite=False).T
        variance = np.maximum(self._prior_variance - (explained**2).sum(axis=1), 0.0)
        return Latent(
            points, mean, np.sqrt(variance + (doubted**2).sum(axis=1)), explained, doubted
        )

    def between(self, one: Latent, other: Latent) -> Floats:
        """The posterior covariance of two sets of latent values."""
        prior = self._prior(one.points, self.covariance.place(other.points, self.hyper))
        return prior - one.explained @ other.explained.T + one.doubted @ other.doubted.T

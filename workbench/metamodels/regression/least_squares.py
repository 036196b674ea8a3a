"""Nonlinear least squares: SciPy's Levenberg-Marquardt, helped by variable projection."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from workbench.data.types import Floats, Ints

#: Stands in for a residual that is not finite, so that the step which led there is refused.
_WALL = 1e50
#: A search that has stopped gaining this share of its sum of squares has reached a plateau.
_PLATEAU = 1e-3


class MeanFunction(Protocol):
    """A mean as a function of points and parameters."""

    def values(self, points: Floats, parameters: Floats) -> Floats:
        """A value for each point; a row of them for each row of `parameters`, if it has rows."""

    def slopes(self, points: Floats, parameters: Floats) -> Floats:
        """The Jacobian, with a row a point."""

    def is_linear(self, parameters: list[int]) -> bool:
        """Whether the mean is linear in these parameters together, whatever the others are."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A form with `size` parameters, and the weighted means that it should pass through."""

    form: MeanFunction
    size: int
    points: Floats
    means: Floats
    weights: Floats

    @cached_property
    def _roots(self) -> Floats:
        """Square roots of the weights, scaled to make the weighted means about 1 at any scale."""
        roots = np.sqrt(self.weights)
        return roots / (np.abs(roots * self.means).max() or roots.max())

    def residuals(self, parameters: Floats) -> Floats:
        """The weighted residuals."""
        return _walled(self._roots * (self.form.values(self.points, parameters) - self.means))

    def cost(self, parameters: Floats) -> float:
        """The weighted sum of squares; infinite where the form is not finite at every point."""
        residuals = self.residuals(parameters)
        return float(residuals @ residuals) if np.abs(residuals).max() < _WALL else np.inf

    def solve(self, start: Floats) -> Floats | None:
        """The minimum that `start` leads to, or None if the search does not settle."""
        parameters, settled = self.descend(start)
        for _ in range(3):
            if settled:
                break
            before = self.cost(parameters)
            parameters, settled = self.descend(
                min(parameters, self.glide(parameters), key=self.cost)
            )
            settled = settled or before - self.cost(parameters) < _PLATEAU * before + 1e-12
        return parameters if settled and self.cost(parameters) < np.inf else None

    def descend(self, start: Floats) -> tuple[Floats, bool]:
        """Levenberg-Marquardt in all parameters, and whether it converged."""

        def jacobian(parameters: Floats) -> Floats:
            return self.form.slopes(self.points, parameters) * self._roots[:, None]

        evaluations = 30 * self.size if len(self.means) < 50_000 else 20
        return _marquardt(self.residuals, start, jacobian, 1e-15, evaluations)

    def glide(self, start: Floats) -> Floats:
        """Search the logs of the nonlinear parameters alone, which straightens most valleys.

        The linear ones are solved for at each step (Golub and Pereyra, 1973).
        """
        free = np.setdiff1d(np.flatnonzero(start), self.linear)

        def at(steps: Floats) -> tuple[Floats, Floats]:
            trials = np.tile(start, (len(steps), 1))
            trials[:, free] *= np.exp(steps)
            return self.project(trials)

        def jacobian(step: Floats) -> Floats:
            residuals = at(step + 1e-7 * np.eye(len(free) + 1, len(free), k=-1))[1]
            return (residuals[1:] - residuals[0]).T / 1e-7

        step = np.zeros(len(free))
        if len(free):
            step, _ = _marquardt(lambda s: at(s[None])[1][0], step, jacobian, 1e-6, 30, unit=True)
        return at(step[None])[0][0]

    def project(self, trials: Floats) -> tuple[Floats, Floats]:
        """Rows of parameters with the linear ones at their best, and their rows of residuals."""
        count = len(self.linear)
        probes = np.repeat(trials[:, None], count + 1, axis=1)
        unit = np.abs(self.means).max() or 1.0
        probes[:, :, self.linear] = unit * np.eye(count + 1, count, k=-1)
        values = self.form.values(self.points, probes.reshape(-1, self.size))
        values = values.reshape(len(trials), count + 1, -1) * self._roots
        usable = np.asarray(np.isfinite(values).all(axis=(1, 2)))
        values[~usable] = 0.0
        target, columns = self._roots * self.means - values[:, 0], values[:, 1:] - values[:, :1]
        sizes = np.maximum(np.abs(columns).max(axis=2, keepdims=True), 1e-300)
        columns /= sizes
        gram = columns @ columns.transpose(0, 2, 1) + 1e-13 * len(self.means) * np.eye(count)
        solved = np.linalg.solve(gram, columns @ target[:, :, None])
        best = trials.copy()
        best[:, self.linear] = unit * (solved / sizes)[:, :, 0]
        residuals = (solved * columns).sum(axis=1) - target
        return best, _walled(np.where(usable[:, None], residuals, np.nan))

    @cached_property
    def linear(self) -> Ints:
        """A set of parameters in which the form is jointly linear."""
        chosen: list[int] = []
        for candidate in range(self.size):
            if self.form.is_linear([*chosen, candidate]):
                chosen.append(candidate)
        return np.array(chosen, dtype=int)

    def condensed(self, count: int) -> Problem:
        """A problem of at most `count` points with nearly the same solution."""
        if len(self.means) <= count:
            return self
        if self.points.shape[1] > 1:
            rows = np.random.default_rng(0).choice(len(self.means), count, replace=False)
            return Problem(
                self.form, self.size, self.points[rows], self.means[rows], self.weights[rows]
            )
        order = np.argsort(self.points[:, 0])
        starts = np.arange(count) * len(order) // count
        weights = np.add.reduceat(self.weights[order], starts)
        points, means = (
            np.add.reduceat((self.weights * column)[order], starts) / weights
            for column in (self.points[:, 0], self.means)
        )
        return Problem(self.form, self.size, points[:, None], means, weights)


def _walled(residuals: Floats) -> Floats:
    return np.where(np.abs(residuals) < _WALL, residuals, _WALL)


def _marquardt(
    residuals: Callable[[Floats], Floats],
    start: Floats,
    jacobian: Callable[[Floats], Floats],
    tolerance: float,
    evaluations: int,
    *,
    unit: bool = False,
) -> tuple[Floats, bool]:
    """MINPACK's lmder. With `unit`, parameters are not rescaled and the first step is short."""
    from scipy.optimize import leastsq

    scaling: dict[str, Any] = {"diag": np.ones(len(start)), "factor": 1.0} if unit else {}
    found, *_, status = leastsq(
        residuals,
        start,
        Dfun=jacobian,
        full_output=True,
        ftol=tolerance,
        xtol=tolerance,
        maxfev=evaluations,
        **scaling,
    )
    return (found, status != 5) if np.isfinite(found).all() else (start, False)

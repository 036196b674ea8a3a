"""Where the true mean may lie between design points, in any number of factors.

An interpolant misses the truth by the curvature that it cannot see. A cubic smoothing spline
through the same means estimates that curvature, and how well the spline predicts each mean from
the others tells how rough the response is nearby. Read as kriging (Wahba 1990), the spline turns
that roughness into a standard error that is nil at a design point and grows with the gap.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import stdtrit

from workbench.data.types import Floats, Ints
from workbench.metamodels.interpolation.noise import combined_margins
from workbench.metamodels.interpolation.schemes import in_blocks

_PATCH = 400  # the most points in one spline; a larger design is covered by several
_ROUGHNESS_FREEDOM = 3  # about as many left-out points bear on the roughness at one place


@dataclass(frozen=True, eq=False)
class _Spline:
    """The polyharmonic spline of `power` 3 (cubic) or 1 (linear) on `nodes`."""

    nodes: Floats
    power: int

    def kernel(self, points: Floats) -> Floats:
        distances = cdist(points, self.nodes)
        return distances**3 if self.power == 3 else -distances

    def trend(self, points: Floats) -> Floats:
        ones = np.ones((len(points), 1))
        return np.hstack([ones, points - self.nodes.mean(axis=0)]) if self.power == 3 else ones

    @cached_property
    def gram(self) -> Floats:
        """The kernel between the nodes, with a trace of noise for nodes that nearly coincide."""
        gram = self.kernel(self.nodes)
        return gram + 1e-12 * np.abs(gram).max() * np.eye(len(gram))

    @cached_property
    def contrasts(self) -> Floats:
        return linalg.null_space(self.trend(self.nodes).T)

    def solve(self, nuggets: Floats) -> tuple[Floats, Floats]:
        """The matrices that take the means to the coefficients of the kernel and of the trend."""
        covariance, contrasts = self.gram + np.diag(nuggets), self.contrasts
        precision = contrasts @ np.linalg.solve(contrasts.T @ covariance @ contrasts, contrasts.T)
        rest = np.eye(len(nuggets)) - covariance @ precision
        return precision, np.linalg.pinv(self.trend(self.nodes)) @ rest

    def weights(self, points: Floats, solution: tuple[Floats, Floats]) -> Floats:
        return self.kernel(points) @ solution[0] + self.trend(points) @ solution[1]

    def nuggets(self, means: Floats, variances: Floats) -> Floats:
        """`variances` on the kernel's scale, which is fitted by restricted maximum likelihood."""
        if not variances.any():
            return variances
        unit, z = variances.max(), self.contrasts
        noise, axes = linalg.eigh(z.T * (variances / unit) @ z, z.T @ self.gram @ z)
        squares = (axes.T @ z.T @ means) ** 2 / unit
        scales = np.geomspace(0.1, max(squares.max(), 1.0), 200)
        totals = scales[:, None] + np.maximum(noise, 0)
        return variances / unit / scales[(np.log(totals) + squares / totals).sum(axis=1).argmin()]


class _Patch:
    """The corrected estimate, as weights on the means, and its interpolation variance."""

    def __init__(self, nodes: Floats, means: Floats, variances: Floats) -> None:
        self.linear = _Spline(nodes, 1)
        self.exact = self.linear.solve(np.zeros(len(nodes)))
        cubic = _Spline(nodes, 3)
        spans = np.linalg.matrix_rank(cubic.trend(nodes), tol=1e-8) > nodes.shape[1]
        self.spline = cubic if spans and len(nodes) > nodes.shape[1] + 2 else self.linear
        self.smooth = self.spline.solve(self.spline.nuggets(means, variances))
        self.residuals = np.eye(len(nodes)) - self.spline.weights(nodes, self.smooth)
        self.roughness = self._roughness(means, variances)

    def _roughness(self, means: Floats, variances: Floats) -> Floats:
        """The kernel's scale at each node, from the error made in leaving that node out."""
        errors = self.smooth[0]  # row i is a multiple of that error's weights (Dubrule 1983)
        excess = np.maximum((errors @ means) ** 2 - errors**2 @ variances, 0)
        expected = ((errors @ self.spline.gram) * errors).sum(axis=1)
        # The trend may rest on one node alone, which then cannot be left out.
        known = (self.spline.contrasts**2).sum(axis=1) > 1e-12
        roughness = excess / np.where(known, expected, 1)
        return np.where(known, roughness, roughness[known].max())

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        linear = self.linear.weights(points, self.exact)
        weights = self.spline.weights(points, self.smooth) + linear @ self.residuals
        spread = ((weights @ self.spline.gram - 2 * self.spline.kernel(points)) * weights).sum(1)
        near = np.maximum(linear, 0)
        return weights, np.maximum(spread, 0) * (near @ self.roughness) / near.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Band:
    """Confidence limits for the true mean anywhere, from `means` at `nodes` in unit coordinates."""

    nodes: Floats
    means: Floats
    std_errors: Floats
    crn: bool
    _patches: dict[int, tuple[Ints, _Patch]] = field(default_factory=dict)

    def limits(self, points: Floats, margins: Floats, confidence: float) -> Floats:
        """A row of low and high for each point; `margins` are those of the means, down and up."""
        quantile = stdtrit(_ROUGHNESS_FREEDOM, (1 + confidence) / 2)
        limits = np.empty((len(points), 2))
        owners = KDTree(self._centres).query(points)[1]
        for owner in np.unique(owners):
            mine = owners == owner
            limits[mine] = self._limits(owner, points[mine], margins, quantile)
        return limits

    def _limits(self, owner: int, points: Floats, margins: Floats, quantile: float) -> Floats:
        rows, patch = self._patch(owner)
        level = self.means[rows].mean()

        def block(points: Floats) -> Floats:
            weights, variance = patch.at(points)
            centre = level + weights @ (self.means[rows] - level)
            sampling = combined_margins(weights, margins[:, None, rows], self.crn)
            below, above = np.hypot(sampling, quantile * np.sqrt(variance))
            return np.column_stack([centre - below, centre + above])

        return in_blocks(block, points, len(rows))

    @property
    def _patch_size(self) -> int:
        count, factors = self.nodes.shape
        return count if count <= _PATCH else min(50 * factors, _PATCH)

    @cached_property
    def _centres(self) -> Floats:
        """The middles of boxes that each hold far fewer points than the patch around them."""
        if len(self.nodes) <= _PATCH:
            return self.nodes[:1]
        boxes = [self.nodes[np.lexsort(self.nodes.T)]]
        while len(boxes[0]) > self._patch_size // 4:
            ordered = [
                b[np.argsort(b[:, np.ptp(b, axis=0).argmax()], kind="stable")] for b in boxes
            ]
            boxes = [half for box in ordered for half in np.array_split(box, 2)]
        return np.array([box.mean(axis=0) for box in boxes])

    def _patch(self, owner: int) -> tuple[Ints, _Patch]:
        if owner not in self._patches:
            if len(self._patches) >= 64:
                self._patches.clear()
            rows = np.argsort(cdist(self._centres[[owner]], self.nodes)[0])[: self._patch_size]
            means = self.means[rows] - self.means[rows].mean()
            self._patches[owner] = rows, _Patch(self.nodes[rows], means, self.std_errors[rows] ** 2)
        return self._patches[owner]

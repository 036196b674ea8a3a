"""The points that constraints on factors alone allow."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.data.errors import InputError, unknown
from workbench.data.factors import Space
from workbench.data.samples import group_rows
from workbench.data.types import Floats, Inputs
from workbench.metamodels.constraints.formulas import Constraint, read_constraints

#: A grid of whole values with no more points than this is tested in full.
_ENUMERATED = 200_000
_NEWTON_STEPS = 30
_NUDGE = 1e-6


@dataclass(frozen=True)
class Region:
    """The part of `space` in which `constraints`, which name no response, hold."""

    space: Space
    constraints: tuple[Constraint, ...] = ()

    @classmethod
    def of(
        cls, space: Space, texts: str | Iterable[str], constants: Inputs | None = None
    ) -> Region:
        """Read constraints on factors alone. Refuses any other name, and an empty region."""
        constraints = read_constraints(texts, space, constants)
        for constraint in constraints:
            for name in constraint.quantity.responses:
                raise unknown("factor", name, space.names)
        region = cls(space, constraints)
        region.require_points()
        return region

    def require_points(self) -> None:
        """Refuse constraints that no point satisfies."""
        if self.constraints and not len(self.spread(256)):
            texts = " and ".join(repr(constraint.text) for constraint in self.constraints)
            verb = "satisfies" if self.listed is not None else "was found that satisfies"
            raise InputError(
                f"No point in the factors' ranges {verb} {texts}. Widen the ranges, or loosen "
                "the constraint."
            )

    def holds(self, points: Floats) -> np.ndarray:
        """For each row of `points`, whether it satisfies every constraint."""
        allowed = np.ones(len(points), dtype=bool)
        for constraint in self.constraints:
            allowed &= constraint.allows(points, constraint.quantity.at(points))
        return allowed

    @cached_property
    def listed(self) -> Floats | None:
        """Every point of the region, if its factors are discrete and the points few enough."""
        sizes = [f.high - f.low + 1 if f.discrete else math.inf for f in self.space]
        if math.prod(sizes) > _ENUMERATED:
            return None
        axes = np.meshgrid(*(np.arange(f.low, f.high + 1) for f in self.space), indexing="ij")
        points = np.column_stack([axis.ravel() for axis in axes])
        return points[self.holds(points)]

    def spread(self, count: int, seed: int = 0) -> Floats:
        """Up to `count` distinct points from all over the region."""
        rng = np.random.default_rng(seed)
        if self.listed is not None:
            return self.listed[np.sort(rng.permutation(len(self.listed))[:count])]
        drawn = self.space.spread(count * (8 if self.constraints else 1), seed)
        inside = drawn[self.holds(drawn)]
        if len(inside) < count and len(moved := self.project(drawn[: 2 * count])):
            # Projection lands on the region's faces. Mixtures of such points fill its inside.
            weights = rng.random((len(moved), 1))
            mixed = weights * moved + (1 - weights) * rng.permutation(moved)
            inside = np.vstack([inside, rng.permutation(np.vstack([moved, self.project(mixed)]))])
        return group_rows(inside)[0][:count]

    def project(self, points: Floats) -> Floats:
        """A point of the region near each of `points`, less those for which none is found."""
        low, high = self._ends
        points = np.clip(points, low, high)
        points = np.where([bool(f.levels) for f in self.space], np.rint(points), points)
        discrete = np.array([factor.discrete for factor in self.space])
        if not self.constraints:
            return np.where(discrete, np.rint(points), points)
        points = self._newton(points, np.array([not f.levels for f in self.space]))
        # Round one integer at a time, and let the factors that are still free make up for it.
        free = np.array([not f.levels for f in self.space])
        for column in np.flatnonzero(discrete & free):
            points[:, column], free[column] = np.rint(points[:, column]), False
            points = self._newton(points, free)
        return points[self.holds(points)] + 0.0

    @cached_property
    def _ends(self) -> Floats:
        return np.array([[f.low for f in self.space], [f.high for f in self.space]])

    def _excesses(self, points: Floats) -> Floats:
        columns = [c.excess(points, c.quantity.at(points)) for c in self.constraints]
        return np.nan_to_num(np.column_stack(columns), nan=0.0, posinf=0.0, neginf=0.0)

    def _newton(self, points: Floats, free: np.ndarray) -> Floats:
        """Gauss-Newton steps on the violated constraints, within the ranges of `free` factors."""
        points, (low, high) = points.copy(), self._ends
        equal = np.array([c.relation == "==" for c in self.constraints])
        strict = np.array([not c.relation.endswith("=") for c in self.constraints])
        nudges = np.diag(_NUDGE * (high - low) * free)
        for _ in range(_NEWTON_STEPS if free.any() else 0):
            if not len(rows := np.flatnonzero(~self.holds(points))):
                break
            here = points[rows]
            excess = self._excesses(here)
            slopes = np.stack([self._excesses(here + n) - excess for n in nudges], 2) / _NUDGE
            excess = excess + strict * 1e-4 * np.abs(slopes).sum(axis=2)
            active = equal | (excess > 0)
            slopes, target = slopes * active[..., None], -(excess * active)[..., None]
            step = (np.linalg.pinv(slopes) @ target)[..., 0]
            blocked = ((here <= low) & (step < 0)) | ((here >= high) & (step > 0))
            step = (np.linalg.pinv(slopes * ~blocked[:, None]) @ target)[..., 0]
            points[rows] = np.clip(here + step * free * (high - low), low, high)
        return points

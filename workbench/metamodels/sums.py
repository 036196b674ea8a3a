"""Factors that are tied together in every run, as the shares of a mixture add up to 1."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.data.types import Floats

#: A combination of standardised factors is fixed if its standard deviation is below the first,
#: which allows for rounding. With few points to spare, it must be below the second.
_NEARLY, _EXACTLY, _SPARE_POINTS = 0.03, 1e-9, 4
_MOST_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class FixedSums:
    """At every point that was run, `weights @ point` is within `slack` of `totals`: a row a sum."""

    space: Space
    weights: Floats
    totals: Floats
    slack: Floats

    @classmethod
    def of(cls, samples: Samples) -> FixedSums | None:
        """The linear relations that the points of `samples` all satisfy, if there are any."""
        if len(samples) < 3:
            return None
        points = samples.points[:: 1 + len(samples) // _MOST_ROWS]
        varies = np.ptp(points, axis=0) > 0
        spreads, centred = points.std(axis=0), points - points.mean(axis=0)
        free: list[int] = []
        rows = []
        for column in (i for i, f in enumerate(samples.space) if varies[i] and not f.levels):
            spare = len(points) - len(free) - 1
            scaled = centred[:, [*free, column]] / spreads[[*free, column]]
            slopes = _slopes(scaled, _NEARLY if spare >= _SPARE_POINTS else _EXACTLY)
            if slopes is None or spare < 1:
                free.append(column)
                continue
            row = np.zeros(len(samples.space))
            row[[*free, column]] = np.append(-slopes, 1) / spreads[[*free, column]]
            rows.append(_tidied(row / row[np.flatnonzero(row)[0]], samples.points))
        if not rows:
            return None
        weights, totals, slack = map(np.array, zip(*rows, strict=True))
        return cls(samples.space, weights, totals, slack)

    def hold(self, points: Floats) -> NDArray[np.bool_]:
        """Whether each point has all the sums, as nearly as the runs had them."""
        return np.max(np.abs(points @ self.weights.T - self.totals) - self.slack, axis=1) <= 0

    def project(self, points: Floats, keep: tuple[int, ...] = ()) -> Floats:
        """Nearby points within the ranges that have the sums; the columns in `keep` stay.

        Where there is no such point, the result is one at which they do not `hold`.
        """
        movable = np.abs(self.weights).sum(axis=0) > 0
        movable[list(keep)] = False
        points = self._settle(points, movable)
        for column in np.flatnonzero(movable & [factor.integer for factor in self.space]):
            points[:, column], movable[column] = np.rint(points[:, column]), False
            points = self._settle(points, movable)
        return points

    def _settle(self, points: Floats, movable: NDArray[np.bool_]) -> Floats:
        """Take the shortest steps that mend the sums, in the factors that have room to move."""
        low, high = np.array([(factor.low, factor.high) for factor in self.space]).T
        sizes = np.linalg.norm(self.weights * (high - low), axis=1)
        scaled, points = self.weights * (high - low) / sizes[:, None], points.copy()

        def steps(free: NDArray[np.bool_], gaps: Floats) -> Floats:
            rows = scaled * free[:, None]
            gram = rows @ rows.swapaxes(1, 2) + 1e-14 * np.eye(len(scaled))
            return (np.linalg.solve(gram, gaps[..., None]) * rows).sum(axis=1)

        for _ in range(2 * len(self.space)):
            gaps = (self.totals - points @ self.weights.T) / sizes
            if (np.abs(gaps) <= 1e-13).all():
                break
            free = movable & np.where(steps(movable[None], gaps) > 0, points < high, points > low)
            moved = np.clip(points + steps(free, gaps) * (high - low), low, high)
            points = np.where(free, moved, points)
        return points

    def __str__(self) -> str:
        equations = []
        for row, total in zip(self.weights, self.totals, strict=True):
            terms = [
                ("+ " if weight > 0 else "- ")
                + (name if abs(weight) == 1 else f"{abs(weight):.4g} {name}")
                for weight, name in zip(row, self.space.names, strict=True)
                if weight
            ]
            equations.append(f"{' '.join(terms).removeprefix('+ ')} = {total:.6g}")
        return " and ".join(equations)

    def describe(self) -> str:
        """The sums in a sentence."""
        return (
            f"Every run has {self}, so the metamodel holds only where that does, and the search "
            "for an optimum keeps to it."
        )


def _slopes(columns: Floats, tolerance: float) -> Floats | None:
    """The last column in terms of as few others as give it within `tolerance`, if they do."""

    def solve(used: NDArray[np.bool_]) -> Floats | None:
        slopes = np.zeros(len(used))
        slopes[used] = np.linalg.lstsq(columns[:, :-1][:, used], columns[:, -1])[0]
        return slopes if (columns[:, -1] - columns[:, :-1] @ slopes).std() < tolerance else None

    if (slopes := solve(np.ones(columns.shape[1] - 1, dtype=bool))) is None:
        return None
    for column in np.argsort(np.abs(slopes)):
        fewer = solve((slopes != 0) & (np.arange(len(slopes)) != column))
        slopes = slopes if fewer is None else fewer
    return slopes


def _tidied(weights: Floats, points: Floats) -> tuple[Floats, float, float]:
    """The roundest weights and total that suit the points about as well, and their slack."""
    rounding = 1e-9 * np.abs(weights) @ np.ptp(points, axis=0)
    allowed = 2 * np.ptp(points @ weights) + rounding
    rounded = (np.array([float(f"{w:.{digits}g}") for w in weights]) for digits in range(1, 18))
    weights = next(one for one in rounded if np.ptp(points @ one) <= allowed)
    sums = points @ weights
    centre, reach = float(np.median(sums)), np.ptp(sums) / 2 + rounding
    totals = (0.0, *(float(f"{centre:.{digits}g}") for digits in range(1, 18)))
    total = next(one for one in totals if abs(one - centre) <= reach)
    return weights, total, float(np.abs(sums - total).max() + rounding)

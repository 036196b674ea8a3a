"""Many small ridge regressions at once, each averaged over its penalty."""

from dataclasses import dataclass

import numpy as np

from workbench.data.types import Floats

#: The penalties for columns of unit length, each raised by `LEAST_PENALTY` over the freedom.
PENALTIES, LEAST_PENALTY = np.geomspace(1e-3, 10, 10), 0.2
#: No regression is fitted with fewer degrees of freedom.
LEAST_FREEDOM = 7
#: The prior odds that every coefficient is zero.
ODDS_OF_NOTHING = 2.0
#: A normal sample's kurtosis. Where a few rows hold most of y's squares, each counts for so many.
KURTOSIS = 3.0


@dataclass(frozen=True, eq=False)
class Equations:
    """X'X, X'y and y'y, and the degrees of freedom. The first axis counts the regressions."""

    gram: Floats
    moments: Floats
    squares: Floats
    freedom: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats, freedom: Floats) -> "Equations":
        """The normal equations. A long tail in `y` lowers the freedom, as it does the evidence."""
        squares = positive((y * y).sum(axis=1))
        concentration = ((y * y / squares[:, None]) ** 2).sum(axis=1)
        freedom = np.clip(KURTOSIS / np.maximum(concentration, 1e-9), 1, np.maximum(freedom, 1))
        return cls(x.transpose(0, 2, 1) @ x, (y[:, None] @ x)[:, 0], squares, freedom)

    def solve(self, spread: Floats) -> tuple[Floats, Floats]:
        """The posterior mean of the coefficients, and the probability that any is not zero.

        A priori they are either all zero, or normal with deviations in proportion to `spread`.
        """
        roots, axes = np.linalg.eigh(self.gram * spread[:, :, None] * spread[:, None, :])
        roots = np.maximum(roots, 0)
        along = ((self.moments * spread)[:, None] @ axes)[:, 0]
        penalties = (PENALTIES[:, None] + LEAST_PENALTY / self.freedom)[..., None]
        solved = along / (roots + penalties)
        explained = np.minimum((solved * along).sum(axis=-1) / self.squares, 0.9999)
        complexity = np.log1p(roots / penalties).sum(axis=-1)
        evidence = -(complexity + self.freedom * np.log1p(-explained)) / 2
        best = np.maximum(evidence.max(axis=0), 0)
        chances = np.exp(evidence - best) / len(PENALTIES)
        chances /= chances.sum(axis=0) + ODDS_OF_NOTHING * np.exp(-best)
        averaged = (chances[..., None] * solved).sum(axis=0)
        return (axes @ averaged[..., None])[..., 0] * spread, chances.sum(axis=0)


def project_out(rows: Floats, unit: Floats) -> Floats:
    """Each regression's `rows`, less their part along its vector `unit`."""
    return rows - unit[..., None] * (unit[:, None] @ rows)


def positive(divisors: Floats) -> Floats:
    """`divisors`, such that dividing by one that is zero gives zero."""
    return np.where(divisors > 0, divisors, np.inf)

"""Sobol indices: how much of a response's variation over the region each factor accounts for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from workbench.data.display import Explained, Explanation, Table
from workbench.data.errors import InputError, require_confidence, warn
from workbench.data.factors import Space
from workbench.data.interval import Interval
from workbench.data.options import require_count
from workbench.data.spacing import sobol
from workbench.data.types import Floats
from workbench.metamodels.doubts import constraint_text
from workbench.metamodels.protocol import Fitted

if TYPE_CHECKING:
    import pandas as pd

_SCRAMBLES, _POINTS, _DRAWS = 8, 1024, 200
#: A metamodel is constant if it varies by less than the first as a share of its size, or if its
#: variance is less than the second as a share of its error's.
_ROUNDING, _NEGLIGIBLE = 1e-12, 1e-4


@dataclass(frozen=True, repr=False)
class Sensitivity(Explained):
    """Each factor's share of the variance of the mean response over the region.

    Parameters
    ----------
    response : str
        The name of the response.
    first_order, total : mapping of str to Interval
        Each factor's share: alone, and with its interactions.
    confidence : float
        The confidence level of the intervals.
    includes : str
        The errors that the intervals allow for.
    varies : bool
        Whether the metamodel varies over the region by more than its own error.
    """

    response: str
    first_order: Mapping[str, Interval]
    total: Mapping[str, Interval]
    confidence: float
    includes: str
    varies: bool = True

    def _rows(self) -> list[tuple[Any, ...]]:
        return [
            (name, *vars(first).values(), *vars(self.total[name]).values())
            for name, first in self.first_order.items()
        ]

    def to_frame(self) -> pd.DataFrame:
        """The indices as a table.

        Returns
        -------
        pandas.DataFrame
            A row a factor: `first_order` and `total`, each with its `_low` and `_high` limit.
        """
        import pandas as pd

        names = [kind + end for kind in ("first_order", "total") for end in ("", "_low", "_high")]
        return pd.DataFrame(self._rows(), columns=["factor", *names])

    def explain(self) -> Explanation:
        """The leading factor in words, and the table."""
        leader = max(self.total, key=lambda name: self.total[name].estimate)
        joint = max(0.0, 1 - sum(index.estimate for index in self.first_order.values()))
        lead = (
            f"{leader} matters most: alone it accounts for "
            f"{self.first_order[leader].estimate:.0%} of the variance of {self.response} over the "
            f"region, and with its interactions for {self.total[leader].estimate:.0%}. "
            f"All interactions together account for {joint:.0%}."
        )
        if not self.total[leader].estimate:
            lead = f"The metamodel of {self.response} is constant, so no factor matters to it."
        elif not self.varies:
            lead = (
                f"No factor is shown to matter: the metamodel of {self.response} varies no more "
                "than its own error, so the shares below may be noise. More runs would tell."
            )
        table = Table(
            f"Sobol indices of {self.response}",
            ("factor", "first order", "low", "high", "total", "low", "high"),
            [(name, *np.round(numbers, 3).tolist()) for name, *numbers in self._rows()],
            "Each factor varies evenly over its range or levels, on a log scale if it has one. "
            f"The {100 * self.confidence:g}% intervals allow for {self.includes}.",
        )
        return [lead, table]


def sensitivity(fitted: Fitted, *, confidence: float = 0.95, seed: int = 0) -> Sensitivity:
    """First-order and total indices of the mean response, by Saltelli et al.'s (2010) estimators.

    Independent scrambles of the integration points give the error of integration, and responses
    drawn from the metamodel's own uncertainty give the rest.

    Parameters
    ----------
    fitted : Fitted
        The metamodel, such as `result.metamodel`.
    confidence : float
        The confidence level of the intervals.
    seed : int
        The seed of the scrambles and the draws.

    Returns
    -------
    Sensitivity
        For each factor, an interval for its `first_order` index and one for its `total` index.

    Examples
    --------
    >>> import workbench as wb
    >>> runs = wb.design("grid", {"a": (0, 1), "b": (0, 1)}, points=3)
    >>> runs["y"] = 2 * runs.a + runs.b
    >>> fitted = wb.fit(runs, "y", ["a", "b"], metamodel="poly1").metamodel
    >>> round(wb.sensitivity(fitted).total["a"].estimate, 2)
    0.8
    """
    require_confidence(confidence)
    require_count("seed", seed, least=0)
    studied = fitted.studied_region
    if tie := constraint_text(studied) if studied else fitted.fixed_sums:
        raise InputError(
            f"Sobol indices need factors that vary independently, but every run had {tie}. Read "
            "the fit from its plots or its predictions."
        )
    if fitted.caution:
        warn(fitted.caution)
    rng = np.random.default_rng(seed)
    plans = [_plan(fitted.space, rng) for _ in range(_SCRAMBLES)]
    if failing := fitted.fails(plans[0]).mean():
        warn(
            f"The model fails in about {failing:.0%} of the ranges, and the indices include the "
            "metamodel's guess there. Study ranges in which it works."
        )
    means = np.array([fitted.mean(plan) for plan in plans])
    draws = fitted.response_bounds.clip(fitted.unbounded.draw(plans[0], _DRAWS, rng))
    if not (np.isfinite(means).all() and np.isfinite(draws).all()):
        raise InputError("The metamodel is not finite all over its region. Fit another form.")
    variance, chance = means[0].var(), np.quantile((draws - means[0]).var(axis=1), confidence)
    if np.ptp(means) <= _ROUNDING * np.abs(means).max() or variance < _NEGLIGIBLE * chance:
        # The draws about a constant differ by their errors alone, whose shares mean nothing.
        means, draws = np.zeros_like(means), np.zeros_like(draws)
    repeats = _indices(means)
    estimates = np.clip(repeats.mean(axis=0), 0, 1)
    std_errors = repeats.std(axis=0, ddof=1) / np.sqrt(_SCRAMBLES)
    shifts = rng.standard_t(_SCRAMBLES - 1, (10, _DRAWS, 1, 1)) * std_errors
    spread = estimates + _indices(draws) - repeats[0] + shifts
    lows, highs = np.quantile(spread, [(1 - confidence) / 2, (1 + confidence) / 2], axis=(0, 1))
    parts = np.stack([estimates, np.clip(lows, 0, estimates), np.clip(highs, estimates, 1)], -1)
    first_order, total = (
        {name: Interval(*row) for name, row in zip(fitted.space.names, kind, strict=True)}
        for kind in parts.tolist()
    )
    varies = bool(repeats.any() and variance > chance)
    return Sensitivity(
        fitted.response, first_order, total, confidence, fitted.draws_allow_for(), varies
    )


def _plan(space: Space, rng: np.random.Generator) -> Floats:
    """Two sets of points, A and B, and then A with each column in turn taken from B."""
    first, second = np.hsplit(sobol(2 * len(space), _POINTS, rng), 2)
    mixed = [np.where(swapped, second, first) for swapped in np.eye(len(space), dtype=bool)]
    return space.from_unit(np.vstack([first, second, *mixed]), evenly=True)


def _indices(values: Floats) -> Floats:
    """From rows of values on a plan: for each row, the first-order indices and the total ones."""
    from scipy.stats import sobol_indices

    blocks = values.reshape(len(values), -1, _POINTS).swapaxes(0, 1)
    factors, size = len(blocks) - 2, np.ptp(values)
    if size <= _ROUNDING * np.abs(values).max():
        return np.zeros((len(values), 2, factors))
    if factors == 1:
        return np.ones((len(values), 2, 1))
    blocks = (blocks - values.mean()) / size
    found = sobol_indices(func={"f_A": blocks[0], "f_B": blocks[1], "f_AB": blocks[2:]}, n=_POINTS)
    return np.stack([found.first_order, found.total_order], axis=-2).reshape(-1, 2, factors)

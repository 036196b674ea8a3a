"""The fit that the automatic metamodel gives: a stack of krigings and formulas."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from workbench.data.display import Explanation, Table
from workbench.data.types import Floats
from workbench.metamodels.kriging.fitted import FittedKriging, Holdout
from workbench.metamodels.protocol import Fitted, Parameter, Prediction

if TYPE_CHECKING:
    from workbench.metamodels.regression.fitted import Regression


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FittedAutomatic(Fitted):
    """A weighted average of `members`, whose disagreement widens its intervals.

    The `formulas` that predict as well as kriging join it in a stack, each with its share. Where a
    `simpler` fit was chosen it gives the estimates, but a form that was picked for fitting well
    cannot vouch for itself, so the intervals are still the stack's. `simpler_errors` are the
    simpler fit's leave-one-out errors.
    """

    members: tuple[FittedKriging, ...]
    weights: Floats
    formulas: tuple[Regression, ...] = ()
    shares: tuple[float, ...] = ()
    simpler: Fitted | None = None
    simpler_errors: Floats | None = None
    comparison: tuple[str | Table, ...] = ()

    def mean(self, points: Floats) -> Floats:
        if self.simpler is not None:
            return self.simpler.mean(points)
        return self._shares @ np.array([part.mean(points) for part in self.members + self.formulas])

    @property
    def _shares(self) -> Floats:
        return np.r_[(1 - sum(self.shares)) * self.weights, self.shares]

    def interval(self, points: Floats, confidence: float) -> Prediction:
        stack = self._stacked(points, confidence)
        if self.simpler is None:
            return stack
        estimate = self.simpler.mean(points)
        # Stretched, where the simpler fit nears an end, to leave it half the usual reach.
        low = np.minimum(stack.low, estimate - (stack.estimate - stack.low) / 2)
        high = np.maximum(stack.high, estimate + (stack.high - stack.estimate) / 2)
        return Prediction(estimate, low, high)

    def _stacked(self, points: Floats, confidence: float) -> Prediction:
        parts = [member.interval(points, confidence) for member in self.members]
        # The formulas were given kriging's noise as if known, so they take its freedom too.
        reaches = self.members[0].reaches(confidence)
        for formula in self.formulas:
            parts.append(_band(formula, points, reaches, parts[0]))
        return _mix(parts, self._shares, confidence)

    def leave_one_out(self) -> Holdout:
        """In closed form, in units of the members' scale."""
        errors, variances = np.array([m.leave_one_out() for m in self.members]).swapaxes(0, 1)
        error = self.weights @ errors
        variance = self.weights @ (variances + (errors - error) ** 2)
        return Holdout(error if self.simpler_errors is None else self.simpler_errors, variance)

    def draw(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """`count` responses that the samples leave plausible, from the members by their weights."""
        shares = zip(self.members, rng.multinomial(count, self.weights), strict=True)
        return np.vstack([member.draw(points, share, rng) for member, share in shares if share])

    def draws_allow_for(self) -> str:
        return self.members[0].draws_allow_for()

    def too_few_runs(self) -> bool:
        return self.members[0].too_few_runs()

    def formula(self) -> str | None:
        return self.simpler.formula() if self.simpler else None

    def parameters(self, confidence: float = 0.95) -> dict[str, Parameter]:
        return self.simpler.parameters(confidence) if self.simpler else {}

    def explain(self) -> Explanation:
        table = Table(
            "Forms of kriging in the average",
            ("form", "weight"),
            [
                (member.form.describe(), round(weight, 2))
                for member, weight in zip(self.members, self.weights.tolist(), strict=True)
            ],
            "A weight follows the evidence for a form. Forms with next to none are left out.",
        )
        return [*self.comparison, table, *self.members[0].notes]


@np.errstate(all="ignore")
def _band(formula: Regression, points: Floats, reaches: Floats, spare: Prediction) -> Prediction:
    """A formula's interval, or `spare` where it has none, as a power has none below zero."""
    band = formula.mean(points) + np.outer([0, -reaches[0], reaches[1]], formula.std_error(points))
    defined = np.isfinite(band).all(axis=0)
    return Prediction(*np.where(defined, band, [spare.estimate, spare.low, spare.high]))


def _mix(parts: Sequence[Prediction], weights: Floats, confidence: float) -> Prediction:
    """The weighted average, with an interval that holds the parts' doubts and disagreement."""
    estimates = np.array([part.estimate for part in parts])
    estimate = weights @ estimates
    apart = ndtri((1 + confidence) / 2) * (estimates - estimate)

    def reach(ends: list[Floats]) -> Floats:
        each = np.hypot(np.array(ends) - estimates, apart)
        return np.hypot.reduce(np.sqrt(weights)[:, None] * each, axis=0)

    low, high = reach([part.low for part in parts]), reach([part.high for part in parts])
    return Prediction(estimate, estimate - low, estimate + high)

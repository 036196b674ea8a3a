"""The automatic metamodel: an average of krigings, or a simpler fit where that is as good."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from workbench.data.display import Explanation, Table
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.automatic_rivals import account, compare
from workbench.metamodels.kriging import FittedKriging, Holdout
from workbench.metamodels.kriging_ensemble import fit_ensemble, usual_forms
from workbench.metamodels.protocol import Fitted, Parameter, Prediction


@dataclass(frozen=True)
class Automatic:
    """Average several forms of kriging, then give way to a simpler fit that predicts as well."""

    def fit(self, samples: Samples) -> FittedAutomatic:
        """The chosen fit, with the comparison in its `explain()`."""
        ensemble = fit_ensemble(samples, usual_forms(len(samples.space)))
        order = [i for i in np.argsort(-ensemble.weights) if ensemble.weights[i] > 0]
        average = FittedAutomatic(
            name="kriging average",
            space=samples.space,
            response=samples.response,
            members=tuple(FittedKriging.of(ensemble, index) for index in order),
            weights=ensemble.weights[order],
        )
        entries = compare(average, average.leave_one_out(), ensemble)
        best = min((e for e in entries if not e.objection), key=lambda e: e.rank)
        told = account(entries, best)
        if best.fitted is average:
            return replace(average, comparison=told)
        chosen = replace(average, simpler=best.fitted, simpler_errors=best.errors)
        return replace(chosen, name=best.fitted.name, comparison=told)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FittedAutomatic(Fitted):
    """A weighted average of `members`, whose disagreement widens its intervals.

    Where a `simpler` fit was chosen it gives the estimates, but a form that was picked for fitting
    well cannot vouch for itself: the intervals remain the average's.
    `simpler_errors` are its leave-one-out errors.
    """

    members: tuple[FittedKriging, ...]
    weights: Floats
    simpler: Fitted | None = None
    simpler_errors: Floats | None = None
    comparison: tuple[str | Table, ...] = ()

    def mean(self, points: Floats) -> Floats:
        if self.simpler is not None:
            return self.simpler.mean(points)
        return self.weights @ np.array([member.mean(points) for member in self.members])

    def interval(self, points: Floats, confidence: float) -> Prediction:
        average = self._average(points, confidence)
        if self.simpler is None:
            return average
        estimate = self.simpler.mean(points)
        # Stretched, where the simpler fit nears an end, to leave it half the usual reach.
        low = np.minimum(average.low, estimate - (average.estimate - average.low) / 2)
        high = np.maximum(average.high, estimate + (average.high - average.estimate) / 2)
        return Prediction(estimate, low, high)

    def _average(self, points: Floats, confidence: float) -> Prediction:
        parts = [member.interval(points, confidence) for member in self.members]
        estimates = np.array([part.estimate for part in parts])
        estimate = self.weights @ estimates
        apart = ndtri((1 + confidence) / 2) * (estimates - estimate)

        def reach(ends: list[Floats]) -> Floats:
            each = np.hypot(np.array(ends) - estimates, apart)
            return np.hypot.reduce(np.sqrt(self.weights)[:, None] * each, axis=0)

        low, high = reach([part.low for part in parts]), reach([part.high for part in parts])
        return Prediction(estimate, estimate - low, estimate + high)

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

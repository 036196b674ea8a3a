"""The automatic metamodel: an average of krigings, or a simpler fit where that is as good."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, softmax

from workbench.data.display import Explanation, Table
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.automatic.rivals import account, compare
from workbench.metamodels.kriging.ensemble import fit_ensemble
from workbench.metamodels.kriging.forms import usual_forms
from workbench.metamodels.kriging.metamodel import FittedKriging, Holdout
from workbench.metamodels.protocol import Fitted, Parameter, Prediction
from workbench.metamodels.regression.fitted import Regression

#: The weight in the stack of all formulas that qualify. Kriging keeps the rest, for lack of fit.
_FORMULAS_SHARE = 0.5
#: To be worth a parameter, a formula must come nearer to the stack by this share of its variance.
_PARAMETER_COST = 0.1


@dataclass(frozen=True)
class Automatic:
    """An average of several forms of kriging, or a simpler fit where that predicts as well.

    The simpler fits are low polynomials and, on one factor, curves and interpolants. Whichever
    gives the estimates, the intervals include kriging's variance, which assumes no formula.

    Examples
    --------
    >>> import pandas as pd, workbench as wb
    >>> runs = pd.DataFrame({"x": [1, 2, 3, 4, 5, 6]}).eval("y = 1 + 2 * x")
    >>> fitted = wb.fit(runs, "y", metamodel=wb.metamodels.Automatic()).metamodel
    >>> fitted.name
    'polynomial of degree 1'
    """

    def fit(self, samples: Samples) -> FittedAutomatic:
        """Fit the candidates and choose among them.

        Parameters
        ----------
        samples : Samples
            The replications of one response.

        Returns
        -------
        FittedAutomatic
            The chosen fit, with the comparison in its `explain()`.
        """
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
        qualified = {entry.fitted: entry for entry in entries if not entry.objection}
        best = min(qualified.values(), key=lambda entry: entry.rank)
        if best.fitted is average:
            return replace(average, comparison=account(entries, best))
        if isinstance(best.fitted, Regression):
            formulas = [fitted for fitted in qualified if isinstance(fitted, Regression)]
            average = _stack(average, formulas, ensemble.samples)
            best = qualified[_nearest(average)]
        chosen = replace(average, simpler=best.fitted, simpler_errors=best.errors)
        return replace(chosen, name=best.fitted.name, comparison=account(entries, best))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FittedAutomatic(Fitted):
    """A weighted average of `members`, whose disagreement widens its intervals.

    Where a `simpler` fit was chosen it gives the estimates, but a form that was picked for fitting
    well cannot vouch for itself. The intervals are those of a stack: the `formulas` that predict
    as well as kriging, each with its share, and the average with the rest of the weight.
    `simpler_errors` are the simpler fit's leave-one-out errors.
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
        return self.weights @ np.array([member.mean(points) for member in self.members])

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
        return _mix(parts, np.r_[(1 - sum(self.shares)) * self.weights, self.shares], confidence)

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


def _stack(
    average: FittedAutomatic, formulas: Sequence[Regression], samples: Samples
) -> FittedAutomatic:
    """The average with the formulas beside it, by their Akaike weights."""
    criteria = [
        formula.weigh(samples).weights @ (samples.means - formula.mean(samples.points)) ** 2
        + 2 * len(formula.names)
        for formula in formulas
    ]
    shares = _FORMULAS_SHARE * softmax(-np.array(criteria) / 2)
    return replace(average, formulas=tuple(formulas), shares=tuple(shares.tolist()))


def _nearest(stack: FittedAutomatic) -> Regression:
    """The formula that stands best for the whole stack.

    The one that fits the runs best changes with their noise, and errs more on average.
    """
    probes = stack.space.spread(256)
    band = stack.interval(probes, 0.683)  # A standard deviation to either side.
    spread = np.hypot.reduce((band.high - band.low) / 2)

    def cost(formula: Regression) -> float:
        distance = np.hypot.reduce(formula.mean(probes) - band.estimate) / spread
        return distance**2 + _PARAMETER_COST * len(formula.names)

    return min(stack.formulas, key=cost)

"""The automatic metamodel: an average of krigings, or a simpler fit where that is as good."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from workbench.data.display import Explanation, Table
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.automatic_rivals import formulas, interpolants
from workbench.metamodels.kriging import FittedKriging, Holdout
from workbench.metamodels.kriging_ensemble import Ensemble, fit_ensemble, usual_forms
from workbench.metamodels.protocol import Fitted, Parameter, Prediction

#: A formula's leave-one-out chi-square may exceed kriging's by this much for each saved parameter.
_ALLOWANCE = 1.0
#: An interpolant smooths nothing, so its leave-one-out chi-square must be this share of kriging's.
_INTERPOLANT_SHARE = 0.5
#: A formula must lie within kriging's band at this level all over the region.
_BAND = 0.95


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
        return _choose(average, ensemble)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FittedAutomatic(Fitted):
    """A weighted average of `members`, whose disagreement widens its intervals.

    Where a `simpler` fit was chosen it gives the estimates, and an interval spans both its own
    and the average's: a form that was picked for fitting well cannot vouch for itself.
    """

    members: tuple[FittedKriging, ...]
    weights: Floats
    simpler: Fitted | None = None
    comparison: tuple[str | Table, ...] = ()

    def mean(self, points: Floats) -> Floats:
        if self.simpler is not None:
            return self.simpler.mean(points)
        return self.weights @ np.array([member.mean(points) for member in self.members])

    def interval(self, points: Floats, confidence: float) -> Prediction:
        average = self._average(points, confidence)
        if self.simpler is None:
            return average
        own = self.simpler.interval(points, confidence)
        low, high = np.fmin(own.low, average.low), np.fmax(own.high, average.high)
        return Prediction(own.estimate, low, high)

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
        """That of the average, in closed form, in units of the members' scale."""
        errors, variances = np.array([m.leave_one_out() for m in self.members]).swapaxes(0, 1)
        error = self.weights @ errors
        return Holdout(error, self.weights @ (variances + (errors - error) ** 2))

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


@dataclass(frozen=True)
class _Entry:
    """A rival, its leave-one-out chi-square, and what rules it out, if anything does."""

    fitted: Fitted
    loss: float
    objection: str
    rank: float


def _choose(average: FittedAutomatic, ensemble: Ensemble) -> FittedAutomatic:
    own = average.leave_one_out()
    loss = float((own.errors**2 / own.variances).sum())
    entries = _judge_rivals(average, ensemble, own, loss)
    best = min((e for e in entries if not e.objection), key=lambda e: e.rank, default=None)
    count = len(own.errors)
    rows = [(average.name, loss / count, "gives the intervals" if best else "chosen")]
    for entry in entries:
        outcome = "chosen" if entry is best else entry.objection or "as good, but not the simplest"
        rows.append((entry.fitted.name, entry.loss / count, outcome))
    table = Table(
        "Candidates",
        ("candidate", "leave-one-out error", "outcome"),
        [(name, float(f"{error:.3g}"), outcome) for name, error, outcome in rows],
        "The error is the mean square of each point's miss when it is left out, in units of the "
        "miss that kriging expects there. Smaller is better.",
    )
    if best is None:
        why = "An average of krigings was chosen, as no simpler candidate does as well."
        return replace(average, comparison=(why, table))
    why = (
        f"A simpler fit, {best.fitted.name}, was chosen: it predicts points that are left out at "
        "least about as well as kriging. The intervals span both its own and kriging's, to allow "
        "for the choice and for lack of fit."
    )
    return replace(average, name=best.fitted.name, simpler=best.fitted, comparison=(why, table))


def _judge_rivals(
    average: FittedAutomatic, ensemble: Ensemble, own: Holdout, loss: float
) -> list[_Entry]:
    samples, data = ensemble.samples, ensemble.data
    leader = average.members[0].process
    probes = np.vstack([samples.points, samples.space.spread(256)])
    band = average.interval(probes, _BAND)
    slack = 1e-6 * data.scale
    used = len(samples) - leader.residual_share().sum()

    def chi_square(errors: Floats) -> float:
        scaled = np.where(np.isnan(errors), own.errors, errors / data.scale)
        return float((scaled**2 / own.variances).sum())

    entries = []
    variances = leader.multiplier * leader.noise * data.counts * data.scale * data.scale
    for formula, errors in formulas(samples, variances):
        size, missed, values = len(formula.names), chi_square(errors), formula.mean(probes)
        inside = ((band.low - slack <= values) & (values <= band.high + slack)).all()
        objection = "" if inside else "leaves kriging's band"
        if missed > loss + _ALLOWANCE * max(used - size, 1.0):
            objection = "predicts less well"
        entries.append(_Entry(formula, missed, objection, missed + 2 * size))
    for interpolant, errors in interpolants(samples):
        missed = chi_square(errors)
        objection = "" if missed < _INTERPOLANT_SHARE * loss else "is not clearly better"
        entries.append(_Entry(interpolant, missed, objection, missed + 2 * len(samples)))
    return entries

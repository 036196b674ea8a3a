"""The automatic metamodel: an average of krigings, or a simpler fit where that is as good."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from workbench.data.samples import Samples
from workbench.metamodels.automatic.fitted import FittedAutomatic
from workbench.metamodels.automatic.rivals import account, compare
from workbench.metamodels.kriging.ensemble import fit_ensemble
from workbench.metamodels.kriging.forms import usual_forms
from workbench.metamodels.kriging.metamodel import member
from workbench.metamodels.regression.fitted import Regression

#: The weight in the stack of all formulas that qualify. Kriging keeps the rest, for lack of fit.
_FORMULAS_SHARE = 0.5
#: To be worth a parameter, a formula must come nearer to the stack by this share of its variance.
_PARAMETER_COST = 0.1


@dataclass(frozen=True)
class Automatic:
    """An average of several forms of kriging, or a simpler fit where that predicts as well.

    The simpler fits are low polynomials and, on one factor, curves and interpolants. Whichever
    gives the estimates, the intervals include kriging's variance, which assumes no formula. Where
    a few large runs would decide the choice, the krigings and polynomials are averaged instead.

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
            members=tuple(member(ensemble, index) for index in order),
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
            if ensemble.leader.stiffness > 1:
                name = "kriging and polynomial average"
                return replace(average, name=name, comparison=account(entries, None))
            best = qualified[_nearest(average)]
        chosen = replace(average, simpler=best.fitted, simpler_errors=best.errors)
        return replace(chosen, name=best.fitted.name, comparison=account(entries, best))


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

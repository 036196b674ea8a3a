"""The best point under constraints by fitted metamodels alone, with no simulation."""

import re
from collections.abc import Mapping

import numpy as np
from scipy.special import chdtri, ndtr

from workbench.data.errors import FitError
from workbench.data.types import Floats
from workbench.decisions.optimization.context import alternatives, predicted, tradeoffs
from workbench.decisions.optimization.forecast import Forecast
from workbench.decisions.optimization.option import unconfirmed
from workbench.decisions.optimization.problem import DecisionProblem
from workbench.decisions.optimization.result import Decision, decide
from workbench.decisions.optimization.threshold import threshold
from workbench.metamodels.constraints.formulas import quoted
from workbench.metamodels.protocol import Fitted

_PASSES = 30


def decide_from_metamodels(problem: DecisionProblem, metamodels: Mapping[str, Fitted]) -> Decision:
    """The best point at which the metamodels' intervals satisfy every constraint.

    The search ends where some interval just touches its limit, and so picks out the metamodels'
    errors. The targets' intervals are therefore as wide as Scheffé's for one term a factor.
    """
    used = {name: metamodels[name] for name in problem.responses}

    def usable(points: Floats) -> np.ndarray:
        return np.all([one.allows(points) for one in metamodels.values()], axis=0)

    forecast = Forecast(problem, used, usable)
    level = problem.confidence
    if problem.targets:
        critical = np.sqrt(chdtri(len(problem.space), (1 - level) / len(problem.targets)))
        level = min(float(2 * ndtr(critical) - 1), 1 - 1e-12)
    none = np.empty((0, len(problem.space)))
    prospects = forecast.at(forecast.candidates(none, "high", level, _PASSES), level)
    if not np.isfinite(prospects.loss.estimate).any():
        raise FitError(f"{problem.objective.text} has no finite value in the ranges.")
    row = int(prospects.ranked("high")[0])
    if not prospects.within("high")[row]:
        row = int(prospects.ranked()[0])
    cautions = tuple(dict.fromkeys(fitted.caution for fitted in used.values() if fitted.caution))
    doubted = any(used[name].caution for t in problem.targets for name in t.quantity.responses)
    chosen, *others = (
        unconfirmed(predicted(prospects, one)) if doubted else predicted(prospects, one)
        for one in (row, *alternatives(prospects, row))
    )
    rivals = prospects.rivals(prospects.loss.estimate[row])
    rivals[row] = False
    return decide(
        problem,
        chosen,
        settled=chosen.feasible and not rivals.any() and not cautions,
        attainable=bool(prospects.possible.any()) or doubted,
        indifference=prospects.indifference,
        alternatives=tuple(others),
        tradeoffs=tradeoffs(prospects),
        threshold=threshold(forecast, tuple(prospects.points[row])),
        cautions=cautions,
    )


def restrictions(fitted: Fitted) -> list[str]:
    """The constraints that the study kept to, and the sums that were the same in all its runs."""
    region = fitted.studied_region
    kept = [re.sub(r" \(part \d+\)$", "", one.text) for one in region.constraints] if region else []
    if (sums := fitted.fixed_sums) is None:
        return kept
    return kept + [
        " + ".join(
            ("" if weight == 1 else f"{weight:.12g}*") + quoted(name)
            for weight, name in zip(row, fitted.space.names, strict=True)
            if weight
        )
        + f" == {total:.12g}"
        for row, total in zip(sums.weights, sums.totals, strict=True)
    ]

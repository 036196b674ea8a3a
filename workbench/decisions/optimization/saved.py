"""The best point under constraints by fitted metamodels alone, with no simulation."""

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtri, ndtr

from workbench.data.errors import FitError
from workbench.data.types import Floats
from workbench.decisions.optimization.candidate import unconfirmed
from workbench.decisions.optimization.context import alternatives, predicted, tradeoffs
from workbench.decisions.optimization.forecast import Forecast
from workbench.decisions.optimization.problem import Problem
from workbench.decisions.optimization.result import Decision, decide
from workbench.decisions.optimization.threshold import threshold
from workbench.metamodels.constraints.formulas import quoted
from workbench.metamodels.protocol import Fitted

_PASSES = 30


def decide_from_metamodels(problem: Problem, metamodels: Mapping[str, Fitted]) -> Decision:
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
    outlook = forecast.at(forecast.candidates(none, "high", level, _PASSES), level)
    if not np.isfinite(outlook.loss.estimate).any():
        raise FitError(f"{problem.objective.text} has no finite value in the ranges.")
    row = int(outlook.ranked("high")[0])
    if not outlook.within("high")[row]:
        row = int(outlook.ranked()[0])
    cautions = tuple(dict.fromkeys(fitted.caution for fitted in used.values() if fitted.caution))
    doubted = any(used[name].caution for t in problem.targets for name in t.quantity.responses)
    chosen, *others = (
        unconfirmed(predicted(outlook, one)) if doubted else predicted(outlook, one)
        for one in (row, *alternatives(outlook, row))
    )
    rivals = outlook.rivals(outlook.loss.estimate[row])
    rivals[row] = False
    return decide(
        problem,
        chosen,
        settled=chosen.feasible and not rivals.any() and not cautions,
        attainable=bool(outlook.possible.any()) or doubted,
        indifference=outlook.indifference,
        alternatives=tuple(others),
        tradeoffs=tradeoffs(outlook),
        threshold=threshold(forecast, tuple(outlook.points[row])),
        cautions=cautions,
    )


def fixed_sums(fitted: Fitted) -> list[str]:
    """As constraints, the sums of factors that were the same in all the runs behind `fitted`."""
    if (sums := fitted.fixed_sums) is None:
        return []
    return [
        " + ".join(
            ("" if weight == 1 else f"{weight:.12g}*") + quoted(name)
            for weight, name in zip(row, fitted.space.names, strict=True)
            if weight
        )
        + f" == {total:.12g}"
        for row, total in zip(sums.weights, sums.totals, strict=True)
    ]

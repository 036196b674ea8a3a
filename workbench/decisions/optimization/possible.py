"""A decision whose figures are all values that the responses can take."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from workbench.data.interval import Interval
from workbench.data.samples import Samples
from workbench.decisions.optimization.option import Option
from workbench.decisions.optimization.problem import DecisionProblem
from workbench.decisions.optimization.result import Decision
from workbench.metamodels.bounds import Bounds, infer_bounds
from workbench.metamodels.constraints.formulas import Formula

_I = TypeVar("_I", bound=Interval)
_O = TypeVar("_O", bound=Option)


def within_bounds(
    decision: Decision,
    problem: DecisionProblem,
    samples: Mapping[str, Samples],
    given: Mapping[str, Bounds | None],
) -> Decision:
    """`decision`, with each response's intervals within its `given` or inferred bounds.

    No status changes: a bound that was inferred from the runs must not make a constraint met.
    """
    bounds = {name: infer_bounds(one) for name, one in samples.items()}
    bounds |= {name: one for name, one in given.items() if one is not None}
    quantities = {one.text: one.quantity for one in problem.constraints}

    def held(interval: _I, formula: Formula) -> _I:
        own = bounds[formula.tree.name] if formula.tree.kind == "name" else Bounds()
        return interval.within(own.low, own.high)

    def option(one: _O) -> _O:
        statuses = tuple(held(status, quantities[status.text]) for status in one.constraints)
        return replace(held(one, problem.objective), constraints=statuses)

    frontiers = (replace(one, steps=tuple(map(option, one.steps))) for one in decision.tradeoffs)
    alternatives = tuple(map(option, decision.alternatives))
    return replace(option(decision), alternatives=alternatives, tradeoffs=tuple(frontiers))

"""`Decision`: the point to choose, how sure that is, and what else was considered."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from workbench.data.display import Explanation, Table, format_inputs, percent
from workbench.data.interval import Interval
from workbench.decisions.optimization.option import Frontier, Option, status_table
from workbench.decisions.optimization.problem import DecisionProblem
from workbench.decisions.wording import cells, listing, span


@dataclass(frozen=True, repr=False, kw_only=True)
class Decision(Option):
    """The best point that could be confirmed, or else the nearest to that.

    Read `feasible` before acting on `point`.

    Parameters
    ----------
    estimate, low, high : float
        The objective at `point`, and its confidence limits.
    point : dict
        A value for each factor.
    constraints : tuple of ConstraintStatus
        Each constraint's interval at `point`, and whether it is met.
    runs : int
        The fresh runs at `point` that these intervals rest on.
    source : {"fresh runs", "metamodel"}
        Where the intervals come from.
    objective : str
        The objective as it was written.
    maximize : bool
        Whether the largest value was sought.
    confidence : float
        The confidence level.
    replications : int
        All the runs that were made; 0 for a decision from saved metamodels.
    boundary : tuple of str
        The factors at an end of their range, where a wider range may hold a better point.
    settled : bool
        Whether every constraint is met, and the metamodels leave no room for a point that is
        better by more than `indifference`.
    attainable : bool
        False if the metamodels leave no room for a feasible point anywhere in the ranges.
    indifference : float
        The largest gain in the objective that was taken not to matter.
    alternatives : tuple of Option
        Points with a better objective that fail or are undecided, and other finalists. Without
        constraints on responses, the runners-up.
    tradeoffs : tuple of Frontier
        For each constraint on responses, the best points under other limits.
    threshold : Interval or None
        With one continuous factor, its value at which the constraints stop holding.
    cautions : tuple of str
        Reasons to read the result with care.
    """

    objective: str
    maximize: bool
    confidence: float
    replications: int = 0
    boundary: tuple[str, ...] = ()
    settled: bool = False
    attainable: bool = True
    indifference: float = 0.0
    alternatives: tuple[Option, ...] = ()
    tradeoffs: tuple[Frontier, ...] = ()
    threshold: Interval | None = None
    cautions: tuple[str, ...] = ()

    @property
    def answer(self) -> str:
        """The conclusion in words. Its first sentence is the answer."""
        sentences = [self._choice()]
        if self.threshold is not None:
            name = next(iter(self.point))
            sentences.append(f"The threshold is at {name} = {span(self.threshold)}.")
        return " ".join(filter(None, [*sentences, self._doubt()]))

    def summary(self) -> dict[str, Any]:
        """The result as plain data.

        Returns
        -------
        dict
            What `workbench optimize --json` prints.
        """
        keys = (
            "feasible settled attainable replications maximize confidence indifference boundary "
            "cautions"
        )
        return {
            "answer": self.answer,
            **super().summary(),
            "objective": {"text": self.objective, **self.limits()},
            **{key: getattr(self, key) for key in keys.split()},
            "threshold": self.threshold and self.threshold.limits(),
            "alternatives": [one.summary() for one in self.alternatives],
            "tradeoffs": [
                {"constraint": one.constraint, "steps": [step.summary() for step in one.steps]}
                for one in self.tradeoffs
            ],
        }

    def explain(self) -> Explanation:
        """The answer, the constraints, the alternatives and the trade-offs."""
        tradeoffs = [tradeoff_table(self, frontier) for frontier in self.tradeoffs]
        return [self.answer, *details(self), *tradeoffs, *self.cautions]

    def _choice(self) -> str:
        where, level = format_inputs(self.point), percent(self.confidence)
        value = "" if self.objective in self.point else f", where {self.objective} is {span(self)}"
        targets = [one for one in self.constraints if not one.exact]
        if not targets:
            end = "highest" if self.maximize else "lowest"
            found = "found" if self.replications else "predicted"
            return f"The {end} {self.objective} {found} is {span(self)}, at {where}."
        if self.feasible:
            basis = "" if self.replications else " by the metamodels"
            met = listing(one.text for one in targets)
            return f"Choose {where}{value}: it meets {met}{basis}, at {level} confidence."
        open_ones = [one for one in targets if one.status != "met"]
        wanted = listing(one.text for one in targets)
        opening = (
            "No point was shown to meet" if self.attainable else "No point in the ranges meets"
        )
        reasons = "; ".join(f"“{one.text}” is {one.status} at {span(one)}" for one in open_ones)
        return f"{opening} {wanted}. The nearest is {where}{value}: {reasons}."

    def _doubt(self) -> str:
        if not self.attainable:
            return "Widen the ranges, or loosen a constraint."
        if self.settled:
            negligible = self.indifference < 1e-6 * max(abs(self.estimate), 1e-9)
            by = "" if negligible else f" by more than {self.indifference:.2g}"
            return f"The metamodels show no point that is better{by}."
        if not self.feasible:
            return "A larger budget or wider ranges may find one."
        sign = -1 if self.maximize else 1
        better = [
            one
            for one in self.alternatives
            if not one.ruled_out and sign * (self.estimate - one.estimate) > self.indifference
        ]
        if not better or self.low != self.high:
            return "A better point is not ruled out."
        first, more = format_inputs(better[0].point), len(better) - 1
        if more:
            others = f"{more} other point{'s' * (more > 1)}"
            return f"{first} and {others} would be better, but are undecided."
        return f"{first} would be better, but is undecided."


def decide(problem: DecisionProblem, chosen: Option, **more: Any) -> Decision:
    """The decision for `chosen`, with any further fields."""
    ends = [
        f.name for f in problem.space if not f.levels and chosen.point[f.name] in (f.low, f.high)
    ]
    return Decision(
        **vars(chosen),
        objective=problem.objective.text,
        maximize=problem.maximize,
        confidence=problem.confidence,
        boundary=tuple(ends),
        **more,
    )


def details(decision: Decision) -> list[str | Table]:
    """The constraints at the chosen point, where its intervals come from, and the alternatives."""
    if decision.replications:
        basis = (
            f"The intervals at this point come from {decision.runs:,} runs on fresh seeds, which "
            f"the search never saw. The study made {decision.replications:,} runs in all."
        )
    else:
        basis = (
            "The intervals come from the metamodels alone, and a search favours points at which "
            "they err on the good side. Confirm the point with fresh runs."
        )
    parts: list[str | Table] = [basis]
    if decision.constraints:
        parts.insert(0, status_table(f"At {format_inputs(decision.point)}", decision.constraints))
    if decision.boundary:
        parts.append(
            f"The point is at an end of the range of {', '.join(decision.boundary)}. A wider "
            "range may hold a better one."
        )
    if decision.alternatives:
        parts.append(_alternatives_table(decision))
    return parts


def _heading(decision: Decision) -> str:
    return decision.objective if len(decision.objective) <= 20 else "objective"


def _alternatives_table(decision: Decision) -> Table:
    rows = []
    for one in decision.alternatives:
        open_ones = [status for status in one.constraints if status.status != "met"]
        why = "; ".join(f"{s.text} is {s.status}: {span(s)}" for s in open_ones)
        basis = one.source if one.source == "metamodel" else f"{one.runs:,} {one.source}"
        rows.append((format_inputs(one.point), span(one), why or "no better", basis))
    return Table("Alternatives", ("point", _heading(decision), "why not", "judged by"), rows)


def tradeoff_table(decision: Decision, frontier: Frontier) -> Table:
    """The best point under each of a series of limits."""
    rows = [
        (*cells(step.constraints[0]), cells(step)[0], format_inputs(step.point))
        for step in frontier.steps
    ]
    return Table(
        f"What another limit in {frontier.constraint} would allow",
        (frontier.quantity, "interval", _heading(decision), "point"),
        rows,
        "These are predictions of the metamodels. Optimise again to confirm one.",
    )

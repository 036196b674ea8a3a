"""The question behind `optimize MODEL`: search, then confirm."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from workbench.data.errors import InputError, SimulationError
from workbench.data.options import require_count
from workbench.data.samples import Samples, group_rows
from workbench.decisions.optimization import search, trials
from workbench.decisions.optimization.context import alternatives, predicted, tradeoffs
from workbench.decisions.optimization.evidence import Evidence, Trial
from workbench.decisions.optimization.forecast import Prospects
from workbench.decisions.optimization.option import Option, unconfirmed
from workbench.decisions.optimization.problem import DecisionProblem
from workbench.decisions.optimization.result import Decision, decide
from workbench.decisions.optimization.threshold import threshold
from workbench.designs.protocol import Request
from workbench.designs.question import Question
from workbench.output.intervals import skew_caution

#: The default budget is the first number, and the second for each factor.
_BUDGET, _BUDGET_EACH = 200, 100
SMALLEST_BUDGET = 20
#: The search's share of the budget for one, two and more factors; and without targets to confirm.
_SEARCH_SHARES, _WITHOUT = (0.35, 0.45, 0.5), 0.8
#: The metamodels are not trusted to end a search on fewer runs.
_SHORTEST_SEARCH = 60
#: An alternative with this many runs is judged by them, and not by the metamodels.
_OWN_RUNS = 20


@dataclass(frozen=True)
class Optimize(Question[Decision]):
    """Find the best point of `problem`, and confirm it on seeds that the search never saw."""

    problem: DecisionProblem

    def __post_init__(self) -> None:
        if not self.problem.responses:
            raise InputError(
                "Neither the objective nor a constraint names a response, so there is nothing to "
                'simulate. Add a target, as in --subject-to "wait <= 5".'
            )
        object.__setattr__(self, "space", self.problem.space)

    def budget(self, given: int | None) -> int:
        """The budget to run with. Refuses one too small to search and confirm."""
        if given is None:
            return _BUDGET + _BUDGET_EACH * len(self.space)
        require_count("The budget, to search and then confirm,", given, least=SMALLEST_BUDGET)
        return given

    def ask(self, samples: Mapping[str, Samples], budget: int | None) -> list[Request]:
        evidence = Evidence(self.problem, samples)
        spent = evidence.spent
        left = self.budget(None) - spent if budget is None else budget
        share = _SEARCH_SHARES[min(len(self.space), 3) - 1] if self.problem.targets else _WITHOUT
        searching = round(share * (spent + left)) - spent
        if not spent:
            return search.spread_out(evidence, round(0.6 * searching))
        if not _can_fit(evidence):
            more = search.spread_out(evidence, min(spent, left // 2))
            return more or self._lone_trial(evidence, left)
        prospects = self._prospects(evidence)
        if not evidence.trials and searching >= 4:
            long_enough = spent >= _SHORTEST_SEARCH
            done = long_enough and search.is_clear(evidence, prospects)
            if not done and (requests := search.next_round(evidence, prospects, searching)):
                return requests
        return trials.next_trial(evidence, prospects, left)

    def conclude(self, samples: Mapping[str, Samples]) -> Decision:
        problem, evidence = self.problem, Evidence(self.problem, samples)
        if not evidence.trials:
            raise SimulationError(
                f"No point could be confirmed: {sum(map(evidence.failed, evidence.attempts)):,} of "
                f"{evidence.spent:,} runs failed or lacked a response. Narrow the ranges to where "
                "the model works, or raise --budget."
            )
        outcomes = [(trial, trials.outcome(evidence, trial)) for trial in evidence.trials]
        trial, chosen = min(outcomes[::-1], key=lambda pair: self._rank(pair[1]))
        decision = decide(
            problem, chosen, replications=evidence.spent, cautions=self._cautions(evidence, trial)
        )
        if not _can_fit(evidence):
            return replace(decision, settled=chosen.feasible and evidence.reliable(trial.point))
        points = np.array([*(one.point for one, _ in outcomes), *self._prospects(evidence).points])
        points = group_rows(points)[0]
        prospects = evidence.forecast.at(points, problem.confidence)
        shown = evidence.forecast.at(points, problem.confidence, absolute=True)
        row = int(np.abs(points - trial.point).sum(axis=1).argmin())
        tried = {one.point: found for one, found in outcomes}

        def describe(other: int) -> Option:
            point = tuple(points[other].tolist())
            if point in tried:
                return tried[point]
            runs = evidence.runs.get(point)
            if runs is None or len(runs.numbers) < _OWN_RUNS or evidence.crn:
                return unconfirmed(predicted(shown, other, evidence.attempts.get(point, 0)))
            found = trials.judge(evidence, point, runs, problem.confidence)
            return unconfirmed(replace(found, source="search runs"))

        rivals = prospects.rivals(prospects.loss.estimate[row])
        rivals[row] = False
        finalists = [i for i, point in enumerate(points.tolist()) if tuple(point) in tried]
        others = [describe(other) for other in alternatives(prospects, row, finalists)]
        # Where its own runs leave a better point open, the metamodels do not overrule them.
        open_ones = problem.exact and any(
            not other.ruled_out
            and problem.sign * (chosen.estimate - other.estimate) > prospects.indifference
            for other in others
        )
        clear = chosen.feasible and not rivals.any() and not open_ones
        return replace(
            decision,
            settled=clear and evidence.reliable(trial.point),
            attainable=not chosen.ruled_out or bool(prospects.possible.any()),
            indifference=prospects.indifference,
            alternatives=tuple(others),
            tradeoffs=tradeoffs(shown),
            threshold=threshold(evidence.forecast, trial.point, evidence),
        )

    def _prospects(self, evidence: Evidence) -> Prospects:
        """The prospects over the points to choose from, whose new values are rounded for people."""
        points = evidence.forecast.candidates(evidence.points)
        for column, factor in enumerate(self.space):
            size = factor.low if factor.log else factor.high - factor.low
            points[:, column] = points[:, column].round(max(3 - math.floor(math.log10(size)), 0))
        points = np.vstack([self.problem.region.project(points), evidence.points])
        return evidence.forecast.at(group_rows(points[evidence.usable(points)])[0])

    def _lone_trial(self, evidence: Evidence, left: int) -> list[Request]:
        """Where the model works at one point only, there is nothing to search."""
        if evidence.trials or left < 2:
            return []
        return [Request(p, min(left, trials.USUAL), trials.STAGE) for p in list(evidence.runs)[:1]]

    def _rank(self, found: Option) -> tuple[bool, bool, float]:
        """Confirmed finalists by their objective; then those not ruled out; then the nearest."""
        if found.feasible:
            return False, False, self.problem.sign * found.estimate
        return (
            True,
            found.ruled_out,
            max(one.shortfall for one in found.constraints if not one.exact),
        )

    def _cautions(self, evidence: Evidence, trial: Trial) -> tuple[str, ...]:
        cautions, count = [], len(trial.runs.numbers)
        if failed := evidence.failed(trial.point):
            cautions.append(
                f"{failed:,} of the {evidence.attempts[trial.point]:,} runs at this point failed "
                "or lacked a response. Means over the other runs may flatter."
            )
        if avoided := int((~evidence.usable(evidence.points)).sum()):
            cautions.append(
                f"The model fails at {avoided:,} of the points that were tried, and the search "
                "kept away from them."
            )
        for name, values in trial.runs.values.items():
            if count >= _OWN_RUNS and (caution := skew_caution(values)):
                cautions.append(f"{name}: {caution}")
            elif not np.ptp(values):
                cautions.append(
                    f"{name} is {values[0]:g} in all {count:,} fresh runs. If the model is random, "
                    "a rare outcome may have been missed, or it may not use the seed it is given."
                )
        seeds = sum(len(runs.numbers) for runs in evidence.runs.values())
        if evidence.crn:
            seeds = len(np.unique(np.concatenate([r.numbers for r in evidence.runs.values()])))
        if seeds < 80 and not evidence.noiseless:
            cautions.append(
                f"The study saw only {seeds} independent runs, so an outcome rarer than one run in "
                f"{max(seeds // 3, 2)} may never have shown. If there can be one, raise --budget."
            )
        return tuple(cautions)


def _can_fit(evidence: Evidence) -> bool:
    """Whether kriging has its three points, or two with replications."""
    counts = [len(runs.numbers) for runs in evidence.runs.values()]
    return len(counts) > 2 or (len(counts) == 2 and max(counts) > 1)

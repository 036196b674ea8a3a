"""Trials: fresh runs at one finalist at a time, which alone decide whether a constraint is met.

A trial's point and size are fixed before its runs, so its intervals are ordinary ones. The trials
share out the risk beforehand, so all their intervals hold together, whichever finalist is chosen.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, stdtrit

from workbench.data.types import Floats, Point
from workbench.decisions.optimization.evidence import STAGE, Evidence, Trial, pooled
from workbench.decisions.optimization.forecast import Prospects
from workbench.decisions.optimization.option import Option, status_at, unconfirmed
from workbench.decisions.optimization.problem import DecisionProblem
from workbench.decisions.runs import PointRuns
from workbench.designs.protocol import Request

#: Each trial's share of the risk.
RISK_SHARES = (0.6, 0.3, 0.1)
#: A trial has at least the first number of runs, and the second if the budget allows.
FEWEST, USUAL = 4, 50
#: The runs of a trial that only estimates the objective.
_ESTIMATING = 100
#: A noisy study makes this many runs if it may, so that rare outcomes have a chance to show.
_ENOUGH_IN_ALL = 150
#: While no finalist has passed, this share of the runs left is held back for a safer one.
_RESERVE = 0.3
#: Chances of passing: a safe finalist's, the least until one has passed, and the least after that.
_SAFE, _LIKELY, _HOPELESS = 0.8, 0.4, 0.1
#: The spread of runs at a predicted level is pooled over this many degrees of freedom.
_POOLED = 15


def level(problem: DecisionProblem, number: int) -> float:
    """The confidence of the objective's interval in trial `number`."""
    return 1 - (1 - problem.confidence) * (RISK_SHARES[number - 1] if problem.targets else 1)


def judge(evidence: Evidence, point: Point, runs: PointRuns, confidence: float) -> Option:
    """The objective and the constraints by `runs` alone. The targets share the risk equally."""
    problem, where = evidence.problem, np.array(point)
    each = 1 - (1 - confidence) / max(len(problem.targets), 1)
    found = {one: evidence.interval(one.quantity, point, runs, each) for one in problem.targets}
    option = Option(
        **evidence.interval(problem.objective, point, runs, confidence).limits(),
        point=problem.space.decode(point),
        constraints=tuple(status_at(one, where, found.get(one)) for one in problem.constraints),
        runs=len(runs.numbers),
        source="fresh runs",
    )
    trusted = evidence.reliable(point) and len(runs.numbers) >= FEWEST
    return option if trusted else unconfirmed(option)


def outcome(evidence: Evidence, trial: Trial) -> Option:
    """What one trial found."""
    return judge(evidence, trial.point, trial.runs, level(evidence.problem, trial.number))


def next_trial(evidence: Evidence, prospects: Prospects, left: int) -> list[Request]:
    """The trial with the greatest expected gain, if one is worth its runs."""
    problem, trials = evidence.problem, evidence.trials
    number = trials[-1].number + 1 if trials else 1
    left = min(left, STAGE // 2)
    if number > (len(RISK_SHARES) if problem.targets else 1) or left < (FEWEST if trials else 2):
        return []
    usual = FEWEST if evidence.noiseless else USUAL if problem.targets else _ESTIMATING
    if not evidence.noiseless:
        usual = max(usual, _ENOUGH_IN_ALL - evidence.spent)
    row, size = int(prospects.ranked()[0]), min(left, usual)
    if problem.targets:
        chance = _chances(evidence, prospects)
        outcomes = [outcome(evidence, trial) for trial in trials]
        passed = [problem.sign * found.estimate for found in outcomes if found.feasible]
        choice = _finalist(prospects, chance, number, left, min(passed, default=None))
        if choice is not None:
            row, most = choice
            # A short trial leaves runs for a better finalist, if there may be one.
            better = prospects.loss.estimate < prospects.loss.estimate[row] - prospects.indifference
            spare = (chance(number, left)[better] >= _HOPELESS).any()
            fewest = min(usual, most, max(left // 4, 2 * FEWEST) if spare else most)
            sizes = np.unique(np.geomspace(fewest, most, 12).round().astype(int))
            chances = np.array([chance(number, count)[row] for count in sizes])
            size = int(sizes[np.argmax(chances >= chances.max() - 0.02)])
        elif trials:
            return []
        elif prospects.within("low")[row]:
            size = left
    return [Request(tuple(prospects.points[row].tolist()), size, number * STAGE)]


def _finalist(
    prospects: Prospects,
    chance: Callable[[int, int], Floats],
    number: int,
    left: int,
    passed: float | None,
) -> tuple[int, int] | None:
    """The row to try and the most runs that it may have. `passed` is the best loss confirmed."""
    loss, now = prospects.loss.estimate, chance(number, left)

    def best(chances: Floats, to_beat: float) -> int | None:
        """The greatest expected gain. A failed trial also uses up runs, so chances count twice."""
        gain = to_beat - loss
        worth = np.where((chances >= _HOPELESS) & (gain > 0), chances**2 * gain, 0.0)
        return int(worth.argmax()) if worth.any() else None

    def safest(chances: Floats) -> int:
        return int(np.where(chances >= min(_SAFE, chances.max() - 0.01), loss, np.inf).argmin())

    if passed is not None:
        row = best(now, passed - prospects.indifference)
        return None if row is None else (row, left)
    if now.max() < _HOPELESS:
        # After a finalist that failed, the runs left have no better use than the safest point.
        safe = prospects.within("estimate") & (number > 1)
        return (int(np.where(safe, now, -1).argmax()), left) if safe.any() else None
    reserve = max(round(_RESERVE * left), 2 * FEWEST)
    if number < len(RISK_SHARES) and left >= 2 * reserve:
        later, first = chance(number + 1, reserve), chance(number, left - reserve)
        if later.max() >= 0.5:
            # Should the trial fail, the reserve can be counted on to confirm only a safe point.
            fallback = safest(later)
            row = best(np.where(first >= _LIKELY, first, 0.0), loss[fallback])
            return fallback if row is None else row, left - reserve
    # The last chance: ending with nothing confirmed counts as worse than the safest point.
    row = best(now, 2 * loss[safest(now)] - loss[now >= _HOPELESS].min())
    return safest(now) if row is None else row, left


def _chances(evidence: Evidence, prospects: Prospects) -> Callable[[int, int], Floats]:
    """For a trial's number and size, the probability at each point that it finds all met."""
    problem = evidence.problem
    visited = evidence.forecast.at(np.array(list(evidence.runs)))
    noises = []
    for place, target in enumerate(problem.targets):
        levels, groups = visited.quantities[place].estimate, evidence.values(target.quantity)
        known = [i for i in np.argsort(levels) if np.isfinite([levels[i], *groups[i]]).all()]
        noise = [_noise_near(levels[i], levels[known], [groups[j] for j in known]) for i in known]
        wanted = prospects.quantities[place].estimate
        variance, skewness = (
            np.interp(wanted, levels[known], part) if known else np.full(len(wanted), np.nan)
            for part in np.reshape(noise, (-1, 2)).T
        )
        noises.append((np.sqrt(variance), np.maximum(target.sign * skewness, 0)))

    def chance(number: int, size: int) -> Floats:
        risk = (1 - level(problem, number)) / len(problem.targets)
        critical, total = (
            stdtrit(size - 1, 1 - risk / 2),
            1.0 * np.isfinite(prospects.loss.estimate),
        )
        for excess, (deviation, skewness) in zip(prospects.excesses, noises, strict=True):
            error, shift = deviation / math.sqrt(size), critical * skewness / math.sqrt(size) / 2
            room = -excess.estimate - critical * (shift + np.hypot(1, shift)) * error
            total *= ndtr(room / np.hypot(error, prospects.deviation(excess, room > 0)))
        return np.nan_to_num(total)

    return chance


def _noise_near(value: float, levels: Floats, groups: list[Floats]) -> tuple[float, float]:
    """The variance and skewness of the runs at the points whose level is nearest to `value`."""
    order = np.argsort(np.abs(levels - value))
    enough = np.searchsorted(np.cumsum([len(groups[i]) - 1 for i in order]), _POOLED) + 1
    near = [groups[i] for i in order[:enough]]
    # A skewness from few runs is mostly noise, so it is shrunk towards none.
    (variance, skewness), freedom = pooled(near), sum(max(len(group) - 2, 0) for group in near)
    return variance, skewness * freedom / (freedom + _POOLED)

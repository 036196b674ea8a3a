"""The search: runs where the metamodels say that they may change the decision."""

import math
from collections import Counter

import numpy as np
from scipy.special import ndtr

from workbench.data.types import Floats
from workbench.decisions.optimization.evidence import STAGE, Evidence, distances
from workbench.decisions.optimization.forecast import Prospects
from workbench.designs.protocol import Request

#: Each round adds this share of the runs so far.
_GROWTH = 0.3
#: A point that is this likely to be feasible can serve as the one to beat.
_SAFE = 0.95
#: Picking a point takes this share of its merit away, and less from points further than `_NEAR`.
_DISCOUNT, _NEAR = 0.6, 0.1
_FEWEST_AT_BEST = 4


def spread_out(evidence: Evidence, runs: int) -> list[Request]:
    """About `runs` runs at new points, each as far as can be from those before."""
    space, region = evidence.problem.space, evidence.problem.region
    count = max(min(2 + 4 * len(space), runs // 2), 2)
    pool = region.spread(8 * (count + len(evidence.points)))
    centre = space.from_unit(np.full((1, len(space)), 0.5))
    if len(evidence.points):
        room = distances(space, pool, evidence.points).min(axis=1)
    else:
        room = 1e6 - distances(space, pool, centre)[:, 0]
    picks: list[int] = []
    while len(picks) < count and room.max() > 0:
        picks.append(int(room.argmax()))
        room = np.minimum(room, distances(space, pool, pool[picks[-1:]])[:, 0])
    return _requests(evidence, pool[picks], min(max(runs // count, 2), 3))


def next_round(evidence: Evidence, prospects: Prospects, runs: int) -> list[Request]:
    """Up to `runs` runs, by expected improvement times the probability of being feasible.

    The criterion is that of Schonlau, Welch and Jones (1998), against the best safe point.
    """
    space, points = evidence.problem.space, prospects.points
    runs = min(runs, max(math.ceil(_GROWTH * evidence.spent), 8))
    count = max(min(runs // 2, 4 + 2 * len(space)), 1)
    best, merit = _merits(prospects)
    # More runs teach less where there are many already.
    merit /= np.sqrt(1 + _runs_near(evidence, points) / _FEWEST_AT_BEST)
    picks = [] if _well_tried(evidence, points[best]) else [best]
    # Under common random numbers, or without noise, a second helping at a point teaches little.
    once = evidence.crn or evidence.noiseless
    if evidence.noiseless:
        merit[distances(space, points, evidence.points).min(axis=1) == 0] = 0
    merit[picks] *= not once
    while len(picks) < count and merit.max() > 0:
        picks.append(int(merit.argmax()))
        apart = distances(space, points, points[picks[-1:]])[:, 0]
        merit *= 1 - _DISCOUNT * np.exp(-((apart / _NEAR) ** 2))
        merit[picks[-1]] *= not once
    if evidence.noiseless:
        return _requests(evidence, points[picks], min(runs, 2))
    return _requests(evidence, points[picks or [best]], max(runs // max(len(picks), 1), 1))


def is_clear(evidence: Evidence, prospects: Prospects) -> bool:
    """Whether the metamodels leave no doubt about the best point, or that none is feasible."""
    best = int(prospects.ranked("high")[0])
    if not prospects.within("high")[best]:
        nearest = prospects.points[prospects.ranked()[0]]
        return not prospects.possible.any() and _well_tried(evidence, nearest)
    rivals = prospects.rivals(prospects.loss.estimate[best])
    rivals[best] = False
    return not rivals.any() and _well_tried(evidence, prospects.points[best])


def _merits(prospects: Prospects) -> tuple[int, Floats]:
    """The row to beat, and what runs at each point are worth."""
    loss, feasible = prospects.loss, prospects.feasible
    if not (safe := feasible >= _SAFE).any():
        return int(prospects.ranked()[0]), feasible.copy()
    best = int(np.where(safe, loss.estimate, np.inf).argmin())
    gain, deviation = loss.estimate[best] - loss.estimate, prospects.deviation(loss, upward=False)
    with np.errstate(all="ignore"):
        score = np.clip(gain / deviation, -30, 30)
        expected = gain * ndtr(score) + deviation * np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
    merit = np.nan_to_num(expected * feasible)
    # Whether the best point can be confirmed matters too, so it keeps a share of the runs.
    merit[best] = max(merit[best], 0.2 * merit.max())
    return best, merit


def _well_tried(evidence: Evidence, point: Floats) -> bool:
    enough = 1 if evidence.noiseless else _FEWEST_AT_BEST
    return bool(_runs_near(evidence, point[None])[0] >= enough)


def _runs_near(evidence: Evidence, points: Floats) -> Floats:
    """The runs at each of `points`, or within a hundredth of the ranges of it."""
    near = distances(evidence.problem.space, points, evidence.points) < 0.01
    return near @ np.array(list(evidence.attempts.values()), dtype=float)


def _requests(evidence: Evidence, points: Floats, each: int) -> list[Request]:
    """Under common random numbers, the points of a round share seeds that no earlier round had."""
    used = [int(runs.numbers.max()) + 1 for runs in evidence.runs.values()]
    first = max(used, default=0) if evidence.crn else 0
    # Failed runs have numbers too, though the samples do not show them.
    room = STAGE - max(used, default=0) - sum(map(evidence.failed, evidence.attempts))
    counts = Counter(map(tuple, points.tolist()))
    return [Request(p, min(n * each, room), first) for p, n in counts.items() if room > 0]

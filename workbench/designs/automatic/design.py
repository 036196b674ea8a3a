"""The automatic design: each replication goes where it lowers the integrated error most."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from workbench.data.display import Explanation
from workbench.data.factors import Space
from workbench.data.options import require_count
from workbench.data.samples import Samples, group_rows
from workbench.data.types import Floats
from workbench.designs.automatic.outlook import Outlook
from workbench.designs.protocol import Design, Request, top_up
from workbench.metamodels.kriging.ensemble import Ensemble, fit_ensemble, usual_forms

#: A round adds this share of the replications made so far, and at least this many.
_GROWTH, _SMALLEST_ROUND = 0.4, 16
#: A larger round than this gives several replications to each choice.
_MOST_CHOICES = 256
#: One choice in this many goes to the widest gap, in case the fit has missed a feature.
_EXPLORE_EVERY = 16
#: A long study is often waiting on a precision, which bounds the worst relative error. So past this
#: many replications, one choice in so many serves that error.
_LONG_STUDY, _RELIEVE_EVERY = 250, 5
#: Candidates are drawn from a box this much wider than the region, then moved onto its faces.
_OVERHANG = 0.1
_MOST_OLD_CANDIDATES = 1_000


@dataclass(frozen=True)
class Automatic(Design):
    """A space-filling opening, then rounds that weigh new points against further replications.

    The criterion is the expected fall in integrated mean squared error (Ankenman, Nelson and Staum
    2010; Binois, Huang, Gramacy and Ludkovski 2019) under the automatic metamodel's krigings. A
    budget only cuts the last round short, so a larger one continues along the same path.
    """

    seed: int = 0
    open_ended = True
    scatters = True

    def __post_init__(self) -> None:
        require_count("seed", self.seed, least=0)

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        """The next round."""
        opening = _opening(samples.space, self.seed)
        if len(samples) < min(len(group_rows(opening)[0]), 2 * len(samples.space) + 2):
            unmade = _unmade(samples, opening)
            if unmade or not len(samples):
                return _requests(unmade[:budget])
        size = max(_SMALLEST_ROUND, math.ceil(_GROWTH * samples.spent))
        wanted = min(size, budget or size)
        rng = np.random.default_rng([self.seed, samples.spent])
        fresh, references = _candidates(samples, rng)
        if len(samples) < 3:
            tried = group_rows(np.vstack([samples.points, fresh]))[0]
            return _requests(np.resize(tried, (wanted, len(samples.space))))
        ensemble = fit_ensemble(samples, usual_forms(len(samples.space)), rough=True)
        old = rng.permutation(samples.points)[:_MOST_OLD_CANDIDATES]
        outlook = Outlook(ensemble, old, fresh, references)
        retries = [Request(point, 1) for point in _failed_once(samples)[: min(size // 4, wanted)]]
        if samples.crn and not ensemble.data.deterministic:
            return retries + _balanced_round(samples, outlook, size)
        each = math.ceil(size / _MOST_CHOICES)
        return retries + _greedy_round(ensemble, outlook, each, wanted - len(retries))

    def explain(self, samples: Samples) -> Explanation:
        """What the design did, for the report."""
        if not len(samples):
            return []
        counts = samples.counts // samples.batches
        told = [
            "The automatic design began with points spread evenly. Round by round, it then put "
            "each replication where it was expected to lower the mean squared error over the "
            "region most: at a new point where the shape was in doubt, or at an old one where the "
            f"noise was. It made {counts.sum():,} replications at "
            f"{len(samples):,} points, and at most {counts.max():,} at one."
        ]
        if samples.crn:
            told.append("Under common random numbers it kept the points' counts equal.")
        if len(_failed_points(samples)):
            told.append("It kept away from the neighbourhood of points where every run failed.")
        return told


def _opening(space: Space, seed: int) -> Floats:
    """A row a replication, spread evenly from any first few; every other point comes twice."""
    if len(space) == 1:
        halvings = [step / 2**depth for depth in range(1, 5) for step in range(1, 2**depth, 2)]
        points = space.from_unit(np.array([0.0, 1.0, *halvings])[:, None], evenly=True)
    else:
        count = 32 if len(space) == 2 else 64 if len(space) <= 6 else 128
        points = _reaching_faces(space, count, np.random.default_rng(seed))
    rows = [0, 1, 2, 0]
    for row in range(3, len(points)):
        rows += [row] if row % 2 else [row, row - 3]
    return points[rows]


def _unmade(samples: Samples, rows: Floats) -> list[Floats]:
    """Those of some replications that the samples do not hold yet, in their order."""
    return [
        row
        for place, row in enumerate(rows)
        if (rows[:place] == row).all(axis=1).sum() >= samples.attempts(row)
    ]


def _sobol(space: Space, count: int, rng: np.random.Generator) -> Floats:
    from scipy.stats import qmc

    return qmc.Sobol(len(space), rng=rng).random(count)


def _reaching_faces(space: Space, count: int, rng: np.random.Generator) -> Floats:
    unit = _sobol(space, count, rng)
    margins = np.array([0.0 if factor.levels else _OVERHANG for factor in space])
    return space.from_unit(unit * (1 + 2 * margins) - margins, evenly=True)


def _candidates(samples: Samples, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """New points to choose from, half of them beside old ones; and points to average over."""
    space = samples.space
    count = 128 if len(space) == 1 else 256
    near = space.to_unit(rng.choice(samples.points, count))
    near += rng.normal(0, 0.5 * len(samples) ** (-1 / len(space)), near.shape)
    fresh = np.vstack([_reaching_faces(space, count, rng), space.from_unit(near)])
    references = space.from_unit(_sobol(space, 2 * count, rng), evenly=True)
    references = np.vstack([references[_may_work(samples, references)], samples.points[:1]])
    return fresh[_may_work(samples, fresh)], references


def _failed_points(samples: Samples) -> Floats:
    """The points at which no replication has succeeded."""
    failed = [
        point for point, count in samples.failures.items() if samples.attempts(point) == count
    ]
    return np.array(sorted(failed)).reshape(-1, len(samples.space))


def _failed_once(samples: Samples) -> list[tuple[float, ...]]:
    """Points whose one failure may be chance, as their nearest neighbour works."""
    failed = _failed_points(samples)
    if not len(failed):
        return []
    lone = _neighbours(samples, failed, failed)[:, 1] < len(samples)
    return [point for point in map(tuple, failed[lone].tolist()) if samples.failures[point] == 1]


def _may_work(samples: Samples, points: Floats) -> np.ndarray:
    """Whether each point is nearer to one that has worked than to one that has only failed."""
    failed = _failed_points(samples)
    if not len(failed):
        return np.ones(len(points), dtype=bool)
    return _neighbours(samples, failed, points)[:, 0] < len(samples)


def _neighbours(samples: Samples, failed: Floats, points: Floats) -> np.ndarray:
    """Each point's two nearest among the sampled points followed by the failed ones."""
    tried = samples.space.to_unit(np.vstack([samples.points, failed]))
    return KDTree(tried).query(samples.space.to_unit(points), k=2)[1]


def _greedy_round(ensemble: Ensemble, outlook: Outlook, each: int, wanted: int) -> list[Request]:
    """Choose one point after another, each in the light of those before it.

    A new point is never worth less than an old one beside it, but it slows every fit and says
    less about the noise. So it must win by a margin that grows with the number of points.
    """
    exact = ensemble.data.deterministic and ensemble.data.freedom.sum() >= 8
    each = 1 if exact else each
    usual = 25 * len(ensemble.samples.space) + 15
    long = ensemble.samples.spent >= _LONG_STUDY
    rows: list[int] = []
    for choice in range(min(math.ceil(wanted / each), _MOST_CHOICES)):
        crowding = np.count_nonzero(~outlook.new) / usual
        if exact and not outlook.new.any():
            break
        worth = outlook.reliefs if long and (choice + 1) % _RELIEVE_EVERY == 0 else outlook.gains
        merit = worth(each) / np.where(outlook.new, 1 + crowding**2 / 4, 1.0)
        if exact:
            merit[~outlook.new] = -1.0
        if (choice + 1) % _EXPLORE_EVERY == 0 and crowding < 1.5 and outlook.new.any():
            merit = outlook.gaps
        rows.append(int(np.argmax(merit)))
        outlook.plan(rows[-1], each)
    return _requests(outlook.points[np.repeat(np.array(rows, int), each)[:wanted]])


def _balanced_round(samples: Samples, outlook: Outlook, size: int) -> list[Request]:
    """Under common random numbers: bring all points to one count, then add points with as many.

    The error that the points share falls only with the number of different replications.
    """
    most = max(map(samples.attempts, samples.points))
    each = max(most, 3, round(0.6 * math.sqrt((samples.spent + size) / len(samples.space))))
    if not outlook.new.any():
        each = max(each, most + math.ceil(size / len(samples)))
    requests = top_up(samples, samples.points, each)
    left = size - sum(request.replications for request in requests)
    for _ in range(max(left // each, 2)):
        if outlook.new.any():
            row = int(np.argmax(np.where(outlook.new, outlook.gains(each), -1.0)))
            outlook.plan(row, each)
            requests += _requests([outlook.points[row]] * each)
    return requests


def _requests(rows: Iterable[Floats]) -> list[Request]:
    counts = Counter(tuple(map(float, row)) for row in rows)
    return [Request(point, count) for point, count in counts.items()]

"""The automatic design: each replication goes where it lowers the integrated error most."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from workbench.data.display import Explanation
from workbench.data.options import require_count
from workbench.data.samples import Samples, group_rows
from workbench.data.types import Floats
from workbench.designs.automatic.outlook import Outlook
from workbench.designs.automatic.points import (
    candidates,
    failed_once,
    failed_points,
    opening,
    surprising,
    unmade,
)
from workbench.designs.protocol import Design, Request, top_up
from workbench.metamodels.failures import worth_trying
from workbench.metamodels.kriging.ensemble import Ensemble, fit_ensemble
from workbench.metamodels.kriging.forms import design_forms

#: A round adds this share of the replications made so far, and at least this many.
_GROWTH, _SMALLEST_ROUND = 0.4, 16
#: A larger round than this gives several replications to each choice.
_MOST_CHOICES = 256
#: One choice in this many goes to the widest gap, in case the fit has missed a feature.
_EXPLORE_EVERY = 16
#: A long study is often waiting on a precision, which bounds the worst relative error. So past this
#: many replications, one choice in so many serves that error.
_LONG_STUDY, _RELIEVE_EVERY = 250, 5
_MOST_OLD_CANDIDATES = 1_000


@dataclass(frozen=True)
class Automatic(Design):
    """A space-filling opening, then rounds that weigh new points against further replications.

    The criterion is the expected fall in integrated mean squared error (Ankenman, Nelson and Staum
    2010; Binois, Huang, Gramacy and Ludkovski 2019) under the automatic metamodel's krigings. A
    budget only cuts the last round short, so a larger one continues along the same path. As far
    as the noise is skewed, the runs are spread evenly instead.

    Parameters
    ----------
    seed : int, default 0
        Chooses the opening points and each round's candidates.
    """

    seed: int = 0
    open_ended = True
    scatters = True

    def __post_init__(self) -> None:
        require_count("seed", self.seed, least=0)

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        first = opening(samples.space, self.seed)
        if len(samples) < min(len(group_rows(first)[0]), 2 * len(samples.space) + 2):
            left = unmade(samples, first)
            if left or not len(samples):
                return _requests(left[:budget])
        size = max(_SMALLEST_ROUND, math.ceil(_GROWTH * samples.spent))
        wanted = min(size, budget or size)
        rng = np.random.default_rng([self.seed, samples.spent])
        fresh, references = candidates(samples, rng)
        if len(samples) < 3:
            tried = group_rows(np.vstack([samples.points, fresh]))[0]
            return _requests(np.resize(tried, (wanted, len(samples.space))))
        ensemble = fit_ensemble(samples, design_forms(len(samples.space)), rough=True)
        working = samples.points[worth_trying(samples, samples.points)]
        old = rng.permutation(working if len(working) else samples.points)[:_MOST_OLD_CANDIDATES]
        outlook = Outlook(ensemble, old, fresh, references)
        again = failed_once(samples) + ([] if samples.crn else surprising(ensemble))
        retries = [Request(point, 1) for point in again[: min(size // 4, wanted)]]
        if samples.crn and not ensemble.data.deterministic:
            return retries + _balanced_round(samples, outlook, size)
        each = math.ceil(size / _MOST_CHOICES)
        return retries + _greedy_round(ensemble, outlook, each, wanted - len(retries))

    def explain(self, samples: Samples) -> Explanation:
        if not len(samples):
            return []
        counts = samples.counts // samples.batches
        told = [
            "The automatic design began with points spread evenly. Round by round, it then put "
            "each replication where it was expected to lower the mean squared error over the "
            "region most: at a new point where the shape was in doubt, or at an old one where the "
            "noise was. As far as the noise was skewed, it spread the replications evenly "
            f"instead. It made {counts.sum():,} replications at "
            f"{len(samples):,} points, and at most {counts.max():,} at one."
        ]
        if samples.crn:
            told.append("Under common random numbers it kept the points' counts equal.")
        if len(failed_points(samples)):
            told.append("It kept away from the neighbourhood of points where every run failed.")
        return told


def _greedy_round(ensemble: Ensemble, outlook: Outlook, each: int, wanted: int) -> list[Request]:
    """Choose one point after another, each in the light of those before it.

    A new point is never worth less than an old one beside it, but it slows every fit and says
    less about the noise. So it must win by a margin that grows with the number of points.
    """
    # More runs where a large value was seen dilute it, while a place that has had none yet keeps
    # its low mean. So the longer the noise's tail, the more choices ignore what the runs gave.
    data, even = ensemble.data, 1 - 1 / (1 + ensemble.tail**2 / 2)
    # A response that has never changed may be an event that has yet to happen.
    exact = data.deterministic and data.freedom >= 8 and data.means.any()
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
        if int((choice + 1) * even) > int(choice * even):
            merit = outlook.sparseness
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

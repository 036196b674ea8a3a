"""Which scenarios are beaten, as runs come in or on a finished table.

Each function takes losses, of which less is better: a row a scenario, a column a replication, and
NaN where there is no run.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from workbench.data.types import Floats

#: With an indifference zone, this share of the risk goes to the rule that needs none. That rule
#: drops a far worse scenario at once, however narrow the zone is.
_RISK_WITHOUT_ZONE = 0.02
#: Scenarios that agree in every one of this many runs are taken to be the same.
SAME_AFTER = 60


class Gaps(NamedTuple):
    """For each row and column scenario: the mean of row less column, and what it rests on."""

    mean: Floats
    error: Floats
    freedom: Floats
    runs: Floats


def gaps(losses: Floats, paired: bool) -> Gaps:
    """All pairwise differences, from paired runs or by Welch's approximation."""
    present = np.isfinite(losses)
    own = present.sum(axis=1)
    with np.errstate(all="ignore"):
        if not paired:
            means = np.nansum(losses, axis=1) / own
            squares = np.nansum((losses - means[:, None]) ** 2, axis=1) / (own - 1) / own
            total, parts = np.add.outer(squares, squares), squares**2 / (own - 1)
            count = np.minimum.outer(own, own) * 1.0
            freedom = np.where(total > 0, total**2 / np.add.outer(parts, parts), count - 1)
            return Gaps(np.subtract.outer(means, means), np.sqrt(total), freedom, count)
        count = 1.0 * present @ present.T
        mean, squares = np.empty_like(count), np.empty_like(count)
        for row, values in enumerate(losses):
            differences = values - losses
            mean[row] = np.nansum(differences, axis=1) / count[row]
            squares[row] = np.nansum((differences - mean[row][:, None]) ** 2, axis=1)
        return Gaps(mean, np.sqrt(squares / (count - 1) / count), count - 1, count)


def anytime_critical(freedom: Any, risk: float) -> Any:
    """The size that a t statistic ever exceeds with probability `risk`, however often it is read.

    This inverts the t-test's mixture martingale (Lai 1976), with a standard normal prior on the
    mean in units of the standard deviation.
    """
    count = np.asarray(freedom, dtype=float) + 1
    with np.errstate(all="ignore"):
        share = -np.expm1(-2 / count * np.log(np.sqrt(count + 1) / risk)) * (count + 1) / count
        return np.where(share < 1, np.sqrt((count - 1) * share / (1 - share)), np.inf)


@dataclass(frozen=True)
class Screen:
    """The rule for dropping any of `scenarios`, which drops the best with at most 1 - `confidence`.

    With an `indifference` it is KN++ (Kim and Nelson 2006), and the best may lose to a scenario
    within that distance. Unless it is `sequential`, it is for one look at finished runs.
    """

    scenarios: int
    confidence: float
    indifference: float | None = None
    sequential: bool = True

    def margin(self, error: Any, freedom: Any) -> Any:
        """By how much a scenario's mean must trail another's for it to be dropped."""
        risk, zone = (1 - self.confidence) / (self.scenarios - 1), self.indifference
        with np.errstate(all="ignore"):
            if not self.sequential:
                return stdtrit(freedom, 1 - risk) * error
            share = _RISK_WITHOUT_ZONE if zone else 1.0
            critical = anytime_critical(freedom, min(2 * share * risk, 0.5))
            plain = np.where(error == 0, 0.0, critical * error)
            if not zone:
                return plain
            h_squared = freedom * np.expm1(-2 / freedom * np.log(2 * (1 - share) * risk))
            triangle = (h_squared * error**2 / zone - zone) / 2
            return np.minimum(plain, np.maximum(triangle, 0))

    def survivors(self, found: Gaps) -> np.ndarray:
        """A mask of the scenarios that no other beats. Of exact equals a zone keeps the first."""
        margin = self.margin(found.error, found.freedom)
        beaten = found.mean > margin
        if self.indifference and self.sequential:
            # Runs that never differ may only lack their rare event, so they get longer to show it.
            closed = (margin == 0) & ((found.error > 0) | (found.runs >= SAME_AFTER))
            beaten |= np.tril((found.mean == 0) & closed, -1)
        kept = ~beaten.any(axis=1)
        # Pairs that rest on different runs can beat each other in a circle.
        return kept if kept.any() else ~kept

    def runs_to_settle(self, found: Gaps, leader: int) -> int | None:
        """The further runs that would leave `leader` alone, if means and variances stay put."""
        growth = 1.1 ** np.arange(1, 150)[:, None]
        count, gap = found.runs[:, leader], found.mean[:, leader]
        rivals = np.arange(len(gap)) != leader
        margin = self.margin(
            found.error[:, leader] / np.sqrt(growth), (found.freedom[:, leader] + 1) * growth - 1
        )
        zone = self.indifference or 0.0
        done = margin < gap + (0 if self.sequential else zone)
        done = (done | ((margin == 0) & (zone > 0)))[:, rivals]
        if not done.any(axis=0).all():
            return None
        more = count[rivals] * (growth[done.argmax(axis=0), 0] - 1)
        return int(float(f"{np.ceil(more.sum() + more.max()):.2g}"))

"""Confidence intervals for a mean, from replications or from the batches of one run."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from workbench.data.errors import InputError, require_confidence, warn
from workbench.data.interval import Interval
from workbench.data.options import require_count, require_positive
from workbench.data.types import Floats
from workbench.output.arrays import as_values
from workbench.output.independence import von_neumann
from workbench.output.statistic import Statistic, mean, quantile
from workbench.output.tape import regroup
from workbench.simulation.protocol import Series

BATCHES = 32
#: Independence is tested on batches this many times shorter, where correlation shows sooner.
FINER = 4
#: Below this p-value of the independence test, a finished run gets a caution.
DOUBTFUL = 0.01
#: A run tends to stop at a look where its variance came out low; this factor makes up for that.
STOPPING_ALLOWANCE = 1.25


@dataclass(frozen=True)
class Goal:
    """A half-width to reach: a share of the estimate, a distance, or either if both are given."""

    precision: float | None = None
    absolute_precision: float | None = None

    def __post_init__(self) -> None:
        if self.precision is None and self.absolute_precision is None:
            raise InputError("Give a precision, such as 0.05 for 5%, or an absolute precision.")
        if self.absolute_precision is not None:
            require_positive("absolute_precision", self.absolute_precision)
        if self.precision is not None:
            require_positive("precision", self.precision)
            if self.precision >= 1:
                raise InputError(
                    f"precision is a share of the estimate, such as 0.05 for 5%, not "
                    f"{self.precision:g}. For a distance, give an absolute precision."
                )

    def __str__(self) -> str:
        share = f"{100 * self.precision:g}%" if self.precision else ""
        distance = f"±{self.absolute_precision:g}" if self.absolute_precision else ""
        return " or ".join(filter(None, (share, distance)))

    def shortfall(self, estimate: float, half_width: float) -> float:
        """How many times the present data the goal takes; at most 1 once it is met."""
        allowed = max((self.precision or 0) * abs(estimate), self.absolute_precision or 0)
        if not half_width:
            return 0.0
        return min(half_width / allowed, 1e100) ** 2 if allowed else math.inf

    def at_stop(self, interval: Interval) -> Interval:
        """The interval to report on stopping: wider than it came out, but never past the goal.

        It is for an interval as wide as the goal that sequential stopping keeps its confidence
        (Chow and Robbins 1965).
        """
        shortfall, centre = (
            self.shortfall(interval.estimate, interval.half_width),
            interval.estimate,
        )
        if not 0 < shortfall < 1:
            return interval
        factor = max(1.0, min(STOPPING_ALLOWANCE, 0.999 / math.sqrt(shortfall)))
        below, above = factor * (centre - interval.low), factor * (interval.high - centre)
        return Interval(centre, centre - below, centre + above)

    def beyond(self, interval: Interval, room: float) -> bool:
        """Whether even the luckiest mean in `interval` takes over `room` times the present data."""
        return self.shortfall(max(-interval.low, interval.high), interval.half_width) > room

    def missed(self, interval: Interval, used: int, cap: int, unit: str) -> str:
        """Why the goal is not met after `used` of `unit`, and what to do about it."""
        opening = f"The precision of {self} is not reached after {used:,} {unit}"
        if self.absolute_precision is None and interval.low <= 0 <= interval.high:
            return (
                f"{opening}: the estimate cannot be told from zero, and a share of zero is out of "
                "reach. Ask for an absolute precision instead (--absolute-precision)."
            )
        needed = used * self.shortfall(interval.estimate, interval.half_width)
        return (
            f"{opening}: it takes about {float(f'{needed:.2g}'):,.0f}, and the cap is {cap:,}. "
            "Raise --budget, or ask for less."
        )


def t_interval(values: ArrayLike, confidence: float = 0.95) -> Interval:
    """Student's interval for the mean of independent values."""
    return _around_mean(as_values(values, 2), confidence, skewed=False)


def guarded_interval(values: Floats, confidence: float) -> Interval:
    """Student's interval, widened on both sides by the shift that skewness calls for.

    The shift is the first Cornish-Fisher term of the t statistic (Johnson 1978). A rule that stops
    when the interval is narrow needs it: in skewed output a low mean comes with a low variance.
    """
    return _around_mean(values, confidence, skewed=True)


def _around_mean(values: Floats, confidence: float, *, skewed: bool) -> Interval:
    from scipy.special import stdtrit

    require_confidence(confidence)
    count, centre = len(values), mean(values)
    scale = float(np.abs(values - centre).max())
    if not scale:
        return Interval(centre, centre, centre)
    deviations = (values - centre) / scale
    spread = math.sqrt(deviations @ deviations / (count - 1))
    critical = float(stdtrit(count - 1, (1 + confidence) / 2))
    if skewed and count > 2:
        skewness = ((deviations / spread) ** 3).sum() * count / (count - 1) / (count - 2)
        critical += abs(float(skewness)) * (2 * critical**2 + 1) / (6 * math.sqrt(count))
    half_width = critical * scale * spread / math.sqrt(count)
    return Interval(centre, centre - half_width, centre + half_width)


def batch_means(values: ArrayLike, confidence: float = 0.95, batches: int = BATCHES) -> Interval:
    """An interval for the mean of one run whose warm-up is deleted; warns if the run is short."""
    require_count("batches", batches, 2)
    series = Series(as_values(values, batches))
    interval, independence = batch_interval(series, Statistic(), confidence, batches)
    if independence < DOUBTFUL:
        warn("The batch means are correlated, so the interval may be too narrow. Run for longer.")
    return interval


def batch_interval(
    scores: Series, statistic: Statistic, confidence: float, batches: int = BATCHES
) -> tuple[Interval, float]:
    """The batch-means interval for `statistic`, and the p-value of the independence test.

    That of a quantile is the interval for the share at or below it, carried back through the
    run's distribution (Woodruff 1952), which holds up under ties.
    """
    if statistic.quantile is not None:
        estimate, level = statistic.of(scores), statistic.quantile
        # Ties may put all the run at or below the estimate, and then the other side tells more.
        shares = [
            Series(side.astype(float), None, scores.weights)
            for side in (scores.values <= estimate, scores.values < estimate)
        ]
        sides = [batch_interval(share, Statistic(), confidence, batches) for share in shares]
        reach = max(interval.half_width for interval, _ in sides)
        limits = quantile(scores, level - reach), quantile(scores, level + reach)
        return Interval(estimate, *limits), min(p_value for _, p_value in sides)
    independence = von_neumann(_contributions(scores, FINER * batches))
    return guarded_interval(_contributions(scores, batches), confidence), independence


def _contributions(series: Series, batches: int) -> Floats:
    """Batch means, adjusted for their unequal weights so that they average to the run's mean."""
    means, weights = regroup(series, batches)
    centre = mean(means, weights)
    return centre + (means - centre) * weights / weights.mean()

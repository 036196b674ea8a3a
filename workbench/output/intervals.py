"""Confidence intervals for a mean, from replications or from the batches of one run."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from workbench.data.errors import InputError, require_confidence, warn
from workbench.data.interval import Interval
from workbench.data.options import require_count, require_positive
from workbench.data.types import Floats
from workbench.output.series.arrays import as_values
from workbench.output.series.independence import von_neumann
from workbench.output.series.tape import regroup
from workbench.output.statistic import Statistic, mean, quantile
from workbench.simulation.protocol import Series

BATCHES = 32
#: Independence is tested on batches this many times shorter, where correlation shows sooner.
FINER = 4
#: Below this p-value of the independence test, a finished run gets a caution.
DOUBTFUL = 0.01
#: A run tends to stop at a look where its variance came out low; this factor makes up for that.
STOPPING_ALLOWANCE = 1.25
#: Fewer values than this say too little about their variance and their skewness.
FEWEST = 20
#: An interval is doubted where the mean of the values has a skewness above the first of these.
#: The second is the skewness that Cochran's (1977) rule, n > 25 g², allows it.
TOO_SKEWED, NEARLY_NORMAL = 0.3, 0.2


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
    """Student's interval for the mean of independent values.

    Parameters
    ----------
    values : array_like
        Two or more independent values, such as the results of replications.
    confidence : float
        The confidence level.

    Returns
    -------
    Interval
        The mean, with limits equally far to each side. For skewed values see `mean_interval`.
    """
    centre, error, critical, _ = _summarise(as_values(values, 2), confidence)
    return Interval.around(centre, critical * error)


def mean_interval(values: ArrayLike, confidence: float = 0.95) -> Interval:
    """An interval for the mean of independent values that allows for their skewness.

    Skewed values that happen to lack their rare large ones have both a low mean and a low variance,
    so Student's interval falls short on the side of the long tail. There this interval reaches as
    far as `tail_reach` says; its other limit is Student's.

    Parameters
    ----------
    values : array_like
        Two or more independent values, such as the results of replications.
    confidence : float
        The confidence level.

    Returns
    -------
    Interval
        The plain mean, with limits that hold Student's interval.

    Examples
    --------
    >>> found = mean_interval([1, 2, 1, 3, 2, 1, 2, 1, 2, 25], confidence=0.9)
    >>> round(found.low, 1), found.estimate, round(found.high, 1)
    (-0.3, 4.0, 13.7)
    """
    centre, error, critical, skewness = _summarise(as_values(values, 2), confidence)
    below, above = (tail_reach(critical, max(side, 0.0)) for side in (-skewness, skewness))
    return Interval(centre, centre - below * error, centre + above * error)


def tail_reach(critical: float, skewness: float) -> float:
    """How many standard errors an interval reaches towards the long tail of an estimate.

    A mean that is d standard errors further out has about 1 + d × `skewness` times the variance,
    and the limit is `critical` of its own standard errors away. For counts this is the score
    interval.
    """
    shift = critical * skewness / 2
    return critical * (shift + math.hypot(1, shift))


def skew_caution(values: ArrayLike) -> str | None:
    """Why even `mean_interval` may fall short for these values, if there is a reason.

    Parameters
    ----------
    values : array_like
        The results of independent replications.

    Returns
    -------
    str or None
        A caution where a few values carry the variance, or where there are too few to tell.
        None otherwise, and also where the values do not vary.
    """
    values = as_values(values)
    if (count := len(values)) < 2 or not np.ptp(values):
        return None
    skewness = _summarise(values, 0.95)[3]
    # Normal values show a skewness too, with this standard error.
    chance = math.sqrt(6 * (count - 1) / max(count - 2, 1) / (count + 1) / (count + 3))
    if abs(skewness) > max(TOO_SKEWED, 2.5 * chance):
        needed = float(f"{count * (skewness / NEARLY_NORMAL) ** 2:.1g}")
        tail, side = ("large", "above") if skewness > 0 else ("small", "below")
        return (
            f"A few unusually {tail} values carry much of the variance of these {count:,} "
            f"replications, so the true mean may lie {side} the interval. A firm answer takes "
            f"about {needed:,.0f} or more."
        )
    if count < FEWEST:
        return (
            f"{count} replications are too few to tell whether rare extreme values occur, which "
            f"the interval would miss. Make {FEWEST} or more, and hundreds if they may."
        )
    return None


def guarded_interval(values: Floats, confidence: float) -> Interval:
    """Student's interval, widened on both sides by the shift that skewness calls for.

    The shift is the first Cornish-Fisher term of the t statistic (Johnson 1978). A rule that stops
    when the interval is narrow needs it: in skewed output a low mean comes with a low variance.
    """
    centre, error, critical, skewness = _summarise(values, confidence)
    return Interval.around(centre, (critical + abs(skewness) * (2 * critical**2 + 1) / 6) * error)


def _summarise(values: Floats, confidence: float) -> tuple[float, float, float, float]:
    """The mean, its standard error, Student's critical value and the skewness of the mean."""
    from scipy.special import stdtrit

    require_confidence(confidence)
    count, centre = len(values), mean(values)
    scale = float(np.abs(values - centre).max())
    if not scale:
        return centre, 0.0, 0.0, 0.0
    deviations = (values - centre) / scale
    spread, root = math.sqrt(deviations @ deviations / (count - 1)), math.sqrt(count)
    critical = float(stdtrit(count - 1, (1 + confidence) / 2))
    cubes = float(((deviations / spread) ** 3).sum())
    skewness = cubes * root / (count - 1) / (count - 2) if count > 2 else 0.0
    return centre, scale * spread / root, critical, skewness


def batch_means(values: ArrayLike, confidence: float = 0.95, batches: int = BATCHES) -> Interval:
    """An interval for the mean of one run whose warm-up is deleted; warns if the run is short.

    Parameters
    ----------
    values : array_like
        The observations of the run, in order.
    confidence : float
        The confidence level.
    batches : int
        How many batches the run is cut into.

    Returns
    -------
    Interval
        The run's mean, with Student's limits from the batch means, widened for their skewness.
    """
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

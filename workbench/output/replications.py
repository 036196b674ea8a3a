"""How many replications: enough for a precision, or enough to equalise the variances of means."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from workbench.data.display import Explanation
from workbench.data.errors import InputError, SimulationError
from workbench.data.interval import Interval
from workbench.data.options import require_count, require_positive
from workbench.data.types import Floats, Ints
from workbench.output.intervals import FEWEST, Goal, guarded_interval
from workbench.output.series.arrays import as_values

#: Replications that all agree are not believed sooner: the other outcome may just be rare.
FEWEST_ALIKE = 100
DEFAULT_CAP = 100_000
#: Each round aims this far past the projected need, and multiplies the data by at most so much.
MARGIN, MOST_GROWTH = 1.2, 2.0


@dataclass(frozen=True, repr=False)
class Replicated(Interval):
    """An interval from independent replications, and whether it is as narrow as was asked."""

    replications: int
    reached: bool
    notes: tuple[str, ...] = ()

    def explain(self) -> Explanation:
        """The interval, what it took, and the notes."""
        return [*super().explain(), f"From {self.replications:,} replications.", *self.notes]


def next_size(size: int, shortfall: float) -> int:
    """How much data to have at the next look, when the goal takes `shortfall` times `size`."""
    return math.ceil(size * min(MARGIN * max(shortfall, 1.0), MOST_GROWTH))


def replications_for(values: Floats, goal: Goal, confidence: float) -> int:
    """How many replications to have in all before looking again; no more once `goal` is met."""
    if len(values) < FEWEST:
        return FEWEST
    interval = guarded_interval(values, confidence)
    if not interval.half_width:
        return max(len(values), FEWEST_ALIKE)
    shortfall = goal.shortfall(interval.estimate, interval.half_width)
    return len(values) if shortfall <= 1 else next_size(len(values), shortfall)


def replicate_to_precision(
    draw: Callable[[int], ArrayLike],
    precision: float | None = None,
    absolute_precision: float | None = None,
    *,
    confidence: float = 0.95,
    cap: int | None = None,
) -> Replicated:
    """Call `draw(count)` for independent values until their mean is known to the precision.

    `draw` may give fewer than it is asked for, as when replications fail. A given `cap` is used
    up if need be; with none, a goal that would take over 100,000 replications is given up early.

    Parameters
    ----------
    draw : callable
        Takes a count, and returns so many new independent values.
    precision : float, optional
        The half-width to reach, as a share of the estimate.
    absolute_precision : float, optional
        The half-width to reach, in the values' units. With both, either will do.
    confidence : float
        The confidence level.
    cap : int, optional
        The most replications to start.

    Returns
    -------
    Replicated
        An interval with the `replications` used, whether the precision was `reached`, and `notes`.

    Examples
    --------
    >>> found = replicate_to_precision(np.random.default_rng(1).standard_exponential, 0.1)
    >>> found.reached and found.half_width <= 0.1 * found.estimate
    True
    """
    goal, values, started = Goal(precision, absolute_precision), np.empty(0), 0
    while more := still_needed(values, started, goal, confidence, cap):
        values, started = np.append(values, as_values(draw(more))), started + more
    return judge(values, started, goal, confidence, cap)


def still_needed(
    values: Floats, started: int, goal: Goal, confidence: float, cap: int | None
) -> int:
    """How many more replications to start before the next look; none once it is time to stop."""
    limit = DEFAULT_CAP if cap is None else cap
    require_count("The cap on replications", limit, 2)
    if len(values) < 2 and started >= FEWEST:
        return 0
    may_give_up = cap is None and started >= FEWEST_ALIKE
    if may_give_up and goal.beyond(guarded_interval(values, confidence), limit / started):
        return 0
    return max(min(replications_for(values, goal, confidence) - len(values), limit - started), 0)


def judge(
    values: Floats, started: int, goal: Goal, confidence: float, cap: int | None
) -> Replicated:
    """The interval on stopping, and whether it meets `goal`."""
    if len(values) < 2:
        raise SimulationError(f"Only {len(values)} of {started} replications gave a number.")
    interval, limit = guarded_interval(values, confidence), cap or DEFAULT_CAP
    reached = goal.shortfall(interval.estimate, interval.half_width) <= 1
    notes = [] if reached else [goal.missed(interval, started, limit, "replications")]
    if not interval.half_width:
        notes.append(all_alike(len(values), "replications"))
    interval = goal.at_stop(interval)
    return Replicated(
        interval.estimate, interval.low, interval.high, len(values), reached, tuple(notes)
    )


def all_alike(count: int, unit: str) -> str:
    """The caution that goes with an interval of no width."""
    return (
        f"The {count:,} {unit} show no variation in the estimate, so the interval has no width. "
        "An outcome too rare to appear in them is not allowed for."
    )


def smallest_variance_of_mean(variances: ArrayLike, counts: ArrayLike) -> float:
    """The usual target for equalising: the least s²/r among the points that vary, else zero."""
    ratios = np.divide(*_checked(variances, counts))
    return float(ratios[ratios > 0].min()) if ratios.any() else 0.0


def two_stage(variances: ArrayLike, counts: ArrayLike, target: float | None = None) -> Ints:
    """The replications in all that bring each pilot's s²/r down to `target`, or to the least.

    Kleijnen and van Groenendaal's rule, as used by Santos and Santos (2008, section 3.4).

    Parameters
    ----------
    variances : array_like
        The sample variance of one replication at each point.
    counts : array_like or int
        The replications made at each point, or one count for all.
    target : float, optional
        The variance that each mean is to have; by default the least that any has.

    Returns
    -------
    ndarray of int
        The replications to have at each point, those already made included.
    """
    variances, counts = _checked(variances, counts)
    if target is not None:
        require_positive("target", target)
    target = target or smallest_variance_of_mean(variances, counts) or math.inf
    return _at_least(counts, variances / target)


def one_at_a_time(variances: ArrayLike, counts: ArrayLike, target: float) -> Ints:
    """The replications to have before looking again, until each s²/r first falls to `target`.

    Santos and Santos (2008, section 3.4) look after every replication. But the sum of squares S
    never falls, so no r with r(r - 1) < S/target can be the last. Leaping over those ends at the
    very same count, in about log2(r) looks.

    Parameters
    ----------
    variances : array_like
        The sample variance of one replication at each point.
    counts : array_like or int
        The replications made at each point, or one count for all.
    target : float
        The variance that each mean is to have.

    Returns
    -------
    ndarray of int
        The replications to have at each point; equal to `counts` where the target is met.
    """
    variances, counts = _checked(variances, counts)
    require_positive("target", target)
    return _at_least(counts, 0.5 + np.sqrt(0.25 + variances * (counts - 1) / target))


def _checked(variances: ArrayLike, counts: ArrayLike) -> tuple[Floats, Floats]:
    variances = as_values(variances)
    counts = as_values(np.full(len(variances), counts) if np.ndim(counts) == 0 else counts)
    if len(counts) != len(variances) or (variances < 0).any() or (counts < 2).any():
        raise InputError("Give each point a variance of zero or more, and a count of 2 or more.")
    return variances, counts


def _at_least(counts: Floats, needed: Floats) -> Ints:
    # The point that sets the target needs just its own count, give or take rounding error.
    return np.clip(np.ceil(needed * (1 - 1e-12)), counts, 2**62).astype(np.int64)

"""One long run, extended until its batch means give an interval as narrow as was asked."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from workbench.data.display import Explanation
from workbench.data.errors import require_confidence
from workbench.data.interval import Interval
from workbench.data.options import require_count
from workbench.output.intervals import BATCHES, DOUBTFUL, FINER, Goal, batch_interval
from workbench.output.replications import all_alike, next_size
from workbench.output.series.arrays import Source, read
from workbench.output.series.reader import Reader
from workbench.output.series.tape import Tape
from workbench.output.statistic import Statistic, parse_statistic
from workbench.output.steady import FIRST_LOOK, refuse_growth, settle
from workbench.simulation.protocol import Series

DEFAULT_CAP = 100_000_000
#: A run with no variation is not believed sooner, nor a goal given up as out of reach.
PATIENCE = 100_000
#: Batches that fail the independence test at this level count as a shortfall of the second.
INDEPENDENCE_LEVEL, CORRELATED = 0.1, 1.25


@dataclass(frozen=True, repr=False)
class LongRun(Interval):
    """An interval from the `observations` after a `warmup`, and whether it is as was asked."""

    observations: int
    warmup: int
    reached: bool
    notes: tuple[str, ...] = ()

    def explain(self) -> Explanation:
        """The interval, what it took, and the notes."""
        length = f"From {self.observations:,} observations, after a warm-up of {self.warmup:,}."
        return [*super().explain(), length, *self.notes]


def run_to_precision(
    source: Source,
    precision: float | None = None,
    absolute_precision: float | None = None,
    *,
    confidence: float = 0.95,
    warmup: int | None = None,
    statistic: str = "mean",
    cap: int | None = None,
) -> LongRun:
    """The steady-state mean of `source` to a precision, reading no more of it than is needed.

    The warm-up is found unless it is given. A given `cap` on the observations kept is used up if
    need be; with none, a goal that would take over 100 million is given up early.

    Parameters
    ----------
    source : array_like or callable
        A finished run, or a function that returns the next so many observations of one.
    precision : float, optional
        The half-width to reach, as a share of the estimate.
    absolute_precision : float, optional
        The half-width to reach, in the values' units. With both, either will do.
    confidence : float
        The confidence level.
    warmup : int, optional
        How many observations to delete.
    statistic : str
        What to estimate in place of the mean, such as `quantile:0.9`.
    cap : int, optional
        The most observations to keep.

    Returns
    -------
    LongRun
        An interval from batch means, with the `observations` kept, the `warmup`, whether the
        precision was `reached`, and `notes`.
    """
    goal, reader = Goal(precision, absolute_precision), read(source)
    tape = Tape(parse_statistic(statistic))
    if warmup is None:
        reader.remember()
        warmup, _ = settle(reader)
        reader.rewind()
    require_count("warmup", warmup, least=0)
    reader.skip(warmup)
    return next(iter(extend(reader, tape, goal, confidence, cap).values()))


def extend(
    reader: Reader,
    tape: Tape,
    goal: Goal,
    confidence: float,
    cap: int | None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> dict[str, LongRun]:
    """Record a run that is past its warm-up until every response meets `goal`.

    `progress` is told the observations so far, and those that there will be at the next look.
    """
    require_confidence(confidence)
    limit = DEFAULT_CAP if cap is None else cap
    require_count("The cap on observations", limit, FINER * BATCHES)
    warmup, length = reader.position - tape.observations, FIRST_LOOK
    responses: dict[str, _Progress] = {}
    while length:
        length = min(length, limit)
        progress(tape.observations, length)
        for part in reader.up_to(length - tape.observations):
            progress(tape.record([part]).observations, length)
        piece, count = tape.piece(), tape.observations
        if count < FINER * BATCHES:
            raise reader.ended_short(warmup + length)
        limit = count if count < length else limit
        refuse_growth(reader, piece, count)
        room = limit / count if cap is None and count >= PATIENCE else math.inf
        wanted = [
            responses.setdefault(name, _Progress(tape.statistic(name), goal, confidence)).look(
                series, count, room
            )
            for name, series in piece.items()
        ]
        length = 0 if count >= limit else max(wanted)
    return {name: one.result(count, warmup, limit) for name, one in responses.items()}


@dataclass
class _Progress:
    """How near one response of a long run is to the goal."""

    statistic: Statistic
    goal: Goal
    confidence: float
    interval: Interval | None = None
    independence: float = 0.0
    first_pass: float = math.inf

    def look(self, series: Series, count: int, room: float) -> int:
        """How long the run should be at the next look; zero if no longer run would help.

        The response is given up if it would take over `room` times the present `count`.
        """
        if len(series) < FINER * BATCHES:
            return 0 if max(len(series), 1) * room < FINER * BATCHES else 2 * count
        self.interval, self.independence = batch_interval(series, self.statistic, self.confidence)
        if self.independence > INDEPENDENCE_LEVEL:
            self.first_pass = min(self.first_pass, count)
        # Once batches half as long have passed, a narrow failure is chance and not worth the cost.
        level = DOUBTFUL if 2 * self.first_pass <= count else INDEPENDENCE_LEVEL
        if self.goal.beyond(self.interval, room):
            return 0
        return _next_look(count, self.goal, self.interval, self.independence > level)

    def result(self, count: int, warmup: int, limit: int) -> LongRun:
        """The interval to report on stopping."""
        goal, interval = self.goal, self.interval
        if interval is None:
            note = "The run has too few observations of this response to give an interval."
            return LongRun(math.nan, math.nan, math.nan, count, warmup, False, (note,))
        met = goal.shortfall(interval.estimate, interval.half_width) <= 1
        notes = [] if met else [goal.missed(interval, count, limit, "observations")]
        if self.independence < DOUBTFUL:
            notes.append("The batch means are still correlated, so the interval may be too narrow.")
        if not interval.half_width:
            notes.append(all_alike(count, "observations"))
        final, reached = goal.at_stop(interval), met and self.independence >= DOUBTFUL
        return LongRun(final.estimate, final.low, final.high, count, warmup, reached, tuple(notes))


def _next_look(count: int, goal: Goal, interval: Interval, independent: bool) -> int:
    """How long the run should be at the next look, or zero if it is long enough."""
    if not interval.half_width:
        return PATIENCE if count < PATIENCE else 0
    shortfall = goal.shortfall(interval.estimate, interval.half_width)
    if not independent:
        return next_size(count, max(shortfall, CORRELATED))
    return 0 if shortfall <= 1 else next_size(count, shortfall)

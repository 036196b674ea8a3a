"""Running a pilot until it shows a steady state, or shows that there is none."""

import math
from dataclasses import dataclass

import numpy as np

from workbench.data.errors import NoSteadyStateError, SimulationError
from workbench.data.types import Floats
from workbench.output.series.arrays import Source, read
from workbench.output.series.independence import memory, standardised
from workbench.output.series.reader import Piece, Reader
from workbench.output.series.tape import Tape, regroup
from workbench.output.warmup import clear_transient, drifts, first_crossing
from workbench.simulation.protocol import Series

FIRST_LOOK = 4_000
LONGEST_PILOT = 4_096_000
#: A run is judged by this many block means, whatever its length.
POINTS = 500
#: A pilot has settled once it is this many times as long as its memory; the second must do for
#: a run that can get no longer.
MEMORIES, FEWEST_MEMORIES = 50, 25
#: From each of these lengths on, a run is growing if the t value of its steps is this large.
GROWTH = ((16_000, 30.0), (64_000, 6.0))


@dataclass(frozen=True)
class Transient:
    """The `transient` and the `memory` after it, as shares of a run, and whether it `drifts`."""

    transient: float
    memory: float
    drifts: bool

    @classmethod
    def of(cls, series: Series) -> "Transient":
        """The shape of a series of finite values."""
        means = regroup(series, POINTS)[0]
        if len(means) < 20 or not standardised(means).any():
            return cls(0.0, 0.0, False)
        deleted = clear_transient(means)
        rest = means[deleted:]
        transient = max(deleted, first_crossing(means, float(rest.mean())))
        unsettled = deleted >= len(means) // 2 or drifts(rest)
        # The blocks of a rare response are single observations, which say nothing of its memory.
        return cls(transient / len(means), memory(rest) / max(len(means), POINTS), unsettled)

    def settled(self, memories: float) -> bool:
        """Whether the run is level after its transient, for `memories` times its memory."""
        return not self.drifts and 1 - self.transient >= memories * self.memory

    @property
    def warmup(self) -> float:
        """The share to delete: other replications take longer, and then still have to forget."""
        return 2 * self.transient + 3 * self.memory


def find_warmup(source: Source) -> int:
    """The automatic warm-up of one run, which is read only as far as is needed.

    Parameters
    ----------
    source : array_like or callable
        A finished run, or a function that returns the next so many observations of one.

    Returns
    -------
    int
        How many observations to delete.
    """
    return settle(read(source))[0]


def settle(reader: Reader, tape: Tape | None = None, first: int = FIRST_LOOK) -> tuple[int, str]:
    """Double a pilot run until every response has settled; give the warm-up, and a note on it."""
    tape, length = tape or Tape(), first
    while True:
        tape.record(reader.up_to(length - tape.observations))
        if tape.observations < min(length, POINTS):
            raise reader.ended_short(length)
        piece, count = tape.piece(), tape.observations
        refuse_growth(reader, piece, count)
        shapes = {name: Transient.of(series) for name, series in piece.items() if len(series)}
        restless = [name for name, shape in shapes.items() if not shape.settled(MEMORIES)]
        if not restless or count < length or count >= LONGEST_PILOT:
            break
        length *= 2
    for name in restless:
        if not shapes[name].settled(FEWEST_MEMORIES):
            raise _unsettled(reader, name, count, ended=count < length)
    warmup = max(min(first, count) / 10, count * max(shape.warmup for shape in shapes.values()))
    note = f"The pilot had barely settled after {count:,} observations; some bias may be left."
    return round_up(warmup), note if restless else ""


def _unsettled(reader: Reader, name: str, count: int, *, ended: bool) -> SimulationError:
    if ended:
        return SimulationError(
            f"{reader.subject()} ended after {count:,} observations, before {name!r} had settled. "
            "If it is meant to end, use --until end. Otherwise let it run for longer."
        )
    return NoSteadyStateError(
        f"{reader.subject()} shows no steady state: {name!r} has not settled after {count:,} "
        "observations. The system may be at the edge of its capacity. Lighten the load, give "
        "--warmup yourself, or study a fixed period with --until."
    )


def refuse_growth(reader: Reader, piece: Piece, count: int) -> None:
    """Fail if a response of a run of `count` observations is not finite or keeps growing."""
    evidence = min((t for length, t in GROWTH if count >= length), default=None)
    for name, series in piece.items():
        if not np.isfinite(series.values).all():
            raise SimulationError(
                f"{reader.subject()} gave NaN or infinity as {name!r} within its first {count:,} "
                "observations. Record finite numbers only."
            )
        if evidence is None or len(series) < 64:
            continue
        means = regroup(series, 64)[0][32:]
        if _grows(means, evidence):
            raise NoSteadyStateError(
                f"{reader.subject()} has no steady state: {name!r} keeps growing, from "
                f"{means[0]:.4g} to {means[-1]:.4g} in the second half of {count:,} observations. "
                "Work may arrive faster than it can be done. Lighten the load, or study a fixed "
                "period with --until. If it does settle later, give --warmup yourself."
            )


def _grows(means: Floats, evidence: float) -> bool:
    """Whether `means` move away from zero, with no sign of slowing, more than a random walk would.

    A queue near its capacity is such a walk for a long time, and one that drains moves to zero.
    """
    steps = np.diff(standardised(np.abs(means)))
    earlier, later = np.array_split(steps, 2)
    if later.mean() < earlier.mean() / 2:
        return False
    explosive = steps.min() > 0 and later.mean() > 4 * earlier.mean()
    return bool(explosive or steps.mean() * math.sqrt(len(steps)) > evidence * steps.std(ddof=1))


def fixed_warmup(piece: Piece) -> tuple[int, str]:
    """The warm-up of a run that cannot be lengthened, and a note on it.

    Such a run may well be a whole day from opening to closing, so only a transient that starts
    outside the range of all that follows, and then settles, is deleted.
    """
    runs = [series for series in piece.values() if not series.number]
    shares = [_settling_share(s) for s in runs if len(s) >= 50 and np.isfinite(s.values).all()]
    if warmup := math.ceil(max(shares, default=0) * len(runs[0])):
        return warmup, (
            "The model sets its own run length. Its series starts with a clear transient, which "
            "is deleted; use --warmup 0 to keep it."
        )
    return 0, (
        "The model sets its own run length, and its series shows no clear transient that settles, "
        "so nothing is deleted. Give --warmup if it needs one."
    )


def _settling_share(series: Series) -> float:
    shape, means = Transient.of(series), regroup(series, min(POINTS, len(series) // 5))[0]
    if not (clear_transient(means, humps=False) and shape.settled(FEWEST_MEMORIES)):
        return 0.0
    return min(1.5 * shape.transient, 0.5)


def round_up(count: float) -> int:
    """`count` raised to two significant digits, which is all that a warm-up is known to."""
    step = 10 ** max(len(str(int(count))) - 2, 0)
    return math.ceil(count / step) * step

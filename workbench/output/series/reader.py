"""A replication read in pieces of bounded size, with a way back to its start."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TypeAlias

import numpy as np

from workbench.data.display import format_inputs
from workbench.data.errors import InputError, SimulationError
from workbench.data.types import Inputs
from workbench.output.series.opening import OPENINGS_KEPT, Opening
from workbench.output.statistic import Statistic, parse_response
from workbench.simulation.controls.recorder import Recorder
from workbench.simulation.protocol import Replication, Series, Simulator
from workbench.simulation.seeds import Seed

#: Every response over one stretch of a run. Lengths count the first response's observations.
Piece: TypeAlias = dict[str, Series]

PIECE = 2**18
MOST_REMEMBERED = 2**20
#: A model asked to run to its end is taken to have none after this many observations.
ENDLESS = 10_000_000


class Reader:
    """The output of one replication, which has this `number` at its point.

    `subject` names the model and the point in messages. `responses` maps each name that was asked
    for to the model's own, of which it may be a statistic; without them, the first is given.
    The replication notes its draws in `recorder`, if there is one.
    """

    def __init__(
        self,
        start: Callable[[], Replication],
        subject: Callable[[], str],
        responses: Mapping[str, str] | None = None,
        number: int = 0,
        recorder: Recorder | None = None,
    ) -> None:
        self._start, self.subject, self._responses = start, subject, responses
        self.number, self.recorder = number, recorder
        self._replication = start()
        self._ahead: deque[Piece] = deque()
        self._behind: list[Piece] | None = None
        self.extendable = self._replication.extendable
        self.period: float | None = getattr(self._replication, "period", None)
        self.position = 0
        #: How many observations the model has made, and when it made the last.
        self.observed, self.clock = 0, 0.0
        self.opening = Opening() if number < OPENINGS_KEPT else None

    @classmethod
    def of(
        cls, simulator: Simulator, inputs: Inputs, seed: Seed, responses: Sequence[str]
    ) -> "Reader":
        """Start a replication that gives `responses`, or else the model's default alone."""
        names = tuple(responses) or simulator.responses[:1]
        own = {name: parse_response(name)[0] for name in names}
        return cls(
            lambda: simulator.start(inputs, seed, tuple(dict.fromkeys(own.values()))),
            lambda: f"{simulator.name} at {format_inputs(inputs)}" if inputs else simulator.name,
            own,
            seed.replication,
            seed.recorder,
        )

    def finished(self, count: int) -> Piece | None:
        """A look at all of a run that cannot go on. One that can is tried for `count`: None.

        A run whose first response is a number cannot go on, so that is made for `count` at once.
        """
        if not self._ahead and not self.position:
            piece = self._advance(min(count, PIECE) if self.extendable else None, None)
            if self.extendable and lead(piece).number:
                if count > PIECE:
                    self._replication = self._start()
                    piece = self._advance(count, None)
                self.extendable = False
            self._ahead.append(piece)
        return None if self.extendable else self._ahead[0]

    def take(self, count: int, *, skip: int = 0) -> Iterator[Piece]:
        """Drop `skip` observations and give the next `count`, or fail if the model ends first."""
        stop = self.position + skip + count
        yield from self.up_to(skip + count, skip=skip)
        if self.position < stop:
            raise self.ended_short(stop)

    def ended_short(self, needed: int) -> SimulationError:
        """The error for a model that has ended without `needed` observations."""
        return SimulationError(
            f"{self.subject()} ended after {self.position:,} observations, short of the "
            f"{needed:,} needed. If it is meant to end, use --until end. Otherwise keep its "
            "arrivals going, or ask for fewer --observations."
        )

    def up_to(self, count: int, *, skip: int = 0) -> Iterator[Piece]:
        """The next `count` observations or as many as there are, less the first `skip`."""
        while count > 0:
            piece = self._next(min(count, PIECE))
            size = len(lead(piece))
            if size > skip:
                yield split(piece, skip)[1] if skip else piece
            count, skip = count - size, max(skip - size, 0)
            if not size or (self._replication.ended and not self._ahead):
                return

    def until(self, time: float | None, *, skip: int = 0) -> Iterator[Piece]:
        """All up to `time`, or with None to the model's end, less the first `skip`."""
        size = PIECE
        while size >= PIECE:
            if time is None and self.position > ENDLESS:
                raise SimulationError(
                    f"{self.subject()} has not ended after {self.position:,} observations. "
                    "Give --until a time, or make the model stop its arrivals."
                )
            piece = self._advance(PIECE, time)
            size = len(lead(piece))
            self.position += size
            yield split(piece, skip)[1] if skip else piece
            skip = max(skip - size, 0)

    def skip(self, position: int, time: float | None = None) -> None:
        """Drop all up to `time`, if there is one, and all before `position`."""
        if time is not None:
            deque(self.until(time), maxlen=0)
            if self.recorder is not None:
                self.recorder.forget()
        if position > self.position:
            deque(self.take(position - self.position), maxlen=0)

    def remember(self) -> None:
        """Keep what is read from here on, unless it grows too much, to be read again."""
        self._behind = []

    def rewind(self) -> None:
        """Go back to where `remember` was called; after too long a stretch, stay here."""
        for piece in reversed(self._behind or ()):
            self._ahead.appendleft(piece)
            self.position -= len(lead(piece))
        self._behind = None

    def _next(self, count: int) -> Piece:
        piece = self._ahead.popleft() if self._ahead else self._advance(count, None)
        if len(lead(piece)) > count:
            piece, rest = split(piece, count)
            self._ahead.appendleft(rest)
        self.position += len(lead(piece))
        if self._behind is not None:
            self._behind.append(piece)
            if self.position > MOST_REMEMBERED:
                self._behind = None
        return piece

    def _advance(self, count: int | None, until: float | None) -> Piece:
        piece = self._named(self._replication.advance(count, until))
        series = lead(piece)
        self.observed += len(series)
        if series.times is not None and len(series):
            self.clock = float(series.times[-1])
        if self.opening is not None:
            self.opening.add(series)
        return piece

    def _named(self, piece: Piece) -> Piece:
        """The responses that were asked for, under the names by which they were."""
        if not self._responses:
            several = getattr(self._replication, "all_default", False)
            return piece if several else dict(islice(piece.items(), 1))
        for name, own in self._responses.items():
            if name != own and piece[own].number and Statistic().for_response(name).quantile:
                raise InputError(
                    f"{name} summarises a series, but the model returns one number as {own!r}. "
                    "Return its observations, or ask for the number itself."
                )
        return {name: piece[own] for name, own in self._responses.items()}


def lead(piece: Piece) -> Series:
    """The first response, whose observations measure the run."""
    return next(iter(piece.values()))


def split(piece: Piece, count: int) -> tuple[Piece, Piece]:
    """A piece cut where its first series has had `count` observations. Numbers go in both parts."""
    pace = next((series for series in piece.values() if not series.number), None)
    before, after = {}, {}
    for name, series in piece.items():
        if pace is None or series.number:
            before[name] = after[name] = series
        else:
            before[name], after[name] = _split_in_step(series, pace, min(count, len(pace)))
    return before, after


def _split_in_step(series: Series, pace: Series, count: int) -> tuple[Series, Series]:
    """Cut `series` at the moment of the `count`th of `pace`; with no clock, at the same share."""
    paired = len(series) == len(pace) and series.weights is None and pace.weights is None
    if series is pace or paired or series.times is None or pace.times is None:
        cut = count * len(series) // max(len(pace), 1)
        return series[:cut], series[cut:]
    moment = pace.times[count - 1] if count else -math.inf
    cut = int(np.searchsorted(series.times, moment, side="right"))
    if series.weights is None or cut == len(series):
        return series[:cut], series[cut:]
    # The spell under way at that moment is shared between the two parts.
    later = min(series.times[cut] - moment, series.weights[cut])
    earlier = np.append(series.weights[:cut], series.weights[cut] - later)
    return (
        Series(series.values[: cut + 1], np.append(series.times[:cut], moment), earlier),
        Series(
            series.values[cut:], series.times[cut:], np.append(later, series.weights[cut + 1 :])
        ),
    )

"""The `Run` that a SimPy-style model is handed, and what it records."""

from collections import deque
from collections.abc import MutableSequence, Sequence
from typing import Any, TypeVar

import numpy as np
import simpy

from workbench.data.errors import SimulationError
from workbench.data.types import Floats
from workbench.simulation.controls.simpy_state import SimPyState
from workbench.simulation.protocol import Series
from workbench.simulation.seeds import Seed


class Observations:
    """The observations of one response that are yet to be given out."""

    def __init__(self, name: str, wanted: bool) -> None:
        self.name = name
        # Time, value, time, value: one flat list is the cheapest thing to append to.
        self.log: MutableSequence[float] = [] if wanted else deque(maxlen=0)
        #: The latest value is kept in `gauges` at `place`.
        self.gauges: list[Any] = [0.0]
        self.place = 0

    def __len__(self) -> int:
        return len(self.log) // 2

    def time_of(self, count: int) -> float:
        """When the first `count` were complete."""
        return self.log[2 * count - 2]

    def cut(self, end: float, count: int | None = None) -> Series:
        """Give out the first `count`, or else all up to the time `end`."""
        times, values = self._pop(end, count)
        return Series(values, times)

    def _pop(self, end: float, count: int | None) -> tuple[Floats, Floats]:
        try:
            times, values = np.array(self.log, dtype=float).reshape(-1, 2).T
        except (TypeError, ValueError):
            raise SimulationError(
                f"The model recorded something other than a number as {self.name!r}. "
                "Record one number at a time."
            ) from None
        if count is None:
            count = int(np.searchsorted(times, end, side="right"))
        del self.log[: 2 * count]
        return times[:count].copy(), values[:count].copy()


class Levels(Observations):
    """The changes of a time-weighted response, given out as spells. It starts at zero."""

    def __init__(self, name: str, wanted: bool) -> None:
        super().__init__(name, wanted)
        self.level = 0.0
        self.since = 0.0

    def change(self, time: float, level: float) -> None:
        """Note a new level. Of several at one instant only the last lasts."""
        if self.log and self.log[-2] == time:
            self.log[-1] = level
        elif time == self.since and not self.log:
            self.level = level
        else:
            self.log.extend((time, level))

    def cut(self, end: float, count: int | None = None) -> Series:
        times, levels = self._pop(end, count)
        edges = np.concatenate([[self.since], times, [end]])
        held = np.concatenate([[self.level], levels])
        self.level, self.since = held[-1], end
        lasted = np.diff(edges) > 0
        return Series(held[lasted], edges[1:][lasted], np.diff(edges)[lasted])


_Record = TypeVar("_Record", bound=Observations)


class Run:
    """One replication, as a SimPy-style model sees it: a clock, random streams and a notebook.

    The workbench makes one for each replication, and passes it as the model's first argument.

    Parameters
    ----------
    seed : Seed
        The replication's randomness.
    responses : sequence of str, optional
        The responses to keep; all by default.

    Attributes
    ----------
    env : simpy.Environment
        The workbench advances it; the model need not.

    Examples
    --------
    >>> import workbench as wb
    >>> def dice(run: wb.Run):
    ...     while True:
    ...         yield run.env.timeout(1)
    ...         run.observe("spots", run.stream("die").integers(1, 7))
    >>> round(wb.simulate(dice, warmup=0, observations=500).estimate, 1)
    3.5
    """

    def __init__(self, seed: Seed, responses: Sequence[str] = ()) -> None:
        self.env = simpy.Environment()
        self._seed = seed
        self._wanted = responses
        self._streams: dict[str, np.random.Generator] = {}
        self._records: dict[str, Observations] = {}
        self._state = SimPyState(responses[:1])
        if seed.recorder is not None:
            seed.recorder.state = self._state

    def stream(self, name: str) -> np.random.Generator:
        """Give a random stream. Give each source of randomness its own.

        Parameters
        ----------
        name : str
            The stream's name. The same name gives the same generator throughout a replication.

        Returns
        -------
        numpy.random.Generator
        """
        if name not in self._streams:
            self._streams[name] = self._seed.stream(name)
        return self._streams[name]

    def observe(self, name: str, value: float) -> None:
        """Record one observation, such as one customer's wait.

        Parameters
        ----------
        name : str
            The response.
        value : float
            What was observed.
        """
        record = self._records.get(name)
        if type(record) is not Observations:
            record = self._open(name, Observations)
        record.log.extend((self.env.now, value))
        record.gauges[record.place] = value

    def track(self, name: str, level: float) -> None:
        """Record a change in a time-weighted response, such as a queue length.

        Parameters
        ----------
        name : str
            The response. It is zero until it is first tracked.
        level : float
            Its value from now on.
        """
        record = self._records.get(name)
        if not isinstance(record, Levels):
            record = self._open(name, Levels)
        record.change(self.env.now, level)
        record.gauges[record.place] = level

    def _open(self, name: str, kind: type[_Record]) -> _Record:
        if name in self._records:
            raise SimulationError(f"{name!r} is both observed and tracked. Use two names.")
        record = self._records[name] = kind(name, not self._wanted or name in self._wanted)
        state = self._state
        if first := name == next(iter(self._wanted or self._records)):
            state.sized[0] = record.log
        if first or kind is Levels:
            state.add_gauge(name)
        if name in state.places:
            record.gauges, record.place = state.gauges, state.places[name]
        return record

"""One replication of a network: it keeps the kernel supplied with draws and with room."""

import math

import numpy as np

from workbench.data.errors import InputError, NoSteadyStateError, SimulationError
from workbench.data.types import Floats
from workbench.simulation.network import kernel
from workbench.simulation.network.draws import Draws
from workbench.simulation.network.tables import FIRST_CUSTOMERS, Tables
from workbench.simulation.protocol import Series
from workbench.simulation.seeds import Seed

STRETCH = 2**23  # observations of all responses that the kernel is given room for at once
# A run that uses this many draws without an observation has stalled.
STALL_DRAWS = 100_000_000


class NetworkReplication:
    """A network that is advanced on demand. It never ends by itself."""

    ended = False
    extendable = True

    def __init__(self, tables: Tables, seed: Seed) -> None:
        self._tables = tables
        self._clock = _copy(tables.clock)
        self._stations = _copy(tables.stations)
        self._calendar = _copy(tables.calendar)
        self._due = _copy(tables.due)
        self._customers = np.empty(min(FIRST_CUSTOMERS, tables.max_customers + 1), kernel.CUSTOMER)
        self._draws = Draws(tables.streams, seed)

    def advance(
        self, observations: int | None = None, until: float | None = None
    ) -> dict[str, Series]:
        """See `Replication.advance`."""
        wanted = math.inf if observations is None else observations
        if wanted == math.inf and (until is None or not until < math.inf):
            raise InputError(
                "A network never ends by itself. Give a number of observations or a time to stop."
            )
        start, room = self._clock["now"].item(), wanted
        self._clock["until"] = math.inf if until is None else max(until, start)
        if until is not None:
            room = min(wanted, self._tables.arrival_rate * max(until - start, 0) * 1.1)
        stretches: list[list[tuple[Floats, Floats]]] = []
        while not stretches or (wanted > 0 and self._clock["halt"].item()):
            room = min(max(room, 256), STRETCH // len(self._tables.responses) + 1)
            stretches.append(self._stretch(wanted, int(room), patient=until is not None))
            wanted -= len(stretches[-1][0][0])
            room = min(2 * room, wanted)
        return {
            name: _series(
                [stretch[log] for stretch in stretches], start, self._tables.weighted[log]
            )
            for log, name in enumerate(self._tables.responses)
        }

    def _stretch(self, wanted: float, room: int, patient: bool) -> list[tuple[Floats, Floats]]:
        """The values and times of each response, until time is up or one of them has no room."""
        tables, draws, responses = self._tables, self._draws, len(self._tables.responses)
        starts = range(0, responses * room, room)
        spans = [(0, int(min(wanted, room))), *((start, start + room) for start in starts[1:])]
        logs = np.array(spans, kernel.SPAN)
        values, times = np.empty((2, responses * room))
        quiet = 0
        while all(position < end for position, end in spans):
            observed, end = spans[0]
            self._make_room()
            quiet += draws.refill(end - observed)
            kernel.run(
                self._clock, tables.stages, tables.branches, tables.levels, self._stations,
                self._customers, self._calendar, self._due, draws.spans, draws.values,
                logs, values, times,
            )  # fmt: skip
            spans = logs.tolist()
            if not self._clock["halt"].item():
                break
            if spans[0][0] > observed:
                quiet = 0
            elif quiet > STALL_DRAWS and not patient:
                raise self._stalled()
        filled = [slice(start, span[0]) for start, span in zip(starts, spans, strict=True)]
        return [(values[part], times[part]) for part in filled]

    def _make_room(self) -> None:
        customers, limit = len(self._customers), self._tables.max_customers
        if self._clock["used"].item() < customers:
            return
        if customers > limit:
            raise self._unstable()
        # `resize` repeats an array, so a position in the doubled ring holds what it did before.
        self._customers = np.resize(self._customers, min(2 * customers, limit + 1))
        self._calendar = np.resize(self._calendar, 2 * len(self._calendar))
        self._due = np.resize(self._due, 2 * len(self._due))

    def _unstable(self) -> NoSteadyStateError:
        present = self._stations["busy"] + self._stations["waiting"]
        return NoSteadyStateError(
            f"The network is unstable: by time {self._clock['now'].item():.6g} it held more than "
            f"{self._tables.max_customers:,} customers, {present.max():,} of them at station "
            f"{self._tables.names[present.argmax()]!r}. Lower the load there or limit its waiting "
            "room. If so many are meant, raise the network's max_customers."
        )

    def _stalled(self) -> SimulationError:
        return SimulationError(
            f"The network stalled: {STALL_DRAWS:,} random draws passed, up to time "
            f"{self._clock['now'].item():.6g}, with no observation of "
            f"{self._tables.responses[0]!r}. Check that customers get that far."
        )


def _copy(records: kernel.Records) -> kernel.Records:
    """As `records.copy()`, which goes field by field and takes several times as long."""
    return np.frombuffer(bytearray(records.tobytes()), records.dtype)


def _series(pieces: list[tuple[Floats, Floats]], start: float, weighted: bool) -> Series:
    values, times = (
        pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces, strict=True))
    )
    return Series(values, times, np.diff(times, prepend=start) if weighted else None)

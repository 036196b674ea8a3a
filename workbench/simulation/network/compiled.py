"""One replication on the compiled engine: it keeps the kernel supplied with draws and with room."""

import math
from collections import Counter, namedtuple
from typing import Any

import numpy as np

from workbench.data.types import Floats
from workbench.simulation.network import trouble
from workbench.simulation.network.draws import Draws
from workbench.simulation.network.kernel import general, heap, plain
from workbench.simulation.network.kernel import state as kernel
from workbench.simulation.network.kernel.random.variates import BLOCK
from workbench.simulation.network.measures import Responses
from workbench.simulation.network.tables import Tables
from workbench.simulation.protocol import Series
from workbench.simulation.seeds import Seed

STRETCH = 2**23  # observations of all responses that the kernel is given room for at once
# A run that uses this many draws without an observation has stalled, and so has one that uses
# a tenth as many at one instant.
STALL_DRAWS = 100_000_000

_NO_LAWS, _NO_SUMS = np.zeros(0, kernel.LAW), np.zeros(0)
Clock = namedtuple("Clock", kernel.CLOCK.names or ())  # type: ignore[misc]


class NetworkReplication:
    """A network that is advanced on demand. It never ends by itself."""

    ended = False
    extendable = True

    def __init__(self, tables: Tables, seed: Seed) -> None:
        self.period = tables.layout.period
        self._tables, self._recorder = tables, seed.recorder
        self._run = plain.run if tables.plain else general.run
        self._clock, self._stages, self._stations, self._servers, *growing = tables.start()
        self._customers, self._calendar, self._due = growing
        self._counts = self._stages.view(np.int64)
        self._read: Any = Clock(*self._clock.item())  # as the kernel last left it
        self._draws = Draws(tables.supply, seed)
        self._responses = Responses(tables.measures)
        self._observed = self._frozen = 0

    def advance(
        self, observations: int | None = None, until: float | None = None
    ) -> dict[str, Series]:
        """See `Replication.advance`."""
        tables, wanted = self._tables, math.inf if observations is None else observations
        if wanted == math.inf and (until is None or not until < math.inf):
            raise trouble.endless()
        start = self._read.now
        self._clock["until"] = horizon = math.inf if until is None else max(until, start)
        room = (
            min(wanted / tables.paces[0], tables.rate * (horizon - start)) * 1.1 * max(tables.paces)
        )
        stretches: list[list[tuple[Floats, Floats]]] = []
        while not stretches or (wanted > 0 and self._read.halt):
            room = min(max(room, 256), STRETCH // len(tables.logs) + 1)
            stretches.append(self._stretch(wanted, int(room), horizon))
            wanted -= len(stretches[-1][0][0])
            room *= 2
        logs = stretches[0] if len(stretches) == 1 else list(map(_join, *stretches))
        return self._responses.of(logs, start)

    def _stretch(self, wanted: float, room: int, until: float) -> list[tuple[Floats, Floats]]:
        """The values and times of each log, until time is up or one of them has no room."""
        tables, draws, most = self._tables, self._draws, int(min(wanted, room))
        logs = [(wider, k * room, (k + 1) * room) for k, wider in enumerate(tables.wider)]
        logs[0] = tables.wider[0], 0, most
        spans = np.array(logs, kernel.LOG)
        both = np.empty((2, len(logs) * room))  # one allocation has fewer page faults than two
        values, times = both[0], both[1]
        laws, sums, shift = _NO_LAWS, _NO_SUMS, max(most.bit_length() - 9, 0)
        if self._recorder is not None:
            laws, sums = tables.laws, np.zeros(((most >> shift) + 1) * len(tables.controls))
            self._clock["row_shift"] = shift
        quiet, full = 0, most == 0
        while not full:
            observed, before = logs[0][1], self._read.now
            customers = min((most - observed) / tables.paces[0], tables.rate * (until - before))
            drawn = draws.refill(customers)
            self._run(
                self._clock, self._stages, self._counts, tables.branches, tables.levels,
                self._stations, self._servers, tables.steps, self._customers, self._calendar,
                self._due, draws.spans, draws.values, laws, sums, spans, values, times,
            )  # fmt: skip
            logs, self._read = spans.tolist(), Clock(*self._clock.item())
            full = True in [position >= end for _, position, end in logs]
            now = self._read.now
            if tables.layout.can_deadlock:
                self._check_deadlock()
            if not self._read.halt:
                break
            self._make_room()
            quiet = 0 if logs[0][1] > observed else quiet + drawn
            self._frozen = 0 if now > before else self._frozen + min(drawn, BLOCK)
            if self._frozen > STALL_DRAWS // 10:
                raise trouble.frozen(now)
            if quiet > STALL_DRAWS and until == math.inf:
                raise trouble.stalled(f"{STALL_DRAWS:,} random draws", now, tables.responses[0])
        if self._recorder is not None:
            rows = sums.reshape(-1, len(tables.controls))[: (logs[0][1] >> shift) + 1]
            self._recorder.add(tables.controls, self._observed, 1 << shift, rows)
        self._observed += logs[0][1]
        filled = [slice(k * room, position) for k, (_, position, _) in enumerate(logs)]
        return [(values[part], times[part]) for part in filled]

    def _make_room(self) -> None:
        clock, layout, customers = self._read, self._tables.layout, len(self._customers)
        # A position in the doubled ring holds what it did before.
        if clock.used == customers:
            if customers > layout.max_customers + 1:
                present = zip(layout.stations, self._stations["present"][1:].tolist(), strict=False)
                raise trouble.unstable(layout, clock.now, dict(present))
            customers = min(2 * customers, layout.max_customers + 2)
            self._customers = _resize(self._customers, customers)
            self._calendar = _resize(self._calendar, 2 * len(self._calendar))
            self._due = _resize(self._due, 2 * len(self._due))
        if clock.timed > clock.longest_list and not clock.is_heap:
            heap.from_list(self._clock[0], self._calendar, self._customers)
        due = (clock.last_due - clock.first_due) % 2**32
        while due + customers + general.RING_MARGIN > len(self._due):
            self._due = _resize(self._due, 2 * len(self._due))

    def _check_deadlock(self) -> None:
        if not self._stations["front"].any():  # nobody is blocked
            return
        layout, visits = self._tables.layout, self._tables.visits
        inside = self._customers[: self._read.used]
        held = inside[inside["status"] == kernel.BLOCKED][["stage", "bound_for", "since"]].tolist()
        blocked = [
            trouble.Blocked(visits[at].name, visits[to], since)
            for at, to, since in held
            if visits[at].name in layout.stations
        ]
        patient = (inside["status"] == kernel.WAITING) & (inside["pending"] == kernel.NOWHERE)
        staying: Counter[str] = Counter()
        for visit, count in zip(visits, np.bincount(inside["stage"][patient]), strict=False):
            staying[visit.name] += int(count)
        trouble.check_deadlock(layout, blocked, staying)


def _resize(records: kernel.Records, length: int) -> kernel.Records:
    """`records` repeated up to `length`. It goes by bytes, since NumPy would drop their padding."""
    return np.resize(records.view(np.uint8), length * records.itemsize).view(records.dtype)


def _join(*pieces: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    values, times = map(np.concatenate, zip(*pieces, strict=True))
    return values, times

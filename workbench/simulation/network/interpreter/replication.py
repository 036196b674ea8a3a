"""One replication of a network on SimPy, advanced on demand."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import simpy

from workbench.data.types import Floats, Ints
from workbench.simulation.controls.state import ModelState
from workbench.simulation.network import trouble
from workbench.simulation.network.interpreter.customers import Interpreter
from workbench.simulation.network.layout import Layout
from workbench.simulation.network.measures import AT_WORK, OBSERVED, Measure, Responses, logs_for
from workbench.simulation.protocol import Series
from workbench.simulation.seeds import Seed

# A run that has this many events without an observation, or at one instant, has stalled.
STALL_EVENTS = 5_000_000
EVENTS_BETWEEN_CHECKS = 4096


class InterpretedReplication:
    """A network's SimPy processes, with their streams and logs. It never ends by itself."""

    ended = False
    extendable = True

    def __init__(self, layout: Layout, names: Sequence[str], seed: Seed) -> None:
        self.env, self.period = simpy.Environment(), layout.period
        self._layout, self._lead, self._seed = layout, names[0], seed
        measures = {name: layout.measures[name] for name in names}
        self._responses = Responses(measures)
        self._logs: list[tuple[Measure, list[tuple[float, float]]]] = [
            (measure, []) for measure in logs_for(list(measures.values()))
        ]
        self._named = {name: log for name, (_, log) in zip(names, self._logs, strict=False)}
        self._levels = [(one, log) for one, log in self._logs if one.kind not in OBSERVED]
        self._streams: dict[str, np.random.Generator] = {}
        self._clock = 0.0
        self.system = Interpreter(layout, self)
        self._state = _Queues(self._named[self._lead], self.system)
        if seed.recorder is not None:
            seed.recorder.state = self._state

    def stream(self, name: str) -> np.random.Generator:
        """The random stream called `name`."""
        if name not in self._streams:
            self._streams[name] = self._seed.stream(name)
        return self._streams[name]

    def observe(self, name: str, value: float) -> None:
        """Record one observation, if the response `name` is wanted."""
        if name in self._named:
            self._named[name].append((value, self.env.now))

    def advance(
        self, observations: int | None = None, until: float | None = None
    ) -> dict[str, Series]:
        """See `Replication.advance`."""
        wanted = math.inf if observations is None else observations
        start, horizon = self._clock, math.inf if until is None else max(until, self._clock)
        if wanted == math.inf and not horizon < math.inf:
            raise trouble.endless()
        lead, quiet, frozen = self._named[self._lead], 0, 0
        while len(lead) < wanted:
            observed, before = len(lead), self._clock
            going = self._run(wanted, horizon)
            if self._layout.can_deadlock:
                self.system.check_deadlock()
            if not going:
                break
            quiet = 0 if len(lead) > observed else quiet + EVENTS_BETWEEN_CHECKS
            frozen = 0 if self._clock > before else frozen + EVENTS_BETWEEN_CHECKS
            if frozen > STALL_EVENTS:
                raise trouble.frozen(self._clock)
            if quiet > STALL_EVENTS and until is None:
                raise trouble.stalled(f"{STALL_EVENTS:,} events", self._clock, self._lead)
        self._state.give(len(lead))
        return self._responses.of([_empty(log) for _, log in self._logs], start)

    def _run(self, wanted: float, horizon: float) -> bool:
        """Handle some events, and say whether the clock is still short of `horizon`."""
        lead, timers, system = self._named[self._lead], self.system.timers.live, self.system
        for _ in range(EVENTS_BETWEEN_CHECKS):
            if (time := self.env.peek()) >= horizon:
                self._pass_time(horizon)
                return False
            if timers.pop(time, 0):
                self._pass_time(time)
            if len(lead) < wanted:
                self.env.step()
            if system.inside > self._layout.max_customers:
                system.check_deadlock()
                raise trouble.unstable(self._layout, self._clock, system.present())
            if len(lead) >= wanted:
                break
        return True

    def _pass_time(self, time: float) -> None:
        """End a spell of each time average."""
        if time > self._clock:
            self._clock = time
            for measure, log in self._levels:
                log.append((self._level(measure), time))

    def _level(self, measure: Measure) -> float:
        if measure.kind == AT_WORK:
            return sum(self.system.pools[servers.name].at_work for servers in measure.servers)
        return sum(self.system.counts[at, kind] for at in measure.visits for kind in measure.counts)


class _Queues(ModelState):
    """What weights a draw for control variates: the customers at each pool, and at all."""

    def __init__(self, lead: list[Any], system: Interpreter) -> None:
        super().__init__()
        self._pools = list(system.pools)
        self.sized = [lead]
        for staff in system.pools.values():
            self.sized += [staff.queue, staff.holders]

    def read(self, lengths: Ints, levels: Floats) -> tuple[Floats, dict[str, Any]]:
        present = lengths[1::2] + lengths[2::2]
        weights = dict(zip(self._pools, present, strict=True))
        if len(weights) > 1:
            weights["all"] = present.sum(axis=0)
        return lengths[0].astype(float), weights


def _empty(log: list[tuple[float, float]]) -> tuple[Floats, Floats]:
    """Take the values and the times out of `log`."""
    values, times = np.array(log, dtype=float).reshape(-1, 2).T.copy()
    log.clear()
    return values, times

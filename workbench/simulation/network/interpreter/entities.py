"""Customers, and timers that can be cancelled, which SimPy's own timeouts cannot."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import simpy

from workbench.simulation.network.routing import Visit
from workbench.simulation.network.sources import Population, Source


class Timer(simpy.Timeout):
    """A timeout that knows when it `ends`, and does its `action` then unless it is cancelled."""

    def __init__(self, timers: "Timers", delay: float, action: Callable[[], None] | None) -> None:
        super().__init__(timers.env, delay)
        self.ends, self._live, self._action = timers.env.now + delay, timers.live, action
        self._live[self.ends] += 1
        self.callbacks.append(self._act)

    def cancel(self) -> None:
        """Make it count for nothing."""
        self._live[self.ends] -= 1
        self._action = None

    def _act(self, _: object) -> None:
        if self._action:
            self._action()


class Timers:
    """The timers of a network. `live` counts those that end at each time."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.live: Counter[float] = Counter()

    def start(self, delay: float, action: Callable[[], None] | None = None) -> Timer:
        """A new timer."""
        return Timer(self, delay, action)


@dataclass(eq=False)
class Customer:
    """One customer, who is `waiting`, `serving`, `blocked`, or `stopped` by a breakdown."""

    source: Source | Population
    stage: Visit
    status: str = "arriving"
    entered: float = 0.0  # the start of its trip through the network
    waited: float = 0.0  # its time in queues on this trip
    joined: float = 0.0  # the start of its visit to this station
    wait: float = 0.0  # its time in the queue on this visit
    since: float = 0.0  # when it was last queued or blocked
    order: tuple[int, int] = (0, 0)  # its rank and its ticket: the least is served first
    service: float | None = None  # drawn when its service first starts
    work: float = 0.0  # what is left of that
    server: int = 0
    bound_for: Visit = field(init=False)
    timer: Timer | None = None  # the end of its patience or of its service
    turn: simpy.Event = field(init=False)  # True when it may start, False when it has abandoned
    process: simpy.Process = field(init=False)

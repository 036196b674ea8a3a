"""Customers, the stages that they pass through, and timers that can be called off."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import simpy

from workbench.simulation.network.routing import Visit
from workbench.simulation.network.sources import Population, Source


class Timers:
    """Timeouts that can be cancelled, which SimPy's own cannot."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        #: How many live timers end at each time. A time with none is not an event of the network.
        self.live: Counter[float] = Counter()

    def start(self, delay: float, action: Callable[[], object] | None = None) -> simpy.Timeout:
        """A timeout whose value is the time of its end, at which it does `action`."""
        timer = self.env.timeout(delay, self.env.now + delay)
        self.live[timer.value] += 1
        if action:
            timer.callbacks.append(lambda _: action())
        return timer

    def cancel(self, timer: simpy.Timeout) -> None:
        """Make `timer` count for nothing."""
        self.live[timer.value] -= 1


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
    timer: simpy.Timeout | None = None  # the end of its patience or of its service
    turn: simpy.Event = field(init=False)  # True when it may start, False when it has abandoned
    process: simpy.Process = field(init=False)

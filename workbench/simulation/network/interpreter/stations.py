"""What happens at stations: queueing, service, pre-emption, shifts and breakdowns.

As with a SimPy `Resource`, a released server is offered to the queue in an event of its own, and
a customer who is granted one starts in another. Events at one instant keep the order in which
they were scheduled.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Generator
from typing import Any, Protocol

import numpy as np
import simpy

from workbench.simulation.network.interpreter.entities import Customer, Timers
from workbench.simulation.network.interpreter.servers import Staff
from workbench.simulation.network.layout import Layout
from workbench.simulation.network.measures import OBSERVED
from workbench.simulation.network.routing import Timing, Visit

Process = Generator[simpy.Event, Any, None]


class Host(Protocol):
    """What the interpreter needs of a `wb.Run`."""

    env: simpy.Environment

    def stream(self, name: str) -> np.random.Generator:
        """The random stream called `name`."""

    def observe(self, name: str, value: float) -> None:
        """Record one observation of the response `name`."""


class Stations(ABC):
    """The servers of a network, and the `counts` of customers by stage and status."""

    def __init__(self, layout: Layout, run: Host) -> None:
        self.layout, self.run, self.env = layout, run, run.env
        self.timers = Timers(run.env)
        self.pools = {name: Staff(servers) for name, servers in layout.pools.items()}
        self.staff = {name: self.pools[servers.name] for name, servers in layout.servers.items()}
        self.counts: Counter[tuple[Visit, str]] = Counter()
        self._preemptive = {name for name, station in layout.stations.items() if station.preempt}
        self._responses: dict[tuple[Visit, str, bool], list[str]] = {}
        for name, measure in layout.measures.items():
            for visit in measure.visits if measure.kind in OBSERVED else ():
                self._responses.setdefault((visit, measure.kind, measure.trips), []).append(name)
        for staff in self.pools.values():
            if staff.servers.schedule:
                self.env.process(self.shifts(staff))
            for server in range(int(staff.servers.limit)) if staff.servers.breakdowns else ():
                self.env.process(self.breakdowns(staff, server))

    @abstractmethod
    def unblock(self, staff: Staff) -> None:
        """Let in the longest blocked customer for whom there is room, if there is one."""

    def serve(self, customer: Customer) -> Generator[simpy.Event, Any, bool]:
        """Wait for a server and be served. False if the customer abandons first."""
        while True:
            try:
                if not self.is_delayed(customer) and not (yield customer.turn):
                    return False
                self.begin(customer)
                customer.timer = self.timers.start(customer.work)
                yield customer.timer
            except simpy.Interrupt:
                continue
            customer.timer = None
            if customer.stage.name in self._preemptive:
                self.observe(customer.stage, wait=customer.wait)
            return True

    def is_delayed(self, customer: Customer) -> bool:
        """Whether `customer` has come to a plain delay, where it needs no server."""
        return customer.status == "serving" and self.layout.stations[customer.stage.name].is_delay

    def begin(self, customer: Customer) -> None:
        """Draw the service time, unless this service has been interrupted before."""
        service = self.layout.stages[customer.stage].service
        if customer.service is None and service:
            customer.service = customer.work = self.draw(service)
            self.observe(customer.stage, abandon_fraction=0)
            if customer.stage.name not in self._preemptive:
                self.observe(customer.stage, wait=customer.wait)

    def offer(self, staff: Staff) -> None:
        """Later in this instant, put a server to work and fill a place that has come free."""

        def take_up() -> None:
            self.assign(staff)
            self.unblock(staff)

        self.timers.start(0, take_up)

    def assign(self, staff: Staff) -> None:
        """Give a free server to the first in the queue. Then let all pre-empt who may."""
        if staff.queue and staff.free():
            self.grant(staff, staff.queue[0], staff.first_idle())
        while staff.servers.preemptive and (pair := staff.preemption(self._preemptive)):
            claimant, victim = pair
            self.interrupt(victim, "waiting")
            if self.layout.stations[victim.stage.name].preempt == "restart":
                victim.work = victim.service or 0.0
            victim.since = self.env.now
            staff.enqueue(victim)
            self.grant(staff, claimant, victim.server)

    def grant(self, staff: Staff, customer: Customer, server: int) -> None:
        """Take `customer` from the queue and put it on `server`."""
        staff.dequeue(customer)
        staff.holders[server], customer.server = customer, server
        self.cancel_timer(customer)
        customer.wait += self.env.now - customer.since
        customer.waited += self.env.now - customer.since
        self.set_status(customer, "serving")
        customer.turn.succeed(True)

    def interrupt(self, customer: Customer, status: str) -> None:
        """Stop a service, and make its customer wait for another turn."""
        if customer.timer:
            customer.work = customer.timer.ends - self.env.now
        self.cancel_timer(customer)
        self.set_status(customer, status)
        customer.turn = self.env.event()
        customer.process.interrupt()

    def shifts(self, staff: Staff) -> Process:
        """Follow a schedule. Nobody is interrupted when it takes servers off duty."""
        assert staff.servers.schedule
        for time, on_duty in staff.servers.schedule.changes():
            if time:
                yield self.timers.start(max(time - self.env.now, 0.0))
            added, staff.on_duty = on_duty - staff.on_duty, on_duty
            for _ in range(int(min(added, len(staff.queue) + len(staff.blocked)))):
                self.offer(staff)

    def breakdowns(self, staff: Staff, server: int) -> Process:
        """Fail and be repaired, over and over."""
        assert staff.servers.breakdowns
        name, (uptime, repair) = staff.servers.name, staff.servers.breakdowns.times
        while True:
            yield self.timers.start(self.draw(Timing(uptime, f"{name}.uptime")))
            staff.broken.add(server)
            if (customer := staff.holders.get(server)) and customer.status == "serving":
                self.interrupt(customer, "stopped")
            yield self.timers.start(self.draw(Timing(repair, f"{name}.repair")))
            staff.broken.remove(server)
            if (customer := staff.holders.get(server)) and customer.status == "stopped":
                self.set_status(customer, "serving")
                customer.turn.succeed(True)
            self.offer(staff)

    def cancel_timer(self, customer: Customer) -> None:
        """Call off the end of the customer's patience or service."""
        if customer.timer:
            customer.timer.cancel()
            customer.timer = None

    def set_status(self, customer: Customer, status: str, stage: Visit | None = None) -> None:
        """Change what `customer` is doing, and perhaps where."""
        self.counts[customer.stage, customer.status] -= 1
        customer.stage, customer.status = stage or customer.stage, status
        self.counts[customer.stage, status] += 1

    def draw(self, timing: Timing) -> float:
        """The next time from a stream."""
        return timing.time.draw(self.run.stream(timing.stream))

    def observe(self, stage: Visit, *, trip: bool = False, **values: float) -> None:
        """Record a visit to `stage`, or a `trip` that ends there, in each response of it."""
        for kind, value in values.items():
            for name in self._responses.get((stage, kind, trip), ()):
                self.run.observe(name, value)

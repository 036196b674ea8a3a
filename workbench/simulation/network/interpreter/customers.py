"""How customers arrive, go from station to station, and leave."""

import itertools
from bisect import bisect_right
from collections import Counter

from workbench.inputs.schedules import Rates
from workbench.simulation.network import trouble
from workbench.simulation.network.interpreter.entities import Customer
from workbench.simulation.network.interpreter.servers import Staff
from workbench.simulation.network.interpreter.stations import Host, Process, Stations
from workbench.simulation.network.layout import Layout
from workbench.simulation.network.measures import COUNTS
from workbench.simulation.network.routing import OUTSIDE, Timing, Visit, entrance
from workbench.simulation.network.sources import Population, Source, fractional_batch


class Interpreter(Stations):
    """The processes of a network, started in the environment of `run`."""

    def __init__(self, layout: Layout, run: Host) -> None:
        super().__init__(layout, run)
        self.inside = 0
        self._tickets = itertools.count()
        for source in layout.sources:
            opening = self.arrivals(source) if isinstance(source, Source) else self.members(source)
            self.env.process(opening)

    def arrivals(self, source: Source) -> Process:
        """Bring one batch after another."""
        gaps, sizes, stream = source.gaps, source.sizes, self.run.stream(source.name)
        while True:
            gap = gaps.draw(stream, self.env.now) if isinstance(gaps, Rates) else gaps.draw(stream)
            yield self.timers.start(gap)
            size = self.draw(Timing(sizes, f"{source.name}.batch")) if sizes else 1.0
            if sizes and not size.is_integer():
                raise fractional_batch(sizes, size)
            self.enter(source, int(size))

    def members(self, population: Population) -> Process:
        """Bring the whole population, at time 0."""
        yield self.timers.start(0)
        self.enter(population, int(population.size))

    def enter(self, source: Source | Population, count: int) -> None:
        """Start the processes of `count` new customers."""
        for _ in range(min(count, self.layout.max_customers + 1)):
            customer = Customer(source, entrance(source), entered=self.env.now)
            customer.process = self.env.process(self.life(customer))

    def life(self, customer: Customer) -> Process:
        """Go from stage to stage, until the exit, a full station or the end of patience."""
        self.inside += 1
        while self.move_on(customer) and (yield from self.serve(customer)):
            pass

    def move_on(self, customer: Customer) -> bool:
        """Send a new or served customer to its next stage. False if it leaves the network."""
        customer.turn, last = self.env.event(), customer.stage
        to = self.route(customer)
        if to == OUTSIDE:
            self.release(customer)
            self.end_trip(customer, last)
        elif self.is_admitted(customer, to):
            self.join(customer, to)
            return True
        elif self.can_stay(customer, to):
            customer.bound_for, customer.since = to, self.env.now
            self.set_status(customer, "blocked")
            self.staff[to.name].blocked.append(customer)
            return True
        else:
            self.release(customer)
            self.observe(to, loss_fraction=1, abandon_fraction=0)
            self.observe(to, trip=True, loss_fraction=1, abandon_fraction=0)
        self.remove(customer)
        return False

    def route(self, customer: Customer) -> Visit:
        """Choose the next stage: by chance, and then by the length of the queues."""

        def length(to: Visit) -> tuple[bool, bool, float]:
            staff = self.staff[to.name]
            queue = staff.queued[to.name] - staff.free(customer)
            return not self.has_room(customer, to), staff.on_duty == 0, queue

        stage, branch = self.layout.stages[customer.stage], 0
        if len(stage.onward) > 1:
            chance = self.run.stream(f"{customer.stage.name}.routing").random()
            branch = bisect_right(stage.bounds, chance)
        visits = stage.onward[branch].visits
        return visits[0] if len(visits) == 1 else min(visits, key=length)

    def has_room(self, customer: Customer, to: Visit) -> bool:
        """Whether the stage `to` has a place for `customer`."""
        return self.staff[to.name].has_room(customer, to.name, self.layout.stages[to].room)

    def is_admitted(self, customer: Customer, to: Visit) -> bool:
        """Whether there is room that is not about to go to a customer who was blocked earlier."""
        if self.layout.stages[to].room == float("inf"):
            return True
        earlier = (one for one in self.staff[to.name].blocked if one.bound_for.name == to.name)
        return self.has_room(customer, to) and not any(
            self.has_room(one, one.bound_for) for one in earlier
        )

    def can_stay(self, customer: Customer, to: Visit) -> bool:
        """Whether a customer who finds no place at `to` waits where it is, or is lost."""
        if customer.status == "arriving":
            return isinstance(customer.source, Population)
        return self.layout.blocks(to)

    def unblock(self, staff: Staff) -> None:
        """Let in the longest blocked customer for whom there is room, if there is one."""
        customer = next((one for one in staff.blocked if self.has_room(one, one.bound_for)), None)
        if customer:
            staff.blocked.remove(customer)
            if staff.blocked:
                self.offer(staff)
            self.join(customer, customer.bound_for)

    def release(self, customer: Customer) -> None:
        """End the customer's visit to its station, if it is at one, and free its server."""
        if staff := self.staff.get(customer.stage.name):
            self.observe(customer.stage, time_in_system=self.env.now - customer.joined)
            self.counts[customer.stage, "departed"] += 1
            if staff.holders.pop(customer.server, None):
                self.offer(staff)

    def join(self, customer: Customer, to: Visit) -> None:
        """Leave the last stage, and queue at the stage `to`."""
        self.release(customer)
        if customer.stage.name not in self.staff:
            customer.entered = self.env.now
        elif to.name == self.layout.laps[customer.source.name]:
            self.end_trip(customer, customer.stage)
        self.observe(to, loss_fraction=0)
        stage, staff = self.layout.stages[to], self.staff[to.name]
        customer.joined = customer.since = self.env.now
        customer.wait, customer.service = 0.0, None
        if self.layout.stations[to.name].is_delay:
            self.set_status(customer, "serving", to)
            return
        patience = self.draw(stage.patience) if stage.patience else None
        customer.order = stage.rank, next(self._tickets)
        self.set_status(customer, "waiting", to)
        staff.enqueue(customer)
        self.assign(staff)
        if patience is not None and customer.status == "waiting":
            customer.timer = self.timers.start(patience, lambda: self.abandon(customer))

    def abandon(self, customer: Customer) -> None:
        """Leave the queue and the network."""
        staff = self.staff[customer.stage.name]
        staff.dequeue(customer)
        if staff.blocked:
            self.offer(staff)
        self.observe(customer.stage, abandon_fraction=1)
        self.observe(customer.stage, trip=True, loss_fraction=0, abandon_fraction=1)
        self.remove(customer)
        customer.turn.succeed(False)

    def end_trip(self, customer: Customer, last: Visit) -> None:
        """Record an exit, or the end of a lap."""
        time = self.env.now - customer.entered
        self.observe(last, trip=True, wait=customer.waited, time_in_system=time)
        self.observe(last, trip=True, loss_fraction=0, abandon_fraction=0)
        self.counts[last, "exited"] += 1
        customer.entered, customer.waited = self.env.now, 0.0

    def remove(self, customer: Customer) -> None:
        """Take `customer` out of the network. A member of a population is replaced."""
        self.inside -= 1
        self.set_status(customer, "gone")
        if isinstance(customer.source, Population):
            self.timers.start(0, lambda: self.enter(customer.source, 1))

    def present(self) -> Counter[str]:
        """The customers at each station."""
        present = Counter(dict.fromkeys(self.staff, 0))
        for (stage, status), count in self.counts.items():
            if stage.name in self.staff and status in COUNTS["number_in_system"]:
                present[stage.name] += count
        return present

    def check_deadlock(self) -> None:
        """Raise if some blocked customers can never move."""
        blocked = [
            trouble.Blocked(one.stage.name, one.bound_for, one.since)
            for staff in self.pools.values()
            for one in staff.blocked
            if one.stage.name in self.staff
        ]
        waiting = (one for staff in self.pools.values() for one in staff.queue)
        staying = Counter(one.stage.name for one in waiting if not one.timer)
        trouble.check_deadlock(self.layout, blocked, staying)

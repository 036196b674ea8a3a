"""The state of one pool of servers, and the rules for who gets one."""

import itertools
from bisect import insort
from collections import Counter
from collections.abc import Container
from operator import attrgetter

from workbench.simulation.network.interpreter.entities import Customer
from workbench.simulation.network.stations import Servers

ORDER = attrgetter("order")


class Staff:
    """Servers numbered from 0, of whom the first `on_duty` may take work, and their one queue."""

    def __init__(self, servers: Servers) -> None:
        self.servers = servers
        self.on_duty = 0 if servers.schedule else servers.limit
        self.holders: dict[int, Customer] = {}
        self.broken: set[int] = set()
        self.queue: list[Customer] = []  # in the order of service, whatever the station
        self.queued: Counter[str] = Counter()  # how many of those are at each station
        self.blocked: list[Customer] = []  # bound for these servers, the longest blocked first

    @property
    def at_work(self) -> float:
        """Those on duty or, if more are finishing their work after a shift, that many."""
        return max(self.on_duty, len(self.holders))

    def free(self, leaving: Customer | None = None) -> float:
        """How many services could start, were `leaving` to give up a server that it holds here."""
        own = leaving.server if leaving and self.holders.get(leaving.server) is leaving else None
        free = self.on_duty - len(self.holders) + (own is not None)
        if self.broken:
            out_of_use = (self.holders.keys() - {own}) | self.broken
            free = min(free, self.on_duty - sum(server < self.on_duty for server in out_of_use))
        return max(free, 0)

    def has_room(self, customer: Customer, station: str, room: float) -> bool:
        """Whether there is a place to wait at `station`, or a server that nobody is waiting for."""
        here = self.queued[station]
        return here < room + max(self.free(customer) - (len(self.queue) - here), 0)

    def enqueue(self, customer: Customer) -> None:
        """Put `customer` in its place in the queue."""
        insort(self.queue, customer, key=ORDER)
        self.queued[customer.stage.name] += 1

    def dequeue(self, customer: Customer) -> None:
        """Take `customer` out of the queue."""
        self.queue.remove(customer)
        self.queued[customer.stage.name] -= 1

    def first_idle(self) -> int:
        """The lowest number of a server that is neither held nor broken."""
        return next(k for k in itertools.count() if k not in self.holders and k not in self.broken)

    def preemption(self, stations: Container[str]) -> tuple[Customer, Customer] | None:
        """A waiting customer and one whose server it may take, both at these `stations`.

        The first is next in the queue. The second is of a worse rank, and last in order.
        """
        if self.free() or len(self.holders) > self.on_duty:
            return None
        claimant = next((one for one in self.queue if one.stage.name in stations), None)
        exposed = (
            one
            for server, one in self.holders.items()
            if server < self.on_duty and one.status == "serving" and one.stage.name in stations
        )
        victim = max(exposed, key=ORDER, default=None)
        if claimant and victim and claimant.order[0] < victim.order[0]:
            return claimant, victim
        return None

"""A network worked out in full, as both engines read it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench.inputs.schedules import Rates
from workbench.simulation.network.measures import Measure, measures_of
from workbench.simulation.network.routing import (
    Visit,
    closure,
    lap_station,
    unfold,
    visits_per_trip,
)
from workbench.simulation.network.sources import Population, Source
from workbench.simulation.network.stations import Servers, Station, servers_of


class Traffic(NamedTuple):
    """Customers per unit of time, and the visits that each makes to each stage."""

    rate: float
    visits: dict[Visit, float]


class Layout:
    """The `stages` of a network, the `servers` at each station, and what follows from them."""

    def __init__(
        self,
        sources: Sequence[Source | Population],
        stations: Sequence[Station],
        max_customers: int,
    ) -> None:
        self.sources, self.max_customers = sources, max_customers
        self.stations = {station.name: station for station in stations}
        self.stages = unfold(sources, stations)
        found = servers_of(stations)
        self.servers = {name: found[name] for name in self.stations}
        self.pools: dict[str, Servers] = {pool.name: pool for pool in self.servers.values()}
        self.laps = {source.name: lap_station(source, self.stages) for source in sources}

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """Every response that can be asked for."""
        return measures_of(self.stages, self.servers)

    @cached_property
    def period(self) -> float | None:
        """The time after which all schedules and rates repeat, if there are any.

        Where that would be over a hundred times the longest period, the longest stands for it.
        """
        steps = [pool.schedule for pool in self.pools.values() if pool.schedule]
        gaps = [source.gaps for source in self.sources if isinstance(source, Source)]
        periods = [one.period for one in [*steps, *(gap for gap in gaps if isinstance(gap, Rates))]]
        if not periods:
            return None
        longest = max(periods)
        times = math.lcm(*(Fraction(p / longest).limit_denominator().numerator for p in periods))
        return longest * times if times <= 100 else longest

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is open and first come first served, with constant servers and rates."""
        return not (
            any(isinstance(one, Population) or one.sizes for one in self.sources)
            or any(len(to.visits) > 1 for stage in self.stages.values() for to in stage.onward)
            or any(stage.rank or stage.patience for stage in self.stages.values())
            or any(map(self.blocks, self.stages))
            or any(
                pool.name not in self.stations or pool.breakdowns for pool in self.pools.values()
            )
            or any(pool.preemptive for pool in self.pools.values())
            or self.period
        )

    @cached_property
    def can_deadlock(self) -> bool:
        """Whether some servers can be blocked, step by step, by themselves."""
        waits_for: dict[str, set[str]] = {name: set() for name in self.pools}
        for visit, stage in self.stages.items():
            for to in filter(self.blocks, stage.successors):
                if visit.name in self.servers:
                    waits_for[self.servers[visit.name].name].add(self.servers[to.name].name)
        return any(name in closure(others, waits_for) for name, others in waits_for.items())

    @cached_property
    def traffic(self) -> Traffic:
        """The flow if nobody were lost. A population goes as fast as its size and servers allow."""
        stages, rate, flows = self.stages, 0.0, np.zeros(len(self.stages))
        means = [one.service.time.expectation() if one.service else 0 for one in stages.values()]
        servers = [self.servers[name].mean if name in self.servers else 1 for name, _ in stages]
        for source in self.sources:
            visits = visits_per_trip(source, stages)
            if isinstance(source, Source):
                trips = source.arrival_rate
            else:
                work = visits * means
                trips = 1 / (max(work.sum() / source.size, (work / servers).max()) or 1.0)
            rate, flows = rate + trips, flows + trips * visits
        return Traffic(float(rate), dict(zip(stages, (flows / rate).tolist(), strict=True)))

    def blocks(self, visit: Visit) -> bool:
        """Whether a customer who is bound for this stage may have to stay on its last server."""
        station = self.stations.get(visit.name)
        return bool(station and station.when_full == "block" and self.stages[visit].room < math.inf)

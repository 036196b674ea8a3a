"""What each response of a network measures, and how an engine's records become its series."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from workbench.data.types import Floats
from workbench.simulation.network.routing import Stages, Visit
from workbench.simulation.network.stations import Servers
from workbench.simulation.protocol import Series

#: These have an observation for each visit or, for the whole network, for each trip.
OBSERVED = ("wait", "time_in_system", "loss_fraction", "abandon_fraction")
#: These are time averages. Each adds up some of the counts that an engine keeps for each stage.
COUNTS = {
    "utilisation": ("serving",),
    "queue_length": ("waiting",),
    "number_in_system": ("waiting", "serving", "blocked", "stopped"),
    "throughput": ("departed",),
    "blocked_fraction": ("blocked",),
}
KINDS = (*OBSERVED[:3], *COUNTS, OBSERVED[3])
OF_SERVERS = ("utilisation", "blocked_fraction")
#: Not a response: the servers at work, by which a share of scheduled servers is weighted.
AT_WORK = "at_work"


@dataclass(frozen=True)
class Measure:
    """One `kind` of response over some stages: of `trips` through the network, or of visits.

    A share of servers has the `servers` that it is a share of.
    """

    kind: str
    visits: tuple[Visit, ...]
    trips: bool = False
    servers: tuple[Servers, ...] = ()

    @property
    def counts(self) -> tuple[str, ...]:
        """The counts of each stage that a time average adds up."""
        return ("exited",) if self.trips and self.kind == "throughput" else COUNTS[self.kind]

    @property
    def scheduled(self) -> bool:
        """Whether it is a share of servers whose number varies."""
        return any(servers.schedule for servers in self.servers)


def measures_of(stages: Stages, servers: Mapping[str, Servers]) -> dict[str, Measure]:
    """Every measure by name: of the whole, of each station and pool, and then by class."""
    found: dict[str, Measure] = {}
    for prefix, visits, trips, kinds in _scopes(stages, servers):
        inside = tuple(visit for visit in visits if visit.name in servers)
        staffed = tuple(visit for visit in inside if servers[visit.name].limit < math.inf)
        pools = tuple({servers[name].name: servers[name] for name, _ in staffed}.values())
        for kind in kinds:
            if kind not in OF_SERVERS:
                counted = visits if kind in (*OBSERVED, "throughput") else inside
                found.setdefault(prefix + kind, Measure(kind, counted, trips))
            elif staffed:
                found.setdefault(prefix + kind, Measure(kind, staffed, trips, pools))
    return found


def _scopes(
    stages: Stages, servers: Mapping[str, Servers]
) -> Iterator[tuple[str, tuple[Visit, ...], bool, Sequence[str]]]:
    yield "", tuple(stages), True, KINDS
    for station in servers:
        yield f"{station}.", tuple(visit for visit in stages if visit.name == station), False, KINDS
    pools = {pool.name: pool for pool in servers.values() if pool.name not in servers}
    for name, pool in pools.items():
        visits = tuple(visit for visit in stages if visit.name in pool.stations)
        yield f"{name}.", visits, False, (*OF_SERVERS, "queue_length")
    for name in dict.fromkeys(visit.customer_class for visit in stages):
        if name not in servers and name not in pools:
            visits = tuple(visit for visit in stages if visit.customer_class == name)
            yield f"{name}.", visits, True, KINDS
    for station in servers:
        for visit in stages:
            if visit.name == station:
                yield f"{station}.{visit.customer_class}.", (visit,), False, KINDS


def logs_for(measures: Sequence[Measure]) -> list[Measure]:
    """What an engine must record: `measures`, then the servers at work for each scheduled one."""
    at_work = [Measure(AT_WORK, (), servers=one.servers) for one in measures if one.scheduled]
    return [*measures, *at_work]


class Responses:
    """Turns the logs of one replication, piece by piece, into the series of `measures`."""

    def __init__(self, measures: Mapping[str, Measure]) -> None:
        self._measures = measures
        self._departed: dict[str, float] = {}

    def of(self, logs: Sequence[tuple[Floats, Floats]], start: float) -> dict[str, Series]:
        """The series from time `start` on, given the values and times of each of `logs_for`."""
        at_work, found = iter(logs[len(self._measures) :]), {}
        for (name, measure), (values, times) in zip(self._measures.items(), logs, strict=False):
            if measure.kind in OBSERVED:
                found[name] = Series(values, times)
                continue
            weights = np.diff(times, prepend=start)
            if measure.servers:
                mean = sum(servers.mean for servers in measure.servers)
                if measure.scheduled:
                    # A spell counts by the server time in it. One with nobody at work keeps a
                    # trace of weight, so that no stretch of a run is without a mean.
                    present = np.maximum(next(at_work)[0], 1e-9)
                    values, weights = values / present, weights * present / mean
                else:
                    values = values * (1 / mean)
            elif measure.kind == "throughput":
                values = self._departures(name, values, weights > 1e-9 * times) / weights
            found[name] = Series(values, times, weights)
        return found

    def _departures(self, name: str, totals: Floats, lasting: np.ndarray) -> Floats:
        """Each spell's departures. One as short as a rounding error leaves its own to the next."""
        totals = np.concatenate([[self._departed.get(name, 0.0)], totals])
        if not lasting.all():
            totals[1:][~lasting] = 0
            totals = np.maximum.accumulate(totals)
        self._departed[name] = totals[-1]
        return np.diff(totals)

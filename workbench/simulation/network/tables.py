"""A network and the responses wanted of it, as the arrays that the kernel reads."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from workbench.data.types import Floats
from workbench.inputs.distributions import Distribution
from workbench.simulation.network import kernel
from workbench.simulation.network.kernel import NONE, Records
from workbench.simulation.network.routing import OUTSIDE, Stage, Visit, offered_flows
from workbench.simulation.network.stations import Station

FIRST_CUSTOMERS = 48
LOGS = {"wait": "wait_log", "time_in_system": "time_log", "loss_fraction": "loss_log"}


@dataclass(frozen=True)
class Stream:
    """The times of a stage, or with no `time` the chances that choose between routes.

    `use` is how many draws a customer who enters the network is expected to need.
    """

    name: str
    time: Distribution | None
    use: float

    def sample(self, generator: Generator, size: int) -> Floats:
        """The next `size` draws."""
        return generator.random(size) if self.time is None else self.time.sample(generator, size)


class Tables:
    """What all replications of one network share. Stages 1 to `sources` are its sources."""

    def __init__(
        self,
        stages: Mapping[Visit, Stage],
        stations: Sequence[Station],
        responses: tuple[str, ...],
        max_customers: int,
    ) -> None:
        self.responses, self.max_customers = responses, max_customers
        self.names = ["", *(station.name for station in stations)]
        self.sources = sum(visit.name not in self.names for visit in stages)
        flows = offered_flows(stages, self.sources)
        self.arrival_rate = float(flows[: self.sources].sum())
        self.streams = _streams(stages, flows / self.arrival_rate)
        self.stages, self.branches = self._stage_tables(stages)
        self.stations = np.zeros(len(self.names), kernel.STATION)
        self.stations["servers"][1:] = [min(station.server_limit, NONE) for station in stations]
        self.stations[list(LOGS.values())] = NONE
        self.weighted: list[bool] = []
        terms = []
        for log, response in enumerate(responses):
            name, _, measure = response.rpartition(".")
            self.weighted.append(measure not in LOGS)
            if measure in LOGS:
                self.stations[LOGS[measure]][self.names.index(name)] = log
            else:
                terms += _level_terms(stations, name, measure, log)
        self.levels = np.array(terms, kernel.LEVEL)
        self.clock, self.calendar, self.due = _at_time_zero(self.sources)

    def _stage_tables(self, stages: Mapping[Visit, Stage]) -> tuple[Records, Records]:
        number = {visit: i for i, visit in enumerate([OUTSIDE, *stages])}
        station = {name: i for i, name in enumerate(self.names)}
        stream = {stream.name: i for i, stream in enumerate(self.streams)}
        rows = [(kernel.WHOLE, NONE, NONE, NONE, NONE)]
        branches: list[tuple[float, int]] = []
        for visit, stage in stages.items():
            destinations = [number[to] for to, _ in stage.onward]
            routing, onward = NONE, destinations[0]
            if len(destinations) > 1:
                routing, onward = stream[_routing_name(visit)], len(branches)
                bounds = np.cumsum([probability for _, probability in stage.onward])
                bounds[bounds == bounds[-1]] = math.inf  # rounding must not leave a gap below 1
                branches += zip(bounds, destinations, strict=True)
            where, capacity = station.get(visit.name, kernel.WHOLE), int(min(stage.capacity, NONE))
            rows.append((where, stream[stage.stream], capacity, routing, onward))
        return np.array(rows, kernel.STAGE), np.array(branches, kernel.BRANCH)


def _at_time_zero(sources: int) -> tuple[Records, Records, Records]:
    """The clock, an empty calendar, and a ring in which each source is about to open.

    The calendar has room for an event per source and customer. A customer may also leave a
    release behind, so the ring is twice as long, and its length is a power of two.
    """
    events = 2 ** math.ceil(math.log2(FIRST_CUSTOMERS + sources))
    clock = np.zeros(1, kernel.CLOCK)
    clock["last_due"], clock["vacant"] = sources, NONE
    calendar, due = np.zeros(events, kernel.EVENT), np.zeros(2 * events, kernel.EVENT)
    calendar["time"] = math.inf
    due["kind"], due["subject"][:sources] = kernel.OPENING, range(1, sources + 1)
    return clock, calendar, due


def _routing_name(visit: Visit) -> str:
    return f"{visit.name}.routing"


def _streams(stages: Mapping[Visit, Stage], uses: Floats) -> list[Stream]:
    streams: dict[str, Stream] = {}
    for (visit, stage), use in zip(stages.items(), uses, strict=True):
        needs: dict[str, Distribution | None] = {stage.stream: stage.time}
        if len(stage.onward) > 1:
            needs[_routing_name(visit)] = None
        for name, time in needs.items():
            others = streams[name].use if name in streams else 0.0
            streams[name] = Stream(name, time, others + float(use))
    return list(streams.values())


def _level_terms(
    stations: Sequence[Station], name: str, measure: str, log: int
) -> list[tuple[float, float, int, int]]:
    """A row for each station that adds to a time-weighted response; the last names its log."""
    scope = {
        number: station
        for number, station in enumerate(stations, start=1)
        if name in ("", station.name) and not (measure == "utilisation" and station.is_delay)
    }
    per_busy, per_waiting = {
        "utilisation": (1 / sum(station.server_limit for station in scope.values()), 0.0),
        "queue_length": (0.0, 1.0),
        "number_in_system": (1.0, 1.0),
    }[measure]
    last = max(scope)
    return [(per_busy, per_waiting, number, log if number == last else NONE) for number in scope]

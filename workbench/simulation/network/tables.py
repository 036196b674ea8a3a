"""A network and the responses wanted of it, as the arrays that the kernel reads."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from workbench.inputs.distributions import Distribution
from workbench.inputs.schedules import Rates, Steps
from workbench.simulation.controls.laws import moments, usable
from workbench.simulation.network.draws import Supply, streams_of
from workbench.simulation.network.kernel import state as kernel
from workbench.simulation.network.kernel.state import NONE, UNLIMITED, WHOLE, Records
from workbench.simulation.network.layout import Layout
from workbench.simulation.network.measures import AT_WORK, OBSERVED, Measure, logs_for
from workbench.simulation.network.routing import OUTSIDE, Stage, Visit
from workbench.simulation.network.sources import BatchSizes, Population, Source
from workbench.simulation.network.stations import Station

FIRST_CUSTOMERS = 48
LONGEST_LIST = 64  # a calendar of more events is quicker as a heap
LOGS = dict(zip(OBSERVED, ["wait_log", "time_log", "loss_log", "abandon_log"], strict=True))
PREEMPT = {None: 0, "resume": kernel.RESUME, "restart": kernel.RESTART}
#: Of each stream, the sums that the kernel keeps for control variates.
CONTROLS = ("d", "q", "d*here", "d*all")


class Tables:
    """What all replications of one network share, and their state at time 0."""

    def __init__(self, layout: Layout, responses: tuple[str, ...]) -> None:
        self.layout, self.responses = layout, responses
        self.measures = {name: layout.measures[name] for name in responses}
        self.logs = logs_for(list(self.measures.values()))
        self.rate, visits = layout.traffic
        #: About how many observations of each log come with a customer.
        self.paces = [_pace(measure, visits) for measure in self.logs]
        self.streams = streams_of(layout, visits, self.rate)
        self.supply = Supply(self.streams)
        self.names = list(dict.fromkeys(["", *layout.stations, *layout.pools]))
        self._station = {name: number for number, name in enumerate(self.names)}
        self._stream = {stream.name: number for number, stream in enumerate(self.streams)}
        self.visits = [OUTSIDE, *layout.stages]
        self._stage = {visit: number for number, visit in enumerate(self.visits)}
        self._steps: list[tuple[float, ...]] = []
        self._branches: list[tuple[float, int]] = []
        self._opening: list[tuple[int, int]] = []
        self.stages = np.zeros(len(self.visits), kernel.STAGE)
        self.stages["room"] = UNLIMITED
        for field in kernel.STAGE.names or ():
            if field.endswith(("stream", "log", "step", "lap_station")):
                self.stages[field] = NONE
        self.stations, self.servers = self._pools()
        for visit, stage in layout.stages.items():
            self._fill_stage(self.stages[self._stage[visit]], visit, stage)
        self.steps = np.array(self._steps, kernel.STEP)
        self.branches = np.array(self._branches, kernel.BRANCH)
        self.levels, self.wider = self._connect_logs()
        self.plain = layout.is_plain and all(log.kind != "abandon_fraction" for log in self.logs)
        clock, calendar, due, customers = _at_time_zero(self._opening, layout.max_customers)
        parts = clock, self.stages, self.stations, self.servers, customers, calendar, due
        self._parts = np.dtype([("", part.dtype, part.shape) for part in parts], align=True)
        self._start = np.array([parts], self._parts).tobytes()

    def start(self) -> Any:
        """A new clock, stages, stations, servers, customers, calendar and ring, at time 0."""
        # Copying each array goes field by field, and takes several times as long as this.
        return np.frombuffer(bytearray(self._start), self._parts).item()

    @cached_property
    def laws(self) -> Records:
        """For control variates, what is known of each stream, and whose customers weight it."""
        laws = np.zeros(len(self.streams), kernel.LAW)
        for law, stream in zip(laws, self.streams, strict=True):
            law["here"] = self._station.get(stream.station, WHOLE)
            if stream.time is not None:
                law["mean"], law["variance"] = _moments(stream.time)
                continue
            cuts = [min(bound, 1.0) for bound in stream.bounds[:-1]]
            law["chance"], law["low"], law["high"] = True, cuts[0], cuts[-1] if cuts[1:] else 1.0
        return laws

    @cached_property
    def controls(self) -> tuple[str, ...]:
        """The names of the sums that the kernel keeps for control variates."""
        return tuple(f"{stream.name}|{kind}" for stream in self.streams for kind in CONTROLS)

    def _pool(self, visit: Visit) -> int:
        servers = self.layout.servers.get(visit.name)
        return self._station[servers.name] if servers else WHOLE

    def _pools(self) -> tuple[Records, Records]:
        stations = np.zeros(len(self.names), kernel.STATION)
        servers: list[tuple[int, ...]] = []
        stations["step"] = stations["first_server"] = NONE
        for name, pool in self.layout.pools.items():
            number = self._station[name]
            own = [i for i, visit in enumerate(self.visits) if self._pool(visit) == number]
            row = stations[number]
            row["first_stage"], self.stages["sibling"][own[:-1]] = own[0], own[1:]
            row["preemptive"] = pool.preemptive
            row["worst_rank"] = max(self.layout.stages[self.visits[i]].rank for i in own)
            if pool.schedule:
                row["step"] = self._add_steps(pool.schedule)
                self._opening.append((kernel.SHIFT, number))
            else:
                row["on_duty"] = self.stages["at_work"][own[0]] = min(pool.limit, UNLIMITED)
            if pool.breakdowns or pool.preemptive:
                row["first_server"] = first = len(servers)
                streams = [self._stream.get(f"{name}.{use}", NONE) for use in ("uptime", "repair")]
                numbers = [*range(int(pool.limit)), NONE]
                servers += [(number, k, kernel.NOBODY, False, *streams) for k in numbers]
                if pool.breakdowns:
                    self._opening += [(kernel.INSTALLATION, first + k) for k in numbers[:-1]]
        return stations, np.array(servers, kernel.SERVER)

    def _fill_stage(self, row: np.void, visit: Visit, stage: Stage) -> None:
        part, stream = stage.part, self._stream
        if isinstance(part, Station):
            row["station"], row["pool"] = self._station[part.name], self._pool(visit)
            row["delay"], row["blocks"] = part.is_delay, self.layout.blocks(visit)
            row["room"], row["rank"] = min(stage.room, UNLIMITED), stage.rank
            row["preempt"] = PREEMPT[part.preempt]
            for field, timing in (("stream", stage.service), ("patience_stream", stage.patience)):
                row[field] = stream[timing.stream] if timing else NONE
        else:
            self._opening.append((kernel.OPENING, self._stage[visit]))
        if isinstance(part, Source):
            row["stream"] = stream[part.name]
            row["batch_stream"] = stream.get(f"{part.name}.batch", NONE)
            row["step"] = self._add_steps(part.gaps) if isinstance(part.gaps, Rates) else NONE
        elif isinstance(part, Population):
            row["members"] = part.size
            row["lap_station"] = self._station[part.at] if self.layout.laps[part.name] else NONE
        targets = [self._target(branch.visits) for branch in stage.onward]
        row["onward"] = targets[0]
        if len(targets) > 1:
            row["routing_stream"] = stream[f"{visit.name}.routing"]
            row["onward"] = len(self._branches)
            self._branches += zip(stage.bounds, targets, strict=True)

    def _target(self, visits: tuple[Visit, ...]) -> int:
        if len(visits) == 1:
            return self._stage[visits[0]]
        first = len(self._branches)
        self._branches += [*((0.0, self._stage[visit]) for visit in visits), (0.0, NONE)]
        return len(self.visits) + first

    def _add_steps(self, steps: Steps) -> int:
        first, count, total = len(self._steps), len(steps.values), steps.total
        for k, (value, end) in enumerate(zip(steps.values, [*steps.starts[1:], 0.0], strict=True)):
            following = first + (k + 1) % count
            self._steps.append((value, end, steps.period, total, k + 1 == count, following))
        return first

    def _connect_logs(self) -> tuple[Records, list[int]]:
        """The terms of each time average; and for each log, the wider one that it is part of."""
        terms, wider = [], [NONE] * len(self.logs)
        for log, measure in sorted(enumerate(self.logs), key=lambda one: -len(one[1].visits)):
            if measure.kind in OBSERVED:
                logs = self.stages[("trip_" if measure.trips else "") + LOGS[measure.kind]]
                stages = [self._stage[visit] for visit in measure.visits]
                wider[log], logs[stages] = int(logs[stages[0]]), log
            else:
                counts = self._counts(measure) or [0]  # stage 0 has nobody waiting
                terms += [*((count, NONE) for count in counts[:-1]), (counts[-1], log)]
        return np.array(terms, kernel.LEVEL), wider

    def _counts(self, measure: Measure) -> list[int]:
        """The places in `State.counts` of what `measure` adds up, less some that stay at zero."""
        if measure.kind == AT_WORK:
            firsts = self.stations["first_stage"][[self._station[s.name] for s in measure.servers]]
            pairs = [(int(stage), "at_work") for stage in firsts]
        else:
            pairs = [
                (self._stage[visit], count)
                for visit in measure.visits
                for count in measure.counts
                if self._can_have(visit, count)
            ]
        fields = kernel.STAGE.names or ()
        return [stage * kernel.STRIDE + fields.index(count) for stage, count in pairs]

    def _can_have(self, visit: Visit, count: str) -> bool:
        layout, onward = self.layout, self.layout.stages[visit].successors
        if count == "exited":
            return any(to == OUTSIDE or to.name in layout.laps.values() for to in onward)
        if count == "blocked":
            return any(map(layout.blocks, onward))
        return count != "stopped" or bool(layout.servers[visit.name].breakdowns)


def _moments(time: Distribution) -> tuple[float, float]:
    if not isinstance(time, BatchSizes):
        return moments(time)
    deviations = np.array(time.sizes) - time.expectation()
    variance, third = (deviations**power @ time.probabilities for power in (2, 3))
    return usable(time.expectation(), variance, third / variance**1.5 if variance else math.inf)


def _pace(measure: Measure, visits: dict[Visit, float]) -> float:
    if measure.kind not in OBSERVED:
        return sum(visits.values())
    return 1.0 if measure.trips else max(sum(visits[visit] for visit in measure.visits), 0.01)


def _at_time_zero(opening: list[tuple[int, int]], max_customers: int) -> list[Records]:
    """The clock, an empty calendar, a ring that holds the `opening` events, and the customers.

    The calendar has room for one event of each of those and of each customer. A customer may also
    leave an offer behind, so the ring is longer, and its length is a power of two.
    """
    events = 2 ** math.ceil(math.log2(FIRST_CUSTOMERS + len(opening) + 8))
    clock = np.zeros(1, kernel.CLOCK)
    clock["last_due"], clock["used"] = len(opening), 1
    clock["longest_list"], clock["most_due"] = LONGEST_LIST, NONE
    calendar, due = np.zeros(events, kernel.EVENT), np.zeros(2 * events, kernel.EVENT)
    calendar["time"] = math.inf
    due["kind"][: len(opening)], due["subject"][: len(opening)] = zip(*opening, strict=True)
    customers = np.zeros(min(FIRST_CUSTOMERS, max_customers + 2), kernel.CUSTOMER)
    customers["order"], customers["status"] = np.iinfo(np.int64).max, kernel.ELSEWHERE
    return [clock, calendar, due, customers]

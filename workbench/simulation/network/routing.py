"""The stages that customers pass through, and the flow between them.

A stage is a source, or a station as one class of customer meets it. Once classes are unfolded
into stages, routing is a Markov chain and the engines need know nothing of them.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from workbench.data.errors import InputError, unknown
from workbench.data.types import Floats
from workbench.inputs.distributions import Distribution, as_distribution
from workbench.simulation.network.parts import EXIT, ByClass, Route, Shortest, choices
from workbench.simulation.network.sources import Population, Source
from workbench.simulation.network.stations import Station

T = TypeVar("T")


class Visit(NamedTuple):
    """What identifies a stage."""

    name: str
    customer_class: str


class Branch(NamedTuple):
    """One outcome of a choice by chance: the next stage, or several to take the shortest of."""

    visits: tuple[Visit, ...]
    probability: float


class Timing(NamedTuple):
    """A distribution, and the name of the stream that it is drawn from."""

    time: Distribution
    stream: str


OUTSIDE = Visit(EXIT, "")


@dataclass(frozen=True)
class Stage:
    """A source or a station, with the settings for one class. Rank 0 is served first."""

    part: Source | Population | Station
    onward: tuple[Branch, ...]
    service: Timing | None = None
    patience: Timing | None = None
    room: float = math.inf
    rank: int = 0

    @property
    def shares(self) -> list[tuple[Visit, float]]:
        """The probability of each next stage, as if the shortest queue were picked by lot."""
        return [(to, chance / len(visits)) for visits, chance in self.onward for to in visits]

    @property
    def successors(self) -> list[Visit]:
        """The stages that follow with a probability above zero."""
        return [visit for visit, probability in self.shares if probability > 0]

    @property
    def bounds(self) -> list[float]:
        """A uniform draw takes the first branch whose bound is above it."""
        bounds = list(accumulate(branch.probability for branch in self.onward))
        # Rounding must not leave a gap below 1.
        return [math.inf if bound == bounds[-1] else bound for bound in bounds]


Stages: TypeAlias = Mapping[Visit, Stage]


def unfold(sources: Sequence[Source | Population], stations: Sequence[Station]) -> Stages:
    """Every stage that a route names, the sources first. Routes that make no sense are refused."""
    named = {station.name: station for station in stations}
    stages = {}
    for source in sources:
        route = source.to if isinstance(source, Source) else source.at
        onward = _onward(route, source.customer_class, source.place, named)
        stages[entrance(source)] = Stage(source, onward)
    pending = list(stages.values())
    while pending:
        for visit, _ in pending.pop().shares:
            if visit != OUTSIDE and visit not in stages:
                stages[visit] = _stage_at(named[visit.name], visit.customer_class, named)
                pending.append(stages[visit])
    _require_way_in(stations, stages)
    for source in sources:
        _require_way_out(source, stages)
    return stages


def entrance(source: Source | Population) -> Visit:
    """The stage at which the customers of `source` begin."""
    return Visit(source.name, source.customer_class)


def lap_station(source: Source | Population, stages: Stages) -> str | None:
    """For a population with no way out, the station at which each lap ends."""
    if isinstance(source, Population) and OUTSIDE not in _reached(source, stages):
        return source.at
    return None


def visits_per_trip(source: Source | Population, stages: Stages) -> Floats:
    """The mean visits to each stage in one trip or lap if nobody were lost: traffic equations."""
    index = {visit: i for i, visit in enumerate(stages)}
    start, lap = entrance(source), lap_station(source, stages)
    balance, arrivals = np.eye(len(stages)), np.zeros(len(stages))
    arrivals[index[start]] = 1
    for visit in _reached(source, stages) - {OUTSIDE}:
        for following, probability in stages[visit].shares:
            if following != OUTSIDE and (following.name != lap or visit == start):
                balance[index[following], index[visit]] -= probability
    return np.linalg.solve(balance, arrivals).astype(np.float64)


def closure(start: Iterable[T], links: Mapping[T, Iterable[T]]) -> set[T]:
    """`start`, and all that a chain of `links` leads to from there."""
    reached, frontier = set(), set(start)
    while frontier:
        reached |= frontier
        frontier = {linked for one in frontier for linked in links.get(one, ())} - reached
    return reached


def _reached(source: Source | Population, stages: Stages) -> set[Visit]:
    return closure([entrance(source)], {visit: stage.successors for visit, stage in stages.items()})


def _stage_at(station: Station, customer_class: str, named: Mapping[str, Station]) -> Stage:
    def timing(field: str, stream: str) -> Timing | None:
        if (time := station.setting(field, customer_class)) is None:
            return None
        if isinstance(getattr(station, field), ByClass):
            stream = f"{station.name}.{customer_class}.{field}"
        return Timing(as_distribution(time, station.place), stream)

    classes = station.priority or [customer_class]
    if customer_class not in classes:
        raise InputError(
            f"{station.place}: customers of class {customer_class!r} come here, but `priority` "
            f"lists only: {', '.join(classes)}. Add their class."
        )
    room = station.setting("waiting_room", customer_class)
    return Stage(
        station,
        _onward(station.setting("to", customer_class), customer_class, station.place, named),
        timing("service", station.name),
        timing("patience", f"{station.name}.patience"),
        math.inf if room is None or station.is_delay else room,
        classes.index(customer_class),
    )


def _onward(
    route: Route, customer_class: str, place: str, named: Mapping[str, Station]
) -> tuple[Branch, ...]:
    def stage_of(to: Any, known: Sequence[str]) -> Visit:
        visit = Visit(to, customer_class) if isinstance(to, str) else Visit(*to)
        if visit.name not in known:
            raise InputError(f"{place}: {unknown('station', visit.name, known)}")
        return OUTSIDE if visit.name == EXIT else visit

    onward = []
    for to, probability in choices(route).items():
        if isinstance(to, Shortest):
            visits = tuple(stage_of(one, list(named)) for one in to.stations)
            if delays := [name for name, _ in visits if named[name].is_delay]:
                raise InputError(
                    f"{place}: Shortest compares queues, and {delays[0]!r} has a server for "
                    "everyone. Route there directly."
                )
        else:
            visits = (stage_of(to, [*named, EXIT]),)
        onward.append(Branch(visits, max(float(probability), 0.0)))
    return tuple(onward)


def _require_way_in(stations: Sequence[Station], stages: Stages) -> None:
    visited = {visit.name for visit in stages}
    for station in stations:
        if station.name not in visited:
            raise InputError(
                f"{station.place}: no route leads here from a source. Name it in a `to`, "
                "or leave it out."
            )


def _require_way_out(source: Source | Population, stages: Stages) -> None:
    predecessors: dict[Visit, list[Visit]] = {}
    for visit, stage in stages.items():
        for successor in stage.successors:
            predecessors.setdefault(successor, []).append(visit)
    reached, lap = _reached(source, stages), lap_station(source, stages)
    ends = [visit for visit in stages if visit.name == lap] or [OUTSIDE]
    last_steps = [visit for end in ends for visit in predecessors.get(end, ())]
    if trapped := reached - closure(last_steps, predecessors) - {OUTSIDE}:
        name, customer_class = next(visit for visit in reversed(list(stages)) if visit in trapped)
        raise InputError(
            f"Station {name!r}: customers of class {customer_class!r} have no way "
            f"{'back' if lap else 'out'}. Give them a route that leads to {lap or EXIT!r}."
        )
    services = [stages[visit].service for visit in reached - {OUTSIDE}]
    if isinstance(source, Population) and not any(s and s.time.expectation() for s in services):
        raise InputError(
            f"{source.place}: every service on its way takes no time, so the clock would never "
            "move. Give one a time above zero."
        )

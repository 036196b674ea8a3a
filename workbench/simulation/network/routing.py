"""The stages that customers pass through, and the flow between them.

A stage is a source, or a station as one class of customer meets it. Once classes are unfolded
into stages, routing is a Markov chain and the kernel need know nothing of them.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.data.errors import InputError, unknown
from workbench.data.types import Floats
from workbench.inputs.distributions import Distribution, as_distribution
from workbench.simulation.network.stations import EXIT, ByClass, Route, Source, Station, choices


class Visit(NamedTuple):
    """What identifies a stage."""

    name: str
    customer_class: str


OUTSIDE = Visit(EXIT, "")


@dataclass(frozen=True)
class Stage:
    """How long a stage takes, on which stream; how many fit there; and what may come next."""

    time: Distribution
    stream: str
    capacity: float
    onward: tuple[tuple[Visit, float], ...]

    @property
    def successors(self) -> list[Visit]:
        """The stages that follow with a probability above zero."""
        return [visit for visit, probability in self.onward if probability > 0]


def unfold(sources: Sequence[Source], stations: Sequence[Station]) -> dict[Visit, Stage]:
    """Every stage that a route names, the sources first. Routes that make no sense are refused."""
    named = {station.name: station for station in stations}
    stages = {
        Visit(source.name, source.customer_class): Stage(
            as_distribution(source.interarrival, source.place),
            source.name,
            math.inf,
            _onward(source.to, source.customer_class, source.place, named),
        )
        for source in sources
    }
    entrances, pending = list(stages), list(stages.values())
    while pending:
        for visit, _ in pending.pop().onward:
            if visit != OUTSIDE and visit not in stages:
                stages[visit] = _stage_at(named[visit.name], visit.customer_class, named)
                pending.append(stages[visit])
    _require_way_in(stations, stages)
    _require_way_out(entrances, stages)
    return stages


def offered_flows(stages: Mapping[Visit, Stage], sources: int) -> Floats:
    """Customers per unit of time through each stage if none were lost: the traffic equations."""
    entrances = list(stages)[:sources]
    used = _closure(entrances, {visit: stage.successors for visit, stage in stages.items()})
    index = {visit: i for i, visit in enumerate(stages)}
    balance, arrivals = np.eye(len(stages)), np.zeros(len(stages))
    arrivals[:sources] = [1 / stages[visit].time.expectation() for visit in entrances]
    for visit in used - {OUTSIDE}:
        for following, probability in stages[visit].onward:
            if following != OUTSIDE:
                balance[index[following], index[visit]] -= probability
    return np.linalg.solve(balance, arrivals).astype(np.float64)


def _stage_at(station: Station, customer_class: str, named: Mapping[str, Station]) -> Stage:
    room = station.setting("waiting_room", customer_class)
    own_stream = isinstance(station.service, ByClass)
    return Stage(
        as_distribution(station.setting("service", customer_class), station.place),
        f"{station.name}.{customer_class}.service" if own_stream else station.name,
        math.inf if room is None else station.server_limit + room,
        _onward(station.setting("to", customer_class), customer_class, station.place, named),
    )


def _onward(
    route: Route, customer_class: str, place: str, named: Mapping[str, Station]
) -> tuple[tuple[Visit, float], ...]:
    onward = []
    for to, probability in choices(route).items():
        visit = Visit(to, customer_class) if isinstance(to, str) else Visit(*to)
        if visit.name != EXIT and visit.name not in named:
            raise InputError(f"{place}: {unknown('station', visit.name, [*named, EXIT])}")
        onward.append((OUTSIDE if visit.name == EXIT else visit, max(float(probability), 0.0)))
    return tuple(onward)


def _require_way_in(stations: Sequence[Station], stages: Mapping[Visit, Stage]) -> None:
    visited = {visit.name for visit in stages}
    for station in stations:
        if station.name not in visited:
            raise InputError(
                f"{station.place}: no route leads here from a source. Name it in a `to`, "
                "or leave it out."
            )


def _require_way_out(entrances: Sequence[Visit], stages: Mapping[Visit, Stage]) -> None:
    successors = {visit: stage.successors for visit, stage in stages.items()}
    predecessors: dict[Visit, list[Visit]] = {}
    for visit, following in successors.items():
        for successor in following:
            predecessors.setdefault(successor, []).append(visit)
    trapped = _closure(entrances, successors) - _closure([OUTSIDE], predecessors)
    if trapped:
        name, customer_class = next(visit for visit in reversed(list(stages)) if visit in trapped)
        raise InputError(
            f"Station {name!r}: customers of class {customer_class!r} have no way out. "
            f"Give them a route that leads to {EXIT!r}."
        )


def _closure(start: Iterable[Visit], links: Mapping[Visit, Sequence[Visit]]) -> set[Visit]:
    reached, frontier = set(), set(start)
    while frontier:
        reached |= frontier
        frontier = {linked for visit in frontier for linked in links.get(visit, ())} - reached
    return reached

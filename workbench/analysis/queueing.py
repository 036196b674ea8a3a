"""Exact steady-state results, for teaching and for checking simulations.

Waits and times in system are those of customers who are served, as in a simulated `Network`.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from workbench.data.errors import InputError, NoSteadyStateError
from workbench.data.limits import require_within
from workbench.data.types import Floats
from workbench.inputs.distributions import Exponential
from workbench.simulation.network.definition import Network
from workbench.simulation.network.routing import Stage, offered_flows
from workbench.simulation.network.stations import Station

MAX_STATES = 10_000_000


@dataclass(frozen=True)
class SteadyState:
    """The long-run mean of each measure that a `Network` records."""

    wait: float
    time_in_system: float
    loss_fraction: float
    utilisation: float
    queue_length: float
    number_in_system: float


def mm1(arrival_rate: float, service_rate: float = 1.0) -> SteadyState:
    """Poisson arrivals and one exponential server."""
    return mmc(arrival_rate, service_rate, servers=1)


def mmc(arrival_rate: float, service_rate: float, servers: int) -> SteadyState:
    """Several exponential servers with one queue: Erlang's C formula."""
    all_busy = float(_occupancy(arrival_rate, service_rate, servers, 0)[-1])  # Erlang's B
    load = arrival_rate / service_rate
    utilisation = _stable(load / servers)
    must_wait = all_busy / (1 - utilisation * (1 - all_busy))
    return _by_little(arrival_rate, load, must_wait * utilisation / (1 - utilisation), utilisation)


def mmck(arrival_rate: float, service_rate: float, servers: int, waiting_room: int) -> SteadyState:
    """M/M/c/K with K = `servers + waiting_room`: those who find it full are lost."""
    chances = _occupancy(arrival_rate, service_rate, servers, waiting_room)
    throughput = arrival_rate * float(chances[:-1].sum())
    waiting = float(chances @ np.maximum(np.arange(len(chances)) - servers, 0))
    busy = throughput / service_rate
    return _by_little(throughput, busy, waiting, busy / servers, loss=float(chances[-1]))


def mg1(arrival_rate: float, service_mean: float, service_sd: float) -> SteadyState:
    """Poisson arrivals and one server of any distribution: the Pollaczek-Khinchine formula."""
    _require_positive(arrival_rate=arrival_rate, service_mean=service_mean)
    if not 0 <= service_sd < math.inf:
        raise InputError(f"service_sd must be a finite number, zero or more, not {service_sd}.")
    load = _stable(arrival_rate * service_mean)
    waiting = (load**2 + (arrival_rate * service_sd) ** 2) / (2 * (1 - load))
    return _by_little(arrival_rate, load, waiting, load)


def jackson(network: Network) -> dict[str, float]:
    """The exact mean of each response of an open Jackson network (Jackson 1957).

    Arrivals are Poisson and no waiting room is limited. Each station serves every class in the
    same exponential time, except that a plain delay may take any time (Baskett et al. 1975).
    """
    sources = len(network.sources)
    flows = offered_flows(network.stages, sources).tolist()
    for source, stage in zip(network.sources, network.stages.values(), strict=False):
        if not isinstance(stage.time, Exponential):
            raise InputError(f"{source.place}: Jackson's formula needs exponential arrivals.")
    visits: dict[str, list[tuple[Stage, float]]] = {}
    for (visit, stage), flow in zip(network.stages.items(), flows, strict=True):
        visits.setdefault(visit.name, []).append((stage, flow))
    states = {part.name: _in_isolation(part, visits[part.name]) for part in network.stations}
    exact = asdict(_as_a_whole(network.stations, states, sum(flows[:sources])))
    for name, state in states.items():
        exact |= {f"{name}.{measure}": value for measure, value in asdict(state).items()}
    return {response: exact[response] for response in network.responses}


def _in_isolation(station: Station, visits: Sequence[tuple[Stage, float]]) -> SteadyState:
    arrival_rate = sum(flow for _, flow in visits)
    load = sum(flow * stage.time.expectation() for stage, flow in visits)
    if not station.is_delay:
        service = visits[0][0].time
        if any(stage.time != service for stage, _ in visits) or type(service) is not Exponential:
            raise InputError(f"{station.place}: Jackson's formula needs one exponential service.")
        if any(stage.capacity < math.inf for stage, _ in visits):
            raise InputError(f"{station.place}: Jackson's formula needs no limit on waiting room.")
        _stable(load / station.server_limit, station.place)
    if arrival_rate == 0:
        return SteadyState(math.nan, math.nan, math.nan, 0.0, 0.0, 0.0)
    if station.is_delay or load == 0:
        return _by_little(arrival_rate, load, 0.0, 0.0)
    return mmc(arrival_rate, arrival_rate / load, int(station.server_limit))


def _as_a_whole(
    stations: Sequence[Station], states: dict[str, SteadyState], arrival_rate: float
) -> SteadyState:
    waiting = sum(state.queue_length for state in states.values())
    in_service = sum(state.number_in_system for state in states.values()) - waiting
    servers = {station.name: station.server_limit for station in stations if not station.is_delay}
    busy = sum(count * states[name].utilisation for name, count in servers.items())
    return _by_little(arrival_rate, in_service, waiting, busy / max(sum(servers.values()), 1))


def _occupancy(arrival_rate: float, service_rate: float, servers: int, room: int) -> Floats:
    """The chance of each number in an M/M/c/K system. Logarithms keep large ones in range."""
    _require_positive(arrival_rate=arrival_rate, service_rate=service_rate)
    for name, count, least in (("servers", servers, 1), ("waiting_room", room, 0)):
        if not (float(count).is_integer() and count >= least):
            raise InputError(f"{name} must be a whole number, {least} or more, not {count}.")
    require_within("places", servers + room, MAX_STATES, "Treat so many as having no limit.")
    busy = np.minimum(np.arange(1, servers + room + 1), servers)
    logarithms = np.append(0.0, np.cumsum(np.log(arrival_rate / (service_rate * busy))))
    weights = np.exp(logarithms - logarithms.max())
    return weights / weights.sum()


def _by_little(
    throughput: float, in_service: float, waiting: float, utilisation: float, loss: float = 0.0
) -> SteadyState:
    inside = waiting + in_service
    return SteadyState(
        waiting / throughput, inside / throughput, loss, utilisation, waiting, inside
    )


def _stable(utilisation: float, place: str = "The queue") -> float:
    if utilisation >= 1:
        raise NoSteadyStateError(
            f"{place} has no steady state: work arrives {utilisation:.4g} times as fast as it "
            "can be served. That ratio must be below 1."
        )
    return utilisation


def _require_positive(**numbers: float) -> None:
    for name, number in numbers.items():
        if not 0 < number < math.inf:
            raise InputError(f"{name} must be a finite number above zero, not {number}.")

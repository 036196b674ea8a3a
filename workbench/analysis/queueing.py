"""Exact steady-state results, for teaching and for checking simulations.

Waits and times in system are those of customers who are served, as in a simulated `Network`.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from workbench.data.errors import InputError, NoSteadyStateError
from workbench.data.limits import require_within
from workbench.data.options import require_positive
from workbench.data.types import Floats
from workbench.inputs.distributions import Exponential
from workbench.simulation.network.definition import Network
from workbench.simulation.network.routing import Stage, visits_per_trip
from workbench.simulation.network.sources import Source
from workbench.simulation.network.stations import Station

MAX_STATES = 10_000_000


@dataclass(frozen=True)
class SteadyState:
    """The long-run means of a queue, named as a `Network` names its responses.

    Parameters
    ----------
    wait, time_in_system : float
        A served customer's time in the queue, and that with its service.
    loss_fraction : float
        The share of arrivals who find no place.
    utilisation : float
        The busy share of the servers.
    queue_length, number_in_system : float
        The customers waiting, and those with the ones in service.
    """

    wait: float
    time_in_system: float
    loss_fraction: float
    utilisation: float
    queue_length: float
    number_in_system: float


def mm1(arrival_rate: float, service_rate: float = 1.0) -> SteadyState:
    """Solve the M/M/1 queue: Poisson arrivals and one exponential server.

    Parameters
    ----------
    arrival_rate : float
        Arrivals per unit of time.
    service_rate : float
        Services per unit of time by one busy server.

    Returns
    -------
    SteadyState
    """
    return mmc(arrival_rate, service_rate, servers=1)


def mmc(arrival_rate: float, service_rate: float, servers: int) -> SteadyState:
    """Solve the M/M/c queue, of several exponential servers, by Erlang's C formula.

    Parameters
    ----------
    arrival_rate : float
        Arrivals per unit of time.
    service_rate : float
        Services per unit of time by one busy server.
    servers : int
        The number of servers.

    Returns
    -------
    SteadyState

    Examples
    --------
    >>> round(mmc(arrival_rate=1.2, service_rate=1, servers=2).wait, 4)
    0.5625
    """
    all_busy = float(_occupancy(arrival_rate, service_rate, servers, 0)[-1])  # Erlang's B
    load = arrival_rate / service_rate
    utilisation = _stable(load / servers)
    must_wait = all_busy / (1 - utilisation * (1 - all_busy))
    return _by_little(arrival_rate, load, must_wait * utilisation / (1 - utilisation), utilisation)


def mmck(arrival_rate: float, service_rate: float, servers: int, waiting_room: int) -> SteadyState:
    """Solve the M/M/c/K queue, in which those who find no place are lost.

    Parameters
    ----------
    arrival_rate : float
        Arrivals per unit of time.
    service_rate : float
        Services per unit of time by one busy server.
    servers : int
        The number of servers.
    waiting_room : int
        The places besides those in service.

    Returns
    -------
    SteadyState
    """
    chances = _occupancy(arrival_rate, service_rate, servers, waiting_room)
    throughput = arrival_rate * float(chances[:-1].sum())
    waiting = float(chances @ np.maximum(np.arange(len(chances)) - servers, 0))
    busy = throughput / service_rate
    return _by_little(throughput, busy, waiting, busy / servers, loss=float(chances[-1]))


def mg1(arrival_rate: float, service_mean: float, service_sd: float) -> SteadyState:
    """Solve the M/G/1 queue, of any service time, by the Pollaczek-Khinchine formula.

    Parameters
    ----------
    arrival_rate : float
        Arrivals per unit of time.
    service_mean, service_sd : float
        The mean and the standard deviation of a service time.

    Returns
    -------
    SteadyState
    """
    require_positive("arrival_rate", arrival_rate)
    require_positive("service_mean", service_mean)
    if not 0 <= service_sd < math.inf:
        raise InputError(f"service_sd must be a finite number, zero or more, not {service_sd}.")
    load = _stable(arrival_rate * service_mean)
    waiting = (load**2 + (arrival_rate * service_sd) ** 2) / (2 * (1 - load))
    return _by_little(arrival_rate, load, waiting, load)


def jackson(network: Network) -> dict[str, float]:
    """Solve an open Jackson network (Jackson 1957).

    Arrivals are Poisson and no waiting room is limited. Each station serves every class in the
    same exponential time, except that a plain delay may take any time (Baskett et al. 1975).

    Parameters
    ----------
    network : Network
        Any other kind is refused, with the place that rules it out.

    Returns
    -------
    dict of str to float
        The exact mean of each response of the whole network and of each station.
    """
    stages, flows, arrival_rate = network.stages, np.zeros(len(network.stages)), 0.0
    for source in network.sources:
        if not (isinstance(source, Source) and isinstance(source.interarrival, Exponential)):
            raise InputError(f"{source.place}: Jackson's formula needs exponential arrivals.")
        flows += source.arrival_rate * visits_per_trip(source, stages)
        arrival_rate += source.arrival_rate
    if not network.layout.is_plain:
        raise InputError(
            "Jackson's formula needs single arrivals, routing by chance, and stations that serve "
            "in order of arrival with a constant number of reliable servers of their own."
        )
    visits: dict[str, list[tuple[Stage, float]]] = {}
    for (visit, stage), flow in zip(stages.items(), flows.tolist(), strict=True):
        visits.setdefault(visit.name, []).append((stage, flow))
    states = {part.name: _in_isolation(part, visits[part.name]) for part in network.stations}
    exact = asdict(_as_a_whole(network.stations, states, arrival_rate))
    exact["throughput"] = arrival_rate
    for name, state in states.items():
        exact |= {f"{name}.{measure}": value for measure, value in asdict(state).items()}
        exact[f"{name}.throughput"] = sum(flow for _, flow in visits[name])
    return {response: exact[response] for response in network.responses if response in exact}


def _in_isolation(station: Station, visits: Sequence[tuple[Stage, float]]) -> SteadyState:
    times = [(stage.service.time, flow) for stage, flow in visits if stage.service]
    arrival_rate = sum(flow for _, flow in times)
    load = sum(flow * time.expectation() for time, flow in times)
    if not station.is_delay:
        service = times[0][0]
        if any(time != service for time, _ in times) or type(service) is not Exponential:
            raise InputError(f"{station.place}: Jackson's formula needs one exponential service.")
        if any(stage.room < math.inf for stage, _ in visits):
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
    require_positive("arrival_rate", arrival_rate)
    require_positive("service_rate", service_rate)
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

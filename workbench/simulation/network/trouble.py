"""The ways in which a run goes wrong, in the same words for both engines."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from workbench.data.errors import InputError, NoSteadyStateError, SimulationError
from workbench.simulation.network.layout import Layout
from workbench.simulation.network.routing import Visit, closure


class Blocked(NamedTuple):
    """A customer who has finished `at` a station, and `since` then stays on its server."""

    at: str
    bound_for: Visit
    since: float


def check_deadlock(layout: Layout, blocked: Sequence[Blocked], staying: Counter[str]) -> None:
    """Raise if some blocked customers can never move, whatever the rest of the network does.

    `staying` counts the customers waiting at each station who will not abandon.
    """
    holders: dict[str, list[Blocked]] = {}
    for one in blocked:
        holders.setdefault(layout.servers[one.at].name, []).append(one)
    waits_for = {
        name: {layout.servers[one.bound_for.name].name for one in held}
        for name, held in holders.items()
        if len(held) >= layout.pools[name].limit
        and not any(_may_find_room(layout, one, staying) for one in held)
    }
    ahead = {name: closure(others, waits_for) for name, others in waits_for.items()}
    circle = [name for name, all_ in ahead.items() if name in all_ and all_ <= waits_for.keys()]
    if not circle:
        return
    stuck = [one for name in circle for one in holders[name]]
    links = sorted({f"{one.at!r} waits for {one.bound_for.name!r}" for one in stuck})
    raise SimulationError(
        f"The network deadlocked at time {max(one.since for one in stuck):.6g}: "
        f"{', '.join(links)}. Every server there holds a customer who is bound for a full "
        "station. Give one of them more waiting room, or when_full='lose'."
    )


def _may_find_room(layout: Layout, one: Blocked, staying: Counter[str]) -> bool:
    """Whether there would be a place once all who can abandon had, with no server set free."""
    name, servers = one.bound_for.name, layout.servers[one.bound_for.name]
    rivals = sum(staying[station] for station in servers.stations if station != name)
    own_server = one.at in servers.stations and not rivals
    return staying[name] < layout.stages[one.bound_for].room + own_server


def unstable(layout: Layout, now: float, present: Mapping[str, int]) -> NoSteadyStateError:
    """The error for too many customers, given how many are `present` at each station."""
    fullest = max(present, key=present.__getitem__)
    return NoSteadyStateError(
        f"The network is unstable: by time {now:.6g} it held more than "
        f"{layout.max_customers:,} customers, {present[fullest]:,} of them at station "
        f"{fullest!r}. Lower the load there or limit its waiting room. If so many are meant, "
        "raise the network's max_customers."
    )


def stalled(effort: str, now: float, response: str) -> SimulationError:
    """The error for a run that has spent `effort` without an observation."""
    return SimulationError(
        f"The network stalled: {effort} passed, up to time {now:.6g}, with no observation of "
        f"{response!r}. Check that customers get that far."
    )


def frozen(now: float) -> SimulationError:
    """The error for a run whose events go on without end at one instant."""
    return SimulationError(
        f"The network's clock is stuck at time {now:.6g}: customers go round without taking any "
        "time. Give a service or a patience on their way a time above zero."
    )


def endless() -> InputError:
    """The error for a run that was given no end."""
    return InputError(
        "A network never ends by itself. Give a number of observations or a time to stop."
    )

"""A station, and the servers that work at one or at several."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from workbench.data.errors import InputError
from workbench.inputs.distributions import as_distribution
from workbench.inputs.schedules import Schedule
from workbench.simulation.network.parts import (
    EXIT,
    Breakdowns,
    ByClass,
    Pool,
    Route,
    Time,
    check_count,
    check_name,
    check_route,
    state_as_given,
)

MOST_NUMBERED = 100_000  # servers that break down or are pre-empted each need a record


@dataclass(frozen=True)
class Station:
    """A queue and its servers. `service`, `waiting_room`, `to` and `patience` take a `ByClass`.

    Parameters
    ----------
    name : str
        Names the station in routes and responses, and its random stream.
    service : Distribution or float
        The time that a service takes.
    servers : int, Schedule, Pool or None, default 1
        The station's own servers, or a pool that it shares. None is a server for everyone, which
        makes the station a plain delay.
    waiting_room : int or None, default None
        The places besides those in service. None is no limit.
    to : str, (str, str), Shortest or dict, default "exit"
        Where customers go next: a station, a station and a new class, the shortest of several
        queues, or a dict of the probability of each of these.
    priority : sequence of str, optional
        The classes, in the order in which they are served. Within a class, and with no
        priority, it is first come first served.
    preempt : {"resume", "restart"}, optional
        Lets a waiting customer take the server of one of a later class. That one returns to the
        queue, and later has the rest of its service, or the same service time over again.
    patience : Distribution or float, optional
        The time after which a customer whose service has not begun abandons the network.
    when_full : {"lose", "block"}, default "lose"
        What becomes of a customer who finds no place: it is lost, or it stays on its last server
        until there is one. An arrival from a `Source` has no server to stay on, and is lost.
    breakdowns : Breakdowns, optional
        How the servers fail and are repaired. Those of a pool then fail at all its stations.

    Examples
    --------
    >>> import workbench as wb
    >>> agents = wb.Station("agents", wb.Exponential(3), servers=14, patience=wb.Exponential(2))
    >>> agents.server_limit
    14
    """

    name: str
    service: Time | ByClass[Any]
    _: KW_ONLY
    servers: int | Schedule | Pool | None = 1
    waiting_room: int | ByClass[Any] | None = None
    to: Route | ByClass[Any] = EXIT
    priority: Sequence[str] | None = None
    preempt: str | None = None
    patience: Time | ByClass[Any] | None = None
    when_full: str = "lose"
    breakdowns: Breakdowns | None = None

    def __post_init__(self) -> None:
        check_name(self.name, self.place)
        if not isinstance(self.servers, Schedule | Pool):
            check_count(self.servers, "servers", 1, self.place)
        for place, service in self._cases(self.service):
            as_distribution(service, place)
        for place, room in self._cases(self.waiting_room):
            check_count(room, "waiting_room", 0, place)
        for place, route in self._cases(self.to):
            check_route(route, place)
        for place, patience in self._cases(self.patience):
            if patience is not None:
                as_distribution(patience, f"{place}, patience")
        if fault := self._fault():
            raise InputError(f"{self.place}: {fault}.")

    def __getstate__(self) -> dict[str, Any]:
        return state_as_given(self, ["priority", "preempt", "patience", "when_full", "breakdowns"])

    @property
    def place(self) -> str:
        """What an error calls it."""
        return f"Station {self.name!r}"

    @property
    def server_limit(self) -> float:
        """The most servers that are ever on duty, which may be infinite."""
        servers = self.servers.servers if isinstance(self.servers, Pool) else self.servers
        if isinstance(servers, Schedule):
            return max(servers.values)
        return math.inf if servers is None else servers

    @property
    def is_delay(self) -> bool:
        """Whether there is a server for everyone, so that nobody waits."""
        return self.server_limit == math.inf

    def setting(self, name: str, customer_class: str) -> Any:
        """Look up a field as it applies to one class.

        Parameters
        ----------
        name : str
            The field, such as `"service"`.
        customer_class : str
            The class.

        Returns
        -------
        object
            The field's value or, if that is a `ByClass`, its entry for the class.
        """
        value = getattr(self, name)
        if not isinstance(value, ByClass):
            return value
        if customer_class not in value.settings:
            raise InputError(
                f"{self.place}: customers of class {customer_class!r} come here, but `{name}` is "
                f"given only for: {', '.join(value.settings)}. Add their class."
            )
        return value.settings[customer_class]

    def _cases(self, value: object) -> list[tuple[str, object]]:
        if not isinstance(value, ByClass):
            return [(self.place, value)]
        return [(f"{self.place}, class {name!r}", case) for name, case in value.settings.items()]

    def _fault(self) -> str | None:
        classes = self.priority
        if classes is not None and not (
            isinstance(classes, list | tuple)
            and all(isinstance(name, str) for name in classes)
            and 0 < len(classes) == len(set(classes))
        ):
            return f"priority lists each class once, as in ['urgent', 'routine'], not {classes!r}"
        if self.preempt not in (None, "resume", "restart"):
            return f"preempt is 'resume', 'restart' or None, not {self.preempt!r}"
        if self.preempt and classes is None:
            return "preempt needs a priority, to say which class may interrupt which"
        if self.when_full not in ("lose", "block"):
            return f"when_full is 'lose' or 'block', not {self.when_full!r}"
        if not isinstance(self.breakdowns, Breakdowns | None):
            return f"breakdowns takes Breakdowns(uptime, repair), not {self.breakdowns!r}"
        for name in ("priority", "patience", "breakdowns"):
            if self.is_delay and getattr(self, name) is not None:
                return f"with a server for everyone, {name} means nothing. Give it some servers"
        if (self.preempt or self.breakdowns) and self.server_limit > MOST_NUMBERED:
            return f"at most {MOST_NUMBERED:,} servers can break down or be pre-empted"
        return None


@dataclass(frozen=True)
class Servers:
    """A pool, or one station's own servers under the station's name."""

    name: str
    stations: tuple[str, ...]
    limit: float
    schedule: Schedule | None
    breakdowns: Breakdowns | None
    preemptive: bool

    @property
    def mean(self) -> float:
        """The average number on duty."""
        return self.schedule.mean if self.schedule else self.limit


def servers_of(stations: Sequence[Station]) -> dict[str, Servers]:
    """The servers that work at each station, by the station's name."""
    sharing: dict[str, list[Station]] = {}
    for station in stations:
        owner = station.servers if isinstance(station.servers, Pool) else station
        sharing.setdefault(owner.name, []).append(station)
    found: dict[str, Servers] = {}
    for name, users in sharing.items():
        servers = users[0].servers
        if any(user.servers != servers for user in users):
            raise InputError(
                f"Two different pools are called {name!r}. Share one Pool, or rename one."
            )
        given = [user.breakdowns for user in users if user.breakdowns]
        if any(breakdowns != given[0] for breakdowns in given):
            raise InputError(
                f"Pool {name!r}: its stations give different breakdowns for the same servers. "
                "Give them at one station."
            )
        on_duty = servers.servers if isinstance(servers, Pool) else servers
        shared = Servers(
            name,
            tuple(user.name for user in users),
            users[0].server_limit,
            on_duty if isinstance(on_duty, Schedule) else None,
            given[0] if given else None,
            any(user.preempt for user in users),
        )
        found |= dict.fromkeys(shared.stations, shared)
    return found

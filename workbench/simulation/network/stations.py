"""The parts of a network: sources, stations, and the routes that lead from them."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, Generic, TypeAlias, TypeVar

from workbench.data.errors import InputError
from workbench.inputs.distributions import Distribution, as_distribution

EXIT = "exit"

T = TypeVar("T")
Time: TypeAlias = Distribution | float
Destination: TypeAlias = str | tuple[str, str]
"""A station's name, `"exit"`, or a station's name with the class that the customer becomes."""
Route: TypeAlias = Destination | Mapping[Any, float]
"""One destination, or a probability for each of several."""


@dataclass(frozen=True, init=False)
class ByClass(Generic[T]):
    """A station's setting that depends on the customer's class: `ByClass(new=6, repaired=None)`."""

    settings: Mapping[str, T]

    def __init__(self, /, **settings: T) -> None:
        object.__setattr__(self, "settings", settings)


@dataclass(frozen=True)
class Source:
    """Customers of one class, who arrive `interarrival` apart and go `to` a station."""

    name: str
    interarrival: Time
    _: KW_ONLY
    to: Route
    customer_class: str = "new"

    def __post_init__(self) -> None:
        _check_name(self)
        if as_distribution(self.interarrival, self.place).expectation() == 0:
            raise InputError(f"{self.place}: the mean time between arrivals must be above zero.")
        _check_route(self.to, self.place)

    @property
    def place(self) -> str:
        """What an error calls it."""
        return f"Source {self.name!r}"


@dataclass(frozen=True)
class Station:
    """Servers with one queue, first come first served.

    `waiting_room` counts the places besides those in service; a customer who finds them full is
    lost. `None` is no limit, there and in `servers`, where it makes the station a plain delay.
    `service`, `waiting_room` and `to` may each be a `ByClass`.
    """

    name: str
    service: Time | ByClass[Any]
    _: KW_ONLY
    servers: int | None = 1
    waiting_room: int | ByClass[Any] | None = None
    to: Route | ByClass[Any] = EXIT

    def __post_init__(self) -> None:
        _check_name(self)
        _check_count(self.servers, "servers", 1, self.place)
        for place, service in self._cases(self.service):
            as_distribution(service, place)
        for place, room in self._cases(self.waiting_room):
            _check_count(room, "waiting_room", 0, place)
        for place, route in self._cases(self.to):
            _check_route(route, place)

    @property
    def place(self) -> str:
        """What an error calls it."""
        return f"Station {self.name!r}"

    @property
    def server_limit(self) -> float:
        """The number of servers, which may be infinite."""
        return math.inf if self.servers is None else self.servers

    @property
    def is_delay(self) -> bool:
        """Whether there is a server for everyone, so that nobody waits."""
        return self.server_limit == math.inf

    def setting(self, name: str, customer_class: str) -> Any:
        """The field called `name` as it applies to one class."""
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


def choices(route: Any) -> Mapping[Any, float]:
    """The probability of each destination of `route`."""
    return route if isinstance(route, Mapping) else {route: 1.0}


def _check_name(part: Source | Station) -> None:
    if not isinstance(part.name, str) or part.name in ("", EXIT) or "." in part.name:
        raise InputError(f"{part.place}: a name is some text with no dot, other than {EXIT!r}.")


def _check_count(count: Any, name: str, least: int, place: str) -> None:
    if count is None or count == math.inf:
        return
    if not (isinstance(count, Real) and float(count).is_integer() and float(count) >= least):
        raise InputError(
            f"{place}: {name} must be a whole number, {least} or more, or None for no limit; "
            f"not {count!r}."
        )


def _check_route(route: object, place: str) -> None:
    for destination in route if isinstance(route, Mapping) else [route]:
        match destination:
            case str() | tuple((str(), str())):
                continue
        raise InputError(
            f"{place}: a destination is a station's name, {EXIT!r} or a pair (station, class), "
            f"not {destination!r}. Give several as a dict of their probabilities."
        )
    for destination, probability in choices(route).items():
        if not (isinstance(probability, Real) and -1e-12 <= probability <= 1 + 1e-12):
            raise InputError(
                f"{place}: the probability of going to {destination!r} must lie between 0 and 1, "
                f"not {probability!r}."
            )
    total = sum(choices(route).values())
    if abs(total - 1) > 1e-9:
        raise InputError(
            f"{place}: the routing probabilities add up to {total:.10g}, not 1. "
            f"List every destination, with {EXIT!r} for those who leave."
        )

"""What sources and stations are given: routes, pools, breakdowns and settings by class."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Generic, TypeAlias, TypeVar

from workbench.data.errors import InputError
from workbench.inputs.distributions import Distribution, as_distribution
from workbench.inputs.schedules import Schedule

EXIT = "exit"

T = TypeVar("T")
Time: TypeAlias = Distribution | float
Destination: TypeAlias = str | tuple[str, str]
"""A station's name, `"exit"`, or a station's name with the class that the customer becomes."""


@dataclass(frozen=True, init=False)
class ByClass(Generic[T]):
    """A station's setting that depends on the customer's class: `ByClass(new=6, repaired=None)`.

    Parameters
    ----------
    **settings
        The setting for each class that comes to the station.
    """

    settings: Mapping[str, T]

    def __init__(self, /, **settings: T) -> None:
        object.__setattr__(self, "settings", settings)


@dataclass(frozen=True)
class Shortest:
    """A route to whichever of several stations has the shortest queue.

    A queue's length is the customers waiting, less the free servers. Stations with room come
    before full ones, then those with a server on duty before those with none. A tie goes to the
    first listed. A customer does not change queues afterwards.

    Parameters
    ----------
    stations : sequence of str or (str, str)
        The stations' names. A pair (station, class) also changes the customer's class.
    """

    stations: Sequence[Destination]

    def __post_init__(self) -> None:
        listed = isinstance(self.stations, Sequence) and not isinstance(self.stations, str)
        if not (listed and self.stations and all(map(_is_destination, self.stations))):
            raise InputError(
                f"Shortest takes a list of stations' names, such as ['till_1', 'till_2'], not "
                f"{self.stations!r}."
            )
        object.__setattr__(self, "stations", tuple(self.stations))


Route: TypeAlias = Destination | Shortest | Mapping[Any, float]
"""One destination, or a probability for each of several."""


@dataclass(frozen=True)
class Pool:
    """Servers that several stations share, such as nurses who both triage and treat.

    A free server takes the customer of the best priority at any of those stations, and among
    equals the one who has been at its station longest.

    Parameters
    ----------
    name : str
        Names the pool's responses, such as `nurses.utilisation`.
    servers : int or Schedule
        How many there are, or how many are on duty over a repeating period.
    """

    name: str
    servers: int | Schedule = 1

    def __post_init__(self) -> None:
        check_name(self.name, f"Pool {self.name!r}")
        if not isinstance(self.servers, Schedule):
            check_count(self.servers, "servers", 1, f"Pool {self.name!r}", limited=True)


@dataclass(frozen=True)
class Breakdowns:
    """Failures and repairs, which each server of a station goes through by itself.

    Servers start in working order and fail by the clock, whether busy, idle or off duty. A
    customer in service stays on the broken server, and its service resumes after the repair.

    Parameters
    ----------
    uptime : Distribution or float
        The time from a repair's end to the next failure.
    repair : Distribution or float
        The time that a repair takes. It starts at once.
    """

    uptime: Time
    repair: Time

    def __post_init__(self) -> None:
        object.__setattr__(self, "uptime", as_distribution(self.uptime, "Breakdowns, uptime"))
        object.__setattr__(self, "repair", as_distribution(self.repair, "Breakdowns, repair"))
        if self.times[0].expectation() == 0:
            raise InputError("Breakdowns: the mean uptime must be above zero.")

    @property
    def times(self) -> tuple[Distribution, Distribution]:
        """The uptime and the repair time, as distributions."""
        return as_distribution(self.uptime, "uptime"), as_distribution(self.repair, "repair")

    @property
    def availability(self) -> float:
        """The long-run share of the time that a server is in working order."""
        uptime, repair = (time.expectation() for time in self.times)
        return uptime / (uptime + repair)


def choices(route: Any) -> Mapping[Any, float]:
    """The probability of each destination of `route`."""
    return route if isinstance(route, Mapping) else {route: 1.0}


def check_name(name: object, place: str) -> None:
    """Refuse a name that could not be told apart in a route or a response."""
    if not isinstance(name, str) or name in ("", EXIT) or "." in name:
        raise InputError(f"{place}: a name is some text with no dot, other than {EXIT!r}.")


def check_count(count: Any, name: str, least: int, place: str, *, limited: bool = False) -> None:
    """Refuse all but a whole number from `least` up or, unless it must be `limited`, no limit."""
    if isinstance(count, Real) and float(count).is_integer() and float(count) >= least:
        return
    if limited or not (count is None or count == math.inf):
        unlimited = "" if limited else ", or None for no limit"
        raise InputError(
            f"{place}: {name} must be a whole number, {least} or more{unlimited}; not {count!r}."
        )


def check_route(route: object, place: str) -> None:
    """Refuse what is neither a destination nor a probability for each of several."""
    for destination in route if isinstance(route, Mapping) else [route]:
        if not (_is_destination(destination) or isinstance(destination, Shortest)):
            raise InputError(
                f"{place}: a destination is a station's name, {EXIT!r}, a pair (station, class) "
                f"or a Shortest, not {destination!r}. Give several as a dict of their "
                "probabilities."
            )
    mend = f"List every destination, with {EXIT!r} for those who leave."
    check_probabilities(choices(route), "going to", "routing", place, mend)


def check_probabilities(
    chances: Mapping[Any, Any], outcome: str, kind: str, place: str, mend: str
) -> None:
    """Refuse `chances` that are not a probability distribution."""
    for key, probability in chances.items():
        if not (isinstance(probability, Real) and -1e-12 <= float(probability) <= 1 + 1e-12):
            raise InputError(
                f"{place}: the probability of {outcome} {key!r} must lie between 0 and 1, "
                f"not {probability!r}."
            )
    if abs((total := sum(chances.values())) - 1) > 1e-9:
        raise InputError(f"{place}: the {kind} probabilities add up to {total:.10g}, not 1. {mend}")


def state_as_given(part: object, optional: Sequence[str]) -> dict[str, Any]:
    """The fields of `part`, less those of `optional` that are at their defaults.

    A model's fingerprint holds this state, so a feature that it does not use must not show there.
    """
    return {
        name: value
        for name, value in vars(part).items()
        if name not in optional or value != getattr(type(part), name)
    }


def _is_destination(destination: object) -> bool:
    match destination:
        case str() | tuple((str(), str())):
            return True
    return False

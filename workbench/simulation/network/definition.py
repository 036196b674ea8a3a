"""A queueing network, stated as data and run by the compiled kernel."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

from workbench.data.errors import InputError, unknown
from workbench.simulation.network.routing import Stage, Visit, unfold
from workbench.simulation.network.stations import Source, Station
from workbench.simulation.protocol import Replication
from workbench.simulation.seeds import Seed

if TYPE_CHECKING:
    from workbench.simulation.network.tables import Tables

MEASURES = (
    "wait",
    "time_in_system",
    "loss_fraction",
    "utilisation",
    "queue_length",
    "number_in_system",
)


@dataclass(frozen=True, eq=False)
class Network:
    """An open network of `sources` and `stations`. One that makes no sense is refused at once.

    A run that has more than `max_customers` inside at one time is refused as unstable.
    """

    sources: Sequence[Source]
    stations: Sequence[Station]
    max_customers: int = 1_000_000
    stages: Mapping[Visit, Stage] = field(init=False, repr=False)
    _tables: dict[tuple[str, ...], "Tables"] = field(init=False, repr=False, default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "sources", _parts(self.sources, Source))
        object.__setattr__(self, "stations", _parts(self.stations, Station))
        names = Counter(part.name for parts in (self.sources, self.stations) for part in parts)
        name, uses = names.most_common(1)[0]
        if uses > 1:
            raise InputError(f"{uses} sources or stations are called {name!r}. Rename one.")
        if not (isinstance(self.max_customers, Integral) and 1 <= self.max_customers <= 10**9):
            raise InputError(
                f"max_customers must be a whole number from 1 to 10**9, not {self.max_customers!r}."
            )
        object.__setattr__(self, "stages", unfold(self.sources, self.stations))

    @cached_property
    def responses(self) -> tuple[str, ...]:
        """The measures of the whole network, then those of each station as `station.measure`."""
        scopes = {"": self.stations} | {f"{station.name}.": [station] for station in self.stations}
        return tuple(
            prefix + measure
            for prefix, stations in scopes.items()
            for measure in MEASURES
            if measure != "utilisation" or not all(station.is_delay for station in stations)
        )

    def start(self, seed: Seed, responses: Sequence[str] = ()) -> Replication:
        """Begin a replication from an empty network that records `responses`, or else all."""
        from workbench.simulation.network import (
            compiled,
            tables,  # Numba is slow to import
        )

        names = tuple(dict.fromkeys(responses)) or self.responses
        if names not in self._tables:
            for name in names:
                if name not in self.responses:
                    raise unknown("response", name, self.responses)
            self._tables[names] = tables.Tables(
                self.stages, self.stations, names, self.max_customers
            )
        return compiled.NetworkReplication(self._tables[names], seed)


def _parts(parts: Any, kind: type) -> tuple[Any, ...]:
    if isinstance(parts, kind):
        return (parts,)
    if isinstance(parts, Sequence) and parts and all(isinstance(part, kind) for part in parts):
        return tuple(parts)
    name = kind.__name__
    raise InputError(
        f"A network's {name.lower()}s are a list of one {name} or more, not {parts!r}."
    )

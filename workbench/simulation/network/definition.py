"""A queueing network, stated as data and run by either engine."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from numbers import Integral
from typing import Any

from workbench.data.errors import InputError, unknown
from workbench.simulation.network.layout import Layout
from workbench.simulation.network.parts import Pool
from workbench.simulation.network.routing import Stages
from workbench.simulation.network.sources import Population, Source
from workbench.simulation.network.stations import Station
from workbench.simulation.protocol import Replication
from workbench.simulation.seeds import Seed


@dataclass(frozen=True, eq=False)
class Network:
    """A system of queues. A function that returns one is a model like any other.

    A network that makes no sense is refused as it is built, by an `InputError`.

    Parameters
    ----------
    sources : sequence of Source or Population
        Where the customers come from.
    stations : sequence of Station
        Where they are served.
    max_customers : int, default 1_000_000
        A run with more than this many inside at one time is refused as unstable.

    Examples
    --------
    >>> import workbench as wb
    >>> line = wb.Network([wb.Source("door", 2, to="desk")], [wb.Station("desk", 3)])
    >>> line.start(wb.simulation.Seed(0), ["wait"]).advance(3)["wait"].values
    array([0., 1., 2.])
    """

    sources: Sequence[Source | Population]
    stations: Sequence[Station]
    max_customers: int = 1_000_000
    layout: Layout = field(init=False, repr=False)
    _starters: dict[tuple[str, ...], Callable[[Seed], Replication]] = field(
        init=False, repr=False, default_factory=dict
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "sources", _parts(self.sources, Source, Population))
        object.__setattr__(self, "stations", _parts(self.stations, Station))
        names = Counter(part.name for parts in (self.sources, self.stations) for part in parts)
        name, uses = names.most_common(1)[0]
        if uses > 1:
            raise InputError(f"{uses} sources or stations are called {name!r}. Rename one.")
        for station in self.stations:
            if isinstance(station.servers, Pool) and station.servers.name in names:
                raise InputError(
                    f"A pool and a source or station are both called {station.servers.name!r}. "
                    "Rename one."
                )
        if not (isinstance(self.max_customers, Integral) and 1 <= self.max_customers <= 10**9):
            raise InputError(
                f"max_customers must be a whole number from 1 to 10**9, not {self.max_customers!r}."
            )
        members = sum(source.size for source in self.sources if isinstance(source, Population))
        if members > self.max_customers:
            raise InputError(
                f"The populations have {members:,} members. Raise max_customers to at least that."
            )
        object.__setattr__(self, "layout", Layout(self.sources, self.stations, self.max_customers))

    @property
    def stages(self) -> Stages:
        """Each source, and each station as each class that comes there meets it."""
        return self.layout.stages

    @property
    def period(self) -> float | None:
        """The time after which all its schedules and rates repeat; None if it has neither."""
        return self.layout.period

    @cached_property
    def responses(self) -> tuple[str, ...]:
        """The measures of the whole network, then `station.measure`, then those by class.

        Those that add nothing are left out, though they can be asked for: by class where there is
        one class, and of abandoning or blocking where there is none.
        """
        layout, classes = self.layout, {visit.customer_class for visit in self.stages}
        used = {
            "abandon_fraction": any(stage.patience for stage in self.stages.values()),
            "blocked_fraction": any(map(layout.blocks, self.stages)),
        }
        places = {"", *layout.stations, *layout.pools}
        return tuple(
            name
            for name, measure in layout.measures.items()
            if used.get(measure.kind, True)
            and (len(classes) > 1 or name.rpartition(".")[0] in places)
        )

    def start(
        self, seed: Seed, responses: Sequence[str] = (), engine: str | None = None
    ) -> Replication:
        """Begin a replication at time 0, with nobody inside but the populations.

        Parameters
        ----------
        seed : Seed
            The replication's randomness.
        responses : sequence of str, optional
            What to record; by default all of `responses`, which is several times slower.
        engine : {"compiled", "simpy"}, optional
            Both give the same observations. The default is compiled.

        Returns
        -------
        Replication
            Its `advance` runs it, and its `period` is the network's.
        """
        names = tuple(dict.fromkeys(responses)) or self.responses
        if engine in (None, "compiled") and names in self._starters:
            return self._starters[names](seed)
        for name in names:
            if name not in self.layout.measures:
                raise unknown("response", name, self.responses)
        if engine == "simpy":
            from workbench.simulation.network.interpreter.replication import InterpretedReplication

            return InterpretedReplication(self.layout, names, seed)
        if engine not in (None, "compiled"):
            raise unknown("engine", engine, ["compiled", "simpy"])
        from workbench.simulation.network import compiled  # Numba is slow to import

        self._starters[names] = partial(
            compiled.NetworkReplication, compiled.Tables(self.layout, names)
        )
        return self._starters[names](seed)


def _parts(parts: Any, *kinds: type) -> tuple[Any, ...]:
    if isinstance(parts, kinds):
        return (parts,)
    if isinstance(parts, Sequence) and parts and all(isinstance(part, kinds) for part in parts):
        return tuple(parts)
    name = kinds[0].__name__
    raise InputError(
        f"A network's {name.lower()}s are a list of one {name} or more, not {parts!r}."
    )

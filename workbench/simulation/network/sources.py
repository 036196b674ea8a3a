"""Where customers come from: an open stream of arrivals, or a closed population."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from workbench.data.errors import InputError
from workbench.data.types import Floats
from workbench.inputs.distributions import (
    Constant,
    Distribution,
    Empirical,
    Parametric,
    as_distribution,
)
from workbench.inputs.schedules import Rates
from workbench.simulation.network.parts import (
    Route,
    Time,
    check_count,
    check_name,
    check_probabilities,
    check_route,
    state_as_given,
)


@dataclass(frozen=True)
class Source:
    """A stream of arriving customers of one class.

    Parameters
    ----------
    name : str
        Names the source, and its random stream.
    interarrival : Distribution, float or Rates
        The time between arrivals, the first of which comes one such time after 0. `Rates` gives
        Poisson arrivals whose rate varies over a repeating period.
    to : str, (str, str), Shortest or dict
        Where the customers go: a station, a station and a new class, the shortest of several
        queues, or a dict of the probability of each of these.
    customer_class : str, default "new"
        The class that they arrive with.
    batch : int, dict or Distribution, default 1
        How many come with each arrival: a number, a dict of each number's probability, or a
        distribution of whole numbers such as `Empirical`. Each is routed by itself.

    Examples
    --------
    >>> import workbench as wb
    >>> wb.Source("door", wb.Exponential(5), to="desk", batch={1: 0.5, 3: 0.5}).arrival_rate
    0.4
    """

    name: str
    interarrival: Time | Rates
    _: KW_ONLY
    to: Route
    customer_class: str = "new"
    batch: int | Mapping[int, float] | Distribution = 1

    def __post_init__(self) -> None:
        check_name(self.name, self.place)
        if isinstance(self.gaps, Distribution) and self.gaps.expectation() == 0:
            raise InputError(f"{self.place}: the mean time between arrivals must be above zero.")
        check_route(self.to, self.place)
        _check_batch(self.batch, self.place)
        if self.arrival_rate == 0:
            raise InputError(f"{self.place}: the mean size of a batch must be above zero.")

    def __getstate__(self) -> dict[str, Any]:
        return state_as_given(self, ["batch"])

    @property
    def place(self) -> str:
        """What an error calls it."""
        return f"Source {self.name!r}"

    @property
    def gaps(self) -> Distribution | Rates:
        """What the times between arrivals are drawn from."""
        if isinstance(self.interarrival, Rates):
            return self.interarrival
        return as_distribution(self.interarrival, self.place)

    @property
    def sizes(self) -> Distribution | None:
        """What the sizes of batches are drawn from; None if customers come one by one."""
        if isinstance(self.batch, Mapping):
            return BatchSizes(tuple(self.batch), tuple(self.batch.values()))
        return None if self.batch == 1 else as_distribution(self.batch, self.place)

    @property
    def arrival_rate(self) -> float:
        """Customers per unit of time, in the long run."""
        gaps, sizes = self.gaps, self.sizes
        batches = gaps.mean if isinstance(gaps, Rates) else 1 / gaps.expectation()
        return batches * (sizes.expectation() if sizes else 1)


@dataclass(frozen=True)
class Population:
    """A fixed number of customers who circulate. It is listed among a network's sources.

    A member that exits, is lost or abandons is replaced at once by a new one at the first
    station. If that is full, the new one waits outside for a place. The whole network's responses
    are observed at each exit or, where no route leads out, at each return to the first station.

    Parameters
    ----------
    name : str
        Names the population.
    size : int
        The number of members.
    at : str
        The station at which they start, at time 0.
    customer_class : str, default "new"
        The class that they start with.
    """

    name: str
    size: int
    at: str
    _: KW_ONLY
    customer_class: str = "new"

    def __post_init__(self) -> None:
        check_name(self.name, self.place)
        check_count(self.size, "size", 1, self.place, limited=True)
        check_name(self.at, f"{self.place}, at={self.at!r}")

    @property
    def place(self) -> str:
        """What an error calls it."""
        return f"Population {self.name!r}"


@dataclass(frozen=True)
class BatchSizes(Distribution):
    """Whole numbers, each with its probability."""

    sizes: tuple[int, ...]
    probabilities: tuple[float, ...]

    def sample(self, stream: Generator, size: int) -> Floats:
        bounds = np.cumsum(self.probabilities)
        chosen = np.searchsorted(bounds / bounds[-1], stream.random(size), side="right")
        return np.array(self.sizes, dtype=float)[chosen]

    def expectation(self) -> float:
        return float(np.dot(self.sizes, self.probabilities))


def fractional_batch(distribution: Distribution, size: float) -> InputError:
    """The error for a drawn batch size that is not whole."""
    return InputError(f"{distribution!r} drew a batch of {size:g}. A batch is a whole number.")


def _check_batch(batch: Any, place: str) -> None:
    sizes: Any = [batch]
    if isinstance(batch, Mapping):
        check_probabilities(batch, "a batch of", "batch", place, "List every size.")
        sizes = batch
    elif isinstance(batch, Constant):
        sizes = [batch.value]
    elif isinstance(batch, Parametric):
        raise InputError(
            f"{place}: a batch is a whole number, which {batch!r} does not give. Use Empirical, "
            "or a dict of each size's probability."
        )
    elif isinstance(batch, Distribution):
        as_distribution(batch, place)
        sizes = batch.values if isinstance(batch, Empirical) else []
    for size in sizes:
        check_count(size, "batch", 0, place, limited=True)

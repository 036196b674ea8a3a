"""The `Simulator` protocol: one replication at one point, from a seed, as named series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from workbench.data.types import Floats, Inputs
from workbench.simulation.seeds import Seed


@dataclass(frozen=True, eq=False)
class Series:
    """Observations of one response, in the order they were made.

    `times` says when, where the model has a clock that we can see. A time-weighted response,
    such as a queue length, is a series of spells: `weights` says how long each value held and
    `times` when it ceased to. A `number` is a model's own summary of its whole run: it has one
    value, to which warm-up and run length do not apply.
    """

    values: Floats
    times: Floats | None = None
    weights: Floats | None = None
    number: bool = False

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, part: slice) -> "Series":
        times = None if self.times is None else self.times[part]
        weights = None if self.weights is None else self.weights[part]
        return Series(self.values[part], times, weights, self.number)


@dataclass(frozen=True)
class Input:
    """One parameter of a model. `kind` is its annotated type, where that is a plain one.

    An `optional` one takes None, which flags and study files spell `none`.
    """

    name: str
    default: Any = None
    required: bool = False
    kind: type | None = None
    optional: bool = False


class Replication(Protocol):
    """A replication under way."""

    @property
    def ended(self) -> bool:
        """Whether the model has nothing more to give."""

    @property
    def extendable(self) -> bool:
        """Whether we choose the run's length. If not, the model does, and `advance()` gives all."""

    def advance(
        self, observations: int | None = None, until: float | None = None
    ) -> dict[str, Series]:
        """Go on, and give what each response has observed since the last call.

        It stops once the first response has exactly `observations` more, or the clock reads
        `until`, or the model ends, whichever comes first; with neither, at the model's end. The
        other responses cover the same stretch of time. What is given out is not kept.
        """


@runtime_checkable
class Simulator(Protocol):
    """A model that the workbench can run."""

    @property
    def name(self) -> str:
        """What `load_model` and the command line take to find it, where there is such a name."""

    @property
    def inputs(self) -> Mapping[str, Input]:
        """The inputs that it names."""

    @property
    def responses(self) -> tuple[str, ...]:
        """Its responses, the default first; empty if only running it can tell."""

    def start(self, inputs: Inputs, seed: Seed, responses: Sequence[str] = ()) -> Replication:
        """Begin a replication that records `responses`; with none named, all, the default first."""

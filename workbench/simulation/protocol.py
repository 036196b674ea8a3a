"""The `Simulator` protocol: one replication at one point, from a seed, as named series."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from workbench.data.structural import Structural
from workbench.data.types import Floats, Inputs
from workbench.simulation.seeds import Seed


@dataclass(frozen=True, eq=False)
class Series:
    """Observations of one response, in the order they were made.

    Parameters
    ----------
    values : ndarray
        The observations. A time-weighted response, such as a queue length, has one for each spell
        at one level.
    times : ndarray, optional
        When each was made, or when its spell ended, where the model has a clock that we can see.
    weights : ndarray, optional
        How long each spell lasted.
    number : bool, default False
        Whether this is a model's own summary of its whole run. It then has one value, to which
        warm-up and run length do not apply.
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
    """One parameter of a model.

    Parameters
    ----------
    name : str
        The parameter's name.
    default : optional
        Its value where the user gives none.
    required : bool, default False
        Whether it has no default.
    kind : type, optional
        Its annotated type, where the workbench can convert a value to that.
    optional : bool, default False
        Whether it takes None, which flags and study files spell `none`.
    """

    name: str
    default: Any = None
    required: bool = False
    kind: type | None = None
    optional: bool = False


class Replication(Protocol):
    """A replication under way.

    Two attributes are optional. One whose rates or shifts repeat may have a `period`, the time
    after which they do. Where `all_default` is true and no response is named, every response is
    measured, and not just the first.
    """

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


class Simulator(metaclass=Structural):
    """A model that the workbench can run: the way in for another simulation engine.

    An object that has `name`, `inputs`, `responses` and `start` is a simulator without deriving
    from this class, and gets the defaults below for the rest.

    Attributes
    ----------
    name : str
        What `load_model` and the command line take to find it, where there is such a name.
    inputs : mapping of str to Input
        The inputs that it names.
    responses : tuple of str
        Its responses, the default first; empty if only running it can tell.
    engine : str, optional
        ``"simpy"`` or ``"compiled"``, where it runs on one of the two.
    takes_any : bool, default False
        Whether it also takes inputs that it does not name.
    has_more : bool, default False
        Whether it also has responses that it does not name, and checks their names itself.
    """

    _required = ("name", "inputs", "responses", "start")

    name: str
    inputs: Mapping[str, Input]
    responses: tuple[str, ...]
    engine: str | None = None
    takes_any: bool = False
    has_more: bool = False
    #: The user's function, where the simulator only adapts one.
    function: Any = None

    def build_network(self, inputs: Inputs) -> Any:
        """Give the `Network` that the model is, for the report to draw.

        Parameters
        ----------
        inputs : mapping
            A value for each input that is not left at its default.

        Returns
        -------
        Network or None
            By default None: the model is not known to be a network.
        """
        return None

    @abstractmethod
    def start(self, inputs: Inputs, seed: Seed, responses: Sequence[str] = ()) -> Replication:
        """Begin a replication.

        Parameters
        ----------
        inputs : mapping
            A value for each input that is not left at its default.
        seed : Seed
            All the randomness of the replication.
        responses : sequence of str, optional
            Those to record; with none named, all, the default first.

        Returns
        -------
        Replication
            The run at its start.
        """

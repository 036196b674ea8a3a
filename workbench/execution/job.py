"""What a study hands to the runner, and what it gets back."""

from dataclasses import dataclass, field

from workbench.data.types import Floats, Inputs, Ints
from workbench.output.settings import RunPlan, RunSettings
from workbench.simulation.protocol import Simulator


@dataclass(frozen=True)
class Job:
    """What all replications of a study share. With no `responses`, the model's default is used."""

    simulator: Simulator
    fixed: Inputs = field(default_factory=dict)
    responses: tuple[str, ...] = ()
    settings: RunSettings = field(default_factory=RunSettings)
    seed: int = 0
    crn: bool = False

    @property
    def model(self) -> object:
        """What the user wrote: the simulator's function, or the simulator itself."""
        return getattr(self.simulator, "function", self.simulator)


@dataclass(frozen=True)
class Order:
    """Replications `first` to `first + count - 1` at one point, given as its factors' values."""

    point: Inputs
    first: int
    count: int


@dataclass(frozen=True)
class Failure:
    """A replication that gave no number, and a `command` that repeats it."""

    point: Inputs
    replication: int
    seed: int
    message: str
    traceback: str
    command: str


@dataclass(frozen=True, eq=False)
class Delivery:
    """The outcome of one order, in replication order.

    `replications` numbers the rows of `values`, which has a column for each response; a
    replication has `plan.batches` rows. `plan` is None where all at the point have failed.
    """

    order: Order
    plan: RunPlan | None
    replications: Ints
    values: Floats
    failures: tuple[Failure, ...] = ()

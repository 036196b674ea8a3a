"""What a study hands to the runner, and what it gets back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from workbench.data.structural import original, with_defaults
from workbench.data.types import Extras, Floats, Inputs, Ints
from workbench.output.settings import RunPlan, RunSettings
from workbench.simulation.controls.streams import StreamRecorder
from workbench.simulation.protocol import Simulator
from workbench.simulation.seeds import Seed


@dataclass(frozen=True)
class Job:
    """What all replications of a study share. With no `responses`, the model's default is used."""

    simulator: Simulator
    fixed: Inputs = field(default_factory=dict)
    responses: tuple[str, ...] = ()
    settings: RunSettings = field(default_factory=RunSettings)
    seed: int = 0
    crn: bool = False
    #: Whether replications record their draws for control variates. It changes no observation.
    controls: bool = False
    #: The true means of responses that serve as further controls,
    known: Mapping[str, float] = field(default_factory=dict)
    #: and those of them that are recorded for that alone.
    unasked: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "simulator", with_defaults(Simulator, self.simulator))

    def seed_of(self, point: int, replication: int = 0, integer: int | None = None) -> Seed:
        """The seed of one replication, at the point whose key is `point`."""
        recorder = StreamRecorder() if self.controls else None
        return Seed(self.seed, point, replication, integer, recorder)

    @property
    def model(self) -> object:
        """What the user wrote: the simulator's function, or the simulator itself."""
        return self.simulator.function or original(self.simulator)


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
class Outputs:
    """What came of one request, in replication order.

    `replications` numbers the rows of `values`, which has a column for each response; a
    replication has `plan.batches` rows. `plan` is None where all at the point have failed.
    A response that a replication lacks is NaN. `extras` are those of the replications that have
    any, by number.
    """

    plan: RunPlan | None
    replications: Ints
    values: Floats
    failures: tuple[Failure, ...] = ()
    extras: Mapping[int, Extras] = field(default_factory=dict)

    def extras_by_row(self) -> list[Extras]:
        """For each row of `values`, the extras of its replication."""
        none: Extras = {}
        return [self.extras.get(number, none) for number in self.replications.tolist()]

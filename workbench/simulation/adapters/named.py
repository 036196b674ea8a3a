"""A user's own `Simulator`, found in a file or a package."""

from collections.abc import Sequence

from workbench.data.types import Inputs
from workbench.simulation.protocol import Replication, Simulator
from workbench.simulation.seeds import Seed


class NamedSimulator:
    """`simulator` under the `name` that finds it again, as a study file or a replay needs."""

    def __init__(self, simulator: Simulator, name: str) -> None:
        self.function = simulator
        self.name = name
        self.inputs = simulator.inputs
        self.responses = tuple(simulator.responses)
        self.engine = getattr(simulator, "engine", None)
        self.takes_any = getattr(simulator, "takes_any", False)

    def start(self, inputs: Inputs, seed: Seed, responses: Sequence[str] = ()) -> Replication:
        """See `Simulator.start`."""
        return self.function.start(inputs, seed, responses)

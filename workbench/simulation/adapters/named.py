"""A user's own `Simulator`, found in a file or a package."""

from collections.abc import Sequence

from workbench.data.structural import original
from workbench.data.types import Inputs
from workbench.simulation.protocol import Replication, Simulator
from workbench.simulation.seeds import Seed


class NamedSimulator(Simulator):
    """`simulator` under the `name` that finds it again, as a study file or a replay needs."""

    def __init__(self, simulator: Simulator, name: str) -> None:
        self.function = original(simulator)
        self.name = name
        self.inputs = simulator.inputs
        self.responses = tuple(simulator.responses)
        self.engine = simulator.engine
        self.takes_any = simulator.takes_any
        self.has_more = simulator.has_more

    def start(self, inputs: Inputs, seed: Seed, responses: Sequence[str] = ()) -> Replication:
        """See `Simulator.start`."""
        return self.function.start(inputs, seed, responses)

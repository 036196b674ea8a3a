"""The network behind a job at one point, for the report's drawing."""

from typing import NamedTuple

from workbench.data.display import format_inputs
from workbench.data.types import Inputs
from workbench.execution.job import Job
from workbench.simulation.loading.files import at_home
from workbench.simulation.loading.quiet import silence
from workbench.simulation.network.definition import Network


class Wiring(NamedTuple):
    """A network, and the inputs that set it apart from the others of its study."""

    network: Network
    where: str


def wiring_of(job: Job, point: Inputs) -> Wiring | None:
    """The network at `point`; None if the model is no network, or fails there."""
    try:
        with silence(), at_home(job.model):
            network = job.simulator.build_network({**job.fixed, **point})
    except Exception:  # The runs there have failed too, and the report says why.
        return None
    return None if network is None else Wiring(network, format_inputs(point, digits=3))

"""Settling a point's warm-up and run length from its first replications."""

from collections.abc import Sequence

from workbench.data.types import Inputs
from workbench.output.measure import measure
from workbench.output.settings import Measurement, RunPlan, RunSettings
from workbench.simulation.protocol import Simulator
from workbench.simulation.seeds import Seed


def pilots(settings: RunSettings) -> int:
    """How many replications `calibrate` needs at each point."""
    return int(isinstance(settings.warmup, str) or settings.observations == "auto")


def calibrate(
    simulator: Simulator,
    inputs: Inputs,
    seeds: Sequence[Seed],
    responses: Sequence[str],
    settings: RunSettings,
) -> tuple[RunPlan, list[Measurement]]:
    """The plan for one point, and the measurements of the pilots that found it."""
    settings = settings.at(inputs)
    plan = RunPlan(
        warmup=settings.warmup if isinstance(settings.warmup, int) else 500,
        observations=settings.observations if isinstance(settings.observations, int) else 2000,
        batches=20 if settings.observations == "auto" else 1,
    )
    return plan, [measure(simulator, inputs, seed, responses, plan) for seed in seeds]

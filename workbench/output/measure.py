"""One replication, run to a plan and summarised."""

from collections.abc import Sequence

import numpy as np

from workbench.data.types import Inputs
from workbench.output.settings import Measurement, RunPlan
from workbench.simulation.protocol import Simulator
from workbench.simulation.seeds import Seed


def measure(
    simulator: Simulator, inputs: Inputs, seed: Seed, responses: Sequence[str], plan: RunPlan
) -> Measurement:
    """Run one replication as `plan` says; with no `responses`, for the model's default."""
    run = simulator.start(inputs, seed, responses)
    if run.extendable:
        if plan.warmup:
            run.advance(plan.warmup)
        kept = run.advance(plan.observations)
    else:
        kept = {n: s if s.number else s[plan.warmup :] for n, s in run.advance().items()}
    names = tuple(responses) or tuple(kept)[:1]
    columns = [
        [
            part.mean() if len(part) else np.nan
            for part in np.array_split(kept[n].values, plan.batches)
        ]
        for n in names
    ]
    return Measurement(names, np.array(columns).T, len(kept[names[0]]))

"""The run that Santos and Santos (2008) found too dear: equal variances on their two-factor mesh.

    python -m workbench_experiments.equalised_mesh --out DIR

It takes millions of replications. They are stored as they finish, and the same command resumes.
"""

import argparse
import json
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import workbench as wb
from workbench.data.files import write_text
from workbench.data.limits import MAX_REPLICATIONS
from workbench.data.samples import Samples
from workbench.designs.sequential.fill import Fill
from workbench.designs.sequential.replicated import Equalised
from workbench.metamodels.misfit import inverse_variances, mse
from workbench.metamodels.regression.nonlinear import Nonlinear
from workbench.output.replications import two_stage
from workbench.validation.accuracy import mspe

from .sequential.paper import (
    CHOSEN_POINTS,
    MESH_REPLICATIONS,
    RUN_LENGTH,
    SURFACE,
    TABLE_3,
    TWO_FACTORS,
    as_start,
)


def equalise(
    out: Path, points: int = CHOSEN_POINTS, seed: int = 0, workers: int | None = None
) -> dict[str, Any]:
    """Replicate until each mean is as precise as the pilot's best, and compare the two fits."""
    study = partial(wb.Study, "auto-factory", TWO_FACTORS, seed=seed, controls="off", **RUN_LENGTH)
    design = Fill(points, MESH_REPLICATIONS, batch=1)
    pilot = study(design=design).sample(out=out, workers=workers)
    forecast = int(two_stage(pilot.variances, pilot.counts).sum())
    print(f"The pilot foresees {forecast:,} replications.", file=sys.stderr)
    equalised = Equalised(design, "one-at-a-time", cap=MAX_REPLICATIONS)
    samples = study(design=equalised).sample(out=out, workers=workers)
    variances = samples.variances / samples.counts
    return {
        "points": len(samples),
        "foreseen": forecast,
        "replications": samples.spent,
        "most_at_a_point": int(samples.counts.max()),
        "variances_of_means": [variances.min(), variances.max()],
        "weighted_fit_to_pilot": _fit(pilot, pilot.variances, samples),
        # One replication's variance in proportion to the count makes every mean weigh the same.
        "ordinary_fit_to_equalised": _fit(samples, samples.counts, samples),
    }


def _fit(samples: Samples, variances: Any, equalised: Samples) -> dict[str, Any]:
    """A fit's parameters and MSE, and its errors in minutes against the equalised means."""
    start = as_start(TABLE_3[CHOSEN_POINTS][:7])
    fitted = Nonlinear(SURFACE, start, variances=variances).fit(samples)
    return {
        "parameters": dict(zip(fitted.names, fitted.estimates.tolist(), strict=True)),
        "mse": mse(fitted, samples, inverse_variances(samples)),
        "rms_error": mspe(fitted, equalised) ** 0.5,
        "largest_error": np.abs(fitted.mean(equalised.points) - equalised.means).max(),
    }


def main() -> None:
    """Print the outcome as JSON, and keep it in DIR/equalised.json."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True, help="the folder of the run store")
    parser.add_argument("--points", type=int, default=CHOSEN_POINTS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    try:
        outcome = json.dumps(equalise(**vars(options)), indent=2)
        write_text(options.out / "equalised.json", outcome + "\n")
    except wb.WorkbenchError as error:
        parser.exit(error.exit_status, f"{error}\n")
    print(outcome)


if __name__ == "__main__":
    main()

"""Fresh runs at a predicted optimum, to see whether the model bears the metamodel out."""

import inspect
import math
from pathlib import Path
from typing import Any

from workbench.analysis.optimum import Optimum
from workbench.api.folder import REPEAT
from workbench.api.simulating import simulate
from workbench.api.study_file import read_study_file
from workbench.data.errors import InputError
from workbench.data.options import require_count
from workbench.study.estimate import Estimate


def confirm_optimum(
    saved: Path,
    response: str,
    optimum: Optimum,
    replications: int,
    seed: int | None,
    workers: int | None,
    confidence: float = 0.95,
) -> tuple[Estimate, str]:
    """Simulate at `optimum` as the study in the folder `saved` did, and compare in words."""
    require_count("confirm", replications, least=2)
    file = (saved if saved.is_dir() else saved.parent) / REPEAT
    if not file.is_file():
        raise InputError(
            f"{saved} does not say which model made it, as it has no {REPEAT}. Confirm the optimum "
            "with workbench simulate, or in the program that made the runs."
        )
    study = read_study_file(file)
    shared = set(inspect.signature(simulate).parameters) - {
        "precision",
        "budget",
        "replications",
        "out",
        "new_runs",
    }
    settings: dict[str, Any] = {key: value for key, value in study.items() if key in shared} | {
        "set": study.get("set", {}) | dict(optimum.point),
        "response": response,
        "replications": replications,
        # The optimum may be a design point, chosen for its lucky runs: do not repeat those.
        "seed": study.get("seed", 0) + 1 if seed is None else seed,
        "confidence": confidence,
    }
    runs = simulate(**settings, workers=workers, progress=True)
    gap = runs.estimate - optimum.estimate
    allowed = math.hypot(runs.half_width, (optimum.high - optimum.low) / 2)
    if abs(gap) <= allowed:
        return runs, "The confirmation runs agree with the prediction."
    return runs, (
        f"The confirmation runs differ from the prediction by {gap:+.4g}, more than the two "
        "intervals allow. Run a new study on narrower ranges around this point."
    )

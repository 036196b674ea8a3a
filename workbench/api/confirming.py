"""Fresh runs at a predicted optimum, to see whether the model bears the metamodel out."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from workbench.analysis.optimum import Optimum
from workbench.api.folder import REPEAT
from workbench.api.settings.groups import SimulationSettings
from workbench.api.settings.study_file import read_study_file
from workbench.api.simulating import simulate
from workbench.api.study import Study
from workbench.data.display import Explanation, rounded
from workbench.data.errors import InputError
from workbench.data.options import require_count
from workbench.data.settings import settings_of
from workbench.study.estimate import Estimate


@dataclass(frozen=True, repr=False, kw_only=True)
class Confirmation(Estimate):
    """The estimate from fresh runs at an optimum.

    Attributes
    ----------
    agrees : bool
        Whether it lies as near to the prediction as the two intervals allow.
    finding : str
        That in words, with what to do next.
    """

    agrees: bool
    finding: str

    def explain(self) -> Explanation:
        """The estimate, and then the finding."""
        return [*super().explain(), self.finding]


def confirm(
    study: Study | str | os.PathLike[str],
    optimum: Optimum,
    replications: int = 20,
    *,
    seed: int | None = None,
    confidence: float = 0.95,
    workers: int | None = None,
    progress: bool = False,
) -> Confirmation:
    """Run a study's model at the optimum of its metamodel, and compare with the prediction.

    Parameters
    ----------
    study : Study or path
        The study, or the folder that it wrote. Its model and run settings are used.
    optimum : Optimum
        What `optimize` gave for one of its metamodels.
    replications : int, default 20
        How many runs to make.
    seed : int, optional
        By default the study's plus 1. The optimum may be a design point that was chosen for its
        lucky runs, and those must not be repeated.
    confidence : float, default 0.95
        The level of the interval.
    workers : int, optional
        How many processes; by default every core.
    progress : bool, default False
        Whether to show a progress bar.

    Returns
    -------
    Confirmation
        The runs' `estimate`, `low` and `high`, and whether that `agrees` with the prediction.

    Examples
    --------
    >>> import workbench as wb
    >>> study = wb.Study("mm1", {"rho": (0.5, 0.7)}, design="grid", metamodel="queue-wait")
    >>> best = wb.optimize(study.run().metamodel)
    >>> round(wb.confirm(study, best).estimate)
    1
    """
    require_count("confirm", replications, least=2)
    stated = vars(study) if isinstance(study, Study) else _stated_in(Path(study))
    names = ["model", "timeout", *settings_of(SimulationSettings, but=["crn"])]
    settings: dict[str, Any] = {name: stated[name] for name in names if name in stated} | {
        "set": {**stated.get("set", {}), **optimum.point},
        "response": optimum.response,
        "replications": replications,
        "seed": stated.get("seed", 0) + 1 if seed is None else seed,
        "confidence": confidence,
    }
    runs = simulate(**settings, workers=workers, progress=progress)
    gap = runs.estimate - optimum.estimate
    allowed = math.hypot(runs.half_width, (optimum.high - optimum.low) / 2)
    finding = "The confirmation runs agree with the prediction."
    if not (agrees := abs(gap) <= allowed):
        finding = (
            f"The confirmation runs differ from the prediction by "
            f"{rounded(gap, gap - allowed, gap + allowed)[0]}, more than the two intervals allow. "
            "Run a new study on narrower ranges around this point."
        )
    return Confirmation(**vars(runs), agrees=bool(agrees), finding=finding)


def _stated_in(saved: Path) -> dict[str, Any]:
    file = (saved if saved.is_dir() else saved.parent) / REPEAT
    if not file.is_file():
        raise InputError(
            f"{saved} does not say which model made it, as it has no {REPEAT}. Confirm the optimum "
            "with workbench simulate, or in the program that made the runs."
        )
    return read_study_file(file)

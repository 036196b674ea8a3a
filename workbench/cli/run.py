"""`workbench run`: a whole study, from flags or from a study file."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

from workbench.api.settings.groups import (
    FitGoal,
    MethodSettings,
    SimulationSettings,
    Subject,
    WorkSettings,
)
from workbench.cli import options as o
from workbench.cli.loading import forgo_blas_threads, loading
from workbench.cli.printing import show, working

GROUPS = (Subject, FitGoal, WorkSettings, MethodSettings, SimulationSettings)


@o.with_settings(*GROUPS, but=["model", "every"])
def run(model: o.ModelOrStudy, settings: dict[str, Any], as_json: o.Json = False) -> None:
    """Simulate, fit, validate and write a report. The same command resumes."""
    settings = o.with_study_file(model, settings, *GROUPS, but=["every"], factors={})
    if on_every_core := not settings.keys() & {"workers", "scheduler"}:
        forgo_blas_threads()
    with loading():
        from workbench.execution.workers.processes import starting_workers

        with starting_workers() if on_every_core else nullcontext():
            import matplotlib.figure  # noqa: F401  The report needs it, and it loads faster here.

        from workbench.api.folder import REPORT
        from workbench.api.settings.study_file import RUN_KEYS
        from workbench.api.study import Study
        from workbench.report.sections import overview

    limits = {key: settings.pop(key) for key in RUN_KEYS if key in settings}
    with working(resumable_in=limits["out"]):
        result = Study(**settings).run(**limits, progress=True)
    closing = f"Report: {Path(limits['out']) / REPORT}"
    show([*overview(result.findings), closing], result.summary(), as_json)

"""What `simulate`, `compare` and `optimize` share: the record of their runs, and the folder."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from workbench.api.folder import METAMODEL, REPEAT, REPORT, SAMPLES, SUMMARY, Content, Folder
from workbench.api.session import as_stated
from workbench.api.settings.groups import SimulationSettings, WorkSettings
from workbench.api.settings.study_file import is_repeatable, study_text
from workbench.data.errors import InputError
from workbench.data.settings import settings_of
from workbench.data.tables.writing import plain_data, save_csv, to_json
from workbench.execution.job import Job
from workbench.output.series.opening import WarmupCurve, warmup_curve
from workbench.report.page import Page
from workbench.report.sections import versions
from workbench.study.history import History


def stated(job: Job, how: SimulationSettings, work: WorkSettings, **own: Any) -> dict[str, Any]:
    """All that shapes the result, as a study file would say it."""
    settings = {"model": job.simulator.name, **own}
    settings |= {name: getattr(how, name) for name in settings_of(SimulationSettings)}
    settings |= {"set": as_stated(how.set, job), "engine": job.simulator.engine}
    settings |= {"budget": work.budget, "timeout": work.timeout, "run_set": work.run_set}
    return {name: value for name, value in settings.items() if value not in (None, {}, [])}


def answer_folder(out: str | os.PathLike[str]) -> Folder:
    """The output folder, unless it holds a fitted study, whose files would be replaced."""
    folder = Folder(out)
    if (folder.path / METAMODEL).exists():
        raise InputError(f"{out} holds a study, which this would replace. Choose another --out.")
    return folder


def warmup_of(history: History) -> WarmupCurve | None:
    """The first response's curve for Welch's plot, if there was a warm-up."""
    return warmup_curve(next(iter(history.raw_samples().values())), history.plans)


def log_caution(fitted: Iterable[Iterable[str]]) -> list[str]:
    """A caution on the inputs in `fitted`, whose measurements' sampling error is left out."""
    names = dict.fromkeys(name for group in fitted for name in group)
    text = (
        f"The intervals take {' and '.join(names)} as fitted, and leave out the sampling error of "
        "the measurements. To allow for it, give the log to --set of simulate or compare."
    )
    return [text] if names else []


def write_folder(
    folder: Folder,
    page: Page,
    summary: Mapping[str, Any],
    settings: Mapping[str, Any],
    runs: Mapping[str, list[Any]] | None = None,
    *,
    repeatable: bool = True,
) -> None:
    """Write the report with its figures and tables, the summary, the runs and the study file."""
    record = {"version": 1, **summary, "settings": settings, "versions": versions()}
    files: dict[str, Content] = {REPORT: page.html, SUMMARY: to_json(plain_data(record))}
    if runs is not None:
        files[SAMPLES] = partial(save_csv, names=list(runs), columns=runs.values())
    if repeatable and is_repeatable(settings):
        files[REPEAT] = study_text(settings, folder.path)
    folder.write(files | page.files)

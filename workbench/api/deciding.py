"""What `compare` and `optimize` share: the record of how they ran, and the folder they write."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from workbench.api.folder import REPEAT, REPORT, SAMPLES, SUMMARY, Content, Folder
from workbench.api.session import as_stated
from workbench.api.settings import SimulationSettings, WorkSettings
from workbench.api.study_file import is_repeatable, study_text
from workbench.data.samples import Samples
from workbench.data.settings import settings_of
from workbench.data.tables.writing import plain_data, save_csv, to_json
from workbench.decisions.runs import Point, runs_by_point
from workbench.execution.job import Job
from workbench.report.page import Page
from workbench.report.sections import beside, versions


def stated(job: Job, how: SimulationSettings, work: WorkSettings, **own: Any) -> dict[str, Any]:
    """All that shapes the result, as a study file would say it."""
    settings = {"model": job.simulator.name, **own}
    settings |= {name: getattr(how, name) for name in settings_of(SimulationSettings)}
    settings |= {"set": as_stated(how.set, job), "engine": job.simulator.engine}
    settings |= {"budget": work.budget, "timeout": work.timeout, "run_set": work.run_set}
    empty = (None, {}, [])
    return {
        k: v for k, v in settings.items() if not any(type(v) is type(e) and v == e for e in empty)
    }


def run_columns(
    samples: Mapping[str, Samples], describe: Callable[[Point], Mapping[str, Any]]
) -> dict[str, list[Any]]:
    """A row a replication: what `describe` says of its point, its number, and its responses."""
    rows: dict[tuple[Point, int], dict[str, float]] = {}
    for name in samples:
        for point, runs in runs_by_point(samples, [name]).items():
            for number, value in zip(runs.numbers.tolist(), runs.values[name], strict=True):
                rows.setdefault((point, number), {})[name] = float(value)
    described = [describe(point) for point, _ in rows]
    labels = {key: [row[key] for row in described] for key in described[0]}
    values = {name: [row.get(name, float("nan")) for row in rows.values()] for name in samples}
    return beside(beside(labels, {"replication": [number for _, number in rows]}), values)


def write_folder(
    folder: Folder,
    page: Page,
    summary: Mapping[str, Any],
    settings: Mapping[str, Any],
    runs: Mapping[str, list[Any]] | None = None,
) -> None:
    """Write the report with its figures and tables, the summary, the runs and the study file."""
    record = {"version": 1, **summary, "settings": settings, "versions": versions()}
    files: dict[str, Content] = {REPORT: page.html, SUMMARY: to_json(plain_data(record))}
    if runs is not None:
        files[SAMPLES] = partial(save_csv, names=list(runs), columns=runs.values())
    if is_repeatable(settings):
        files[REPEAT] = study_text(settings, folder.path)
    folder.write(files | page.files)

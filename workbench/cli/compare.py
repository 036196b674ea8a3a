"""`workbench compare`: scenarios side by side."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from workbench.api.settings.decisions import DECISION, ComparisonSettings
from workbench.api.settings.groups import OverTime, SimulationSettings, Subject, WorkSettings
from workbench.cli import options as o
from workbench.cli import tables as t
from workbench.cli.printing import show, working
from workbench.data.errors import InputError

GROUPS = (Subject, ComparisonSettings, WorkSettings, SimulationSettings, OverTime)
_MODEL = "A registered name, file.py:function, STUDY.toml, or a table of finished runs."
_FACTOR = "An input and its levels; all combinations are compared. For finished runs, a column."


@o.with_settings(*GROUPS, but=["model", "scenarios", "factors", "crn"])
def compare(
    model: Annotated[str, Argument(metavar="MODEL", help=_MODEL)],
    scenarios: Annotated[
        Path | None, Argument(metavar="[SCENARIOS.csv]", help="A table with a row a scenario.")
    ] = None,
    *,
    scenario: Annotated[
        list[str] | None, o.option("--scenario", '"NAME: K=V, K=V"', "A scenario.", DECISION)
    ] = None,
    factor: Annotated[list[str] | None, o.option("--factor", "K=A,B,C", _FACTOR, DECISION)] = None,
    crn: Annotated[
        bool | None,
        o.option("--crn/--no-crn", None, "Common random numbers; on for a model.", DECISION),
    ] = None,
    settings: dict[str, Any],
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    skip_rows: t.SkipRows = None,
    keep_rows: t.KeepRows = None,
    run: t.Run = None,
    step: t.Step = None,
    per_run: t.PerRun = None,
    names_from: t.NamesFrom = None,
    values_from: t.ValuesFrom = None,
    as_json: o.Json = False,
) -> None:
    """Compare scenarios with a baseline, or select the best. The same command resumes."""
    from workbench.api import comparing
    from workbench.api.folder import REPORT

    finished = comparing.is_table(model)
    if finished and scenarios is not None:
        raise InputError(f"{model} is a table, where the model should come. Name the model first.")
    settings |= o.given(
        scenarios=[*filter(None, [scenarios]), *(scenario or ())],
        factors=o.texts(factor, "--factor", bare=finished),
        crn=crn,
    )
    table = o.given(
        sheet=sheet, decimal=decimal, encoding=encoding, skip_rows=skip_rows, keep_rows=keep_rows,
        run=run, step=step, per_run=per_run, names_from=names_from, values_from=values_from,
    )  # fmt: skip
    settings = o.with_study_file(model, settings, *GROUPS)
    with working(resumable_in=None if finished else settings["out"]):
        result = comparing.compare(**settings, table=table, progress=True)
    parts = [part for part in result.explain() if part not in result.cautions]
    show([*parts, f"Report: {Path(settings['out']) / REPORT}"], result.summary(), as_json)

"""The commands for runs made elsewhere: plan them, fit them, and plan the next."""

from typing import Annotated, Any

from typer import Argument

from workbench.cli import options as o
from workbench.cli.printing import show, show_rows, tell


def _reading(flag: str, metavar: str, help: str) -> Any:
    return o.option(flag, metavar, help, o.TABLE)


Bounds = Annotated[
    list[str] | None,
    o.option("--bounds", "[R=]LO:HI", "What a response can be, as in 0:1; or none.", o.METHOD),
]
SkipRows = Annotated[str | None, _reading("--skip-rows", "ROWS", "Leave out rows, as in 14,20-23.")]
KeepRows = Annotated[str | None, _reading("--keep-rows", "ROWS|all", "These are not summaries.")]
Run = Annotated[str | None, _reading("--run", "COLUMN|none", "What numbers the runs.")]
Step = Annotated[str | None, _reading("--step", "COLUMN", "What counts a run's steps.")]
PerRun = Annotated[
    str | None, _reading("--per-run", "HOW", "A run's rows as their last, mean, sum, min or max.")
]
NamesFrom = Annotated[
    str | None, _reading("--names-from", "COLUMN|none", "Long format: the responses' names.")
]
ValuesFrom = Annotated[str | None, _reading("--values-from", "COLUMN", "Long format: the values.")]


def design(
    name: Annotated[str, Argument(metavar="D", help="grid, lhs, central-composite, low-cost...")],
    factor: o.Factors = None,
    budget: o.Budget = None,
    points: o.Points = None,
    replications: o.Replications = None,
    option: o.Options = None,
    seed: o.Seed = None,
    out: o.CsvOut = None,
    as_json: o.Json = False,
) -> None:
    """Write a design as CSV, a row a run."""
    from workbench.api import fitting

    settings = o.given(
        budget=budget,
        points=points,
        replications=replications,
        options=o.values(option, "--option"),
        seed=seed,
    )
    runs = fitting.design(name, o.texts(factor, "--factor"), **settings)
    show_rows(dict(runs.items()), as_json, out)


def fit(
    data: o.Data,
    response: o.Responses = None,
    factor: o.Columns = None,
    metamodel: o.Metamodel = None,
    start: o.Start = None,
    weights: o.Weights = None,
    option: o.Options = None,
    bounds: Bounds = None,
    crn: o.Crn = None,
    sd: o.Sd = None,
    count: o.Count = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    skip_rows: SkipRows = None,
    keep_rows: KeepRows = None,
    run: Run = None,
    step: Step = None,
    per_run: PerRun = None,
    names_from: NamesFrom = None,
    values_from: ValuesFrom = None,
    confidence: o.Confidence = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Fit and validate a metamodel on a table of runs."""
    from workbench.api import fitting
    from workbench.api.folder import REPORT
    from workbench.report.sections import overview

    settings = o.given(
        factors=o.texts(factor, "--factor", bare=True),
        metamodel=metamodel,
        start=o.values(start, "--start"),
        weights=weights,
        options=o.values(option, "--option"),
        bounds=bounds,
        crn=crn,
        sd=sd,
        count=count,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        skip_rows=skip_rows,
        keep_rows=keep_rows,
        run=run,
        step=step,
        per_run=per_run,
        names_from=names_from,
        values_from=values_from,
        confidence=confidence,
        out=out,
    )
    result = fitting.fit(data, response, **settings)
    closing = f"Report: {out / REPORT}" if out else "Add --out DIR to keep it and get a report."
    show([*overview(result.findings), closing], result.summary(), as_json)


def suggest(
    data: o.Data,
    response: o.Response = None,
    factor: o.Columns = None,
    design: o.Design = None,
    budget: o.Budget = None,
    points: o.Points = None,
    replications: o.Replications = None,
    option: o.Options = None,
    seed: o.Seed = None,
    sd: o.Sd = None,
    count: o.Count = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    skip_rows: SkipRows = None,
    keep_rows: KeepRows = None,
    run: Run = None,
    step: Step = None,
    per_run: PerRun = None,
    names_from: NamesFrom = None,
    values_from: ValuesFrom = None,
    out: o.CsvOut = None,
    as_json: o.Json = False,
) -> None:
    """Given a table of runs, write the next ones to make as CSV, a row a run."""
    from workbench.api import fitting

    settings = o.given(
        factors=o.texts(factor, "--factor", bare=True),
        design=design,
        budget=budget,
        points=points,
        replications=replications,
        options=o.values(option, "--option"),
        seed=seed,
        sd=sd,
        count=count,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        skip_rows=skip_rows,
        keep_rows=keep_rows,
        run=run,
        step=step,
        per_run=per_run,
        names_from=names_from,
        values_from=values_from,
    )
    runs = fitting.suggest(data, response, **settings)
    if runs.empty:
        tell("Note", "The design is complete, and asks for no more runs.")
    show_rows(dict(runs.items()), as_json, out)

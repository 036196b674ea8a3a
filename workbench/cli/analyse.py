"""The commands that put questions to a saved metamodel."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from workbench.cli import options as o
from workbench.cli.loading import defer_numpy_tools, forgo_blas_threads, loading
from workbench.cli.printing import show, show_rows
from workbench.data.display import Table, beside, explanation_text, percent, rounded
from workbench.data.errors import InputError, warn

if TYPE_CHECKING:
    from workbench.metamodels.protocol import Fitted


def predict(
    saved: o.Saved,
    points: Annotated[
        list[str] | None, Argument(metavar="[POINTS.csv]", help="A table with a column a factor.")
    ] = None,
    at: Annotated[list[str] | None, o.option("--at", "K=V", "A factor's value.")] = None,
    response: o.Response = None,
    confidence: o.Confidence = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    out: o.CsvOut = None,
    as_json: o.Json = False,
) -> None:
    """Predict the mean response, with its interval, at one point or a table of them."""
    fitted = _load(saved, response)
    space, points = fitted.space, points or []
    if at and all("=" in pair for pair in points):
        where = space.encode(_columns([*at, *points]))
    elif len(points) == 1 and not at:
        from workbench.data.tables.reading import read_points
        from workbench.data.tables.sheet import TableFormat

        where, notes = read_points(points[0], space, TableFormat(sheet, decimal, encoding))
        for note in notes:
            warn(note)
    else:
        raise InputError(f"Give either --at {space.names[0]}=VALUE for each factor, or one table.")
    columns = space.columns(where)
    confidence = 0.95 if confidence is None else confidence
    rows = beside(columns, vars(fitted.predict(columns, confidence=confidence)))
    if at and not (as_json or out):
        cells = [
            (*row[:-3], *rounded(*row[-3:]))
            for row in zip(*(column.tolist() for column in rows.values()), strict=True)
        ]
        note = f"low and high are a {percent(confidence)} interval for the mean."
        # Plain text, since loading rich would take a tenth of the command's time.
        print(explanation_text([Table(fitted.response, list(rows), cells, note)]))
    else:
        show_rows(rows, as_json, out)


def _load(saved: Path, response: str | None) -> "Fitted":
    forgo_blas_threads()
    with loading():
        defer_numpy_tools()
        from workbench.metamodels.storage import load_metamodel

        return load_metamodel(saved, response)


def _columns(pairs: list[str]) -> dict[str, Any]:
    """Each factor's values. A name given several times makes several points."""
    columns: dict[str, list[Any]] = {}
    for pair in pairs:
        for name, value in o.values([pair], "--at").items():
            columns.setdefault(name, []).append(value)
    return {name: values if len(values) > 1 else values[0] for name, values in columns.items()}


def sensitivity(
    saved: o.Saved,
    response: o.Response = None,
    confidence: o.Confidence = None,
    seed: o.Seed = None,
    as_json: o.Json = False,
) -> None:
    """Give each factor's first-order and total Sobol index, with intervals."""
    from workbench.analysis import sensitivity as sobol

    fitted = _load(saved, response)
    found = sobol.sensitivity(fitted, **o.given(confidence=confidence, seed=seed))
    summary = {
        kind: {name: asdict(index) for name, index in getattr(found, kind).items()}
        for kind in ("first_order", "total")
    }
    show(found.explain(), summary, as_json)


def export(
    saved: o.Saved,
    language: Annotated[str, Argument(help="python, latex or spreadsheet.")] = "python",
    response: o.Response = None,
    as_json: o.Json = False,
) -> None:
    """Print a formula metamodel as Python, LaTeX or a spreadsheet formula."""
    fitted = _load(saved, response)
    text = fitted.export(language)
    if fitted.caution:
        warn(fitted.caution)
    if as_json:
        show([], {"language": language, "text": text}, as_json)
    else:
        print(text.rstrip())

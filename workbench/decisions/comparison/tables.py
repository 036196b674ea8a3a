"""Users' tables for a comparison: one of scenarios to run, or one of runs made elsewhere."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from workbench.data.display import format_inputs
from workbench.data.errors import InputError
from workbench.data.tables.columns import Columns
from workbench.data.tables.header import fold, tidy
from workbench.data.tables.reading import FactorsSpec, read_samples
from workbench.data.tables.roles import Role, role
from workbench.data.tables.sheet import TableFormat, read_sheet
from workbench.data.tables.summaries.scenarios import leave_out_totals
from workbench.data.types import Floats, Ints
from workbench.data.values import Typed
from workbench.decisions.comparison.scenarios import Scenario, named, require_comparable
from workbench.decisions.runs import by_number


class RunTables(NamedTuple):
    """Finished runs: for each response a row a scenario and a column a run, with NaN for none."""

    source: str
    scenarios: list[Scenario]
    tables: dict[str, Floats]
    attempts: Ints
    notes: tuple[str, ...]


def read_scenarios(
    data: Any, inputs: Collection[str], takes_text: Collection[str], form: TableFormat
) -> tuple[list[Scenario], list[str]]:
    """A scenario for each row, and notes. An empty cell leaves that input as it is.

    `inputs` are the names that the model is known to take. A column of remarks is passed over,
    and so is a row of totals.
    """
    sheet = read_sheet(data, ["scenario", *inputs], form)
    columns, known = Columns(sheet, form.decimal), {fold(name): name for name in inputs}
    labels: int | None = None
    places: dict[str, int] = {}
    for column, heading in enumerate(sheet.names):
        name = heading if heading in inputs else known.get(fold(heading))
        part = None if name else role(heading)
        if name is None and labels is None and (part is Role.SCENARIO or fold(heading) == "name"):
            labels = column
        elif part not in (Role.NOTE, Role.ROW) and fold(heading) != "description":
            if (name := name or heading) in places:
                raise InputError(f"{sheet.source} has two columns for {name!r}. Keep one.")
            places[name] = column
    notes = [*sheet.notes, *leave_out_totals(columns, form, labels or 0, list(places.values()))]
    names = None if labels is None else _cells(columns, labels, as_text=True)
    cells = {name: _cells(columns, column, name in takes_text) for name, column in places.items()}
    scenarios = [
        named(
            None if names is None else names[row],
            {name: values[row] for name, values in cells.items() if values[row] is not None},
        )
        for row in np.flatnonzero(columns.live).tolist()
    ]
    # A rule or a code fence under the table is no scenario.
    scenarios = [s for s in scenarios if s.inputs or any(map(str.isalnum, s.name))]
    if idle := [s.name for s in scenarios[1:] if not s.inputs and not scenarios[0].inputs]:
        raise InputError(
            f"In {sheet.source}, neither {scenarios[0].name!r} nor {idle[0]!r} sets an input. Fill "
            "in the row, or remove it."
        )
    return scenarios, notes


def _cells(columns: Columns, column: int, as_text: bool) -> list[Any]:
    """A column's values: numbers, `Typed` text for the model's input to interpret, or None."""
    raw, blank = columns.sheet.columns[column], columns.blank(column)
    numbers, words = columns.parsed(column)
    if raw.dtype.kind != "f" and as_text:
        numbers = np.full(len(raw), np.nan)
    elif not (words & columns.live).any():
        numbers = columns.numbers(column)
    values: list[Any] = []
    for cell, number, empty in zip(raw.tolist(), numbers.tolist(), blank, strict=True):
        if empty or np.isnan(number):
            values.append(None if empty else Typed(tidy(str(cell))))
        else:
            values.append(int(number) if number.is_integer() else number)
    return values


def read_runs(
    data: Any, responses: Sequence[str], factors: FactorsSpec, paired: bool, form: TableFormat
) -> RunTables:
    """The runs of each scenario. Without `factors`, a `scenario` column tells them apart."""
    if not factors:
        sheet = read_sheet(data, responses, form)
        factors = [name for name in sheet.names if role(name) is Role.SCENARIO][-1:] or None
    reading = read_samples(data, responses, factors, crn=paired, form=form)
    each = reading.samples
    space = next(iter(each.values())).space
    if any(samples.values is None for samples in each.values()):
        raise InputError(
            f"{reading.source} holds means, but a comparison needs a row for each run."
        )
    points = list(
        dict.fromkeys(
            p for s in each.values() for p in (*map(tuple, s.points.tolist()), *s.failures)
        )
    )
    scenarios = []
    for point in points:
        inputs = {
            k: int(v) if isinstance(v, float) and v.is_integer() else v
            for k, v in space.decode(point).items()
        }
        if len(space) == 1 and role(space.names[0]) is Role.SCENARIO:
            scenarios.append(named(inputs[space.names[0]], {}))
        else:
            scenarios.append(Scenario(format_inputs(inputs), inputs))
    attempts = np.array([max(samples.attempts(p) for samples in each.values()) for p in points])
    if attempts.min() < 2:
        raise InputError(
            f"{reading.source} has only one run of {scenarios[attempts.argmin()].name!r}, and an "
            "interval needs two or more that differ. Name the columns that tell scenarios apart "
            "with --factor. If this is a table of scenarios to run, put the model before it."
        )
    require_comparable([scenario.name for scenario in scenarios])
    tables = {name: by_number(samples, points) for name, samples in each.items()}
    notes = tuple(note for note in reading.notes if "was read as categorical" not in note)
    return RunTables(reading.source, scenarios, tables, attempts, notes)

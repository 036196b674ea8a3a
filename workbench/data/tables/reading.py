"""Users' tables as samples or as points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.data.errors import InputError
from workbench.data.factors import Factor, Space, make_factor
from workbench.data.samples import Samples, group_rows
from workbench.data.tables.columns import Columns
from workbench.data.tables.sheet import Sheet, TableFormat, fold, read_sheet
from workbench.data.types import Floats

_SD = {"sd", "s", "std", "stdev", "stddev", "std dev", "st dev", "standard deviation"}
_COUNT = {"count", "n", "reps", "replications", "runs"}
_BOOKKEEPING = {"", "replication", "rep", "run", "run number", "seed", "id", "index", "unnamed: 0"}

#: Names alone, or a range or None for each name; a range of None is taken from the data.
FactorsSpec = str | Sequence[str | Factor] | Mapping[str, Any] | None


@dataclass(frozen=True)
class Reading:
    """The samples of each response in a table, and what its user should know of the reading."""

    source: str
    samples: Mapping[str, Samples]
    notes: tuple[str, ...]


def read_samples(
    data: Any,
    responses: Sequence[str],
    factors: FactorsSpec = None,
    *,
    sd: str | None = None,
    count: str | None = None,
    crn: bool = False,
    form: TableFormat | None = None,
) -> Reading:
    """Read a row a replication or, with `sd` and `count` columns, a row a mean.

    With no `responses`, the last column that is not a factor is one. With no `factors`, every
    other column is one, but for counters such as `replication`.
    """
    form, specs = form or TableFormat(), _specs(factors)
    sheet = read_sheet(data, [*responses, *specs, *filter(None, (sd, count))], form)
    columns, notes = Columns(sheet, form.decimal), list(sheet.notes)
    used = [sheet.find(name) for name in (*responses, *specs)]
    if len(set(used)) < len(used):
        raise InputError("A column is named twice among the responses and factors. Name it once.")
    spread = _spread_columns(sheet, sd, count, used)
    free = [
        name
        for i, name in enumerate(sheet.names)
        if i not in (*used, *spread) and fold(name) not in _BOOKKEEPING
    ]
    if not responses:
        if not free:
            raise InputError(f"{sheet.source} has no column left for the response. Add one.")
        responses = [free.pop()]
        if free and specs:
            notes.append(
                f"The response is the last column, {responses[0]!r}. Change it with --response."
            )
    values = {name: columns.drop_missing(columns.numbers(sheet.find(name))) for name in responses}
    columns.complete(responses)
    space, points = _read_factors(columns, specs or _varying(columns, free, notes))
    if spread:
        if len(values) > 1:
            raise InputError(
                "A table of means has one standard deviation. Fit one response at a time."
            )
        names = " and ".join(repr(sheet.names[i]) for i in spread)
        notes += [] if sd else [f"Each row was read as a mean, with {names} as its sd and count."]
        samples = {responses[0]: _summaries(columns, space, points, *values.popitem(), *spread)}
    else:
        points = points[columns.live]
        samples = {
            name: Samples.from_rows(space, points, column[columns.live], name, crn=crn)
            for name, column in values.items()
        }
    notes += [
        f"{factor.name!r} was read as categorical: {', '.join(map(str, factor.levels))}."
        for factor in space
        if factor.levels and specs.get(factor.name) is None
    ]
    notes += columns.complete([*space.names, *responses])
    return Reading(sheet.source, samples, tuple(notes))


def read_points(
    data: Any, space: Space, form: TableFormat | None = None
) -> tuple[Floats, list[str]]:
    """The points in a table, and notes on the reading."""
    form = form or TableFormat()
    sheet = read_sheet(data, space.names, form)
    columns = Columns(sheet, form.decimal)
    points = [columns.drop_missing(columns.encoded(sheet.find(f.name), f)) for f in space]
    return np.column_stack(points)[columns.live], [*sheet.notes, *columns.complete(space.names)]


def _specs(factors: FactorsSpec) -> dict[str, Any]:
    if isinstance(factors, Mapping):
        return dict(factors)
    listed = [factors] if isinstance(factors, str) else factors or ()
    return {
        f.name if isinstance(f, Factor) else f: f if isinstance(f, Factor) else None for f in listed
    }


def _spread_columns(sheet: Sheet, sd: str | None, count: str | None, used: list[int]) -> list[int]:
    """The columns of the standard deviation and the count: as named, or by their usual names."""

    def usual(names: set[str]) -> int | None:
        found = (i for i, name in enumerate(sheet.names) if fold(name) in names and i not in used)
        return next(found, None)

    pair = [sheet.find(sd) if sd else usual(_SD), sheet.find(count) if count else usual(_COUNT)]
    if None in pair and (sd or count):
        raise InputError("A table of means needs both --sd COLUMN and --count COLUMN.")
    return [] if None in pair else [i for i in pair if i is not None]


def _varying(columns: Columns, names: Sequence[str], notes: list[str]) -> dict[str, None]:
    """Those of the columns `names` that hold more than one value, as factors."""
    cells = {name: columns.sheet.columns[columns.sheet.find(name)][columns.live] for name in names}
    chosen = [name for name, column in cells.items() if (column != column[0]).any()]
    if not chosen:
        raise InputError(f"No other column of {columns.sheet.source} varies, so it has no factor.")
    if len(chosen) > 1:
        notes.append(f"The factors were taken to be {', '.join(chosen)}. Choose with --factor.")
    return dict.fromkeys(chosen)


def _read_factors(columns: Columns, specs: Mapping[str, Any]) -> tuple[Space, Floats]:
    known: dict[str, Factor] = {}
    values: dict[str, Floats] = {}
    for name, spec in specs.items():
        column = columns.sheet.find(name)
        if spec is not None:
            known[name] = make_factor(name, spec)
        elif columns.is_text(column):
            known[name] = Factor(name, levels=columns.levels(column))
        read = columns.encoded(column, known[name]) if name in known else columns.numbers(column)
        values[name] = columns.drop_missing(read)
        if name in known and known[name].log:
            columns.require(column, read, read > 0, "above zero, as a log scale needs")
        if name in known and known[name].integer:
            columns.require(column, read, read % 1 == 0, "whole, though the factor is an integer")
    columns.complete(list(specs))
    for name in (name for name in specs if name not in known):
        low, high = values[name][columns.live].min(), values[name][columns.live].max()
        if low == high:
            raise InputError(f"Column {name!r} is {low:g} in every row. A factor has to vary.")
        known[name] = Factor(name, low, high)
    return Space(tuple(known[name] for name in specs)), np.column_stack(list(values.values()))


def _summaries(
    columns: Columns, space: Space, points: Floats, name: str, means: Floats, sd: int, count: int
) -> Samples:
    """Samples from means; rows at the same point are pooled as their replications would be."""
    counts = columns.drop_missing(columns.numbers(count))
    columns.require(count, counts, (counts >= 1) & (counts % 1 == 0), "a count of 1 or more")
    sds = columns.numbers(sd)
    sds = columns.drop_missing(np.where(counts == 1, 0.0, sds))
    columns.require(sd, sds, sds >= 0, "a standard deviation, which cannot be negative")
    means, sds, counts = (column[columns.live] for column in (means, sds, counts))
    distinct, index = group_rows(points[columns.live])
    totals = np.bincount(index, counts)
    pooled = np.bincount(index, counts * means) / totals
    squares = np.bincount(index, (counts - 1) * sds**2 + counts * (means - pooled[index]) ** 2)
    variances = np.where(totals > 1, squares / np.maximum(totals - 1, 1), np.nan)
    return Samples(space, name, distinct, pooled, variances, totals.astype(np.int64))

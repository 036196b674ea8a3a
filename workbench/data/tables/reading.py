"""Users' tables as samples or as points."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.data.errors import InputError
from workbench.data.factors import Factor, Space
from workbench.data.samples import Samples
from workbench.data.tables import building, choosing, roles
from workbench.data.tables.columns import Columns
from workbench.data.tables.long_format import find_long
from workbench.data.tables.runs import Counters, Runs
from workbench.data.tables.sheet import Sheet, TableFormat, read_sheet
from workbench.data.tables.summaries.detection import leave_out_labelled, leave_out_summaries
from workbench.data.types import Floats

#: Names alone, or a range or None for each name; a range of None is taken from the data.
FactorsSpec = str | Sequence[str | Factor] | Mapping[str, Any] | None


@dataclass(frozen=True)
class Reading:
    """The samples of each response in a table, and what its user should know of the reading."""

    source: str
    samples: Mapping[str, Samples]
    notes: tuple[str, ...]
    long: bool = False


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
    """Read a table of runs or, with `sd` and `count` columns, of means.

    With no `responses`, the last column that is not a factor is one; in long format, each name is.
    With no `factors`, every other column that the design varied is one. A run with no value for a
    response is among that response's failures.
    """
    form, specs = form or TableFormat(), _specs(factors)
    named = (sd, count, form.run, form.step, form.names_from, form.values_from)
    sheet = read_sheet(data, [*responses, *specs, *(n for n in named if n and n != "none")], form)
    reader = _SampleReader(sheet, form, specs)
    reader.find_columns(responses, sd, count)
    samples = reader.read(crn)
    return Reading(sheet.source, samples, tuple(dict.fromkeys(reader.notes)), bool(reader.long))


def read_points(
    data: Any, space: Space, form: TableFormat | None = None
) -> tuple[Floats, list[str]]:
    """The points in a table, and notes on the reading."""
    form = form or TableFormat()
    sheet = read_sheet(data, space.names, form)
    columns, inputs = Columns(sheet, form.decimal), [sheet.find(name) for name in space.names]
    notes = [*sheet.notes, *leave_out_labelled(columns, inputs)]
    points = [
        columns.drop_missing(columns.encoded(c, f)) for c, f in zip(inputs, space, strict=True)
    ]
    return np.column_stack(points)[columns.live], [*notes, *columns.complete(space.names)]


class _SampleReader:
    """One reading of a sheet: first what each column is, then what each row is."""

    def __init__(self, sheet: Sheet, form: TableFormat, specs: Mapping[str, Any]) -> None:
        self.sheet, self.form, self.specs = sheet, form, specs
        self.columns, self.notes = Columns(sheet, form.decimal), list(sheet.notes)

    def find_columns(self, responses: Sequence[str], sd: str | None, count: str | None) -> None:
        """Find the `places` of the responses, each a column and rows, and the `free` columns."""
        sheet, columns = self.sheet, self.columns
        if not len(sheet.rows):
            columns.complete([*self.specs, *responses] or sheet.names)
        self.long = long = find_long(columns, responses, self.specs, self.form)
        outputs = [long.values, long.names] if long else [sheet.find(name) for name in responses]
        self.used = [*map(sheet.find, self.specs), *outputs]
        if len(set(self.used)) < len(self.used):
            raise InputError(
                "A column is named twice among the responses and factors. Name it once."
            )
        self.spread = _spread_columns(sheet, sd, count, self.used)
        if self.spread and not sd:
            pair = " and ".join(repr(sheet.names[column]) for column in self.spread)
            self.notes.append(f"Each row was read as a mean, with {pair} as its sd and count.")
        self.used += self.spread
        self.counters = Counters.of(columns, self.form, self.used)
        self.free = choosing.candidates(columns, self.counters, self.used)
        everywhere = np.arange(len(sheet.rows))
        if long:
            self.places = {name: (long.values, rows) for name, rows in long.rows.items()}
            columns.excuse(~np.isin(everywhere, np.concatenate(list(long.rows.values()))))
            self.notes.append(
                f"{sheet.source} was read as long format: {sheet.names[long.names]!r} names the "
                f"response ({', '.join(long.rows)}), and {sheet.names[long.values]!r} holds it."
            )
        else:
            names = responses or [self._last_column()]
            self.places = {name: (sheet.find(name), everywhere) for name in names}
        if self.spread and len({column for column, _ in self.places.values()}) > 1:
            raise InputError(
                "A table of means has one standard deviation. Fit one response at a time."
            )

    def _last_column(self) -> str:
        if not self.free:
            raise InputError(f"{self.sheet.source} has no column left for the response. Add one.")
        name = self.sheet.names[self.free.pop()]
        if self.free and self.specs:
            self.notes.append(
                f"The response is the last column, {name!r}. Change it with --response."
            )
        return name

    def read(self, crn: bool) -> dict[str, Samples]:
        """The samples of each response."""
        columns = self.columns
        outputs = list(dict.fromkeys(column for column, _ in self.places.values()))
        likely = [self.sheet.find(name) for name in self.specs]
        likely = likely or choosing.likely_factors(columns, self.free, sifted=False)
        parts = list(self.long.rows.values()) if self.long else None
        self.notes += leave_out_summaries(columns, self.form, outputs, likely, parts)
        values = {column: columns.numbers(column, may_fail=True) for column in outputs}
        unanswered = columns.live & np.isnan(list(values.values())).all(axis=0)
        columns.live &= ~unanswered
        columns.complete(list(self.places))
        space, points = self._factors()
        if self.spread:
            summaries = values[outputs[0]], *building.read_spread(columns, *self.spread)
        else:
            columns.live |= unanswered & np.isfinite(points).all(axis=1)
        samples, failed = {}, np.zeros_like(unanswered)
        spare = [column for column in self.free if self.sheet.names[column] not in space.names]
        for name, (column, rows) in self.places.items():
            rows = rows[columns.live[rows]]
            if not np.isfinite(values[column][rows]).any():
                raise InputError(f"{self.sheet.source} has no row with a value for {name!r}.")
            if self.spread:
                own = (one[rows] for one in summaries)
                samples[name] = building.from_means(space, name, points[rows], *own)
                continue
            runs = Runs(columns, self.counters, self.form, rows, points[rows])
            firsts, results = runs.collapse(values[column][rows], spare)
            samples[name] = building.from_runs(space, name, points[rows[firsts]], results, crn)
            failed[rows[firsts][np.isnan(results)]] = True
            self.notes += runs.notes
        if all(map(building.is_repeated, samples.values())):
            samples = {name: building.once_each(one) for name, one in samples.items()}
            self.notes.append(
                "The replications at each point are identical and show nothing of the noise, so "
                "each point counts as one run. If the model is random, give each run its own seed."
            )
        columns.live &= ~failed
        also = " A run with no value for a response counts as failed for that response."
        self.notes += [
            note + also * bool(failed.any())
            for note in columns.complete([*space.names, *self.places])
        ]
        return samples

    def _factors(self) -> tuple[Space, Floats]:
        columns, specs = self.columns, self.specs
        if not specs:
            rows = max((rows for _, rows in self.places.values()), key=len)
            rows = rows[columns.live[rows]]
            names, notes = choosing.choose_factors(columns, self.counters, self.free, rows)
            self.notes += notes
            specs = dict.fromkeys(names)
            used = [*self.used, *map(self.sheet.find, names)]
            self.counters = Counters.of(columns, self.form, used)
        space, points = building.read_factors(columns, specs)
        self.notes += [
            f"{factor.name!r} was read as categorical: {', '.join(map(str, factor.levels))}."
            for factor in space
            if factor.levels and specs[factor.name] is None
        ]
        return space, points


def _specs(factors: FactorsSpec) -> dict[str, Any]:
    if isinstance(factors, Mapping):
        return dict(factors)
    listed = [factors] if isinstance(factors, str) else factors or ()
    return {
        f.name if isinstance(f, Factor) else f: f if isinstance(f, Factor) else None for f in listed
    }


def _spread_columns(sheet: Sheet, sd: str | None, count: str | None, used: list[int]) -> list[int]:
    """The columns of the standard deviation and the count: as named, or by their usual names."""

    def usual(pattern: re.Pattern[str]) -> int | None:
        names = enumerate(map(roles.squeeze, sheet.names))
        return next((i for i, name in names if pattern.fullmatch(name) and i not in used), None)

    pair = [
        sheet.find(sd) if sd else usual(roles.SD),
        sheet.find(count) if count else usual(roles.COUNT),
    ]
    if None in pair and (sd or count):
        raise InputError("A table of means needs both --sd COLUMN and --count COLUMN.")
    return [] if None in pair else [i for i in pair if i is not None]

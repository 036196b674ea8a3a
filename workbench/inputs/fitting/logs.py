"""A log of measurements: its durations, and the times of its arrivals."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from workbench.data.errors import InputError, unknown
from workbench.data.tables.columns import Columns
from workbench.data.tables.header import fold
from workbench.data.tables.numbers import MISSING, is_number
from workbench.data.tables.roles import role
from workbench.data.tables.sheet import TableFormat, read_sheet
from workbench.data.tables.summaries.detection import leave_out_summaries
from workbench.data.tables.summaries.marks import is_counter, names_a_statistic
from workbench.data.types import Floats
from workbench.inputs.fitting.dates import ORDERS
from workbench.inputs.fitting.stamps import read_stamps
from workbench.inputs.fitting.times import DAY, SHORT, SHORT_FORMS, UNITS, read_duration

_DATED = re.compile(r"\d+([-/.])\d+\1\d+|\d[ -]\w{3,}\.?[ -]\d\d|[A-Za-z]{3} \d\d?, \d{4}")
#: A longer duration is some program's mark for none, and its square may overflow.
_LONGEST = 1e30
#: Numbers that stand for dates from 1982 to 2039: their range, seconds in one, and value at ORIGIN.
_SERIALS = {
    "a spreadsheet's day numbers": (30_000, 51_000, DAY, 25_573),
    "Unix times, in UTC": (3.8e8, 2.2e9, 1.0, 4 * DAY),
    "Unix times in milliseconds, in UTC": (3.8e11, 2.2e12, 1e-3, 4e3 * DAY),
}


@dataclass(frozen=True)
class TimeFormat:
    """The unit to give times in, and what a user may state of them; see `wb.fit_input`."""

    unit: str = "minutes"
    dates: str | None = None
    durations: str | None = None

    def __post_init__(self) -> None:
        if self.dates not in (None, *ORDERS, "numbers"):
            raise unknown("--dates", self.dates, (*ORDERS, "numbers"))
        if self.durations not in (None, *SHORT_FORMS):
            raise unknown("--durations", self.durations, SHORT_FORMS)


class Times(NamedTuple):
    """A time for each row, NaN if missing. `kind` is dated, clock (no dates) or plain numbers,
    which are in the user's own unit; the others are in seconds."""

    values: Floats
    kind: str
    offsets: Any = 0.0


class Log:
    """A table of measurements. Each reading starts with `start`, and leaves its `notes`."""

    def __init__(
        self, data: Any, wanted: Sequence[str], form: TableFormat, times: TimeFormat
    ) -> None:
        if not isinstance(data, str | os.PathLike | Mapping) and not hasattr(data, "columns"):
            if np.ndim(data) != 1:
                raise InputError("Give a table's path, a DataFrame, or one list of measurements.")
            name = wanted[0] if wanted else getattr(data, "name", None) or "values"
            data = {name: data}
        names = {part for name in wanted for part in (name, *re.split(r"\.\.|\+| - ", name))}
        self.sheet = read_sheet(data, names, form, headless=True)
        self.form, self.times = form, times
        self.start()
        self.columns.complete(wanted or self.sheet.names)

    def start(self) -> None:
        """Put all rows back in use."""
        self.columns, self.notes = Columns(self.sheet, self.form.decimal), list(self.sheet.notes)
        self.columns.excuse(self.sheet.chosen(self.form.skip_rows, "--skip-rows"))

    def duration_columns(self) -> list[str]:
        """The columns that may hold durations."""
        rows, found = np.flatnonzero(self.columns.live), []
        for column, name in enumerate(self.sheet.names):
            cells = self._sample(column)
            if not cells or (role(name) and len(self.sheet.names) > 1):
                continue
            if self.columns.is_numeric(column):
                numbers = self.columns.parsed(column)[0]
                counts = len(self.sheet.names) > 1 and is_counter(self.columns, column, rows)
                found += [name] * (not counts and not _serial(numbers))
                continue
            seconds = [one for cell in cells if (one := read_duration(cell, None)) is not None]
            clock = len(self.sheet.names) > 1 and _mostly_rise(seconds)
            found += [name] * (2 * len(seconds) > len(cells) and not clock)
        if not found:
            raise InputError(
                f"{self.sheet.source} has no column of durations among "
                f"{', '.join(self.sheet.names)}. For the time between two timestamps, give "
                "--column START..END; for arrival rates, --arrivals COLUMN."
            )
        return found

    def durations(self, name: str) -> tuple[Floats, str | None]:
        """The durations in a column or in `START..END`, and their unit if the log shows one."""
        self.start()
        ends = self._split(name, "..") or self._split(name, " - ")[::-1]
        if ends:
            values, timed = self._between(*ends)
            column = self.sheet.find(
                ends[1].split("+")[-1] if self._split(ends[1], "+") else ends[1]
            )
        else:
            column = self.sheet.find(name)
            values, timed = self._column(column)
        values = values / UNITS[self.times.unit] if timed else values
        what = "a duration, which cannot be negative. Correct it, or give --skip-rows"
        if ends:
            what = f"a duration: it ends before its {ends[0]!r}. Correct it, or give --skip-rows"
        self.columns.require(column, values, values >= 0, what)
        self.columns.require(column, values, values < _LONGEST, "a likely duration. Correct it")
        self.columns.drop_missing(values)
        self.notes += self.columns.complete([name])
        return values[self.columns.live], self.times.unit if timed else None

    def moments(self, names: Sequence[str]) -> list[Times]:
        """The times in some columns. A name may be `DATE+TIME`, for a pair of columns."""
        groups = [[self.sheet.find(n) for n in self._split(name, "+") or [name]] for name in names]
        texts = [c for group in groups for c in group if not self.columns.is_numeric(c)]
        stamps = dict(zip(texts, read_stamps(self.sheet, texts, self.times.dates), strict=True))
        read = {}
        for column, own in stamps.items():
            self._refuse_unread(column, own.unread, "a date and time, such as 2024-03-31 14:05")
            kind = "dated" if np.isfinite(own.days).any() else "clock"
            read[column] = Times(own.local, kind, own.offsets)
        for column in {column for group in groups for column in group} - set(read):
            read[column] = self._plain(column)
        return [self._join(*(read[column] for column in group)) for group in groups]

    def numbers(self, column: int) -> Floats:
        """A column of numbers, without its summary rows."""
        self.notes += leave_out_summaries(self.columns, self.form, [column], [])
        self._excuse_captions(column, self.columns.parsed(column)[1])
        return self.columns.numbers(column)

    def date_column(self) -> str | None:
        """The one column of dates without times, if there is just one."""
        samples = {name: self._sample(column) for column, name in enumerate(self.sheet.names)}
        dated = [
            name
            for name, cells in samples.items()
            if cells and _DATED.search(cells[0]) and not re.search(r"[1-9]\d?:|:0?[1-9]", cells[0])
        ]
        return dated[0] if len(dated) == 1 else None

    def _sample(self, column: int) -> list[str]:
        cells = map(str, self.sheet.columns[column][:200].tolist())
        return [cell for cell in cells if cell.strip().casefold() not in MISSING]

    def _split(self, name: str, sign: str) -> list[str]:
        """The two names on each side of `sign`, unless `name` is itself a column's."""
        parts = [part.strip() for part in name.split(sign)]
        return parts if len(parts) == 2 and fold(name) not in map(fold, self.sheet.names) else []

    def _column(self, column: int) -> tuple[Floats, bool]:
        """A column's durations, and whether they were written as times, and so are in seconds."""
        import pandas as pd

        sample, cells = self._sample(column), self.sheet.columns[column]
        if 2 * sum(map(is_number, sample)) >= len(sample):
            return self.numbers(column), False
        codes, texts = pd.factorize(cells.astype(object))
        seconds = np.array([read_duration(t, self.times.durations) for t in texts], float)[codes]
        if np.isnan(seconds).all() and _DATED.search(sample[0]):
            name = self.sheet.names[column]
            raise InputError(
                f"Column {name!r} holds timestamps, not durations. For the time between two, give "
                f"--column START..END; for arrival rates, --arrivals {name}."
            )
        short = np.array([bool(SHORT.fullmatch(text)) for text in texts])[codes]
        for row in np.flatnonzero(short & self.columns.live & (not self.times.durations))[:1]:
            raise InputError(
                f"{self.sheet.place(row, column)}: {cells[row]!r} may be hours and minutes, or "
                "minutes and seconds. Give --durations h:mm or --durations mm:ss."
            )
        replaced = [seconds if c == column else own for c, own in enumerate(self.sheet.columns)]
        numeric = Columns(replace(self.sheet, columns=replaced), self.form.decimal)
        self.notes += leave_out_summaries(numeric, self.form, [column], [])
        self.columns.excuse(numeric.excused)
        filled = np.array([text.strip().casefold() not in MISSING for text in texts])[codes]
        self._refuse_unread(column, filled & np.isnan(seconds), "a duration, such as 0:12:30")
        return seconds, True

    def _between(self, first: str, second: str) -> tuple[Floats, bool]:
        start, end = self.moments([first, second])
        if start.kind != end.kind:
            raise InputError(
                f"{first!r} and {second!r} are not written alike. Give both with their dates, or "
                "both without; DATE+TIME joins two columns."
            )
        values = end.values - start.values - np.nan_to_num(end.offsets - start.offsets)
        if (
            start.kind == "clock"
            or self._split(second, "+")[:1] == self._split(first, "+")[:1] != []
        ):
            late = self.columns.live & (values < -DAY / 2)
            values = values + DAY * late
            if late.any():
                self.notes.append(f"Taken to end after midnight: {self.sheet.listed(late)}.")
        # Timestamps are large numbers, whose differences carry their rounding error.
        return values.round(9 if start.kind == "plain" else 5), start.kind != "plain"

    def _plain(self, column: int) -> Times:
        self._excuse_captions(column, self.columns.parsed(column)[1])
        numbers = self.columns.numbers(column)
        kind = None if self.times.dates == "numbers" else _serial(numbers[self.columns.live])
        if kind is None:
            return Times(numbers, "plain")
        self.notes.append(
            f"{self.sheet.names[column]!r} was read as {kind}. If it is not, give --dates numbers."
        )
        _, _, seconds, origin = _SERIALS[kind]
        values = (numbers - origin) * seconds
        return Times(values.round() if seconds == DAY else values, "dated")

    def _join(self, first: Times, clock: Times | None = None) -> Times:
        if clock is None:
            return first
        hours = clock.kind == "plain" and np.nanmax(clock.values) <= 24
        if first.kind != "dated" or not (hours or clock.kind == "clock"):
            raise InputError("DATE+TIME takes a column of dates, then one of times of day.")
        if hours and np.nanmax(clock.values) < 1:  # A spreadsheet's time is a share of a day.
            clock = clock._replace(values=(clock.values * DAY).round() / 3_600)
        return Times(first.values + clock.values * (3_600 if hours else 1), "dated", clock.offsets)

    def _excuse_captions(self, column: int, words: Any) -> None:
        """Leave out words above the first value, lone remarks, and labels such as `Total`."""
        cells, rows = self.sheet.columns, np.flatnonzero(words & self.columns.live)[:100]
        captions = [
            row
            for row in rows.tolist()
            if (words[: row + 1].all() and row < 3 and not re.search(r"\d", cells[column][row]))
            or any(names_a_statistic(fold(str(own[row]))) for own in cells)
            or (self.columns.is_remark(row) and not re.match(r"\s*\d", cells[column][row]))
        ]
        if captions and not words.all():
            self.columns.excuse(captions)
            self.notes.append(f"Left out as captions or summaries: {self.sheet.listed(captions)}.")

    def _refuse_unread(self, column: int, unread: Any, what: str) -> None:
        self._excuse_captions(column, unread)
        for row in np.flatnonzero(unread & self.columns.live)[:1]:
            raise InputError(
                f"{self.sheet.place(row, column)}: {self.sheet.columns[column][row][:60]!r} is not "
                f"{what}. Correct it, or empty the cell to leave the row out."
            )


def _mostly_rise(seconds: Sequence[float]) -> bool:
    """Whether these are times of day. Of n durations half rise, with a variance of n/12."""
    rises, count = int((np.diff(seconds) > 0).sum()), len(seconds)
    return rises > count / 2 + 4 * (count / 12) ** 0.5


def _serial(numbers: Floats) -> str | None:
    """The kind of date that all of `numbers` could be."""
    held = numbers[np.isfinite(numbers)]
    for kind, (low, high, _, _) in _SERIALS.items():
        if len(held) and low < held.min() and held.max() < high and np.ptp(held) < low / 8:
            return kind
    return None

"""A sheet's columns as numbers or levels, with rows that lack a value counted and left out."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from workbench.data.errors import InputError
from workbench.data.factors import Factor, parse_value
from workbench.data.limits import MAX_LEVELS, require_within
from workbench.data.tables.numbers import (
    MISSING,
    is_ambiguous,
    is_number,
    read_number,
    read_plain,
    shown_mark,
)
from workbench.data.tables.sheet import Sheet, fold, tidy
from workbench.data.types import Floats, Value

_CELLS_TO_SAMPLE = 2_000
_ROWS_TO_LIST = 8


class Columns:
    """Reads the columns of one sheet. A missing value is NaN until `complete` drops its row."""

    def __init__(self, sheet: Sheet, decimal: str | None) -> None:
        self.sheet = sheet
        self._decimal = decimal
        #: The rows still in use. A footnote has no response, so its text need not be a number.
        self.live = np.ones(len(sheet.rows), dtype=bool)

    def numbers(self, column: int) -> Floats:
        """A column as numbers."""
        cells = self.sheet.columns[column]
        if cells.dtype.kind == "f":
            return np.where(np.isfinite(cells), cells, np.nan)
        mark = self._mark(column)
        if (plain := read_plain(cells, mark)) is not None:
            return plain
        numbers = np.full(len(cells), np.nan)
        for row in np.flatnonzero(self.live).tolist():
            number = read_number(cells[row], mark)
            if number is None and self._is_remark(row):
                continue
            if number is None:
                other = f" with {mark!r} as the decimal mark" if is_number(cells[row]) else ""
                raise InputError(
                    f"{self.sheet.place(row, column)}: {cells[row][:60]!r} is not a number{other}. "
                    "Correct it, or empty the cell to leave the row out."
                )
            numbers[row] = number
        return numbers

    def _is_remark(self, row: int) -> bool:
        """Whether a row is a line of words, with no other cell filled."""
        cells = [str(column[row]).strip() for column in self.sheet.columns]
        return len(cells) > 1 and sum(map(bool, cells)) == 1

    def _mark(self, column: int) -> str:
        """The decimal mark: as stated, as the column shows, as the table shows, or as is usual."""
        sheet, cells = self.sheet, self.sheet.columns[column]
        if mark := self._decimal or shown_mark(cells[:_CELLS_TO_SAMPLE]):
            return mark
        marked = np.flatnonzero(
            (np.strings.find(cells, ".") >= 0) | (np.strings.find(cells, ",") >= 0)
        )
        doubtful = next(
            (row for row in marked[:_CELLS_TO_SAMPLE] if is_ambiguous(cells[row])), None
        )
        others = (c[:_CELLS_TO_SAMPLE] for c in sheet.columns if c.dtype.kind != "f")
        shown = {shown_mark(other) for other in (others if doubtful is not None else ())} - {None}
        if mark := shown_mark(cells[marked]) or (shown.pop() if len(shown) == 1 else None):
            return mark
        if doubtful is None or ("." in cells[doubtful] and sheet.delimiter != ";"):
            return "."
        raise InputError(
            f"{sheet.place(doubtful, column)}: {cells[doubtful]!r} may hold a decimal mark or a "
            "thousands separator, and no other cell shows which. Give --decimal . or --decimal ,"
        )

    def is_text(self, column: int) -> bool:
        """Whether a column holds labels. One word among numbers is a slip, not a level."""
        cells = self.sheet.columns[column]
        if cells.dtype.kind == "f":
            return False
        filled = [
            c for c in cells[self.live][:_CELLS_TO_SAMPLE] if c.strip().casefold() not in MISSING
        ]
        return bool(filled) and not any(map(is_number, filled))

    def levels(self, column: int) -> tuple[Value, ...]:
        """The labels of a column, in order of first appearance and in their first spelling."""
        labels: dict[str, Value] = {}
        for cell in dict.fromkeys(self.sheet.columns[column][self.live].tolist()):
            if tidy(cell):
                labels.setdefault(fold(cell), parse_value(tidy(cell)))
        what = f"levels in column {self.sheet.names[column]!r}"
        require_within(
            what, len(labels), MAX_LEVELS, "Name the factors that you mean with --factor."
        )
        return tuple(labels.values())

    def encoded(self, column: int, factor: Factor) -> Floats:
        """A column as the coordinates of `factor`."""
        if not factor.levels:
            return self.numbers(column)
        numeric = all(type(level) in (int, float) for level in factor.levels)
        cells: Any = self.numbers(column) if numeric else self.sheet.columns[column]
        index = {_label(level): place for place, level in enumerate(factor.levels)}
        distinct, inverse = np.unique(cells, return_inverse=True)
        labels = [_label(cell) for cell in distinct.tolist()]
        codes = np.array(
            [index.get(label, np.nan if label in MISSING else -1) for label in labels], float
        )
        codes = codes[inverse]
        for row in np.flatnonzero(self.live & (codes < 0))[:1]:
            raise InputError(
                f"{self.sheet.place(row, column)}: {str(cells[row])!r} is not one of the levels "
                f"{', '.join(map(str, factor.levels))}. Correct it, or add the level."
            )
        return codes

    def require(self, column: int, values: Floats, holds: Any, what: str) -> None:
        """Refuse the first value in use for which `holds` is false."""
        for row in np.flatnonzero(self.live & ~np.isnan(values) & ~holds)[:1]:
            raise InputError(f"{self.sheet.place(row, column)}: {values[row]:g} is not {what}.")

    def drop_missing(self, values: Floats) -> Floats:
        """Take the rows in which `values` is missing out of use."""
        self.live &= ~np.isnan(values)
        return values

    def complete(self, names: Sequence[str]) -> list[str]:
        """A note on the rows left out, if there are any; an error if none is left."""
        sheet = self.sheet
        if not self.live.any():
            raise InputError(
                f"{sheet.source} has no row with a value in each of {', '.join(names)}. Fill them "
                "in; if they hold formulas, open and save the workbook so that they are computed."
            )
        lost = sheet.rows[~self.live]
        if not len(lost):
            return []
        listed = ", ".join(map(str, lost[:_ROWS_TO_LIST])) + ", ..." * (len(lost) > _ROWS_TO_LIST)
        return [
            f"{len(lost):,} of {len(sheet.rows):,} rows of {sheet.source} were left out for a "
            f"missing value (row{'s' * (len(lost) > 1)} {listed})."
        ]


def _label(value: Any) -> str:
    parsed = parse_value(value) if isinstance(value, str) else value
    return repr(float(parsed)) if type(parsed) in (int, float) else fold(str(value))

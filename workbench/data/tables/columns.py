"""A sheet's columns as numbers or levels, with rows that lack a value counted and left out."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from workbench.data.errors import InputError
from workbench.data.factors import Factor
from workbench.data.limits import MAX_LEVELS, require_within
from workbench.data.tables.header import fold, tidy
from workbench.data.tables.numbers import (
    FAILED,
    MISSING,
    is_ambiguous,
    is_number,
    read_cells,
    shown_mark,
)
from workbench.data.tables.sheet import Sheet
from workbench.data.types import Floats, Ints, Value
from workbench.data.values import parse_value

_CELLS_TO_SAMPLE = 2_000


class Columns:
    """Reads the columns of one sheet. A missing value is NaN until `complete` drops its row."""

    def __init__(self, sheet: Sheet, decimal: str | None) -> None:
        self.sheet = sheet
        self._decimal = decimal
        #: The rows still in use. A footnote has no response, so its text need not be a number.
        self.live = np.ones(len(sheet.rows), dtype=bool)
        #: The rows taken out of use for a reason other than a missing value.
        self.excused = np.zeros(len(sheet.rows), dtype=bool)
        self._parsed: dict[tuple[int, str], tuple[Floats, Any]] = {}
        self._marks: dict[int, str] = {}

    def numbers(self, column: int, *, may_fail: bool = False) -> Floats:
        """A column as numbers. With `may_fail`, a word such as `error` is a missing value."""
        cells = self.sheet.columns[column]
        if cells.dtype.kind == "f":
            return self.parsed(column)[0]
        mark = self._mark(column)
        numbers, words = self.parsed(column)
        for row in np.flatnonzero(words & self.live).tolist():
            if not (self.is_remark(row) or (may_fail and FAILED.search(cells[row]))):
                other = f" with {mark!r} as the decimal mark" if is_number(cells[row]) else ""
                raise InputError(
                    f"{self.sheet.place(row, column)}: {cells[row][:60]!r} is not a number{other}. "
                    "Correct it, or empty the cell to leave the row out."
                )
        self._require_one_scale(column, numbers)
        return numbers

    def parsed(self, column: int) -> tuple[Floats, Any]:
        """A column's numbers and a mask of its words, with nothing refused."""
        cells = self.sheet.columns[column]
        if cells.dtype.kind == "f":
            return np.where(np.isfinite(cells), cells, np.nan), np.zeros(len(cells), dtype=bool)
        try:
            mark = self._mark(column)
        except InputError:
            mark = "."  # The doubt is raised if the column is used.
        if (column, mark) not in self._parsed:
            self._parsed[column, mark] = read_cells(cells, mark)
        return self._parsed[column, mark]

    def is_numeric(self, column: int) -> bool:
        """Whether a column holds numbers, perhaps with labels among them."""
        cells = self.sheet.columns[column]
        if cells.dtype.kind == "f":
            return True
        filled = [cell for cell in cells[:_CELLS_TO_SAMPLE].tolist() if cell.strip()][:200]
        return 5 * sum(map(is_number, filled)) >= max(len(filled), 1)

    def blank(self, column: int) -> Any:
        """A mask of the empty cells."""
        cells = self.sheet.columns[column]
        if cells.dtype.kind == "f":
            return np.isnan(cells)
        if not self.is_numeric(column):
            return np.strings.strip(cells) == ""
        blank = np.isnan(self.parsed(column)[0])
        blank[blank] = np.strings.strip(cells[blank]) == ""
        return blank

    def codes(self, column: int) -> Ints:
        """A whole number from 0 for each cell, the same for cells that mean the same."""
        import pandas as pd

        if self.is_numeric(column):
            numbers, words = self.parsed(column)
            if not (words & self.live).any():
                return pd.factorize(numbers, use_na_sentinel=False)[0]
        codes, labels = pd.factorize(self.sheet.columns[column].astype(object))
        if len(labels) > _CELLS_TO_SAMPLE:
            return codes
        return pd.factorize(np.array([fold(label) for label in labels], object))[0][codes]

    def _require_one_scale(self, column: int, numbers: Floats) -> None:
        """Refuse a bare 50 among percentages, though not a bare 0.5."""
        cells = self.sheet.columns[column]
        signed = np.strings.find(cells, "%") >= 0
        used = self.live & (np.abs(numbers) > 0)
        shares, bare = np.flatnonzero(used & signed), np.flatnonzero(used & ~signed)
        if not (len(shares) and len(bare)):
            return
        sizes = np.abs(numbers)
        slips = bare[sizes[bare] > min(10 * np.median(sizes[shares]), max(1, sizes[shares].max()))]
        if len(slips):
            odd, other = (slips[0], shares[0])[:: 1 if len(slips) <= len(shares) else -1]
            raise InputError(
                f"{self.sheet.place(odd, column)}: {cells[odd]!r} stands among cells such as "
                f"{cells[other]!r}, which would make one a hundred times too large. Write all with "
                "a percent sign, or none."
            )

    def is_remark(self, row: int) -> bool:
        """Whether a row is a line of words, with no other cell filled."""
        cells = [str(column[row]).strip() for column in self.sheet.columns]
        return len(cells) > 1 and sum(map(bool, cells)) == 1

    def _mark(self, column: int) -> str:
        if column not in self._marks:
            self._marks[column] = self._find_mark(column)
        return self._marks[column]

    def _find_mark(self, column: int) -> str:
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
        if doubtful is None:
            return "."
        if "." in cells[doubtful] and sheet.delimiter != ";":
            # 1.041 among whole hundreds looks like the next thousand.
            whole = read_cells(np.delete(cells, marked), ".")[0]
            if 2 * (np.abs(whole) >= 100).sum() <= np.isfinite(whole).sum():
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
        sample = cells[np.flatnonzero(self.live)[:_CELLS_TO_SAMPLE]].tolist()
        filled = {cell for cell in sample if cell.strip().casefold() not in MISSING}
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
        lost = ~self.live & ~self.excused
        if not lost.any():
            return []
        return [
            f"{lost.sum():,} of {len(sheet.rows):,} rows of {sheet.source} were left out for a "
            f"missing value ({sheet.listed(lost)})."
        ]

    def excuse(self, rows: Any) -> None:
        """Take rows out of use that were never runs."""
        self.live[rows] = False
        self.excused[rows] = True


def _label(value: Any) -> str:
    parsed = parse_value(value) if isinstance(value, str) else value
    return repr(float(parsed)) if type(parsed) in (int, float) else fold(str(value))

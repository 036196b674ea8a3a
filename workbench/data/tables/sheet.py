"""The one table reader: finds the header, and gives named columns with their row numbers."""

from __future__ import annotations

import itertools
import os
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from workbench.data.errors import InputError, unknown
from workbench.data.limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS, require_within
from workbench.data.tables.numbers import is_number
from workbench.data.tables.rows import Rows, cell_text, open_rows
from workbench.data.tables.text import guessed_note
from workbench.data.tables.writing import FORMULA_STARTS
from workbench.data.types import Ints

TEXT = np.dtypes.StringDType()
_ROWS_TO_SEARCH = 200
# Few enough that their lists are freed before the garbage collector starts to walk them.
_ROWS_AT_ONCE = 500
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median)\b.{0,20}", re.I
)


@dataclass(frozen=True)
class TableFormat:
    """What a user may state where a file does not show it."""

    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is '.' or ',', not {self.decimal!r}.")


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns of text, or of floats from a DataFrame. `rows` numbers them as the user sees them."""

    source: str
    names: Sequence[str]
    columns: Sequence[Any]
    rows: Ints
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)

    def find(self, name: str) -> int:
        """The column called `name`, give or take letter case, spaces and underscores."""
        found = [i for i, own in enumerate(self.names) if own == name]
        found = found or [i for i, own in enumerate(self.names) if fold(own) == fold(name)]
        if not found:
            error = unknown(f"column of {self.source}:", name, filter(None, self.names))
            raise InputError(" ".join([str(error), *self.notes]))
        if len(found) > 1:
            raise InputError(f"{self.source} has {len(found)} columns named {name!r}. Rename some.")
        return found[0]

    def place(self, row: int, column: int) -> str:
        """Where a cell is, for a message."""
        return f"{self.source}, row {self.rows[row]}, column {self.names[column]!r}"


def tidy(text: str) -> str:
    """A name or a label without stray spaces, invisible marks or a formula's guarding quote."""
    text = re.sub("[\u200b\u200e\u200f\u2060\ufeff\xad]", "", unicodedata.normalize("NFC", text))
    text = " ".join(text.split())
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def fold(text: str) -> str:
    """The form in which two spellings of one name are equal."""
    return tidy(unicodedata.normalize("NFKC", text).replace("_", " ")).casefold().rstrip(".")


def read_sheet(data: Any, wanted: Collection[str], form: TableFormat) -> Sheet:
    """The table in a file or a DataFrame; the `wanted` names help to find its header and sheet."""
    if not isinstance(data, str | os.PathLike):
        return _from_frame(data)
    best: Sheet | None = None
    for rows in open_rows(Path(data), form.sheet, form.encoding):
        top, filled = [], 0
        for row in rows.cells:
            top.append(row)
            if (filled := filled + _is_filled(row)) == _ROWS_TO_SEARCH:
                break
        if not filled:
            continue
        at = _header_row(top, wanted)
        header = top[at]
        if best is not None and _holds(best.names, wanted) >= _holds(header, wanted):
            if _holds(header, wanted) == len(wanted):
                raise InputError(f"Both {best.source} and {rows.source} fit. Choose with --sheet.")
        else:
            best = _from_rows(rows, header, itertools.chain(top[at + 1 :], rows.cells), at + 2)
    if best is None:
        raise InputError(f"{data} is empty. Give a header row, and a row for each run.")
    return best


def _is_filled(row: list[str]) -> bool:
    return bool("".join(row).strip())


def _holds(row: Sequence[str], wanted: Collection[str]) -> int:
    return len(set(map(fold, wanted)) & set(map(fold, row)))


def _header_row(top: Sequence[list[str]], wanted: Collection[str]) -> int:
    """The row with most of the wanted names; among equals, with most words; then the first."""

    def merit(at: int) -> tuple[int, int, int]:
        row = top[at][:MAX_TABLE_COLUMNS]
        words = sum(bool(cell.strip()) and not is_number(cell) for cell in row)
        return _holds(row, wanted), words, -at

    return max((at for at, row in enumerate(top) if _is_filled(row)), key=merit)


def _from_rows(rows: Rows, header: list[str], body: Iterator[list[str]], first: int) -> Sheet:
    names = [tidy(name) for name in header]
    while not names[-1]:
        names.pop()
    width = len(names)
    require_within(f"columns in {rows.source}", width, MAX_TABLE_COLUMNS, "Keep those you need.")
    blocks: list[Any] = [np.empty((0, width), TEXT)]
    numbers: list[int] = []
    while chunk := list(itertools.islice(body, _ROWS_AT_ONCE)):
        places: Sequence[int] = range(first, first := first + len(chunk))
        # Most chunks are regular, and are taken whole.
        regular = set(map(len, chunk)) == {width} and header not in chunk
        if not (regular and all(map(str.strip, map("".join, chunk)))):
            runs = {
                n: r for n, r in zip(places, chunk, strict=True) if _is_filled(r) and r != header
            }
            places = list(runs)
            chunk = [_fit(row, number, len(header), width, rows) for number, row in runs.items()]
        blocks.append(np.array(chunk, dtype=TEXT).reshape(-1, width))
        numbers += places
        require_within(
            f"rows in {rows.source}", len(numbers), MAX_TABLE_ROWS, "Give means instead."
        )
    notes = [guessed_note(rows.source)] if rows.guessed else []
    columns = [np.concatenate([block[:, i] for block in blocks]) for i in range(width)]
    kept = _before_totals(columns)
    if kept < len(numbers):
        notes.append(
            f"Row {numbers[kept]} and any after it hold totals or means, and were left out."
        )
    columns = [column[:kept] for column in columns]
    return Sheet(rows.source, names, columns, np.array(numbers[:kept]), rows.delimiter, notes)


def _fit(row: list[str], number: int, stated: int, width: int, rows: Rows) -> list[str]:
    """A row cut or padded to the header's width, unless that would hide a shifted cell."""
    spilled = "".join(row[stated:]).strip()
    if spilled and rows.delimiter and any(map(is_number, row)):
        raise InputError(
            f"{rows.source}, row {number}: {len(row)} cells under {width} column names. If a "
            f"number or label holds {rows.delimiter!r}, quote it; else name the column."
        )
    return row[:width] + [""] * (width - len(row))


def _before_totals(columns: Sequence[Any]) -> int:
    """How many rows come before closing ones such as `Total`, which are not runs."""
    count = len(columns[0])
    for row in range(max(1, count - 8), count):
        for column in columns:
            # A level may be called "average" too, but then not in one closing row alone.
            if _TOTAL.fullmatch(column[row].strip()) and (column == column[row]).sum() == 1:
                return row
    return count


def _from_frame(data: Any) -> Sheet:
    import pandas as pd

    try:
        frame = pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"Give a DataFrame or the path of a table ({error}).") from error
    require_within("rows", len(frame), MAX_TABLE_ROWS, "Give means instead.")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = [
        column.to_numpy(float, na_value=np.nan)
        if column.dtype.kind in "iuf"
        else np.array([cell_text(v) for v in column.astype(object).where(column.notna(), "")], TEXT)
        for _, column in frame.items()
    ]
    names = [tidy(str(name)) for name in frame.columns]
    return Sheet("the DataFrame", names, columns, np.arange(1, len(frame) + 1))

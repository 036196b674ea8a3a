"""The one table reader: finds the header, and gives named columns with their row numbers."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from workbench.data.errors import InputError, unknown
from workbench.data.limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS, require_within
from workbench.data.tables import netlogo
from workbench.data.tables.header import (
    fold,
    has_row_names,
    header_row,
    holds,
    is_filled,
    is_word,
    tidy,
)
from workbench.data.tables.numbers import is_number
from workbench.data.tables.rows import Rows, cell_text, open_rows
from workbench.data.tables.text import guessed_note
from workbench.data.types import Ints

TEXT = np.dtypes.StringDType()
PER_RUN = ("last", "mean", "sum", "min", "max")
_ROWS_TO_SEARCH = 200
# Few enough that their lists are freed before the garbage collector starts to walk them.
_ROWS_AT_ONCE = 500
_ROWS_TO_LIST = 8
#: Some rows, after their numbers in the file.
_Chunk = tuple[Sequence[int], list[list[str]]]


@dataclass(frozen=True)
class TableFormat:
    """What a user may state where a file does not show it. `wb.fit` describes each field."""

    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: str | Sequence[int] | None = None
    keep_rows: str | Sequence[int] | None = None
    run: str | None = None
    step: str | None = None
    per_run: str | None = None
    names_from: str | None = None
    values_from: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is '.' or ',', not {self.decimal!r}.")
        if self.per_run not in (None, *PER_RUN):
            raise unknown("--per-run", self.per_run, PER_RUN)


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

    def listed(self, rows: Any) -> str:
        """Some rows, chosen by a mask or by their places, as a message names them."""
        numbers = list(dict.fromkeys(self.rows[rows][:1000].tolist()))
        more = ", ..." * (len(numbers) > _ROWS_TO_LIST)
        return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_ROWS_TO_LIST]))}{more}"

    def chosen(self, numbers: str | Sequence[int] | None, flag: str) -> Any:
        """A mask of the rows that the user gave to `flag`, as in `14,20-23` or `all`."""
        if numbers is None or (isinstance(numbers, str) and numbers == "all"):
            return np.full(len(self.rows), numbers is not None)
        text = numbers if isinstance(numbers, str) else ",".join(map(str, np.ravel(numbers)))
        mask = np.zeros(len(self.rows), dtype=bool)
        for part in filter(None, text.split(",")):
            if not (span := re.fullmatch(r"\s*(\d{1,9})(?:-(\d{1,9}))?\s*", part)):
                raise InputError(f"{flag} takes row numbers, as in 14,20-23, not {text!r}.")
            inside = (self.rows >= int(span[1])) & (self.rows <= int(span[2] or span[1]))
            if not inside.any():
                raise InputError(f"{flag}: {self.source} has no values in row {part.strip()}.")
            mask |= inside
        return mask


def read_sheet(
    data: Any, wanted: Collection[str], form: TableFormat, *, headless: bool = False
) -> Sheet:
    """The table in a file or a DataFrame; the `wanted` names help to find its header and sheet.

    With `headless`, a file may have no header, and its columns are then `column 1` and so on.
    """
    if not isinstance(data, str | os.PathLike):
        return _from_frame(data)
    best: Sheet | None = None
    for rows in open_rows(Path(data), form.sheet, form.encoding):
        top, filled = [], 0
        for row in rows.cells:
            top.append(row)
            if (filled := filled + is_filled(row)) == _ROWS_TO_SEARCH:
                break
        if not filled:
            continue
        at = header_row(top, wanted)
        header = top[at]
        if headless and not any(map(is_word, header)) and not holds(header, wanted):
            header, at = [f"column {i + 1}" for i in range(len(header))], at - 1
        body = itertools.chain(top[at + 1 :], rows.cells)
        chunks = _chunks(body, at + 2)
        if netlogo.is_spreadsheet(header):
            header, numbered = netlogo.as_table(rows.source, [header, *body], at + 1)
            chunks = _numbered_chunks(numbered)
        if best is not None and holds(best.names, wanted) >= holds(header, wanted):
            if holds(header, wanted) == len(wanted):
                raise InputError(f"Both {best.source} and {rows.source} fit. Choose with --sheet.")
        else:
            best = _from_rows(rows, header, top[at + 1 :], chunks)
    if best is None:
        raise InputError(f"{data} is empty. Give a header row, and a row for each run.")
    return best


def _chunks(body: Iterator[list[str]], first: int) -> Iterator[_Chunk]:
    while chunk := list(itertools.islice(body, _ROWS_AT_ONCE)):
        yield range(first, first := first + len(chunk)), chunk


def _numbered_chunks(body: Iterator[tuple[int, list[str]]]) -> Iterator[_Chunk]:
    while chunk := list(itertools.islice(body, _ROWS_AT_ONCE)):
        yield [number for number, _ in chunk], [row for _, row in chunk]


def _from_rows(
    rows: Rows, header: list[str], top: list[list[str]], chunks: Iterable[_Chunk]
) -> Sheet:
    notes = [guessed_note(rows.source)] if rows.guessed else []
    if has_row_names(rows, header, top):
        header = ["", *header]
        if not rows.quoted:
            notes.append("Each row has one cell more than the header: the first is its number.")
    names = [tidy(name) for name in header]
    # JaamSim gives the half-width of a mean in a last column that has no name.
    while not names[-1] and not any(is_number(c) for r in top for c in r[len(names) - 1 :][:1]):
        names.pop()
    width = len(names)
    require_within(f"columns in {rows.source}", width, MAX_TABLE_COLUMNS, "Keep those you need.")
    blocks: list[Any] = [np.empty((0, width), TEXT)]
    numbers: list[int] = []
    for places, chunk in chunks:
        # Most chunks are regular, and are taken whole.
        regular = set(map(len, chunk)) == {width} and header not in chunk
        if not (regular and all(map(str.strip, map("".join, chunk)))):
            pairs = zip(places, chunk, strict=True)
            kept = [(number, row) for number, row in pairs if is_filled(row) and row != header]
            places = [number for number, _ in kept]
            chunk = [_fit(row, number, len(header), width, rows) for number, row in kept]
        blocks.append(np.array(chunk, dtype=TEXT).reshape(-1, width))
        numbers += places
        require_within(
            f"rows in {rows.source}", len(numbers), MAX_TABLE_ROWS, "Give means instead."
        )
    columns = [np.concatenate([block[:, i] for block in blocks]) for i in range(width)]
    return Sheet(rows.source, names, columns, np.array(numbers, np.int64), rows.delimiter, notes)


def _fit(row: list[str], number: int, stated: int, width: int, rows: Rows) -> list[str]:
    """A row cut or padded to the header's width, unless that would hide a shifted cell."""
    spilled = "".join(row[stated:]).strip()
    if spilled and rows.delimiter and any(map(is_number, row)):
        raise InputError(
            f"{rows.source}, row {number}: {len(row)} cells under {width} column names. If a "
            f"number or label holds {rows.delimiter!r}, quote it; else name the column."
        )
    return row[:width] + [""] * (width - len(row))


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

"""Long format: one column names the response that a row gives, and another holds its value."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from workbench.data.errors import InputError, unknown
from workbench.data.limits import MAX_TABLE_COLUMNS, require_within
from workbench.data.tables.columns import Columns
from workbench.data.tables.header import fold, tidy
from workbench.data.tables.roles import NAMES, VALUES, role, squeeze
from workbench.data.tables.sheet import TableFormat
from workbench.data.types import Ints

_CELLS_TO_SEARCH = 200_000


class Long(NamedTuple):
    """The two columns of long format, and the rows of each response that is wanted."""

    names: int
    values: int
    rows: dict[str, Ints]


def find_long(
    columns: Columns, responses: Sequence[str], factors: Collection[str], form: TableFormat
) -> Long | None:
    """The table's long format, or None if it has a column for each response."""
    if form.names_from == "none":
        return None
    sheet = columns.sheet
    taken = {sheet.find(name) for name in factors}
    headers = set(map(fold, sheet.names))
    labels = [name for name in responses if fold(name) not in headers]
    asked = [sheet.find(name) for name in responses if name not in labels]
    free = [column for column in range(len(sheet.names)) if column not in taken]
    values = [c for c in free if VALUES.fullmatch(squeeze(sheet.names[c]))]
    if form.values_from:
        values = [sheet.find(form.values_from)]
    if form.names_from:
        names = [sheet.find(form.names_from)]
    else:
        texts = [c for c in free if not columns.is_numeric(c) and not role(sheet.names[c])]
        if labels:
            names = [c for c in texts if fold(labels[0]) in _labels(columns, c)]
        else:
            names = _naming(columns, texts, asked, values, bool(factors))
    if not names:
        return None
    numeric = [c for c in free if columns.is_numeric(c) and not role(sheet.names[c])]
    # Where the factors are not named, any column but the last may be one.
    values = values if form.values_from else asked or values or numeric[0 if factors else -1 :]
    if len(names) > 1 or len(values) != 1:
        raise InputError(
            f"{sheet.source} seems to be in long format. Give the column that names the responses "
            "with --names-from, and the one that holds their values with --values-from."
        )
    rows = _split(columns, names[0])
    by_fold = {fold(name): name for name in rows}
    for label in (label for label in labels if fold(label) not in by_fold):
        raise unknown(f"response in column {sheet.names[names[0]]!r}:", label, rows)
    wanted = {label: rows[by_fold[fold(label)]] for label in labels}
    return Long(names[0], values[0], wanted or rows)


def _naming(
    columns: Columns, texts: list[int], asked: list[int], values: list[int], factors_named: bool
) -> list[int]:
    """The columns that name responses, where no response was asked for by such a name."""
    names = columns.sheet.names
    varied = [c for c in texts if 1 < len(_labels(columns, c)) <= len(columns.live) / 2]
    usual = [column for column in varied if NAMES.fullmatch(squeeze(names[column]))]
    if values and set(asked) <= set(values):
        if usual:
            return usual
        doubtful = [c for c in varied if factors_named and not columns.blank(c).any()]
    else:
        vague = ("name", "key", "result")
        doubtful = [c for c in usual if squeeze(names[c]) not in vague and len(asked) == 1]
    for name in (names[column] for column in doubtful):
        raise InputError(
            f"Column {name!r} may name the responses of long format. If so, give --names-from "
            f"{name}; if not, make it a --factor, or give --names-from none."
        )
    return []


def _labels(columns: Columns, column: int) -> set[str]:
    cells = set(columns.sheet.columns[column][:_CELLS_TO_SEARCH].tolist())
    return set() if len(cells) > MAX_TABLE_COLUMNS else set(map(fold, cells)) - {""}


def _split(columns: Columns, column: int) -> dict[str, Ints]:
    """The rows of each name, under its first spelling."""
    codes, cells = columns.codes(column), columns.sheet.columns[column]
    what = f"names in column {columns.sheet.names[column]!r}"
    require_within(what, codes.max() + 1, MAX_TABLE_COLUMNS, "Check --names-from.")
    parts = (np.flatnonzero(codes == code) for code in range(codes.max() + 1))
    return {name: rows for rows in parts if (name := tidy(str(cells[rows[0]])))}

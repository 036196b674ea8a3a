"""Finding a table's header, and the form in which names are compared."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence

from workbench.data.limits import MAX_TABLE_COLUMNS
from workbench.data.tables import netlogo
from workbench.data.tables.numbers import MISSING, is_number
from workbench.data.tables.rows import Rows
from workbench.data.tables.writing import FORMULA_STARTS


def tidy(text: str) -> str:
    """A name or a label without stray spaces, invisible marks or a formula's guarding quote."""
    text = re.sub("[\u200b\u200e\u200f\u2060\ufeff\xad]", "", unicodedata.normalize("NFC", text))
    text = " ".join(text.split())
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def fold(text: str) -> str:
    """The form in which two spellings of one name are equal."""
    return tidy(unicodedata.normalize("NFKC", text).replace("_", " ")).casefold().rstrip(".")


def is_filled(row: list[str]) -> bool:
    """Whether a row has anything in it."""
    return bool("".join(row).strip())


def is_word(cell: str) -> bool:
    """Whether a cell could be a heading: it is no number, date or time, and not a missing value."""
    text = cell.strip().casefold()
    return not (
        text in MISSING or is_number(text) or re.search(r"\d:\d\d|^\d+([-/.])\d+\1\d", text)
    )


def holds(row: Sequence[str], wanted: Collection[str]) -> int:
    """How many of the `wanted` names a row holds."""
    return len(set(map(fold, wanted)) & set(map(fold, row)))


def header_row(top: Sequence[list[str]], wanted: Collection[str]) -> int:
    """The row with most of the wanted names; among equals, with most words; then the first.

    A name that recurs down a column beside different numbers is a label of long format.
    """
    starts = (at for at, row in enumerate(top) if row and row[0].strip() == netlogo.RUN)
    if (start := next(starts, None)) is not None:
        return start
    rows = {at: tuple(row[:MAX_TABLE_COLUMNS]) for at, row in enumerate(top) if is_filled(row)}
    numeric = {row: sum(map(is_number, row)) for row in rows.values()}
    seen = Counter(cell for row, numbers in numeric.items() if numbers for cell in enumerate(row))

    def merit(at: int) -> tuple[int, int, int]:
        row = rows[at]
        names = [cell for i, cell in enumerate(row) if not numeric[row] or seen[i, cell] == 1]
        return holds(names, wanted) if wanted else 0, sum(map(is_word, row)), -at

    return max(rows, key=merit)


def has_row_names(rows: Rows, header: list[str], top: list[list[str]]) -> bool:
    """Whether each row starts with a name that has no heading, as R's `write.table` writes it."""
    body = [row for row in top if is_filled(row)]
    if not rows.delimiter or {len(row) for row in body} != {len(header) + 1}:
        return False
    firsts, lasts = [row[0] for row in body], [row[-1].strip() for row in body]
    if len(set(firsts)) < len(firsts) or not any(lasts):
        return False
    # Unquoted, they might be a column 1, 2, 3... in rows that a decimal comma has split.
    split = rows.delimiter == "," and all(last.isdigit() for last in lasts)
    counting = firsts == [str(number) for number in range(1, len(firsts) + 1)]
    return rows.quoted or (counting and all(lasts) and not split)

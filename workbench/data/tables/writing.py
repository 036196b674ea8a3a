"""Tables and summaries as CSV, LaTeX and JSON, in which users' text stays text."""

import csv
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from workbench.data.display import Table, format_cell

#: A spreadsheet takes a cell that starts with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 50_000
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "²": r"\textsuperscript{2}",
    "–": "--",
    "±": r"$\pm$",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}


def write_csv(stream: TextIO, names: Sequence[str], columns: Iterable[Any]) -> None:
    """Write columns as CSV, numbers in full and text so that a spreadsheet will not run it."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_csv_cell, names))
    arrays = [_array(column) for column in columns]
    for start in range(0, max(map(len, arrays), default=0), _ROWS_AT_ONCE):
        parts = [array[start : start + _ROWS_AT_ONCE] for array in arrays]
        if any(part.dtype.kind in "OUT" for part in parts):
            writer.writerows(zip(*(map(_csv_cell, part.tolist()) for part in parts), strict=True))
        else:  # Numbers need no quoting, and the check for it is half the time.
            rows = zip(*(map(repr, part.tolist()) for part in parts), strict=True)
            stream.write("\n".join(map(",".join, rows)) + "\n")


def save_csv(path: Path, names: Sequence[str], columns: Iterable[Any]) -> None:
    """`write_csv` to a file, marked as UTF-8 where a spreadsheet would otherwise misread text."""
    arrays = [_array(column) for column in columns]
    texts = (names, *(array.tolist() for array in arrays if array.dtype.kind in "OUT"))
    plain = all(cell.isascii() for cells in texts for cell in cells if isinstance(cell, str))
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as stream:
        write_csv(stream, names, arrays)


def _array(column: Any) -> Any:
    return column if isinstance(column, np.ndarray) else np.array(column, dtype=object)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS):
        return f"'{value}"
    return value.item() if isinstance(value, np.generic) else value


def latex_table(table: Table) -> str:
    """A table for a paper; it needs the booktabs package."""
    alignment = "".join("r" if numeric else "l" for numeric in table.numeric)
    head, *body = (
        " & ".join(_latex(format_cell(cell)) for cell in row) + r" \\"
        for row in (table.columns, *table.rows)
    )
    opening = [r"\begin{table}", r"\centering", rf"\caption{{{_latex(table.title)}}}"]
    tabular = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", head, r"\midrule", *body]
    return "\n".join([*opening, *tabular, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def plain_data(value: Any) -> Any:
    """`value` in JSON's own types. NaN and infinity become null, and other objects their names."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping) or hasattr(value, "columns"):
        return {str(key): plain_data(value[key]) for key in value}
    if isinstance(value, Sequence) or hasattr(value, "tolist"):
        return [plain_data(item) for item in value]
    return getattr(value, "__name__", None) or re.sub(r" at 0x\w+", "", repr(value))


def to_json(value: Mapping[str, Any] | Sequence[Any]) -> str:
    """Strict JSON, with a closing newline."""
    return json.dumps(plain_data(value), indent=2, allow_nan=False) + "\n"


def slug(text: str) -> str:
    """Text as part of a file's name."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:60].strip("-") or "untitled"

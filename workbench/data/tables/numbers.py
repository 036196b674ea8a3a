"""Numbers as people write them: decimal commas, grouped thousands, percentages, missing marks."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

MISSING = frozenset(
    ["", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "-nan", "none", "null", "nil",
     "<na>", "\\n", "missing", "inf", "+inf", "-inf", "infinity", "-infinity", "#n/a", "#na", "#nv",
     "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"]
)  # fmt: skip
#: What a simulator writes in place of the result of a run that failed.
FAILED = re.compile(r"err(or)?\b|exception|\b(fail|crash|abort|time[d ]*out|fehler|erreur)", re.I)
_CELLS_AT_ONCE = 2_000
_CURRENCY = "$€£¥₹"
_GROUPS = " '’\xa0\u202f\u2009"


def _pattern(decimal: str, other: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[{other}{_GROUPS}]\d{{3}})+|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    )
    return re.compile(rf"[+-]?(?:{grouped}|\d*)(?:{decimal}\d*)?(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


def read_number(text: str, decimal: str) -> float | None:
    """The number in `text` under one decimal mark: NaN if missing, None if it is no number."""
    text = unicodedata.normalize("NFKC", text) if max(text, default="") > "\uff00" else text
    text = text.strip().strip("\u200b\u200e\u200f\ufeff").replace("−", "-")
    if text.casefold() in MISSING:
        return math.nan
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    text = re.sub(rf"\s*[{_CURRENCY}]\s*", "", text.removeprefix("'"))
    if negative := re.fullmatch(r"\(([^-]+)\)|([^-]+)-", text):
        text = f"-{(negative[1] or negative[2]).strip()}"
    bare = text.removesuffix("%").strip()
    # An exponent follows a plain mantissa, whichever mark the rest of the table uses.
    marks = (decimal, ".", ",") if "e" in bare.lower() else (decimal,)
    for mark in sorted(marks, key=lambda mark: mark not in bare):
        if _PATTERNS[mark].fullmatch(bare) and re.match(r"[+-]?[.,]?\d", bare):
            number = float(re.sub(rf"[^\deE+\-{mark}]", "", bare).replace(",", "."))
            number = number / 100 if text.endswith("%") else number
            return number if math.isfinite(number) else math.nan
    return None


def is_number(text: str) -> bool:
    """Whether `text` is a number under either decimal mark."""
    readings = (read_number(text, mark) for mark in ".,")
    return any(number is not None and not math.isnan(number) for number in readings)


def is_ambiguous(text: str) -> bool:
    """Whether `text`, like 1,234, is one number under a point and another under a comma."""
    point, comma = read_number(text, "."), read_number(text, ",")
    return point is not None and comma is not None and point != comma and not math.isnan(point)


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark shown by the first cell that can be read only one way."""
    for text in cells:
        if "." in text or "," in text:
            fits = [mark for mark in ".," if read_number(text, mark) is not None]
            if len(fits) == 1:
                return fits[0]
    return None


def read_cells(cells: Any, decimal: str) -> tuple[Any, Any]:
    """The numbers in an array of text, NaN where there is none, and a mask of the words."""
    numbers, words = np.empty(len(cells)), np.zeros(len(cells), dtype=bool)
    for start in range(0, len(cells), _CELLS_AT_ONCE):
        part = slice(start, start + _CELLS_AT_ONCE)
        if (plain := _read_plain(cells[part], decimal)) is None:
            texts = cells[part].tolist()
            read = {text: _read_quickly(text, decimal) for text in set(texts)}
            plain = [read[text] for text in texts]
            words[part] = [number is None for number in plain]
        numbers[part] = plain
    return numbers, words


def _read_quickly(text: str, decimal: str) -> float | None:
    if text.replace(decimal, "", 1).isdecimal() and len(text) < 300:
        return float(text.replace(",", "."))
    return read_number(text, decimal)


def _read_plain(cells: Any, decimal: str) -> Any:
    """The quick way through cells that hold bare numbers and blanks alone; else None."""
    if decimal == ",":
        if (np.strings.find(cells, ".") >= 0).any():
            return None
        cells = np.strings.replace(cells, ",", ".")
    try:
        numbers = np.where(cells == "", "nan", cells).astype(float)
    except ValueError:
        return None
    if (np.strings.find(cells, "_") >= 0).any():
        return None
    return np.where(np.isfinite(numbers), numbers, np.nan)

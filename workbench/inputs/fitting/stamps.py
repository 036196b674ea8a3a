"""A column of timestamps as seconds."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from workbench.data.tables.numbers import MISSING
from workbench.data.tables.runs import join
from workbench.data.tables.sheet import Sheet
from workbench.data.types import Floats, Ints
from workbench.inputs.fitting.dates import read_dates
from workbench.inputs.fitting.times import DAY, read_clock

_CELLS_AT_ONCE = 250_000
#: No timestamp has more bytes than this.
_LONGEST = 80


class Stamps(NamedTuple):
    """For each cell: its day and its seconds since midnight, NaN where it gives none; its zone's
    offset from UTC, NaN likewise; and whether it could not be read."""

    days: Floats
    seconds: Floats
    offsets: Floats
    unread: Any

    @property
    def local(self) -> Floats:
        """The seconds since a Monday's midnight, by the clock on the wall."""
        if np.isnan(self.days).all():
            return self.seconds
        return self.days * DAY + np.nan_to_num(self.seconds)


def read_stamps(sheet: Sheet, columns: Sequence[int], order: str | None) -> list[Stamps]:
    """The timestamps in some `columns`, whose dates are all in one order."""
    dates: dict[str, int] = {}
    parts = [_split(sheet.columns[column], dates) for column in columns]

    def place(date: str) -> str:
        pairs = zip(columns, parts, strict=True)
        column, codes = next((c, part[0]) for c, part in pairs if dates[date] in part[0])
        return sheet.place(int(np.argmax(codes == dates[date])), column)

    read = read_dates([date for date in dates if date.casefold() not in MISSING], order, place)
    days = np.array([read.get(date) for date in dates], dtype=float)
    wrong = np.array([read.get(date, 0) is None for date in dates], dtype=bool)
    found = []
    for codes, seconds, offsets, unread in parts:
        own = days[codes]
        undated = np.isnan(own) & ~np.isnan(seconds) & np.isfinite(own).any()
        found.append(Stamps(own, seconds, offsets, unread | wrong[codes] | undated))
    return found


def _split(cells: Any, dates: dict[str, int]) -> tuple[Any, Floats, Floats, Any]:
    """Each cell's date as its place in `dates`, which grows; its time; its offset; if unread."""
    codes, clocks = np.empty(len(cells), dtype=np.int64), np.empty((len(cells), 2))
    read = lru_cache(_CELLS_AT_ONCE)(_read_tail)
    for start in range(0, len(cells), _CELLS_AT_ONCE):
        part = slice(start, start + _CELLS_AT_ONCE)
        (heads, of_head), (tails, of_tail) = _cut(cells[part])
        places = [dates.setdefault(head.strip(" T,'\xa0"), len(dates)) for head in heads]
        codes[part], clocks[part] = (
            np.array(places)[of_head],
            np.array([*map(read, tails)])[of_tail],
        )
    unread = np.isinf(clocks[:, 0])
    return codes, np.where(unread, np.nan, clocks[:, 0]), clocks[:, 1].copy(), unread


def _cut(cells: Any) -> Iterator[tuple[list[str], Ints]]:
    """The different texts before the hour, then those from it on, and which of them a cell has."""
    width = -(-min(int(np.strings.str_len(cells).max()) + 1, _LONGEST) // 8) * 8
    try:
        fixed = cells.astype(f"S{width}")
    except UnicodeError:
        fixed = np.strings.encode(cells, "utf-8").astype(f"S{_LONGEST}")
    letters = fixed.view(np.uint8).reshape(len(cells), -1)
    colon = np.argmax(letters == ord(":"), axis=1)
    before = letters[np.arange(len(cells)), colon - 2]
    two_digits = (colon > 1) & (before >= ord("0")) & (before <= ord("9"))
    hour = np.where(colon > 0, colon - 1 - two_digits, _LONGEST)
    in_head = np.arange(letters.shape[1]) < hour[:, None]
    for part in (letters * in_head, letters * ~in_head):
        words = (word for word in part.view(np.uint64).T if word.any())
        codes = join(words, len(cells))
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
        texts = part[firsts].view(fixed.dtype).ravel().tolist()
        yield [text.lstrip(b"\0").decode(errors="replace") for text in texts], codes


def _read_tail(text: str) -> tuple[float, float]:
    """A time of day and its offset: NaN if there is none, and infinite if it cannot be read."""
    return (read_clock(text) or (np.inf, np.nan)) if text else (np.nan, np.nan)

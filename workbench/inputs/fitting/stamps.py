"""A column of timestamps as seconds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from workbench.data.tables.numbers import MISSING
from workbench.data.tables.sheet import Sheet
from workbench.data.types import Floats
from workbench.inputs.fitting.dates import read_dates
from workbench.inputs.fitting.times import DAY, read_clock

_CELLS_AT_ONCE = 100_000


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
    known: dict[str, tuple[float, float]] = {}
    for start in range(0, len(cells), _CELLS_AT_ONCE):
        if len(known) > _CELLS_AT_ONCE:
            known.clear()
        heads: dict[str, int] = {}
        own, times = [], []
        for text in cells[start : start + _CELLS_AT_ONCE].tolist():
            at = text.find(":")
            at = len(text) if at < 1 else at - 1 - (at > 1 and text[at - 2].isdigit())
            head, tail = text[:at], text[at:]
            if head not in heads:
                heads[head] = dates.setdefault(head.strip(" T,'\xa0"), len(dates))
            if tail not in known:
                known[tail] = (read_clock(tail) or (np.inf, np.nan)) if tail else (np.nan, np.nan)
            own.append(heads[head])
            times.append(known[tail])
        codes[start : start + len(own)], clocks[start : start + len(own)] = own, times
    unread = np.isinf(clocks[:, 0])
    return codes, np.where(unread, np.nan, clocks[:, 0]), clocks[:, 1].copy(), unread

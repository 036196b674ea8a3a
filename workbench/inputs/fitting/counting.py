"""Arrivals counted in each interval of each cycle, with the time for which each was watched."""

import math
from typing import NamedTuple

import numpy as np

from workbench.data.errors import InputError
from workbench.data.limits import MAX_TABLE_ROWS, require_within
from workbench.data.types import Floats

#: Where this many arrivals are expected and none came, nobody was recording: the chance is 0.1%.
_UNWATCHED = 7.0


class Counts(NamedTuple):
    """A row a cycle and a column an interval: the arrivals, and the share that was watched."""

    arrivals: Floats
    watched: Floats
    notes: list[str]

    @property
    def means(self) -> Floats:
        """The mean arrivals in each interval; 0 in one that was never watched."""
        return self.arrivals.sum(axis=0) / np.maximum(self.watched.sum(axis=0), 1e-300)


def _places(times: Floats, every: float, intervals: int) -> tuple[Floats, int]:
    """Times in intervals since the start of the first cycle, and the number of cycles."""
    places = (times / every).round(7)
    places -= math.floor(places.min() / intervals) * intervals
    cycles = int(places.max() // intervals) + 1
    mend = "Look for a mistyped date, or give a longer --every."
    require_within("intervals in the log", cycles * intervals, MAX_TABLE_ROWS, mend)
    return places, cycles


def count_events(times: Floats, every: float, intervals: int, per_day: int | None) -> Counts:
    """Counts from the time of each arrival. `per_day` intervals make a calendar day, if any do."""
    places, cycles = _places(times, every, intervals)
    arrivals = np.bincount(places.astype(int), minlength=cycles * intervals).astype(float)
    counts = Counts(arrivals.reshape(cycles, intervals), np.ones((cycles, intervals)), [])
    _skip_empty_days(counts, per_day or intervals, "day" if per_day else "cycle")
    # The log need not start or end with a cycle. Its first and last are whole unless too quiet.
    watched, starts = counts.watched.reshape(-1), np.arange(cycles * intervals)
    before, after = (places.min() - starts).clip(0, 1), (starts + 1 - places.max()).clip(0, 1)
    inner = (counts.watched * (1 - before - after).reshape(cycles, intervals)).sum(axis=0)
    usual = np.tile(counts.arrivals.sum(axis=0) / np.maximum(inner, 1), cycles)
    for outside, where in ((before, "begins with its first"), (after, "ends with its last")):
        if (usual * outside) @ watched > _UNWATCHED:
            # The interval of that arrival goes too, since the arrival itself marks its end.
            edge = (outside > 0) & ((outside == 1) | np.tile(inner >= 1.5, cycles))
            watched *= np.where(edge, 0, np.maximum(1 - outside, 0.01))
            arrivals[edge] = 0
            counts.notes.append(f"The log {where} arrival, part of the way through a period.")
    return counts


def _skip_empty_days(counts: Counts, length: int, word: str) -> None:
    """Take out days before and after the log, and empty ones that are busy in other cycles."""
    cycles = len(counts.arrivals)
    totals = counts.arrivals.reshape(cycles, -1, length).sum(axis=2)
    usual = totals.sum(axis=0) / np.maximum((totals > 0).sum(axis=0), 1)
    empty = (totals == 0) & (usual > _UNWATCHED)
    held = np.flatnonzero(totals)
    watched = counts.watched.reshape(-1, length)
    watched[empty.reshape(-1)] = watched[: held[0]] = watched[held[-1] + 1 :] = 0
    if gaps := int(empty.reshape(-1)[held[0] : held[-1]].sum()):
        counts.notes.append(
            f"{gaps:,} {word}{'s' * (gaps > 1)} with no arrival at all "
            f"{'were' if gaps > 1 else 'was'} left out, as closed or not recorded."
        )


def count_totals(times: Floats, totals: Floats, every: float, intervals: int) -> Counts:
    """Counts from the `totals` of short spans that start at `times`. A NaN was not watched."""
    span = spacing(times) or every
    parts = round(every / span)
    if not math.isclose(parts * span, every, rel_tol=1e-6):
        raise InputError(
            f"The counts are {span:g} apart, so --every must be a multiple of that, not {every:g}."
        )
    places, cycles = _places(times, span, intervals * parts)
    if np.abs(places - places.round()).max() > 1e-4:
        raise InputError(
            f"The counts do not start at multiples of {span:g}. Give the start of each count's "
            "interval, evenly spaced; for a row an arrival, leave out --counts."
        )
    cells, shape = places.round().astype(int), (cycles, intervals * parts)
    size, known = math.prod(shape), np.isfinite(totals)
    arrivals = np.bincount(cells[known], totals[known], size).reshape(shape)
    listed = np.bincount(cells, minlength=size).reshape(shape) > 0
    watched = listed & (np.bincount(cells[~known], minlength=size).reshape(shape) == 0)
    arrivals[~watched], notes = 0, []
    absent = ~listed & listed.any(axis=0) & listed.any(axis=1, keepdims=True)
    if absent.any() and not (totals == 0).any():
        # A table made by grouping a log has no row where nobody came.
        quiet = absent & (arrivals.sum(axis=0) < _UNWATCHED * watched.sum(axis=0))
        watched |= quiet
        absent &= ~quiet
        notes += [f"No count is 0, so {quiet.sum():,} quiet intervals with no row were read as 0."]
        notes *= bool(quiet.any())
    if absent.any():
        notes.append(f"{absent.sum():,} intervals with no row were left out, as not recorded.")
    if len(np.unique(cells)) < len(cells):
        notes.append("Counts for the same time were added up.")
    folded = (cycles, intervals, parts)
    # A span that no cycle lists is closed, and is watched whenever the rest of its interval is.
    watched |= ~listed.any(axis=0) & watched.reshape(folded).any(axis=2).repeat(parts, axis=1)
    return Counts(arrivals.reshape(folded).sum(axis=2), watched.reshape(folded).mean(axis=2), notes)


def spacing(times: Floats) -> float | None:
    """The least gap between different times."""
    gaps = np.diff(np.unique(times))
    return float(f"{gaps.min():.7g}") if len(gaps) else None

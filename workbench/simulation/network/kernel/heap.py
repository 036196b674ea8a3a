"""A long calendar: a binary heap, in which each customer knows the `slot` of its own event."""

from typing import Any

import numpy as np

from workbench.simulation.network.kernel.jit import inline
from workbench.simulation.network.kernel.state import ABANDONMENT, Index, Records


@inline
def push(clock: Any, calendar: Records, customers: Records, event: tuple[float, int, int]) -> None:
    """Add an event, given as its time, kind and subject."""
    time, kind, subject = event
    slot = clock.timed
    clock.timed += 1
    while slot > 0:
        parent = Index(Index(slot - 1) >> 1)
        if time >= calendar[parent].time:
            break
        _move(calendar, customers, parent, slot)
        slot = parent
    clock.scheduled += 1
    new = calendar[slot]
    new.time, new.order, new.kind, new.subject = time, clock.scheduled, kind, subject
    customers[owner(kind, subject)].slot = slot


@inline
def remove(clock: Any, calendar: Records, customers: Records, slot: int) -> None:
    """Take out the event at `slot`."""
    while slot > 0:  # its ancestors each move down, which leaves the gap at the root
        parent = Index(Index(slot - 1) >> 1)
        _move(calendar, customers, parent, slot)
        slot = parent
    size = clock.timed = Index(clock.timed - 1)
    last, child = calendar[size], Index(1)
    while child < size:
        child = Index(child + _precedes(calendar[child + 1], calendar[child]))
        if not _precedes(calendar[child], last):
            break
        _move(calendar, customers, child, slot)
        slot, child = child, Index(2 * child + 1)
    _move(calendar, customers, size, slot)
    last.time = np.inf


@inline
def owner(kind: int, subject: int) -> Any:
    """The customer whose event this is, or nobody."""
    return Index(subject * (kind <= ABANDONMENT))


@inline
def _precedes(one: Any, other: Any) -> bool:
    """Positive floats are in the order of their bits, which are quicker to compare."""
    time, other_time = np.float64(one.time).view(np.int64), np.float64(other.time).view(np.int64)
    return bool(time < other_time + (one.order < other.order))


@inline
def _move(calendar: Records, customers: Records, slot: int, target: int) -> None:
    event, to = calendar[slot], calendar[target]
    to.time, to.order, to.kind, to.subject = event.time, event.order, event.kind, event.subject
    customers[owner(event.kind, event.subject)].slot = target


def from_list(clock: Any, calendar: Records, customers: Records) -> None:
    """Turn a short calendar into a long one. Events in ascending order are a heap."""
    count = int(clock["timed"])
    calendar[:count] = events = calendar[[0, *range(count - 1, 0, -1)]]
    calendar["order"][:count] = np.arange(count)
    clock["scheduled"], clock["is_heap"] = count, True
    owned = np.flatnonzero(events["kind"] <= ABANDONMENT)
    customers["slot"][events["subject"][owned]] = owned

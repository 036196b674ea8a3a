"""The events to come, in the order of their times and then of their scheduling.

Those of the present instant are in a ring, and later ones in a heap. Where events are `tracked`,
each customer knows where its own is, so that it can be cancelled.
"""

from typing import Any

import numpy as np

from workbench.simulation.network.kernel.jit import inline
from workbench.simulation.network.kernel.spans import end_spells
from workbench.simulation.network.kernel.state import (
    ABANDONMENT,
    CANCELLED,
    IN_CALENDAR,
    IN_RING,
    NOWHERE,
    Index,
    Records,
    State,
)


@inline
def is_tied(state: State) -> bool:
    """Whether the present instant has another event."""
    clock = state.clock[0]
    return clock.first_due != clock.last_due or state.calendar[0].time == clock.now


@inline
def pass_time(state: State, time: float) -> bool:
    """Move the clock towards the event at `time`, and say whether to go on and handle it."""
    clock = state.clock[0]
    before, clock.now = clock.now, time
    reached = time < clock.until
    if not reached:
        clock.now = clock.until
    if len(state.levels) == 0 or clock.now == before:
        return reached
    end_spells(state)
    return reached and not clock.halt


@inline
def schedule_now(state: State, kind: int, subject: int) -> None:
    """Schedule an event for later in this instant."""
    clock = state.clock[0]
    event = state.due[clock.last_due & (len(state.due) - 1)]
    event.kind, event.subject = kind, subject
    clock.last_due += 1


@inline
def schedule(state: State, delay: float, kind: int, subject: int, tracked: bool) -> None:
    """Schedule an event for `delay` from now."""
    clock, calendar = state.clock[0], state.calendar
    time, owner = clock.now + delay, state.customers[_owner(kind, subject)]
    if time == clock.now:
        if tracked:
            owner.pending, owner.slot = IN_RING, clock.last_due
        schedule_now(state, kind, subject)
        return
    slot = clock.timed
    clock.timed += 1
    while slot > 0:
        parent = Index(Index(slot - 1) >> 1)
        if time >= calendar[parent].time:
            break
        _move(calendar, state.customers, parent, slot, tracked)
        slot = parent
    clock.scheduled += 1
    event = calendar[slot]
    event.time, event.order, event.kind, event.subject = time, clock.scheduled, kind, subject
    if tracked:
        owner.pending, owner.slot = IN_CALENDAR, slot


@inline
def cancel(state: State, customer: Any) -> None:
    """Call off the customer's next event, if it has one."""
    if customer.pending == IN_RING:
        state.due[customer.slot & (len(state.due) - 1)].kind = CANCELLED
    elif customer.pending == IN_CALENDAR:
        calendar, slot = state.calendar, customer.slot
        while slot > 0:  # its ancestors each move down, which leaves the gap at the root
            parent = Index(Index(slot - 1) >> 1)
            _move(calendar, state.customers, parent, slot, True)
            slot = parent
        remove_earliest(state, True)
    customer.pending = NOWHERE


@inline
def remove_earliest(state: State, tracked: bool) -> None:
    """Take the root out of the heap."""
    clock, calendar = state.clock[0], state.calendar
    size = clock.timed = Index(clock.timed - 1)
    last, slot, child = calendar[size], Index(0), Index(1)
    while child < size:
        child = Index(child + _precedes(calendar[child + 1], calendar[child]))
        if not _precedes(calendar[child], last):
            break
        _move(calendar, state.customers, child, slot, tracked)
        slot, child = child, Index(2 * child + 1)
    _move(calendar, state.customers, size, slot, tracked)
    last.time = np.inf


@inline
def _precedes(one: Any, other: Any) -> bool:
    return (one.time < other.time) | ((one.time == other.time) & (one.order < other.order))


@inline
def _move(calendar: Records, customers: Records, slot: int, target: int, tracked: bool) -> None:
    event, to = calendar[slot], calendar[target]
    to.time, to.order, to.kind, to.subject = event.time, event.order, event.kind, event.subject
    if tracked:
        customers[_owner(event.kind, event.subject)].slot = target


@inline
def _owner(kind: int, subject: int) -> Any:
    """The customer whose event this is, or nobody."""
    return Index(subject * (kind <= ABANDONMENT))

"""The events to come, in the order of their times and then of their scheduling.

Those of the present instant are in a ring, and later ones in the calendar, which has its earliest
at place 0. The rest start as a list, latest first, from place 1 to below `timed`. Once that is too
long to be quick, the calendar becomes a heap.
"""

from typing import Any

import numpy as np

from workbench.simulation.network.kernel import heap
from workbench.simulation.network.kernel.jit import inline, seldom
from workbench.simulation.network.kernel.spans import end_spells
from workbench.simulation.network.kernel.state import (
    CANCELLED,
    IN_CALENDAR,
    IN_RING,
    NOWHERE,
    PAUSE,
    Index,
    State,
)


@inline
def next_event(state: State) -> tuple[Any, Any]:
    """Take out the next event and move the clock to it. It is a `PAUSE` if the loop must end."""
    clock = state.clock[0]
    event = state.calendar[0]
    if clock.first_due != clock.last_due and event.time > clock.now:
        event = state.due[clock.first_due & (len(state.due) - 1)]
        clock.first_due += 1
        return event.kind, event.subject
    kind, subject = event.kind, event.subject
    if seldom(not _pass_time(state, event.time)):
        return Index(PAUSE), subject
    if seldom(clock.is_heap):
        heap.remove(clock, state.calendar, state.customers, Index(0))
    else:
        clock.timed = Index(clock.timed - 1)
        _copy(state.calendar[clock.timed], event)
        state.calendar[clock.timed].time = np.inf
    return kind, subject


@inline
def _pass_time(state: State, time: float) -> bool:
    """Move the clock towards the event at `time`, and say whether to go on and handle it."""
    clock = state.clock[0]
    before, clock.now = clock.now, time
    reached = time < clock.until
    if seldom(not reached):
        clock.now = clock.until
    if not seldom(len(state.levels)) or clock.now == before:
        return reached
    end_spells(state)
    return reached and not clock.halt


@inline
def is_tied(state: State) -> bool:
    """Whether the present instant has another event."""
    clock = state.clock[0]
    return clock.first_due != clock.last_due or state.calendar[0].time == clock.now


@inline
def schedule_now(state: State, kind: int, subject: int) -> None:
    """Schedule an event for later in this instant."""
    clock = state.clock[0]
    event = state.due[clock.last_due & (len(state.due) - 1)]
    event.kind, event.subject = kind, subject
    clock.last_due += 1
    if seldom(Index(clock.last_due - clock.first_due) > clock.most_due):
        clock.halt = True


@inline
def schedule_for(state: State, delay: float, kind: int, who: int) -> None:
    """Schedule a customer's event in such a way that it can be cancelled."""
    clock, customer = state.clock[0], state.customers[who]
    customer.pending = IN_RING if clock.now + delay == clock.now else IN_CALENDAR
    customer.slot = clock.last_due
    schedule(state, delay, kind, who)


@inline
def schedule(state: State, delay: float, kind: int, subject: int) -> None:
    """Schedule an event for `delay` from now."""
    clock, calendar = state.clock[0], state.calendar
    time = clock.now + delay
    if seldom(time == clock.now):
        schedule_now(state, kind, subject)
        return
    if seldom(clock.is_heap):
        heap.push(clock, calendar, state.customers, (time, kind, subject))
        return
    slot = clock.timed
    clock.timed = Index(slot + 1)
    if seldom(slot >= clock.longest_list):
        clock.halt = True
    if time < calendar[0].time:
        _copy(calendar[0], calendar[slot])
        slot = Index(0)
    else:
        while (slot > 1) & (calendar[Index(slot - (slot > 0))].time <= time):
            _copy(calendar[Index(slot - 1)], calendar[slot])
            slot = Index(slot - 1)
    event = calendar[slot]
    event.time, event.kind, event.subject = time, kind, subject


@inline
def cancel(state: State, who: int) -> None:
    """Call off the customer's next event, if it has one."""
    clock, calendar, customer = state.clock[0], state.calendar, state.customers[who]
    if customer.pending == NOWHERE:
        return
    if customer.pending == IN_RING:
        state.due[customer.slot & (len(state.due) - 1)].kind = CANCELLED
    elif seldom(clock.is_heap):
        heap.remove(clock, calendar, state.customers, customer.slot)
    else:
        slot = clock.timed = Index(clock.timed - 1)
        last = calendar[slot]
        time, kind, subject = last.time, last.kind, last.subject
        if heap.owner(calendar[0].kind, calendar[0].subject) == who:
            _copy(last, calendar[0])
        else:
            while heap.owner(kind, subject) != who:  # each earlier event takes the next one's place
                slot = Index(slot - 1)
                event = calendar[slot]
                time, event.time = event.time, time
                kind, event.kind = event.kind, kind
                subject, event.subject = event.subject, subject
        last.time = np.inf
    customer.pending = NOWHERE


@inline
def _copy(event: Any, to: Any) -> None:
    to.time, to.kind, to.subject = event.time, event.kind, event.subject

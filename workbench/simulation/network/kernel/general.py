"""The loop for any network.

Most mechanisms are called from one place, which keeps the compiled code small and quick to compile.
"""

from typing import Any

from workbench.simulation.network.kernel.blocking import unblock
from workbench.simulation.network.kernel.breakdowns import fail, repair
from workbench.simulation.network.kernel.customers import abandon, enter, join, move_on
from workbench.simulation.network.kernel.events import next_event, schedule
from workbench.simulation.network.kernel.jit import Cached, inline, seldom
from workbench.simulation.network.kernel.periods import change_shift, gap_at_rates
from workbench.simulation.network.kernel.preemption import assign
from workbench.simulation.network.kernel.servers import begin
from workbench.simulation.network.kernel.spans import draw, observe
from workbench.simulation.network.kernel.state import (
    ABANDONMENT,
    ARRIVAL,
    CANCELLED,
    COMPLETION,
    FAILURE,
    NOBODY,
    NONE,
    NOWHERE,
    OFFER,
    OPENING,
    OUTSIDE,
    PAUSE,
    REPAIR,
    REPLACEMENT,
    SHIFT,
    START,
    Index,
    State,
)

#: One event adds at most this many to the ring, and one for each customer.
RING_MARGIN = 8


@Cached
def run(*arrays: Any) -> None:
    """Handle the events of a `State` until its clock reads `until` or something sets `halt`."""
    state = State(*arrays)
    clock = state.clock[0]
    clock.most_due = len(state.due) - len(state.customers) - RING_MARGIN
    clock.halt = False
    while not clock.halt:
        kind, who = Index(ARRIVAL), Index(NOBODY)
        if not seldom(clock.entering):
            kind, who = next_event(state)
            if kind == COMPLETION:
                _complete(state, who)
            elif kind != START:
                if seldom(kind == PAUSE):
                    return
                who = _handle(state, kind, who)
        if who == NOBODY:
            if clock.entering == 0 or seldom(clock.halt):
                continue
            who = enter(state)
        if kind != START:
            onward = move_on(state, who)
            if onward == OUTSIDE or not join(state, who, onward):
                continue
        begin(state, who)


@inline
def _complete(state: State, who: int) -> None:
    """End a service. Where it could be pre-empted, the customer's wait is known only now."""
    customer = state.customers[who]
    customer.pending = NOWHERE
    if state.stages[customer.stage].preempt:
        observe(state, state.stages[customer.stage].wait_log, customer.wait)


@inline
def _handle(state: State, kind: int, subject: int) -> Any:
    """Handle an event, and return the customer who is to move on after it, or nobody."""
    if kind == OFFER:
        assign(state, state.stations[subject])
        return unblock(state, subject)
    if kind == ABANDONMENT:
        abandon(state, subject)
    elif kind == REPLACEMENT:
        state.clock[0].entering, state.clock[0].source = 1, subject
    elif kind != CANCELLED:
        _recur(state, kind, subject)
    return Index(NOBODY)


@inline
def _recur(state: State, kind: int, subject: int) -> None:
    """Handle an event of a source, a schedule or a server, and schedule its next."""
    clock = state.clock[0]
    if (kind == ARRIVAL) | (kind == OPENING):
        source, following, delay = state.stages[subject], ARRIVAL, 0.0
        if kind == ARRIVAL:
            clock.source, clock.entering = subject, max(source.members, 1)
            if source.members:
                return
            if source.batch_stream != NONE:
                clock.entering = int(draw(state, source.batch_stream))
        if not source.members:
            delay = draw(state, source.stream)
        if source.step != NONE:
            delay = gap_at_rates(state.steps, source, clock.now, delay)
    elif kind == SHIFT:
        following, delay = SHIFT, change_shift(state, subject)
    else:
        server = state.servers[subject]
        following, stream = FAILURE, server.uptime_stream
        if kind == FAILURE:
            fail(state, server)
            following, stream = REPAIR, server.repair_stream
        elif kind == REPAIR:
            repair(state, server)
        delay = draw(state, stream)
    schedule(state, delay, Index(following), subject)

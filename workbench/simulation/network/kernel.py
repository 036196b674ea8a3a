"""The one compiled event loop, which runs any network.

It sees a network only as arrays, so it is compiled once. It neither allocates nor draws: when a
block of draws or some other array runs out, it returns, and `compiled.py` mends that and calls
again. Those returns are also what lets Ctrl-C through.

Simultaneous events happen in the order they were scheduled. As with a SimPy `Resource`, being
granted a server and releasing one are events too, so a SimPy twin breaks every tie the same way.
Where an instant has no other event, the order cannot matter and those two are done on the spot.

Numba checks its cache against this file alone, so all that it compiles has to be here.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from workbench.data.types import Floats

Records = NDArray[Any]
Index = np.uint32  # unsigned, so that Numba does not test whether it counts from the end

NONE = 2**32 - 1
WHOLE = OUTSIDE = 0  # station 0 stands for the whole network, and stage 0 for having left it
OPENING, ARRIVAL, GRANT, COMPLETION, RELEASE = range(5)


def _record(reals: str = "", indices: str = "") -> np.dtype[np.void]:
    fields = [(name, "f8") for name in reals.split()] + [(name, "u4") for name in indices.split()]
    return np.dtype(fields, align=True)


CLOCK = _record("now until scheduled", "halt timed first_due last_due vacant used")
EVENT = _record("time order", "kind subject")
CUSTOMER = _record("entered joined waited", "stage station behind")
STATION = _record(indices="servers busy waiting front back wait_log time_log loss_log")
# `onward` is the next stage, or with a `routing_stream` the first of the branches to choose from.
STAGE = _record(indices="station stream capacity routing_stream onward")
BRANCH = _record("cumulative", "stage")
LEVEL = _record("per_busy per_waiting", "station log")
SPAN = _record(indices="position end")


class State(NamedTuple):
    """A network and all that is happening in it."""

    clock: Records
    stages: Records
    branches: Records
    levels: Records  # what each station adds to each time-weighted response
    stations: Records
    customers: Records  # `behind` links each queue, and the vacant records
    calendar: Records  # a binary heap of the events to come
    due: Records  # a ring of the events scheduled for the present instant
    streams: Records  # for each, the span of `draws` that is still unused
    draws: Floats
    logs: Records  # for each response, the span of `values` and `times` that is still empty
    values: Floats
    times: Floats


# Counting references to these arrays at each call would cost more than the call.
_compile: Any = partial(numba.njit, _nrt=False)  # type: ignore[call-overload]
inline = _compile(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def cached(function: Callable[..., None]) -> Callable[..., None]:
    """Compile `function` at its first call, and keep the result on disk."""
    try:
        return _compile(function, cache=True)
    except RuntimeError:  # no folder can be written to, so each process compiles for itself
        return _compile(function)


@cached
def run(*arrays: Any) -> None:
    """Handle the events of a `State` until its clock reads `until` or something sets `halt`."""
    state = State(*arrays)
    clock, earliest = state.clock[0], state.calendar[0]
    clock.halt = False
    while not clock.halt:
        if clock.first_due != clock.last_due and earliest.time > clock.now:
            event = state.due[clock.first_due & (len(state.due) - 1)]
            clock.first_due += 1
            kind, subject = event.kind, event.subject
            if kind != ARRIVAL and kind != COMPLETION:
                _handle_instantaneous(state, kind, subject)
                continue
        elif _pass_time(state, earliest.time):
            kind, subject = earliest.kind, earliest.subject
            _remove_earliest(state)
        else:
            return
        if kind == ARRIVAL:
            _arrive(state, subject)
        else:
            _complete(state, subject)


@inline
def _handle_instantaneous(state: State, kind: int, subject: int) -> None:
    if kind == OPENING:
        _schedule(state, state.stages[subject], ARRIVAL, subject)
    elif kind == GRANT:
        _serve(state, subject)
    else:
        _grant(state, state.stations[subject])


@inline
def _arrive(state: State, source: int) -> None:
    clock, stage = state.clock[0], state.stages[source]
    _schedule(state, stage, ARRIVAL, source)
    who = clock.vacant
    if who == NONE:
        who = clock.used
        clock.used += 1
        clock.halt |= clock.used == len(state.customers)
    else:
        clock.vacant = state.customers[who].behind
    state.customers[who].entered, state.customers[who].waited = clock.now, 0.0
    _move_on(state, who, stage, _tied(state))


@inline
def _complete(state: State, who: int) -> None:
    clock, customer = state.clock[0], state.customers[who]
    stage, station = state.stages[customer.stage], state.stations[customer.station]
    station.busy -= 1
    _log(state, station.time_log, clock.now - customer.joined)
    if _tied(state):
        _schedule_now(state, RELEASE, customer.station)
        _move_on(state, who, stage, True)
    elif station.waiting:
        following = _dequeue(state, station)
        _move_on(state, who, stage, False)
        if clock.first_due != clock.last_due and state.stations[customer.station].servers == NONE:
            _schedule_now(state, GRANT, following)  # a delay of no length ends first
        else:
            _serve(state, following)
    else:
        _move_on(state, who, stage, False)


@inline
def _move_on(state: State, who: int, stage: Any, tied: bool) -> None:
    clock, customer, whole = state.clock[0], state.customers[who], state.stations[WHOLE]
    customer.stage = onward = _next_stage(state, stage)
    if onward == OUTSIDE:
        _log(state, whole.wait_log, customer.waited)
        _log(state, whole.time_log, clock.now - customer.entered)
    elif _join(state, who, state.stages[onward], tied):
        return
    _log(state, whole.loss_log, 0.0 if onward == OUTSIDE else 1.0)
    customer.behind, clock.vacant = clock.vacant, who


@inline
def _next_stage(state: State, stage: Any) -> int:
    if stage.routing_stream == NONE:
        return stage.onward
    branch, chance = stage.onward, _draw(state, stage.routing_stream)
    while chance >= state.branches[branch].cumulative:
        branch = Index(branch + 1)
    return state.branches[branch].stage


@inline
def _join(state: State, who: int, stage: Any, tied: bool) -> bool:
    customer, station = state.customers[who], state.stations[stage.station]
    full = station.busy + station.waiting >= stage.capacity
    _log(state, station.loss_log, 1.0 if full else 0.0)
    if full:
        return False
    customer.station, customer.joined = stage.station, state.clock[0].now
    if station.busy < station.servers and (not tied or station.servers == NONE):
        station.busy += 1
        _log(state, station.wait_log, 0.0)
        _schedule(state, stage, COMPLETION, who)
        return True
    if station.waiting:
        state.customers[station.back].behind = who
    else:
        station.front = who
    station.back = who
    station.waiting += 1
    if tied:
        _grant(state, station)
    return True


@inline
def _grant(state: State, station: Any) -> None:
    if station.busy < station.servers and station.waiting:
        _schedule_now(state, GRANT, _dequeue(state, station))


@inline
def _dequeue(state: State, station: Any) -> int:
    who = station.front
    station.front = state.customers[who].behind
    station.waiting -= 1
    station.busy += 1
    return who


@inline
def _serve(state: State, who: int) -> None:
    customer = state.customers[who]
    wait = state.clock[0].now - customer.joined
    customer.waited += wait
    _log(state, state.stations[customer.station].wait_log, wait)
    _schedule(state, state.stages[customer.stage], COMPLETION, who)


@inline
def _pass_time(state: State, time: float) -> bool:
    """Move the clock towards the event at `time`, and say whether to go on and handle it."""
    clock = state.clock[0]
    before, clock.now = clock.now, time
    reached = time < clock.until
    if not reached:
        clock.now = clock.until
    if len(state.levels) == 0 or clock.now == before:
        return reached
    level = 0.0
    for i in range(len(state.levels)):
        term = state.levels[i]
        station = state.stations[term.station]
        level += term.per_busy * station.busy + term.per_waiting * station.waiting
        if term.log != NONE:
            _log(state, term.log, level)
            level = 0.0
    return reached and not clock.halt


@inline
def _log(state: State, log: int, value: float) -> None:
    if log != NONE:
        position = _take(state, state.logs[log])
        state.values[position], state.times[position] = value, state.clock[0].now


@inline
def _draw(state: State, stream: int) -> float:
    return state.draws[_take(state, state.streams[stream])]


@inline
def _take(state: State, span: Any) -> int:
    """The next position of `span`. No event takes two, so it is enough to halt after the last."""
    position = span.position
    span.position = position + 1
    if position + 1 == span.end:
        state.clock[0].halt = True
    return position


@inline
def _tied(state: State) -> bool:
    clock = state.clock[0]
    return clock.first_due != clock.last_due or state.calendar[0].time == clock.now


@inline
def _schedule_now(state: State, kind: int, subject: int) -> None:
    clock = state.clock[0]
    event = state.due[clock.last_due & (len(state.due) - 1)]
    event.kind, event.subject = kind, subject
    clock.last_due += 1


@inline
def _schedule(state: State, stage: Any, kind: int, subject: int) -> None:
    """Draw how long `stage` takes, and schedule an event for its end."""
    clock, calendar = state.clock[0], state.calendar
    time = clock.now + _draw(state, stage.stream)
    if time == clock.now:
        _schedule_now(state, kind, subject)
        return
    slot = clock.timed
    clock.timed += 1
    while slot > 0:
        parent = Index(Index(slot - 1) >> 1)
        if time >= calendar[parent].time:
            break
        _copy(calendar[parent], calendar[slot])
        slot = parent
    clock.scheduled += 1
    event = calendar[slot]
    event.time, event.order, event.kind, event.subject = time, clock.scheduled, kind, subject


@inline
def _remove_earliest(state: State) -> None:
    clock, calendar = state.clock[0], state.calendar
    size = clock.timed = Index(clock.timed - 1)
    last, slot, child = calendar[size], Index(0), Index(1)
    while child < size:
        child = Index(child + _precedes(calendar[child + 1], calendar[child]))
        if not _precedes(calendar[child], last):
            break
        _copy(calendar[child], calendar[slot])
        slot, child = child, Index(2 * child + 1)
    _copy(last, calendar[slot])
    last.time = np.inf


@inline
def _precedes(one: Any, other: Any) -> bool:
    return (one.time < other.time) | ((one.time == other.time) & (one.order < other.order))


@inline
def _copy(event: Any, to: Any) -> None:
    to.time, to.order, to.kind, to.subject = event.time, event.order, event.kind, event.subject

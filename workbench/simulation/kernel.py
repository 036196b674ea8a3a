"""The one compiled event loop, which runs any network.

It sees a network only as arrays, so it is compiled once. It neither allocates nor draws: when a
block of draws or some other array runs out, it returns, and `compiled.py` mends that and calls
again. Those returns are also what lets Ctrl-C through.

Simultaneous events happen in the order they were scheduled. As with a SimPy `Resource`, being
granted a server and releasing one are events too, so a SimPy twin breaks every tie the same way.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from workbench.data.types import Floats

Records = NDArray[Any]

# Numba checks its cache against this file alone, so every constant that it compiles in is here.
NONE = 2**32 - 1
WHOLE = OUTSIDE = 0  # station 0 stands for the whole network, and stage 0 for having left it
OPENING, ARRIVAL, GRANT, COMPLETION, RELEASE = range(5)


def _record(times: str = "", counts: str = "") -> np.dtype[np.void]:
    fields = [(name, "f8") for name in times.split()] + [(name, "u4") for name in counts.split()]
    return np.dtype(fields, align=True)


CLOCK = _record("now until scheduled", "halt timed first_due last_due vacant used")
EVENT = _record("time order", "kind subject")
CUSTOMER = _record("entered joined waited", "stage behind")
STATION = _record(counts="servers busy waiting front back wait_log time_log loss_log")
STAGE = _record(counts="station stream capacity routing_stream first_branch")
BRANCH = _record("cumulative", "stage")
LEVEL = _record("per_busy per_waiting", "station log")
LOG = _record(counts="count room")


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
    draws: Floats  # a row for each stream, used from left to right
    cursors: NDArray[np.uint32]
    logs: Records  # one for each response, with a row of `values` and of `times`
    values: Floats
    times: Floats


# Counting references to thirteen arrays at each call would cost more than the simulation.
_inline = numba.njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def _cached(function: Callable[..., None]) -> Callable[..., None]:
    try:
        return numba.njit(cache=True, _nrt=False)(function)
    except RuntimeError:  # no folder can be written to, so each process compiles for itself
        return numba.njit(_nrt=False)(function)


@_cached
def run(*arrays: Any) -> None:
    """Handle events until the clock reads `until` or something sets `halt`."""
    state = State(*arrays)
    clock, calendar = state.clock[0], state.calendar
    clock.halt = False
    while not clock.halt:
        if clock.first_due != clock.last_due and calendar[0].time > clock.now:
            event = state.due[clock.first_due & (len(state.due) - 1)]
            clock.first_due += 1
            kind, subject = event.kind, event.subject
        else:
            _pass_time(state, min(calendar[0].time, clock.until))
            if clock.halt or calendar[0].time >= clock.until:
                return
            kind, subject = calendar[0].kind, calendar[0].subject
            _remove_earliest(state)
        if kind == RELEASE:
            _grant(state, subject)
        elif kind == GRANT:
            _serve(state, subject)
        elif kind == OPENING:
            _schedule_arrival(state, subject)
        else:
            customer = _arrive(state, subject) if kind == ARRIVAL else _complete(state, subject)
            _move_on(state, customer)


@_inline
def _schedule_arrival(state: State, source: int) -> None:
    _schedule(state, _draw(state, state.stages[source].stream), ARRIVAL, source)


@_inline
def _arrive(state: State, source: int) -> int:
    clock = state.clock[0]
    _schedule_arrival(state, source)
    who = clock.vacant
    if who == NONE:
        who = clock.used
        clock.used += 1
    else:
        clock.vacant = state.customers[who].behind
    customer = state.customers[who]
    customer.entered, customer.waited, customer.stage = clock.now, 0.0, source
    if clock.used == len(state.customers):
        clock.halt = True
    return who


@_inline
def _move_on(state: State, who: int) -> None:
    clock, customer = state.clock[0], state.customers[who]
    whole = state.stations[WHOLE]
    customer.stage = _next_stage(state, state.stages[customer.stage])
    leaves = customer.stage == OUTSIDE
    if leaves:
        _log(state, whole.wait_log, customer.waited)
        _log(state, whole.time_log, clock.now - customer.entered)
    elif _join(state, who):
        return
    _log(state, whole.loss_log, 0.0 if leaves else 1.0)
    customer.behind, clock.vacant = clock.vacant, who


@_inline
def _next_stage(state: State, stage: Any) -> int:
    branch = np.uint64(stage.first_branch)
    if stage.routing_stream != NONE:
        chance = _draw(state, stage.routing_stream)
        while chance >= state.branches[branch].cumulative:
            branch += np.uint64(1)
    return state.branches[branch].stage


@_inline
def _join(state: State, who: int) -> bool:
    customer = state.customers[who]
    stage = state.stages[customer.stage]
    station = state.stations[stage.station]
    full = station.busy + station.waiting >= stage.capacity
    _log(state, station.loss_log, 1.0 if full else 0.0)
    if full:
        return False
    customer.joined = state.clock[0].now
    if station.servers == NONE:
        station.busy += 1
        _serve(state, who)
        return True
    if station.waiting:
        state.customers[station.back].behind = who
    else:
        station.front = who
    station.back = who
    station.waiting += 1
    _grant(state, stage.station)
    return True


@_inline
def _grant(state: State, where: int) -> None:
    station = state.stations[where]
    if station.busy < station.servers and station.waiting:
        who = station.front
        station.front = state.customers[who].behind
        station.waiting -= 1
        station.busy += 1
        _schedule_now(state, GRANT, who)


@_inline
def _serve(state: State, who: int) -> None:
    customer = state.customers[who]
    stage = state.stages[customer.stage]
    wait = state.clock[0].now - customer.joined
    customer.waited += wait
    _log(state, state.stations[stage.station].wait_log, wait)
    _schedule(state, _draw(state, stage.stream), COMPLETION, who)


@_inline
def _complete(state: State, who: int) -> int:
    customer = state.customers[who]
    where = state.stages[customer.stage].station
    station = state.stations[where]
    station.busy -= 1
    _log(state, station.time_log, state.clock[0].now - customer.joined)
    if station.servers != NONE:
        _schedule_now(state, RELEASE, where)
    return who


@_inline
def _pass_time(state: State, time: float) -> None:
    clock = state.clock[0]
    before, clock.now = clock.now, time
    if len(state.levels) == 0 or time == before:
        return
    level = 0.0
    for i in range(len(state.levels)):
        term = state.levels[i]
        station = state.stations[term.station]
        level += term.per_busy * station.busy + term.per_waiting * station.waiting
        if term.log != NONE:
            _log(state, term.log, level)
            level = 0.0


@_inline
def _log(state: State, row: int, value: float) -> None:
    if row != NONE:
        clock, log = state.clock[0], state.logs[row]
        state.values[row, log.count], state.times[row, log.count] = value, clock.now
        log.count += 1
        if log.count == log.room:
            clock.halt = True


@_inline
def _draw(state: State, stream: int) -> float:
    cursor = state.cursors[stream]
    state.cursors[stream] = cursor + 1
    if cursor + 1 == state.draws.shape[1]:
        state.clock[0].halt = True
    return state.draws[stream, cursor]


@_inline
def _schedule_now(state: State, kind: int, subject: int) -> None:
    clock = state.clock[0]
    event = state.due[clock.last_due & (len(state.due) - 1)]
    event.kind, event.subject = kind, subject
    clock.last_due += 1


@_inline
def _schedule(state: State, delay: float, kind: int, subject: int) -> None:
    clock, calendar = state.clock[0], state.calendar
    time = clock.now + delay
    if time == clock.now:
        _schedule_now(state, kind, subject)
        return
    slot = np.int64(clock.timed)
    clock.timed += 1
    while slot > 0 and time < calendar[(slot - 1) >> 1].time:
        calendar[slot] = calendar[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    clock.scheduled += 1
    event = calendar[slot]
    event.time, event.order, event.kind, event.subject = time, clock.scheduled, kind, subject


@_inline
def _remove_earliest(state: State) -> None:
    clock, calendar = state.clock[0], state.calendar
    clock.timed -= 1
    last, slot, child = calendar[clock.timed], 0, 1
    while child < clock.timed:
        child += _precedes(calendar[child + 1], calendar[child])
        if not _precedes(calendar[child], last):
            break
        calendar[slot] = calendar[child]
        slot, child = child, 2 * child + 1
    calendar[slot] = last
    last.time = np.inf


@_inline
def _precedes(one: Any, other: Any) -> bool:
    return (one.time < other.time) | ((one.time == other.time) & (one.order < other.order))

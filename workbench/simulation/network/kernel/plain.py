"""The loop for open, first-come-first-served networks with constant servers and rates.

Offering a released server to the queue, and starting on it, are events of their own. Where an
instant has no other event the order cannot matter, and this loop does both on the spot. It keeps
no log of abandonment.
"""

from typing import Any

from workbench.simulation.network.kernel.events import (
    is_tied,
    next_event,
    schedule,
    schedule_now,
)
from workbench.simulation.network.kernel.jit import Cached, inline
from workbench.simulation.network.kernel.routes import new_customer, next_stage, vacate
from workbench.simulation.network.kernel.spans import draw, end_trip, observe, observe_loss
from workbench.simulation.network.kernel.state import (
    ARRIVAL,
    COMPLETION,
    NOBODY,
    OFFER,
    OPENING,
    OUTSIDE,
    START,
    UNLIMITED,
    Index,
    State,
)


@Cached
def run(*arrays: Any) -> None:
    """Handle the events of a `State` until its clock reads `until` or something sets `halt`."""
    state = State(*arrays)
    clock = state.clock[0]
    clock.halt = False
    while not clock.halt:
        kind, subject = next_event(state)
        if kind == COMPLETION:
            _complete(state, subject)
        elif kind == ARRIVAL:
            stage = state.stages[subject]
            schedule(state, draw(state, stage.stream), Index(ARRIVAL), subject)
            _move_on(state, new_customer(state), stage, is_tied(state))
        elif kind == START:
            _serve(state, subject)
        elif kind == OFFER:
            _grant(state, state.stations[subject])
        elif kind == OPENING:
            schedule(state, draw(state, state.stages[subject].stream), Index(ARRIVAL), subject)
        else:
            return


@inline
def _complete(state: State, who: int) -> None:
    clock, customer = state.clock[0], state.customers[who]
    stage, station = state.stages[customer.stage], state.stations[customer.station]
    station.present -= 1
    station.busy -= 1
    stage.serving -= 1
    stage.departed += 1
    observe(state, stage.time_log, clock.now - customer.joined)
    tied, following = is_tied(state), Index(NOBODY)
    if tied:
        schedule_now(state, Index(OFFER), stage.station)
    elif station.waiting:
        following = _dequeue(state, station)
    _move_on(state, who, stage, tied)
    if following != NOBODY:
        if clock.first_due != clock.last_due and state.stages[customer.stage].delay:
            schedule_now(state, Index(START), following)  # a delay of no length ends first
        else:
            _serve(state, following)


@inline
def _move_on(state: State, who: int, last: Any, tied: bool) -> None:
    customer = state.customers[who]
    customer.stage = onward = next_stage(state, last)
    stage = state.stages[onward]
    if onward == OUTSIDE:
        end_trip(state, customer, last)
        vacate(state, who)
    elif stage.room != UNLIMITED and _is_full(state.stations[stage.station], stage.room):
        observe_loss(state, stage)
        vacate(state, who)
    else:
        _join(state, who, stage, tied)


@inline
def _is_full(station: Any, room: int) -> bool:
    return bool(station.present >= station.on_duty + room)


@inline
def _join(state: State, who: int, stage: Any, tied: bool) -> None:
    customer, station = state.customers[who], state.stations[stage.station]
    observe(state, stage.loss_log, 0.0)
    customer.station, customer.joined = stage.station, state.clock[0].now
    station.present += 1
    if station.busy < station.on_duty and (not tied or stage.delay):
        station.busy += 1
        stage.serving += 1
        _begin(state, who, stage, 0.0)
        return
    if station.waiting:
        state.customers[station.back].behind = who
    else:
        station.front = who
    station.back = who
    station.waiting += 1
    stage.waiting += 1
    if tied:
        _grant(state, station)


@inline
def _grant(state: State, station: Any) -> None:
    if station.busy < station.on_duty and station.waiting:
        schedule_now(state, Index(START), _dequeue(state, station))


@inline
def _dequeue(state: State, station: Any) -> Any:
    who = station.front
    customer = state.customers[who]
    stage = state.stages[customer.stage]
    station.front = customer.behind
    station.waiting -= 1
    station.busy += 1
    stage.waiting -= 1
    stage.serving += 1
    return who


@inline
def _serve(state: State, who: int) -> None:
    customer = state.customers[who]
    wait = state.clock[0].now - customer.joined
    customer.waited += wait
    _begin(state, who, state.stages[customer.stage], wait)


@inline
def _begin(state: State, who: int, stage: Any, wait: float) -> None:
    service = draw(state, stage.stream)
    observe(state, stage.wait_log, wait)
    schedule(state, service, Index(COMPLETION), who)

"""How customers enter, go from station to station, and leave."""

from typing import Any

from workbench.simulation.network.kernel.blocking import block, is_admitted, shortest
from workbench.simulation.network.kernel.events import schedule_now
from workbench.simulation.network.kernel.jit import inline
from workbench.simulation.network.kernel.queues import dequeue, enqueue, set_status
from workbench.simulation.network.kernel.routes import new_customer, next_stage, vacate
from workbench.simulation.network.kernel.servers import release
from workbench.simulation.network.kernel.spans import end_trip, observe, observe_loss
from workbench.simulation.network.kernel.state import (
    BLOCKED,
    ELSEWHERE,
    NOBODY,
    OFFER,
    OUTSIDE,
    REPLACEMENT,
    SERVING,
    UNLIMITED,
    WAITING,
    WHOLE,
    Index,
    State,
)


@inline
def enter(state: State) -> Any:
    """The next customer of the batch that is arriving."""
    clock, who = state.clock[0], new_customer(state)
    customer = state.customers[who]
    clock.entering -= 1
    customer.source = customer.stage = clock.source
    customer.status, customer.pending = ELSEWHERE, 0
    return who


@inline
def move_on(state: State, who: int) -> bool:
    """Send a new, served or unblocked customer onward, and say whether it joined a station."""
    customer = state.customers[who]
    last, onward, admitted = state.stages[customer.stage], customer.bound_for, True
    if customer.status != BLOCKED:
        onward = next_stage(state, last)
        if onward >= len(state.stages):
            onward = shortest(state, who, Index(onward - len(state.stages)))
        admitted = is_admitted(state, who, state.stages[onward])
    stage = state.stages[onward]
    if not admitted and (last.members if last.station == WHOLE else stage.blocks):
        block(state, who, onward)
        return False
    release(state, customer, last)
    if not admitted:
        observe_loss(state, stage)
    elif onward == OUTSIDE or (
        stage.station == state.stages[customer.source].lap_station and last.station != WHOLE
    ):
        end_trip(state, customer, last)
        customer.entered, customer.waited = state.clock[0].now, 0.0
    elif last.station == WHOLE:
        customer.entered = state.clock[0].now
    if onward == OUTSIDE or not admitted:
        _remove(state, who)
        return False
    _join(state, who, onward)
    return True


@inline
def _join(state: State, who: int, onward: int) -> None:
    clock, customer, stage = state.clock[0], state.customers[who], state.stages[onward]
    observe(state, stage.loss_log, 0.0)
    state.stations[stage.station].present += 1
    customer.joined = customer.since = clock.now
    customer.wait, customer.service, customer.ends = 0.0, -1.0, -1.0
    set_status(state.counts, customer, onward, Index(SERVING if stage.delay else WAITING))
    if not stage.delay:
        clock.tickets += 1
        customer.order = stage.rank * UNLIMITED + clock.tickets
        enqueue(state, stage, who, Index(NOBODY))


@inline
def abandon(state: State, who: int) -> None:
    """Take a customer whose patience has run out from its queue, and from the network."""
    stage = state.stages[state.customers[who].stage]
    dequeue(state, stage, who)
    state.stations[stage.station].present -= 1
    if state.stations[stage.pool].front != NOBODY:
        schedule_now(state, Index(OFFER), stage.pool)
    observe(state, stage.abandon_log, 1.0)
    observe(state, stage.trip_loss_log, 0.0)
    observe(state, stage.trip_abandon_log, 1.0)
    _remove(state, who)


@inline
def _remove(state: State, who: int) -> None:
    customer = state.customers[who]
    set_status(state.counts, customer, customer.stage, Index(ELSEWHERE))
    vacate(state, who)
    if state.stages[customer.source].members:
        schedule_now(state, Index(REPLACEMENT), customer.source)

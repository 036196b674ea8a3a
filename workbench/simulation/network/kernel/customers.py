"""How customers enter, go from station to station, and leave."""

from typing import Any

from workbench.simulation.network.kernel.blocking import block, is_admitted, shortest
from workbench.simulation.network.kernel.events import is_tied, schedule_for, schedule_now
from workbench.simulation.network.kernel.jit import inline
from workbench.simulation.network.kernel.preemption import assign
from workbench.simulation.network.kernel.queues import dequeue, enqueue, set_status
from workbench.simulation.network.kernel.routes import new_customer, next_stage, vacate
from workbench.simulation.network.kernel.servers import (
    first_idle,
    free_servers,
    give_turn,
    release,
    seize,
)
from workbench.simulation.network.kernel.spans import draw, end_trip, observe, observe_loss
from workbench.simulation.network.kernel.state import (
    ABANDONMENT,
    BLOCKED,
    ELSEWHERE,
    NOBODY,
    NONE,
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
def move_on(state: State, who: int) -> Any:
    """Take a new, served or unblocked customer to the stage that it is to join, if any."""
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
        return Index(OUTSIDE)
    release(state, customer, last)
    if not admitted:
        observe_loss(state, stage)
        observe(state, stage.abandon_log, 0.0)
        observe(state, stage.trip_abandon_log, 0.0)
    elif onward == OUTSIDE or (
        stage.station == state.stages[customer.source].lap_station and last.station != WHOLE
    ):
        end_trip(state, customer, last)
        observe(state, last.trip_abandon_log, 0.0)
        customer.entered, customer.waited = state.clock[0].now, 0.0
    elif last.station == WHOLE:
        customer.entered = state.clock[0].now
    if onward == OUTSIDE or not admitted:
        _remove(state, who)
        return Index(OUTSIDE)
    return onward


@inline
def join(state: State, who: int, onward: int) -> bool:
    """Bring `who` to the stage `onward`, and say whether its service is to begin on the spot."""
    clock, customer, stage = state.clock[0], state.customers[who], state.stages[onward]
    pool = state.stations[stage.pool]
    observe(state, stage.loss_log, 0.0)
    state.stations[stage.station].present += 1
    customer.joined = customer.since = clock.now
    customer.wait, customer.service, customer.ends = 0.0, -1.0, -1.0
    if stage.delay:
        set_status(state, customer, onward, Index(SERVING))
        return True
    patience = -1.0 if stage.patience_stream == NONE else draw(state, stage.patience_stream)
    clock.tickets += 1
    customer.order = stage.rank * UNLIMITED + clock.tickets
    if (pool.waiting == 0) & (free_servers(state, pool, Index(NOBODY)) > 0):
        set_status(state, customer, onward, Index(SERVING))
        seize(state, who, pool, first_idle(state, pool))
        if not (is_tied(state) | (clock.entering != 0) | (clock.halt != 0)):
            return True  # its start would be the very next event
        give_turn(state, who)
        return False
    set_status(state, customer, onward, Index(WAITING))
    enqueue(state, stage, who, Index(NOBODY))
    if (pool.busy < pool.on_duty) | (pool.preemptive != 0):
        assign(state, pool)
    if patience >= 0 and customer.status == WAITING:
        schedule_for(state, patience, Index(ABANDONMENT), who)
    return False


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
    set_status(state, customer, customer.stage, Index(ELSEWHERE))
    vacate(state, who)
    if state.stages[customer.source].members:
        schedule_now(state, Index(REPLACEMENT), customer.source)

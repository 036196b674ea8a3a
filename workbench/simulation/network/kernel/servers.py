"""Taking a server, starting and interrupting a service, and giving the server up."""

from typing import Any

from workbench.simulation.network.kernel.events import cancel, is_tied, schedule_for, schedule_now
from workbench.simulation.network.kernel.jit import inline, seldom
from workbench.simulation.network.kernel.queues import dequeue, set_status
from workbench.simulation.network.kernel.spans import draw, observe
from workbench.simulation.network.kernel.state import (
    COMPLETION,
    IN_RING,
    NOBODY,
    NONE,
    OFFER,
    SERVING,
    START,
    WHOLE,
    Index,
    State,
)


@inline
def free_servers(state: State, pool: Any, leaving: int) -> int:
    """How many services could start, were `leaving`, who is nobody or holds a server here, gone."""
    free = pool.on_duty - pool.busy + (leaving != NOBODY)
    if seldom(pool.broken):
        idle, number = 0, pool.first_server
        while state.servers[number].in_pool < pool.on_duty:
            server = state.servers[number]
            idle += (server.broken == 0) & ((server.holder == NOBODY) | (server.holder == leaving))
            number = Index(number + 1)
        free = min(free, idle)
    return max(free, 0)


@inline
def first_idle(state: State, pool: Any) -> Any:
    """The first server that is neither held nor broken, where the servers have records."""
    number = pool.first_server
    while number != NONE and state.servers[number].holder | state.servers[number].broken:
        number = Index(number + 1)
    return number


@inline
def grant(state: State, pool: Any, who: int, server: int) -> None:
    """Take `who` from its queue and put it on `server`."""
    customer = state.customers[who]
    stage, wait = state.stages[customer.stage], state.clock[0].now - customer.since
    dequeue(state, stage, who)
    cancel(state, who)
    seize(state, who, pool, server)
    customer.wait += wait
    customer.waited += wait
    set_status(state, customer, customer.stage, Index(SERVING))
    give_turn(state, who)


@inline
def seize(state: State, who: int, pool: Any, server: int) -> None:
    """Put `who` on `server`."""
    pool.busy += 1
    state.customers[who].server = server
    if server != NONE:
        state.servers[server].holder = who


@inline
def give_turn(state: State, who: int) -> None:
    """Let `who` start or resume its service, later in this instant."""
    customer = state.customers[who]
    customer.pending, customer.slot = IN_RING, state.clock[0].last_due
    schedule_now(state, Index(START), who)


@inline
def begin(state: State, who: int) -> None:
    """Start or resume a service."""
    customer = state.customers[who]
    stage = state.stages[customer.stage]
    if customer.service < 0:
        customer.service = customer.work = draw(state, stage.stream)
        observe(state, stage.abandon_log, 0.0)
        if not stage.preempt:
            observe(state, stage.wait_log, customer.wait)
    customer.ends = state.clock[0].now + customer.work
    schedule_for(state, customer.work, Index(COMPLETION), who)


@inline
def interrupt(state: State, who: int, status: int) -> None:
    """Stop a service, and keep what is left of it."""
    customer = state.customers[who]
    if customer.ends >= 0:
        customer.work, customer.ends = customer.ends - state.clock[0].now, -1.0
    cancel(state, who)
    set_status(state, customer, customer.stage, status)


@inline
def release(state: State, customer: Any, stage: Any) -> None:
    """End the customer's visit to `stage`, if that is at a station, and free its server."""
    if stage.station == WHOLE:
        return
    observe(state, stage.time_log, state.clock[0].now - customer.joined)
    stage.departed += 1
    state.stations[stage.station].present -= 1
    if stage.delay:
        return
    pool = state.stations[stage.pool]
    pool.busy -= 1
    if customer.server != NONE:
        state.servers[customer.server].holder = NOBODY
    if seldom(len(state.levels)) and pool.step != NONE:
        state.stages[pool.first_stage].at_work = max(pool.on_duty, pool.busy)
    if (pool.waiting != 0) | (pool.front != NOBODY) | is_tied(state):  # else it would do nothing
        schedule_now(state, Index(OFFER), stage.pool)

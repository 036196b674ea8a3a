"""Who gets a server: the first in order if one is free, or else by pre-emption."""

from typing import Any

from workbench.simulation.network.kernel.jit import inline
from workbench.simulation.network.kernel.queues import enqueue, first_waiting
from workbench.simulation.network.kernel.servers import first_idle, free_servers, grant, interrupt
from workbench.simulation.network.kernel.state import (
    NOBODY,
    RESTART,
    RESUME,
    SERVING,
    WAITING,
    Index,
    State,
)


@inline
def assign(state: State, pool: Any) -> None:
    """Give a free server to the first in the queue. Then let all pre-empt who may."""
    granted = False
    while pool.waiting:
        if free_servers(state, pool, Index(NOBODY)):
            if granted:
                return
            who, server = first_waiting(state, pool, Index(0)), first_idle(state, pool)
        elif pool.preemptive and pool.busy <= pool.on_duty:
            who = first_waiting(state, pool, Index(RESUME))
            if who == NOBODY or _rank(state, who) == pool.worst_rank:
                return
            victim = _last_exposed(state, pool)
            if victim == NOBODY or _rank(state, who) >= _rank(state, victim):
                return
            server = state.customers[victim].server
            _evict(state, victim)
        else:
            return
        grant(state, pool, who, server)
        if not pool.preemptive:
            return
        granted = True


@inline
def _last_exposed(state: State, pool: Any) -> Any:
    """Who is last in order of those whose service may be interrupted."""
    victim, last, number = Index(NOBODY), -1, pool.first_server
    while state.servers[number].in_pool < pool.on_duty:
        who = state.servers[number].holder
        customer = state.customers[who]
        exposed = (customer.status == SERVING) & (state.stages[customer.stage].preempt != 0)
        if exposed & (customer.order > last):
            victim, last = who, customer.order
        number = Index(number + 1)
    return victim


@inline
def _rank(state: State, who: int) -> int:
    return state.stages[state.customers[who].stage].rank


@inline
def _evict(state: State, who: int) -> None:
    customer = state.customers[who]
    stage = state.stages[customer.stage]
    interrupt(state, who, Index(WAITING))
    if stage.preempt == RESTART:
        customer.work = customer.service
    customer.since = state.clock[0].now
    state.stations[stage.pool].busy -= 1
    behind = stage.front
    while state.customers[behind].order < customer.order:
        behind = state.customers[behind].behind
    enqueue(state, stage, who, behind)

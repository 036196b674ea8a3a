"""Whether a station has room, which of several has most, and customers who wait for it."""

from typing import Any

from workbench.simulation.network.kernel.events import schedule_now
from workbench.simulation.network.kernel.jit import inline
from workbench.simulation.network.kernel.queues import link, set_status, unlink
from workbench.simulation.network.kernel.servers import free_servers
from workbench.simulation.network.kernel.state import (
    BLOCKED,
    NOBODY,
    NONE,
    OFFER,
    UNLIMITED,
    Index,
    State,
)


@inline
def _free_for(state: State, who: int, stage: Any) -> int:
    """The free servers at `stage`, counting one that `who` would give up on its way there."""
    own = state.stages[state.customers[who].stage].pool == stage.pool
    return free_servers(state, state.stations[stage.pool], who if own else Index(NOBODY))


@inline
def _has_room(state: State, who: int, stage: Any) -> bool:
    here = state.stations[stage.station].queued
    rivals = state.stations[stage.pool].waiting - here
    return here < stage.room or here < stage.room + _free_for(state, who, stage) - rivals


@inline
def _first_with_room(state: State, pool: Any, station: int) -> Any:
    """The longest blocked for whom there is room at `station` or, with none, anywhere in `pool`."""
    who = pool.front
    while who != NOBODY:
        stage = state.stages[state.customers[who].bound_for]
        if ((station == NONE) | (station == stage.station)) and _has_room(state, who, stage):
            break
        who = state.customers[who].behind
    return who


@inline
def is_admitted(state: State, who: int, stage: Any) -> bool:
    """Whether there is room that is not about to go to a customer who was blocked earlier."""
    return stage.room == UNLIMITED or (
        _has_room(state, who, stage)
        and _first_with_room(state, state.stations[stage.pool], stage.station) == NOBODY
    )


@inline
def block(state: State, who: int, onward: int) -> None:
    """Keep `who` where it is until there is room at the stage `onward`."""
    customer = state.customers[who]
    customer.bound_for, customer.since = onward, state.clock[0].now
    set_status(state, customer, customer.stage, Index(BLOCKED))
    link(state.customers, state.stations[state.stages[onward].pool], who, Index(NOBODY))


@inline
def unblock(state: State, number: int) -> Any:
    """The longest blocked customer who can now move to the pool `number`, or nobody."""
    pool = state.stations[number]
    who = _first_with_room(state, pool, Index(NONE))
    if who != NOBODY:
        unlink(state.customers, pool, who)
        if pool.front != NOBODY:
            schedule_now(state, Index(OFFER), number)
    return who


@inline
def shortest(state: State, who: int, branch: int) -> Any:
    """The stage with the shortest queue, of those listed from `branch` on."""
    best, least = Index(NONE), 8 * UNLIMITED
    while state.branches[branch].stage != NONE:
        stage = state.stages[state.branches[branch].stage]
        length = state.stations[stage.station].queued - _free_for(state, who, stage)
        length += 2 * UNLIMITED * (state.stations[stage.pool].on_duty == 0)
        length += 4 * UNLIMITED * (not _has_room(state, who, stage))
        if length < least:
            best, least = state.branches[branch].stage, length
        branch = Index(branch + 1)
    return best

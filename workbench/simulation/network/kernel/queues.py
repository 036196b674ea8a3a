"""The queue of each stage, and priorities among the stages that share a pool."""

from typing import Any

from workbench.simulation.network.kernel.jit import inline, seldom
from workbench.simulation.network.kernel.state import NOBODY, OUTSIDE, STRIDE, Index, Records, State


@inline
def set_status(state: State, customer: Any, stage: int, status: int) -> None:
    """Change where a customer is and what it is doing."""
    if seldom(len(state.levels)):  # only time averages need the counts
        state.counts[Index(customer.stage * STRIDE + customer.status)] -= 1
        state.counts[Index(stage * STRIDE + status)] += 1
    customer.stage, customer.status = stage, status


@inline
def link(customers: Records, line: Any, who: int, behind: int) -> None:
    """Put `who` into `line` just ahead of `behind`, or at the back if that is nobody."""
    ahead = line.back if behind == NOBODY else customers[behind].ahead
    customers[who].ahead, customers[who].behind = ahead, behind
    customers[ahead].behind, customers[behind].ahead = who, who
    line.front = who if ahead == NOBODY else line.front
    line.back = who if behind == NOBODY else line.back


@inline
def unlink(customers: Records, line: Any, who: int) -> None:
    """Take `who` out of `line`."""
    ahead, behind = customers[who].ahead, customers[who].behind
    customers[ahead].behind, customers[behind].ahead = behind, ahead
    line.front = behind if ahead == NOBODY else line.front
    line.back = ahead if behind == NOBODY else line.back


@inline
def enqueue(state: State, stage: Any, who: int, behind: int) -> None:
    """Put `who` into the queue of `stage`, as `link` does."""
    link(state.customers, stage, who, behind)
    state.stations[stage.station].queued += 1
    state.stations[stage.pool].waiting += 1


@inline
def dequeue(state: State, stage: Any, who: int) -> None:
    """Take `who` out of the queue of `stage`."""
    unlink(state.customers, stage, who)
    state.stations[stage.station].queued -= 1
    state.stations[stage.pool].waiting -= 1


@inline
def first_waiting(state: State, pool: Any, least_preempt: int) -> Any:
    """Who is next in order at `pool`, among its stages with at least this `preempt`."""
    stage = state.stages[pool.first_stage]
    first = stage.front if stage.preempt >= least_preempt else Index(NOBODY)
    number = stage.sibling
    while number != OUTSIDE:
        stage = state.stages[number]
        # Nobody's order is after everyone's.
        earlier = state.customers[stage.front].order < state.customers[first].order
        first = stage.front if earlier & (stage.preempt >= least_preempt) else first
        number = stage.sibling
    return first

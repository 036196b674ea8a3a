"""Customers' records, and their routes by chance."""

from typing import Any

from workbench.simulation.network.kernel.jit import inline, seldom
from workbench.simulation.network.kernel.spans import draw
from workbench.simulation.network.kernel.state import NOBODY, NONE, WHOLE, Index, State


@inline
def new_customer(state: State) -> Any:
    """The number of a customer who enters the network now."""
    clock = state.clock[0]
    who = clock.vacant
    if seldom(who == NOBODY):
        who = clock.used
        clock.used += 1
        clock.halt |= clock.used == len(state.customers)
    else:
        clock.vacant = state.customers[who].behind
    state.customers[who].entered, state.customers[who].waited = clock.now, 0.0
    state.stations[WHOLE].present += 1
    return who


@inline
def vacate(state: State, who: int) -> None:
    """Keep the record of a customer who has left, for the next who enters."""
    clock = state.clock[0]
    state.customers[who].behind, clock.vacant = clock.vacant, who
    state.stations[WHOLE].present -= 1


@inline
def next_stage(state: State, stage: Any) -> Any:
    """Where a customer goes from `stage`."""
    if stage.routing_stream == NONE:
        return stage.onward
    branch, chance = stage.onward, draw(state, stage.routing_stream)
    while chance >= state.branches[branch].cumulative:
        branch = Index(branch + 1)
    return state.branches[branch].stage

"""A server's failures and repairs."""

from typing import Any

from workbench.simulation.network.kernel.events import schedule_now
from workbench.simulation.network.kernel.jit import inline
from workbench.simulation.network.kernel.queues import set_status
from workbench.simulation.network.kernel.servers import give_turn, interrupt
from workbench.simulation.network.kernel.state import OFFER, SERVING, STOPPED, Index, State


@inline
def fail(state: State, server: Any) -> None:
    """Break `server`. A customer in service stays on it."""
    server.broken = True
    state.stations[server.pool].broken += 1
    if state.customers[server.holder].status == SERVING:
        interrupt(state, server.holder, Index(STOPPED))


@inline
def repair(state: State, server: Any) -> None:
    """Put `server` back to work."""
    server.broken = False
    state.stations[server.pool].broken -= 1
    customer = state.customers[server.holder]
    if customer.status == STOPPED:
        set_status(state, customer, customer.stage, Index(SERVING))
        give_turn(state, server.holder)
    schedule_now(state, Index(OFFER), server.pool)

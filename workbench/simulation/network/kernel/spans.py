"""Taking draws from their blocks, and putting observations in their logs."""

from typing import Any

from workbench.simulation.network.kernel.jit import inline, seldom
from workbench.simulation.network.kernel.state import NONE, SUMS, WHOLE, Index, State


@inline
def draw(state: State, stream: int) -> float:
    """The next draw of `stream`."""
    span = state.streams[stream]
    drawn, span.coming = span.coming, state.draws[Index(_take(state.clock[0], span) + 1)]
    if len(state.laws):
        _add_to_controls(state, stream, drawn)
    return drawn


@inline
def _add_to_controls(state: State, stream: int, drawn: float) -> None:
    """Add terms of mean zero: the draw's deviation, its square's, and the first times queues."""
    law, sums = state.laws[stream], state.sums
    row = state.logs[0].position >> state.clock[0].row_shift
    first = Index((Index(row) * len(state.laws) + stream) * SUMS)
    if law.chance:
        deviation, second = (drawn < law.low) - law.low, (drawn >= law.high) - (1 - law.high)
    else:
        deviation = drawn - law.mean
        second = deviation * deviation - law.variance
    sums[first] += deviation
    sums[first + 1] += second
    sums[first + 2] += deviation * state.stations[law.here].present
    sums[first + 3] += deviation * state.stations[WHOLE].present


@inline
def observe(state: State, log: int, value: float) -> None:
    """Add `value` to `log`, which may be of one class, and to the wider one that it is part of."""
    clock = state.clock[0]
    while seldom(log != NONE):
        position = _take(clock, state.logs[log])
        state.values[position], state.times[position] = value, clock.now
        log = state.logs[log].also


@inline
def end_trip(state: State, customer: Any, last: Any) -> None:
    """Record an exit from the stage `last`, or the end of a lap there."""
    last.exited += 1
    observe(state, last.trip_wait_log, customer.waited)
    observe(state, last.trip_time_log, state.clock[0].now - customer.entered)
    observe(state, last.trip_loss_log, 0.0)


@inline
def observe_loss(state: State, stage: Any) -> None:
    """Record a customer who found `stage` full."""
    observe(state, stage.loss_log, 1.0)
    observe(state, stage.trip_loss_log, 1.0)


@inline
def end_spells(state: State) -> None:
    """Record the level that each time average has had since the last event."""
    level = 0
    for i in range(len(state.levels)):
        term = state.levels[i]
        level += state.counts[term.count]
        if term.log != NONE:
            observe(state, term.log, float(level))
            level = 0


@inline
def _take(clock: Any, span: Any) -> int:
    """The next position of `span`. No event takes two, so it is enough to halt after the last."""
    position = span.position
    span.position = position + 1
    if seldom(position + 1 == span.end):
        clock.halt = True
    return position

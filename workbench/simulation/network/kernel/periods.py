"""Shifts and arrival rates, which go through the steps of a repeating period."""

from typing import Any

import numpy as np

from workbench.simulation.network.kernel.events import schedule_now
from workbench.simulation.network.kernel.jit import inline, seldom
from workbench.simulation.network.kernel.state import NOBODY, OFFER, Index, Records, State


@inline
def change_shift(state: State, number: int) -> float:
    """Put the next step's servers on duty at the pool `number`; return the time until it ends."""
    pool = state.stations[number]
    step = state.steps[pool.step]
    added, pool.on_duty = int(step.value) - pool.on_duty, int(step.value)
    state.stages[pool.first_stage].at_work = max(pool.on_duty, pool.busy)
    wanting, who = pool.waiting, pool.front
    while who != NOBODY:
        wanting, who = wanting + 1, state.customers[who].behind
    for _ in range(min(added, wanting)):
        schedule_now(state, Index(OFFER), number)
    pool.cycle += step.last
    pool.step = step.following
    return max(pool.cycle * step.period + step.end - state.clock[0].now, 0.0)


@inline
def gap_at_rates(steps: Records, source: Any, now: float, left: float) -> float:
    """The time in which `left` arrivals are expected. These are the sums of `Rates.draw`."""
    time = now
    while True:
        step = steps[source.step]
        end = (source.cycle + step.last) * step.period + step.end
        if left < step.value * (end - time):
            return time - now + left / step.value
        left, time, source.step = left - step.value * (end - time), end, step.following
        if seldom(step.last):
            skipped = np.floor(left / step.total)
            source.cycle += 1 + skipped
            left, time = max(left - skipped * step.total, 0.0), source.cycle * step.period

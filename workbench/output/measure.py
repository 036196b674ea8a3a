"""One replication, run to a plan and summarised."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from workbench.data.errors import SimulationError
from workbench.data.types import Inputs
from workbench.output.controls.batches import MOST_LEARNED, batch_extras
from workbench.output.series.growth import TRENDS_KEPT, trends
from workbench.output.series.periods import CYCLE, Periods
from workbench.output.series.reader import Piece, Reader, lead, split
from workbench.output.series.tape import Tape
from workbench.output.settings import DEFAULT_OBSERVATIONS, Measurement, RunPlan
from workbench.output.statistic import Statistic, parse_statistic
from workbench.simulation.protocol import Simulator
from workbench.simulation.seeds import Seed


def measure(
    simulator: Simulator, inputs: Inputs, seed: Seed, responses: Sequence[str], plan: RunPlan
) -> Measurement:
    """Run one replication as `plan` says; with no `responses`, for the model's default."""
    return follow(Reader.of(simulator, inputs, seed, responses), plan)


def follow(reader: Reader, plan: RunPlan) -> Measurement:
    """Measure a replication that has been started."""
    statistic, pieces = parse_statistic(plan.statistic), _kept(reader, plan)
    start, end = plan.warmup_time or 0.0, plan.until
    periods = batches = None
    if plan.every is not None:
        periods = Periods(plan.every, statistic, start)
        pieces = periods.watch(pieces)
    if plan.batches > 1 and isinstance(end, float):
        batches = Periods((end - start) / plan.batches, statistic, start, origin=start)
        pieces = batches.watch(pieces)
    first, second = next(pieces), next(pieces, None)
    if second is not None:
        tape = Tape(statistic).record(chain((first, second), pieces))
        scores, count = tape.piece(), tape.observations
    else:
        scores = {name: statistic.for_response(name).scores(one) for name, one in first.items()}
        count = len(lead(first))
    extras = trends(scores) if reader.number < TRENDS_KEPT else {}
    extras |= reader.opening.extras(plan) if reader.opening else {}
    extras |= periods.extras() | {CYCLE: np.array([reader.period or 0.0])} if periods else {}
    if batches is not None:
        return Measurement(tuple(scores), batches.statistics(plan.batches), count, extras)
    if reader.recorder is not None and plan.batches == 1:
        kept = range(max(reader.position - count, 0), max(reader.position, count))
        extras |= batch_extras(
            reader.recorder,
            scores,
            statistic.for_response,
            kept,
            timed=plan.until is not None,
            split=reader.number < MOST_LEARNED,
        )
    return replace(_measurement(scores, statistic.for_response, plan.batches, count), extras=extras)


def summarise(tape: Tape, batches: int) -> Measurement:
    """The measurement of a recorded run."""
    return _measurement(tape.piece(), tape.statistic, batches, tape.observations)


def _kept(reader: Reader, plan: RunPlan) -> Iterator[Piece]:
    """What is left of the run after its warm-up."""
    reader.skip(0, plan.warmup_time)
    until = None if isinstance(plan.until, str) else plan.until
    if until is not None or (plan.until == "end" and reader.extendable):
        return reader.until(until, skip=plan.warmup)
    length = plan.observations or DEFAULT_OBSERVATIONS
    if (whole := reader.finished(plan.warmup + length)) is not None:
        return iter([_trim(reader, whole, plan)])
    return reader.take(length, skip=max(plan.warmup - reader.position, 0))


def _trim(reader: Reader, whole: Piece, plan: RunPlan) -> Piece:
    """The planned part of a run whose length the model chose."""
    given = 0 if lead(whole).number else len(lead(whole))
    if 0 < given < (needed := plan.warmup + (plan.observations or 1)):
        raise SimulationError(
            f"{reader.subject()} gave {given:,} observations, short of the {needed:,} needed. "
            "Make the model run longer, or lower --warmup or --observations."
        )
    kept = split(whole, plan.warmup)[1] if plan.warmup else whole
    return split(kept, plan.observations)[0] if plan.observations else kept


def _measurement(
    scores: Piece, statistic_of: Callable[[str], Statistic], batches: int, count: int
) -> Measurement:
    values = np.empty((batches, len(scores)))
    for column, (name, series) in enumerate(scores.items()):
        statistic = statistic_of(name)
        if batches == 1 or series.number:
            values[:, column] = statistic.of(series)
        else:
            edges = np.arange(batches + 1) * len(series) // batches
            values[:, column] = [statistic.of(series[a:b]) for a, b in pairwise(edges)]
    return Measurement(tuple(scores), values, count)

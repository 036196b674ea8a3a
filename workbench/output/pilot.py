"""Settling a point's warm-up and run length from its first replications."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from workbench.data.errors import InputError
from workbench.data.types import Floats, Inputs
from workbench.output.measure import follow, summarise
from workbench.output.periodic import in_whole_periods, left_to_us
from workbench.output.run_length import BATCHES, run_until_independent
from workbench.output.series.reader import Piece, Reader
from workbench.output.series.tape import Tape, regroup
from workbench.output.settings import DEFAULT_OBSERVATIONS, Measurement, RunPlan, RunSettings
from workbench.output.statistic import parse_statistic
from workbench.output.steady import FIRST_LOOK, fixed_warmup, settle
from workbench.output.warmup import mser, welch
from workbench.simulation.controls.streams import StreamRecorder
from workbench.simulation.protocol import Simulator
from workbench.simulation.seeds import Seed

#: Welch's procedure and MSER read the average of this many replications.
AVERAGED = 5
SHORTEST_PILOT = 1_000


def pilots(settings: RunSettings) -> int:
    """How many replications `calibrate` needs at each point."""
    if settings.rule in ("welch", "mser"):
        return AVERAGED
    length_given = settings.until is not None or settings.observations not in (None, "auto")
    return int(settings.rule is not None or not length_given)


def calibrate(
    simulator: Simulator,
    inputs: Inputs,
    seeds: Sequence[Seed],
    responses: Sequence[str],
    settings: RunSettings,
) -> tuple[RunPlan, list[Measurement]]:
    """The plan for one point, and the measurements of the pilots that found it."""
    settings = settings.at(inputs)
    if not seeds:
        return given_plan(settings), []

    def reader_of(seed: Seed) -> Reader:
        """A pilot's seed may start several runs, and each needs a recorder of its own."""
        fresh = replace(seed, recorder=seed.recorder and StreamRecorder())
        return Reader.of(simulator, inputs, fresh, responses)

    first, *others = (partial(reader_of, seed) for seed in seeds)
    reader, plan = find_plan(first, others, settings)
    if settings.observations == "auto" and reader.extendable and plan.until is None:
        plan, tape = run_quasi_independent(reader, plan, seeds[0])
        opening = reader.opening.extras(plan) if reader.opening else {}
        measured = replace(summarise(tape, plan.batches), extras=opening)
    else:
        measured = follow(reader, plan)
    return plan, [measured, *(follow(start(), plan) for start in others)]


def given_plan(settings: RunSettings) -> RunPlan:
    """As much of a plan as `settings` state."""
    return RunPlan(
        settings.warmup if isinstance(settings.warmup, int) else 0,
        settings.warmup_time,
        settings.observations if isinstance(settings.observations, int) else None,
        settings.until,
        settings.statistic,
        every=settings.every,
    )


def find_plan(
    first: Callable[[], Reader], others: Sequence[Callable[[], Reader]], settings: RunSettings
) -> tuple[Reader, RunPlan]:
    """The first pilot, ready to be read from its start, and a plan with the warm-up in it.

    Pilots run one after another, never side by side, since a model may use global generators.
    """
    reader, plan = first(), given_plan(settings)
    length = plan.observations or DEFAULT_OBSERVATIONS
    if reader.period and left_to_us(settings):
        plan = in_whole_periods(reader, reader.period, settings, plan)
        return first(), plan
    if settings.warmup_time is not None:
        return reader, replace(plan, observations=length)
    if (whole := reader.finished(length)) is not None:
        return reader, _plan_for_whole(whole, others, settings, plan)
    if settings.rule is not None:
        reader.remember()
        tape = Tape()
        warmup, note = settle(reader, tape, min(max(2 * length, SHORTEST_PILOT), FIRST_LOOK))
        if others:
            more = (Tape().record(start().take(tape.observations)).piece() for start in others)
            warmup, note = _by_rule(settings.rule, [tape.piece(), *more], tape.observations)
            reader = first()
        reader.rewind()
        plan = replace(plan, warmup=warmup, note=note)
    # No replication is to spend more on its warm-up than on what it keeps.
    return reader, replace(plan, observations=plan.observations or max(length, plan.warmup))


def run_quasi_independent(reader: Reader, plan: RunPlan, seed: Seed) -> tuple[RunPlan, Tape]:
    """Delete the warm-up, and record for as long as the quasi-independent procedure asks."""
    reader.skip(plan.warmup, plan.warmup_time)
    tape = Tape(parse_statistic(plan.statistic))
    if not run_until_independent(reader, tape, seed.stream("ties of the runs tests")):
        plan = replace(
            plan,
            note="The quasi-independent procedure reached its longest run without passing its "
            "tests, so the batch means may be correlated.",
        )
    return replace(plan, observations=tape.observations, batches=BATCHES), tape


def _plan_for_whole(
    whole: Piece, others: Sequence[Callable[[], Reader]], settings: RunSettings, plan: RunPlan
) -> RunPlan:
    """The plan for a model that has given all it will, as series or as its own summaries."""
    lengths = [len(series) for series in whole.values() if not series.number]
    if not lengths:
        if settings.statistic != "mean":
            raise InputError(
                f"The statistic {settings.statistic} summarises a series, but the model returns "
                f"one number as {next(iter(whole))!r}. Return its observations, or use the mean."
            )
        return replace(plan, warmup=0)
    if settings.rule is None:
        return plan
    if others:
        length = plan.observations or DEFAULT_OBSERVATIONS
        wholes = [whole, *(start().finished(length) or {} for start in others)]
        warmup, note = _by_rule(settings.rule, wholes, lengths[0])
    else:
        warmup, note = fixed_warmup(whole)
    if plan.observations:
        warmup = min(warmup, max(lengths[0] - plan.observations, 0))
    return replace(plan, warmup=warmup, note=note)


def _by_rule(rule: str, runs: Sequence[Piece], length: int) -> tuple[int, str]:
    """The longest warm-up that `rule` finds in any response of `runs`, of `length` each."""
    share, settled = 0.0, True
    for name in runs[0]:
        usable = [run[name] for run in runs if np.isfinite(run[name].values).all()]
        if (count := min(map(len, usable), default=0)) >= 20:
            deleted, level = _apply(rule, np.array([regroup(s, count)[0] for s in usable]))
            share, settled = max(share, deleted / count), settled and level
    note = "" if settled else f"The pilots are too short for the {rule} rule to see them settle."
    return math.ceil(round(share * length, 6)), note


def _apply(rule: str, rows: Floats) -> tuple[int, bool]:
    if rule == "welch":
        found = welch(rows)
        return found.warmup, found.settled
    deleted = mser(rows)
    return deleted, deleted < rows.shape[1] // 10 * 5

"""Warm-up, run length and batches in whole periods, for a system whose rates or shifts repeat."""

import math
from dataclasses import replace

from workbench.output.run_length import BATCHES
from workbench.output.series.reader import Reader
from workbench.output.settings import DEFAULT_OBSERVATIONS, RunPlan, RunSettings
from workbench.output.steady import settle

#: A batch is at least this many warm-ups long, so that batch means are nearly uncorrelated.
WARMUPS_IN_A_BATCH = 5


def left_to_us(settings: RunSettings) -> bool:
    """Whether the user gave no count of observations, no warm-up rule and no stopping time."""
    no_count = settings.warmup in ("auto", 0) and settings.observations in (None, "auto")
    return no_count and settings.until is None


def in_whole_periods(
    reader: Reader, period: float, settings: RunSettings, plan: RunPlan
) -> RunPlan:
    """The plan that the pilot in `reader` calls for, rounded up to whole periods."""
    warmup, note = settle(reader) if settings.rule else (0, "")
    reader.skip(DEFAULT_OBSERVATIONS)
    each = reader.observed / reader.clock * period

    def lasting(observations: float) -> float:
        return period * math.ceil(observations / each)

    start = settings.warmup_time or lasting(warmup)
    length, batches = lasting(max(DEFAULT_OBSERVATIONS, warmup)), 1
    if settings.observations == "auto":
        length, batches = lasting(max(DEFAULT_OBSERVATIONS, WARMUPS_IN_A_BATCH * warmup)), BATCHES
    whole = f"The system repeats every {period:g}, so its warm-up and runs are whole periods."
    return replace(
        plan,
        warmup_time=start or None,
        until=start + batches * length,
        batches=batches,
        note=f"{whole} {note}".strip(),
    )

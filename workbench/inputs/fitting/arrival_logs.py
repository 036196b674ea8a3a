"""From a log's columns to counts of arrivals over a repeating period."""

import math
from dataclasses import replace

import numpy as np

from workbench.data.errors import InputError
from workbench.data.limits import require_within
from workbench.data.tables.numbers import is_number
from workbench.data.types import Floats
from workbench.inputs.fitting.arrivals import RatesFit, fit_rates
from workbench.inputs.fitting.counting import count_events, count_totals, spacing
from workbench.inputs.fitting.logs import Log, Times
from workbench.inputs.fitting.times import DAY, UNITS, read_span

MAX_INTERVALS = 10_080
Span = str | float | None


def fit_arrivals(
    log: Log, arrivals: str | None, counts: str | None, period: Span, every: Span, confidence: float
) -> RatesFit:
    """Rates from the times in column `arrivals`, with `counts` for each if a row is no arrival."""
    log.start()
    unit, columns, name = log.times.unit, log.columns, str(arrivals or counts)
    length = read_span("day" if period is None else period, unit, "--period")
    step = None if every is None else read_span(every, unit, "--every")
    totals = None
    if counts is not None:
        column = log.sheet.find(counts)
        totals = log.numbers(column)
        columns.require(column, totals, (totals >= 0) & (totals % 1 == 0), "a count")
    if arrivals is not None:
        read = _read_times(log, arrivals)
    elif step is None or period is None:
        raise InputError("Give each count's time with --arrivals, or give --period and --every.")
    else:
        read = Times(step * (np.cumsum(columns.live) - 1.0), "plain")
    columns.drop_missing(read.values)
    log.notes += columns.complete([name])
    plain = read.kind == "plain"
    times = read.values[columns.live] / (1 if plain else UNITS[unit])
    day = DAY / UNITS[unit]
    worded = isinstance(period, str) and not is_number(period)
    if plain and (period is None or (worded and np.ptp(times) < length / 20)):
        raise InputError(
            f"{name!r} holds plain numbers, from {times.min():g} to {times.max():g}. Give --period "
            "and --every as numbers in the same unit, such as 24 and 1 for the hours of a day."
        )
    if read.kind == "clock" and length > day:
        raise InputError(f"{name!r} has no dates, so it shows no more than a day. Give DATE+TIME.")
    if step is None:
        usual = length / 24 if plain or length < day else day / 24
        step = usual if totals is None else spacing(times) or usual
    intervals = round(length / step)
    if not (intervals and math.isclose(intervals * step, length, rel_tol=1e-5)):
        raise InputError(
            f"--every must divide the period, and {step:g} does not divide {length:g}."
        )
    require_within("intervals in a period", intervals, MAX_INTERVALS, "Give a longer --every.")
    step = length / intervals
    if read.kind == "dated" and step < day and not np.ptp((times / day).round(9) % 1):
        raise InputError(
            f"{name!r} holds dates without times of day. Give DATE+TIME to join two columns, or "
            "--period week --every day."
        )
    if read.kind == "clock" or (plain and totals is not None and times.max() <= length):
        times = _add_days(log, times, length if plain else day, totals is not None)
    if totals is not None:
        counted = count_totals(times, totals[columns.live], step, intervals)
    else:
        per_day = round(day / step)
        daily = not plain and math.isclose(per_day * step, day) and intervals % per_day == 0
        counted = count_events(times, step, intervals, per_day if daily else None)
    if not counted.arrivals.any():
        raise InputError(f"{log.sheet.source} holds no arrival. Check the column's name.")
    fit = fit_rates(name, counted, step, None if plain else unit, confidence)
    return replace(fit, notes=(*log.notes, *fit.notes))


def _read_times(log: Log, name: str) -> Times:
    [times] = log.moments([name])
    if times.kind == "clock" and (dates := log.date_column()):
        log.notes.append(f"The times in {name!r} were given the dates in {dates!r}.")
        [times] = log.moments([f"{dates}+{name}"])
    if times.kind != "plain" and np.ndim(times.offsets) and (times.offsets == 0).all():
        log.notes.append("The timestamps are in UTC, and so are the hours of the day.")
    return times


def _add_days(log: Log, times: Floats, day: float, counted: bool) -> Floats:
    """Times within a day, moved to the days that their order implies."""
    import pandas as pd

    if counted:  # Each time comes once a day.
        return times + day * pd.Series(times).groupby(times).cumcount().to_numpy()
    steps = np.diff(times)
    wraps = steps < -np.ptp(times) / 2
    if np.sum(steps < 0) > 0.2 * len(steps):
        raise InputError(
            "The arrival times have no dates and are not in order, so the number of days is "
            "unknown. Add the dates, and give --arrivals DATE+TIME."
        )
    days = int(wraps.sum()) + 1
    log.notes.append(
        f"The times have no dates. By their order they cover {days:,} day{'s' * (days > 1)}; if "
        "they do not, every rate is wrong, so add the dates."
    )
    return times + day * np.concatenate([[0], np.cumsum(wraps)])

"""A response over the model's time: its mean, interval and spread in each period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.data.display import Explanation, Table, percent, rounded
from workbench.data.errors import InputError
from workbench.data.interval import Interval
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.output.intervals import mean_interval
from workbench.output.series.periods import CYCLE, totals_key
from workbench.output.settings import RunPlan

#: The 10th and 90th percentiles cannot be estimated from fewer runs than this.
FEWEST_FOR_SPREAD = 9
WHEN_COUNTED = (
    "An observation counts in the period in which it is recorded: a wait, when it ends, and a "
    "whole network's wait or time in system, when the customer leaves."
)


@dataclass(frozen=True, repr=False, kw_only=True)
class Period(Interval):
    """A response's mean from the time `start` to `end`, with its confidence interval.

    Attributes
    ----------
    p10, p90 : float
        The 10th and 90th percentiles of the runs' values in this period. Where the same period
        of several days is pooled, each day counts as a run.
    """

    start: float
    end: float
    p10: float
    p90: float

    def summary(self) -> dict[str, float]:
        """What `--json` prints for it."""
        return {
            "start": self.start,
            "end": self.end,
            **self.limits(),
            "p10": self.p10,
            "p90": self.p90,
        }


def spread(values: Floats) -> tuple[float, float]:
    """The values that a further run falls below, and rises above, with probability 0.1."""
    if len(values) < FEWEST_FOR_SPREAD:
        return math.nan, math.nan
    low, high = np.quantile(values, [0.1, 0.9], method="weibull")
    return float(low), float(high)


def require_whole_periods(every: float | None, period: float | None) -> None:
    """Refuse a repeating `period` that cannot be cut into periods of `every`."""
    if period is None:
        return
    if every is None:
        raise InputError("--period folds the results of --every into one cycle. Give --every too.")
    if not _folds(every, period):
        raise InputError(f"--period {period:g} must be a whole number of times --every {every:g}.")


def _folds(every: float, period: float) -> bool:
    ratio = period / every
    return 1 <= ratio < math.inf and math.isclose(ratio, round(ratio))


def over_time(
    samples: Samples, row: int, plan: RunPlan, confidence: float, period: float | None = None
) -> tuple[Period, ...]:
    """The periods of the point in `row` of the samples; none unless the plan has `every`.

    If a run is longer than `period`, which by default is the model's own, the corresponding
    periods of its cycles are pooled.
    """
    runs = [one for one, at in zip(samples.extras or (), samples.index, strict=False) if at == row]
    if plan.every is None or not runs:
        return ()
    every, key = plan.every, totals_key(samples.response)
    each = [run[key].reshape(2, -1) for run in runs]
    until = plan.until if isinstance(plan.until, float) else math.inf
    count = max(one.shape[1] for one in each) if math.isinf(until) else _count(until / every)
    period = period or float(runs[0].get(CYCLE, [0.0])[0])
    folded = bool(period) and _folds(every, period) and count > round(period / every)
    width = round(period / every) if folded else max(count, 1)
    table = np.zeros((2, len(each), -(-count // width) * width))
    for number, one in enumerate(each):
        table[:, number, : min(one.shape[1], count)] = one[:, :count]
    totals, weights = table.reshape(2, len(each), -1, width)
    first = 0.0 if folded else plan.warmup_time or 0.0
    return tuple(
        _period(
            totals[:, :, place], weights[:, :, place], confidence,
            start=max(place * every, first), end=min((place + 1) * every, until),
        )
        for place in range(width)
        if (place + 1) * every > first
    )  # fmt: skip


def _count(periods: float) -> int:
    return math.ceil(round(periods, 9))


def _period(totals: Floats, weights: Floats, confidence: float, **when: Any) -> Period:
    """The ratio of all totals to all weights, with the delta method's interval.

    Each has a row for each replication and a column for each cycle. Only the rows are independent.
    """
    seen = weights > 0
    p10, p90 = spread(totals[seen] / weights[seen])
    estimate = low = high = math.nan
    if seen.any():
        estimate = float(totals.sum() / weights.sum())
    if (active := int(seen.any(axis=1).sum())) > 1:
        run_totals, run_weights = (one.sum(axis=1)[seen.any(axis=1)] for one in (totals, weights))
        errors = (run_totals - estimate * run_weights) / (run_weights.sum() / active)
        # A run with much of the weight pulls the estimate towards itself, shrinking its residual.
        interval = mean_interval(errors / np.sqrt(1 - run_weights / run_weights.sum()), confidence)
        stretch = math.sqrt(1 - 1 / active)
        low = estimate - stretch * (interval.estimate - interval.low)
        high = estimate + stretch * (interval.high - interval.estimate)
    return Period(estimate, low, high, p10=p10, p90=p90, **when)


def explain_periods(title: str, periods: Sequence[Period], confidence: float) -> Explanation:
    """The periods as a table, if there are any."""
    rows = [
        (
            p.start,
            p.end,
            *rounded(p.estimate, p.low, p.high),
            *rounded(p.estimate, p.p10, p.p90)[1:],
        )
        for p in periods
    ]
    columns = ("from", "to", "mean", "low", "high", "1 in 10 below", "1 in 10 above")
    note = f"Each interval is at {percent(confidence)} on its own. {WHEN_COUNTED}"
    return [Table(f"{title} over time", columns, rows, note)] if rows else []

"""The data for Welch's plot: block means from the start of each run, including its warm-up."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from workbench.data.display import format_inputs
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.output.settings import RunPlan
from workbench.output.statistic import parse_response
from workbench.simulation.protocol import Series

#: How many replications at each point store block means, and how many blocks each has.
OPENINGS_KEPT, BLOCKS = 10, 50
#: Together the blocks span this many times the length of the warm-up.
WARMUPS_SHOWN = 5
KEY = "opening"
_KNOTS = np.geomspace(1e-4, 1, 300)


class Opening:
    """Running totals of a replication's first response, from its very start."""

    def __init__(self) -> None:
        #: The rows are the count, time, total weight and weighted sum; each column is a checkpoint.
        self._knots = [np.zeros((4, 1))]

    def add(self, series: Series) -> None:
        """Append observations."""
        if series.number or not len(series):
            return
        ends = np.unique(np.ceil(_KNOTS * len(series)).astype(int))
        starts, values, weights = np.append(0, ends[:-1]), series.values, series.weights
        if weights is None:
            sums = np.array([ends, np.add.reduceat(values, starts).cumsum()])
        else:
            sums = np.add.reduceat([weights, weights * values], starts, axis=1).cumsum(axis=1)
        before = self._knots[-1][:, -1:]
        times = np.full(len(ends), np.nan) if series.times is None else series.times[ends - 1]
        self._knots.append(np.vstack([before[0] + ends, times, before[2:] + sums]))

    def extras(self, plan: RunPlan) -> dict[str, Floats]:
        """Each block's end, in observations and in time, and its mean; none with no warm-up."""
        knots = np.hstack(self._knots)
        if plan.warmup_time is not None:
            axis, cut, end = knots[1], plan.warmup_time, plan.until
        else:
            axis, cut, end = (
                knots[0],
                plan.warmup,
                plan.observations and plan.warmup + plan.observations,
            )
        if not cut or len(axis) < 2:
            return {}
        span = min(WARMUPS_SHOWN * cut, end if isinstance(end, int | float) else np.inf)
        edges = np.linspace(0, span, BLOCKS + 1)
        count, time, weight, total = (np.interp(edges, axis, row, right=np.nan) for row in knots)
        with np.errstate(all="ignore"):
            return {KEY: np.concatenate([count[1:], time[1:], np.diff(total) / np.diff(weight)])}


@dataclass(frozen=True, eq=False)
class WarmupCurve:
    """Each block's mean over `runs` replications, and the end of the warm-up.

    The warm-up ends after `cut` observations, at the time `cut_time`. `times` and `cut_time` are
    NaN for a model that does not report the times of its observations.
    """

    response: str
    where: str
    runs: int
    observations: Floats
    times: Floats
    means: Floats
    cut: float
    cut_time: float
    #: The mean after the cut, and the standard error of one block's mean.
    level: float
    error: float

    def describe(self) -> str:
        """The caption of the plot."""
        time = "" if np.isnan(self.cut_time) else f", up to about time {self.cut_time:,.4g}"
        runs = f"{self.runs} replication{'s' * (self.runs > 1)}"
        return (
            f"Welch's plot of {self.response}{self.where}, from {runs}. The warm-up deletes about "
            f"{self.cut:,.0f} observations{time}."
        )


def warmup_curve(
    samples: Samples, plans: Mapping[tuple[float, ...], RunPlan]
) -> WarmupCurve | None:
    """The curve at the point whose runs with block means lost the most to their warm-up."""
    by_row: dict[int, list[Floats]] = {}
    for row, extras in zip(samples.index.tolist(), samples.extras or (), strict=False):
        if KEY in extras:
            by_row.setdefault(row, []).append(extras[KEY].reshape(3, -1))
    if not by_row:
        return None
    plan_at = {row: plans[tuple(samples.points[row].tolist())] for row in by_row}
    row = max(by_row, key=lambda r: len(by_row[r]) * (plan_at[r].warmup_time or plan_at[r].warmup))
    runs, plan = by_row[row][:: samples.batches], plan_at[row]
    counts, times, means = np.ma.masked_invalid(runs).mean(axis=0).filled(np.nan)
    if plan.warmup_time is None:
        cut, cut_time = plan.warmup, np.interp(plan.warmup, counts, times)
    else:
        cut, cut_time = np.interp(plan.warmup_time, times, counts), plan.warmup_time
    where = format_inputs(samples.space.decode(samples.points[row]))
    response = parse_response(samples.response)[0]
    where = where and f" at {where}"
    kept = np.ma.masked_invalid(runs)[:, 2, counts > cut]
    level, error = np.ma.array([kept.mean(), kept.std() / np.sqrt(len(runs))]).filled(np.nan)
    return WarmupCurve(
        response, where, len(runs), counts, times, means, cut, cut_time, level, error
    )

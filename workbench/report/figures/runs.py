"""Plots of the runs at one point: their spread, their periods of time, and their warm-up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from workbench.data.display import percent
from workbench.data.interval import Interval
from workbench.data.samples import Samples
from workbench.output.over_time import Period
from workbench.output.series.opening import WarmupCurve
from workbench.output.warmup import moving_average
from workbench.report.figures.picture import Picture, draw
from workbench.report.figures.style import (
    BLUE,
    COLOURS,
    GREY,
    VERMILION,
    axes_or_new,
    legend_above,
    plain,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_over_time(
    periods: Mapping[str, Sequence[Period]],
    response: str,
    confidence: float,
    ax: Axes | None = None,
) -> Axes:
    """Each scenario's mean and interval in each period; for a lone one, its spread as well."""
    ax, lone = axes_or_new(ax), len(periods) == 1
    for number, (name, steps) in enumerate(periods.items()):
        colour = COLOURS[number % len(COLOURS)]
        edges = [steps[0].start, *(step.end for step in steps)]
        estimate, low, high, p10, p90 = np.array(
            [(step.estimate, step.low, step.high, step.p10, step.p90) for step in steps]
        ).T
        ax.stairs(
            estimate,
            edges,
            baseline=None,
            color=colour,
            lw=2,
            label="mean" if lone else plain(name),
        )
        band = f"{percent(confidence)} interval" if lone else None
        ends = np.repeat(edges, 2)[1:-1]
        ax.fill_between(
            ends, low.repeat(2), high.repeat(2), color=colour, alpha=0.25, lw=0, label=band
        )
        if lone and np.isfinite(p90).any():
            for side, label in ((p10, "one run in ten is beyond each"), (p90, None)):
                ax.stairs(side, edges, baseline=None, color=GREY, linestyle="--", label=label)
    ax.set(xlabel="time", ylabel=plain(response))
    legend_above(ax)
    return ax


def plot_warmup(curve: WarmupCurve, ax: Axes | None = None) -> Axes:
    """The replications' mean from their start, its moving average, and where they are cut."""
    ax, seen = axes_or_new(ax), np.isfinite(curve.means)
    timed = np.isfinite(curve.cut_time)
    ends, means = (curve.times if timed else curve.observations)[seen], curve.means[seen]
    if np.isfinite(curve.level):
        band = curve.level - 2 * curve.error, curve.level + 2 * curve.error
        ax.axhspan(
            *band, color=BLUE, alpha=0.1, linewidth=0, label="level after the cut ± 2 errors"
        )
    ax.plot(ends, means, color=GREY, linewidth=0.8, label="mean of the runs")
    if len(means) > 12:
        smooth = moving_average(means, 3)
        ax.plot(ends[: len(smooth)], smooth, color=BLUE, linewidth=2, label="moving average")
    ax.axvline(
        curve.cut_time if timed else curve.cut, color=VERMILION, ls="--", label="warm-up ends"
    )
    ax.set(xlabel="time" if timed else "observation", ylabel=plain(curve.response), xlim=(0, None))
    legend_above(ax)
    return ax


def plot_runs(samples: Samples, mean: Interval, ax: Axes | None = None) -> Axes:
    """A histogram of the replications at one point, with the interval for their mean."""
    ax, values = axes_or_new(ax), samples.raw_values
    assert values is not None
    bins = int(np.clip(np.sqrt(len(values)), 8, 40))
    ax.hist(values, bins, color=GREY, alpha=0.6, edgecolor="white", label="replications")
    ax.axvspan(mean.low, mean.high, color=BLUE, alpha=0.25, lw=0, label="interval for the mean")
    ax.axvline(mean.estimate, color=BLUE, linewidth=2, label="mean")
    ax.set(xlabel=plain(samples.response), ylabel="replications")
    ax.locator_params(axis="y", integer=True)
    legend_above(ax)
    return ax


def over_time_picture(
    periods: Mapping[str, Sequence[Period]], response: str, confidence: float
) -> Picture:
    """`plot_over_time` with its caption."""
    plot = partial(plot_over_time, periods, response, confidence)
    return draw(f"{response}-over-time", f"{response} over time.", plot, (6.4, 3.4))


def warmup_pictures(curve: WarmupCurve | None) -> list[Picture]:
    """Welch's plot with its caption, where there was a warm-up."""
    if curve is None:
        return []
    return [draw("warm-up", curve.describe(), partial(plot_warmup, curve), (6.4, 3.2))]

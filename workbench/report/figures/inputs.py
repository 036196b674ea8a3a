"""Figures of fitted inputs: a histogram and a Q-Q plot, or the rates over a period."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from workbench.data.display import percent
from workbench.inputs.fitting import InputFit, RatesFit
from workbench.inputs.fitting.candidates import Candidate
from workbench.inputs.fitting.families import FAMILIES, spread_out
from workbench.report.figures.style import BLUE, GREY, INK, SKY, VERMILION, axes_or_new, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 400
_PERIODS_DRAWN = 30


def plot_input(fit: InputFit | RatesFit, ax: Axes | None = None) -> Axes:
    """A histogram of durations with the fitted density, or arrival rates with their intervals.

    Parameters
    ----------
    fit : InputFit or RatesFit
        What `wb.fit_input` returned.
    ax : Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
    """
    ax = axes_or_new(ax)
    if isinstance(fit, RatesFit):
        _rates(fit, ax)
    else:
        _histogram(fit, ax)
    return ax


def plot_quantiles(fit: InputFit, ax: Axes | None = None) -> Axes:
    """A Q-Q plot of the durations against the chosen family, or the nearest if none was chosen.

    Parameters
    ----------
    fit : InputFit
        What `wb.fit_input` returned.
    ax : Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
    """
    ax, values = axes_or_new(ax), np.sort(fit.values)
    size, ends = len(values), np.arange(min(len(values), 20))
    ranks = np.unique([*np.linspace(0, size - 1, _POINTS).astype(int), *ends, *(size - 1 - ends)])
    levels = (ranks + 0.5) / size
    if not fit.candidates:
        ax.plot(levels, values[ranks], ".", color=BLUE)
        ax.set(xlabel="share of values", ylabel=_label(fit))
        return ax
    shown = _shown(fit)[0]
    expected = FAMILIES[shown.family].call("ppf", levels, shown.parameters)
    ax.plot(expected, expected, color=INK, linewidth=0.8)
    ax.plot(expected, values[ranks], ".", color=BLUE, markersize=4)
    ax.set(xlabel=f"quantile of the fitted {shown.family}", ylabel=_label(fit))
    return ax


def plot_order(fit: InputFit, ax: Axes) -> None:
    """The durations in the log's order, with the mean of each stretch."""
    places = np.unique(np.linspace(0, len(fit.values) - 1, 5 * _POINTS).astype(int))
    ax.plot(places + 1, fit.values[places], ".", color=GREY, markersize=3, alpha=0.6)
    parts = np.array_split(fit.values, max(1, min(20, len(fit.values) // 20)))
    edges = np.cumsum([0.5, *map(len, parts)])
    ax.stairs([part.mean() for part in parts], edges, baseline=None, color=BLUE, linewidth=2)
    ax.set(xlabel="place in the log", ylabel=_label(fit))


def _shown(fit: InputFit) -> list[Candidate]:
    return sorted(fit.candidates, key=lambda one: one.family != fit.family)[:2]


def _label(fit: InputFit) -> str:
    return plain(fit.name) + (f" ({fit.unit})" if fit.unit else "")


def _histogram(fit: InputFit, ax: Axes) -> None:
    values = spread_out(np.sort(fit.values), fit.step)
    top = min(values[-1], 1.5 * np.quantile(values, 0.99)) or values[-1]
    width = (top - values[0]) / min(60, 2 * len(values) ** (1 / 3) + 5) or 1.0
    first = values[0]
    if fit.step:  # Bars of whole steps, or some would hold one more possible value than others.
        width, first = fit.step * math.ceil(width / fit.step), fit.values.min() - fit.step / 2
    edges = (first + width * np.arange(int((top - first) / width) + 2)).clip(0)
    heights = np.histogram(values, edges)[0] / len(values) / np.diff(edges)
    ax.stairs(heights, edges, fill=True, color=SKY, alpha=0.6, label="measured")
    grid = np.linspace(max(edges[0] - width, 0), edges[-1], _POINTS)[1:]
    for one, colour, dashes in zip(_shown(fit), (BLUE, VERMILION), ("-", "--"), strict=False):
        density = FAMILIES[one.family].call("pdf", grid, one.parameters)
        label = one.family + (f" ({one.fault})" if one.fault else "")
        ax.plot(grid, density, dashes, color=colour, label=label)
    ax.set(xlabel=_label(fit), ylabel="density", ylim=(0, 1.35 * heights.max()))
    ax.legend(frameon=False, fontsize="small")


def _rates(fit: RatesFit, ax: Axes) -> None:
    edges = np.append(fit.starts, fit.rates.period)
    estimate, low, high = np.array([list(rate.limits().values()) for rate in fit.intervals]).T
    arrivals, watched, _ = fit.counts
    if len(arrivals) > 1 and len(estimate) <= 48:
        each = np.where(watched == 1, arrivals / fit.every, np.nan)[:_PERIODS_DRAWN]
        dots = ax.plot(fit.starts + fit.every / 2, each.T, ".", color=GREY, markersize=3, alpha=0.5)
        dots[0].set_label("single periods")
    band = f"{percent(fit.confidence)} interval"
    high = np.where(np.isfinite(high), high, low)
    ax.stairs(high, edges, baseline=low, fill=True, color=BLUE, alpha=0.2, label=band)
    ax.stairs(estimate, edges, baseline=None, color=BLUE, linewidth=2, label="rate")
    per = fit.unit.removesuffix("s") if fit.unit else "unit of time"
    ax.set(ylabel=f"arrivals per {per}", xlim=(0, edges[-1]), ylim=(0, None))
    if fit.unit:
        ticks = np.linspace(0, edges[-1], 7 if len(estimate) % 7 == 0 else 8, endpoint=False)
        ax.set_xticks(ticks, [fit.label(tick) for tick in ticks])
    else:
        ax.set_xlabel("time within the period")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small")

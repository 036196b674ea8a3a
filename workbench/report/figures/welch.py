"""Welch's plot of an initial transient."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from workbench.output.warmup import Welch
from workbench.report.figures.style import BLUE, GREY, INK, VERMILION, axes_or_new, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_welch(found: Welch, ax: Axes | None = None, *, response: str = "response") -> Axes:
    """The means across replications, their moving average, the steady level and the warm-up.

    Parameters
    ----------
    found : Welch
        What `wb.output.welch` gave.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.
    response : str, optional
        The label of the vertical axis.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axes_or_new(ax)
    numbers, level = np.arange(1, len(found.means) + 1), found.level
    ax.plot(numbers, found.means, color=GREY, alpha=0.45, linewidth=0.5, label="mean of the runs")
    window = f"moving average, window {found.window:,}"
    ax.plot(numbers[: len(found.averages)], found.averages, color=BLUE, linewidth=2, label=window)
    band = level - found.tolerance, level + found.tolerance
    ax.axhspan(*band, color=BLUE, alpha=0.12, linewidth=0)
    label = "steady level" if found.settled else "mean of the second half"
    ax.axhline(level, color=INK, linewidth=0.8, label=label)
    verdict = f"warm-up {found.warmup:,}" + ("" if found.settled else " (not settled)")
    ax.axvline(found.warmup, color=VERMILION, linestyle="--", label=verdict)
    ax.set(xlabel="observation", ylabel=plain(response))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize="small")
    return ax

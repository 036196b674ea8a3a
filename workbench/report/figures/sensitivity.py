"""A picture of which factors matter."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from workbench.report.figures.style import BLUE, INK, ORANGE, axes_or_new, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from workbench.analysis.sensitivity import Sensitivity


def plot_sensitivity(indices: Sensitivity, ax: Axes | None = None) -> Axes:
    """Bars for each factor's two Sobol indices, with their intervals, the largest at the top.

    Parameters
    ----------
    indices : Sensitivity
        What `sensitivity` gave.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axes_or_new(ax)
    names = sorted(indices.total, key=lambda name: -indices.total[name].estimate)
    rows = np.arange(len(names))
    for label, shares, shift, colour in (
        ("alone (first order)", indices.first_order, -0.2, BLUE),
        ("with interactions (total)", indices.total, 0.2, ORANGE),
    ):
        estimate, low, high = np.array([list(vars(shares[name]).values()) for name in names]).T
        whiskers = [estimate - low, high - estimate]
        ax.barh(rows + shift, estimate, 0.38, xerr=whiskers, color=colour, ecolor=INK, label=label)
    ax.set_yticks(rows, [plain(name) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.set_xlim(left=0)
    ax.grid(visible=False, axis="y")
    level = f"{100 * indices.confidence:g}% intervals"
    # Long names narrow the axes. Set to the right, the label and legend run on beside the names.
    label = textwrap.fill(f"share of the variance of {indices.response}, with {level}", 60)
    ax.set_xlabel(plain(label), loc="right")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize="small")
    return ax

"""Figures of a comparison and of a decision."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from workbench.data.display import format_inputs
from workbench.data.errors import InputError, unknown
from workbench.data.interval import Interval
from workbench.decisions.comparison.result import Comparison
from workbench.decisions.optimization.result import Decision
from workbench.report.figures.style import BLUE, GREY, INK, VERMILION, axes_or_new, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 45
#: Up to this many rows have the height for names on two lines.
_MOST_WRAPPED = 30


def plot_comparison(
    comparison: Comparison,
    response: str | None = None,
    *,
    differences: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw each scenario's difference from the baseline, or its mean, with the interval.

    Parameters
    ----------
    comparison : Comparison
        What `compare` returned.
    response : str, optional
        The response to draw; by default the first.
    differences : bool, default True
        Whether to draw the differences, and not the means.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Scenarios that a selection has dropped are grey.
    """
    response, ax = response or comparison.responses[0], axes_or_new(ax)
    if response not in comparison.responses:
        raise unknown("response", response, comparison.responses)
    names = [one.name for one in comparison.scenarios]
    means = [one.responses[response] for one in comparison.scenarios]
    ranked = comparison.best is not None and response == comparison.responses[0]
    colours = [GREY if ranked and name not in comparison.contenders else BLUE for name in names]
    _rows(ax, names, [mean.difference if differences else mean for mean in means], colours)
    if differences:
        ax.axvline(0, color=INK, linewidth=0.8)
    against = f": difference from {_short(comparison.baseline)}" if differences else ""
    ax.set_xlabel(plain(textwrap.fill(response + against, 36)))
    return ax


def plot_frontier(
    decision: Decision, constraint: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the trade-off between the objective and the limit of one constraint.

    Parameters
    ----------
    decision : Decision
        What `optimize` returned.
    constraint : str, optional
        The constraint as it was written; by default the first that names a response.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with the metamodels' best points, the limit and the chosen point.
    """
    frontiers = {one.constraint: one for one in decision.tradeoffs}
    if not frontiers:
        raise InputError("This decision has no trade-off: no constraint on a response binds it.")
    constraint = constraint or next(iter(frontiers))
    if constraint not in frontiers:
        raise unknown("constraint", constraint, frontiers)
    frontier, ax = frontiers[constraint], axes_or_new(ax)
    levels = [step.constraints[0] for step in frontier.steps]
    heights = [step.estimate for step in frontier.steps]
    ax.plot([one.estimate for one in levels], heights, "o-", markersize=4, label="predicted")
    ax.hlines(heights, [one.low for one in levels], [one.high for one in levels], BLUE, alpha=0.5)
    own = next(one for one in decision.constraints if one.text == constraint)
    ax.axvline(own.limit, color=INK, linestyle="--", linewidth=1, label="the limit")
    label = "chosen" if decision.feasible else "nearest"
    ax.plot(own.estimate, decision.estimate, "D", color=VERMILION, label=label)
    ax.hlines(decision.estimate, own.low, own.high, VERMILION, linewidth=2.5)
    if all(float(height).is_integer() for height in heights):
        ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.set(xlabel=plain(frontier.quantity), ylabel=plain(_short(decision.objective)))
    ax.legend(frameon=False)
    return ax


def plot_alternatives(decision: Decision, ax: Axes) -> None:
    """Draw the objective at the chosen point and at its alternatives."""
    each = [decision, *decision.alternatives]
    colours = [VERMILION] + [BLUE] * len(decision.alternatives)
    _rows(ax, [format_inputs(one.point) for one in each], each, colours)
    ax.set_xlabel(plain(decision.objective))


def _rows(
    ax: Axes, names: Sequence[str], intervals: Sequence[Interval], colours: Sequence[str]
) -> None:
    rows = range(len(names))
    ax.hlines(rows, [one.low for one in intervals], [one.high for one in intervals], colours)
    ax.scatter([one.estimate for one in intervals], rows, c=colours, s=22, zorder=3)
    named = rows[:: 1 + len(names) // _MOST_LABELS]
    labels = [_short(names[row]) for row in named]
    if len(names) <= _MOST_WRAPPED:
        labels = [textwrap.fill(label, 24) for label in labels]
    ax.set_yticks(named, list(map(plain, labels)))
    ax.locator_params(axis="x", nbins=4)
    ax.set_ylim(len(names) - 0.5, -0.5)


def _short(text: str) -> str:
    return textwrap.shorten(text, 44, placeholder="…") if " " in text[:40] else text[:44]

"""One look for every figure, in colours that colour-blind readers can tell apart."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito (2008).
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#222222", "#8A8A8A"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)
COLOUR_MAP = "viridis"


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure that pyplot knows nothing of, and its axes, as `subplots(**options)` gives them."""
    from matplotlib.figure import Figure

    size = size or (min(6.4 * columns, 9.6), 4.0 if rows == 1 else 3.0 * rows)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for ax in figure.axes:
        _dress(ax)
    return figure, axes


def axes_or_new(ax: Axes | None, **options: Any) -> Axes:
    """`ax` itself, or new axes in a pyplot figure, which a notebook will show."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    made = plt.figure(figsize=(6.4, 4.0), layout="constrained").add_subplot(**options)
    _dress(made)
    return made


def plain(text: object) -> str:
    """A user's text as a label that Matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def _dress(ax: Axes) -> None:
    ax.set_prop_cycle(color=COLOURS)
    if ax.name != "3d":
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#E6E6E6", linewidth=0.6)
        ax.set_axisbelow(True)


def legend_above(ax: Axes) -> None:
    """Put the legend over the axes, where it hides nothing."""
    columns = 3 if len(ax.get_legend_handles_labels()[1]) <= 3 else 2
    ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, fontsize="small"
    )

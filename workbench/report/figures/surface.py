"""The contour plot of a first- or second-order polynomial, with its stationary point and paths."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from workbench.analysis.second_order import Surface
from workbench.data.errors import InputError, unknown
from workbench.data.samples import Samples
from workbench.metamodels.protocol import Fitted
from workbench.report.figures.metamodel import plot_contour
from workbench.report.figures.style import INK, ORANGE, VERMILION

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_surface(
    metamodel: Fitted,
    samples: Samples | None = None,
    *,
    factors: tuple[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Contours over two factors with ranges, and the steepest paths as seen in those two.

    The other factors are held at the stationary point if that is in the ranges, else mid-range.

    Parameters
    ----------
    metamodel : Fitted
        A quadratic.
    samples : Samples, optional
        Design points to draw as dots.
    factors : pair of str, optional
        The factors across and up; by default the first two with ranges.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    from matplotlib.patheffects import withStroke

    surface, space = Surface(metamodel), metamodel.space
    names = [factor.name for factor in surface.factors]
    if len(names) < 2:
        raise InputError("A surface needs two factors with ranges. Use plot_fit for one.")
    pair = factors or (names[0], names[1])
    if strange := [name for name in pair if name not in names]:
        raise unknown("factor with a range", strange[0], names)
    found = surface.canonical()
    at = found.point if found.inside else None
    ax = plot_contour(metamodel, samples, factors=pair, at=at, ax=ax)
    distances = np.linspace(0, np.sqrt(len(names)), 200).tolist()
    outline = [withStroke(linewidth=3.5, foreground="white")]
    for way, colour, dashes in (("ascent", VERMILION, "-"), ("descent", INK, "--")):
        path = surface.path(distances, descent=way == "descent")
        path[np.abs(space.to_unit(path) - 0.5).max(axis=1) > 0.5] = np.nan
        x, y = (path[:, space.place(name)] for name in pair)
        ax.plot(x, y, dashes, color=colour, path_effects=outline, label=f"steepest {way}")
    if at is not None:
        ax.plot(at[pair[0]], at[pair[1]], "*", ms=15, mfc=ORANGE, mec=INK, label=found.kind)
    ax.use_sticky_edges = False
    ax.margins(0.03)
    ax.legend(
        fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, frameon=False
    )
    return ax

"""The mesh of the surface-filling design."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from workbench.data.errors import InputError
from workbench.data.samples import Samples
from workbench.designs.sequential.fill import wireframe
from workbench.report.figures.style import COLOUR_MAP, GREY, axes_or_new, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_mesh(samples: Samples, *, ax: Axes | None = None) -> Axes:
    """The triangles of a two-factor fill design, coloured by their mean response.

    Axes made with `projection="3d"`, the default, show the surface; plain axes show it from above.

    Parameters
    ----------
    samples : Samples
        The runs of a fill design.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    space = samples.space
    if len(space) != 2 or any(factor.levels for factor in space):
        raise InputError("A mesh is drawn for exactly two factors with ranges.")
    mesh = wireframe(samples)
    triangles = mesh.simplices[~np.isnan(mesh.means[mesh.simplices]).any(axis=1)]
    if not len(triangles):
        raise InputError("Every triangle has a corner at which all runs failed. Narrow the ranges.")
    axes: Any = axes_or_new(ax, projection="3d")
    x, y = (np.log10(v) if f.log else v for f, v in zip(space, mesh.points.T, strict=True))
    labels = [plain(f"log10 {factor.name}" if factor.log else factor.name) for factor in space]
    axes.set(xlabel=labels[0], ylabel=labels[1])
    look = {"cmap": COLOUR_MAP, "edgecolor": GREY, "linewidth": 0.4}
    if axes.name == "3d":
        heights = np.nan_to_num(mesh.means, nan=samples.means.mean())
        axes.plot_trisurf(x, y, triangles, heights, alpha=0.9, **look)
        axes.set_zlabel(plain(samples.response))
        # From the corner where the response is lowest, nothing hides the slope.
        across, along = mesh.scaled[np.nanargmin(mesh.means), :2] > 0.5
        axes.view_init(25, (35 if across else 145) * (1 if along else -1))
        axes.set_box_aspect(None, zoom=0.88)
    else:
        facets = axes.tripcolor(
            x, y, triangles, facecolors=mesh.means[triangles].mean(axis=1), **look
        )
        axes.figure.colorbar(facets, ax=axes, label=plain(samples.response))
        axes.margins(0)
    return axes

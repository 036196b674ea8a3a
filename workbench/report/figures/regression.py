"""Normal probability plots of the noise."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from workbench.data.display import format_inputs
from workbench.data.errors import InputError
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.protocol import Fitted
from workbench.metamodels.regression.fitted import Regression
from workbench.report.figures.metamodel import POINTS_DRAWN
from workbench.report.figures.style import BLUE, GREY, axes_or_new, plain
from workbench.validation.residuals import about_fit, normal_scores, within_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_normal(
    samples: Samples,
    metamodel: Fitted | None = None,
    *,
    point: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Sorted noise against normal scores: normal noise keeps to the line.

    It shows the replications at `point`, or else the standardised noise within all points.
    Without replications it shows the residuals of `metamodel`, which must be a regression.

    Parameters
    ----------
    samples : Samples
        The runs.
    metamodel : Fitted, optional
        The regression whose residuals are shown where no point is replicated.
    point : mapping, optional
        The factors' values at one design point.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    values = _noise(samples, metamodel) if point is None else _replications(samples, point)
    if len(values) < 2:
        raise InputError(
            "A normal plot needs replications that differ, or a regression and its residuals."
        )
    ax, scores = axes_or_new(ax), normal_scores(len(values))
    # Evenly by score, so that thinning a long sample keeps its tails.
    drawn = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], POINTS_DRAWN)))
    drawn = drawn if len(values) > POINTS_DRAWN else np.arange(len(values))
    ends = scores[[0, -1]]
    ax.plot(ends, values.mean() + values.std(ddof=1) * ends, color=GREY, linewidth=1)
    ax.plot(scores[drawn], np.sort(values)[drawn], "o", color=BLUE, markersize=3.5)
    ax.set_xlabel("normal score")
    ax.set_ylabel("standardised residual" if point is None else plain(samples.response))
    if point is not None:
        ax.set_title(plain(format_inputs(point)), fontsize="medium")
    return ax


def _noise(samples: Samples, metamodel: Fitted | None) -> Floats:
    within = within_points(samples)
    if isinstance(metamodel, Regression) and len(within) < len(samples) / 2:
        return about_fit(metamodel.linearise(samples, metamodel.weigh(samples)))
    return within


def _replications(samples: Samples, point: Mapping[str, Any]) -> Floats:
    wanted = samples.space.encode(point)[0]
    rows = np.flatnonzero(np.isclose(samples.points, wanted, rtol=1e-9, atol=0).all(axis=1))
    if not len(rows) or samples.values is None:
        raise InputError(f"The samples hold no replications at {format_inputs(point)}.")
    return samples.at(int(rows[0]))

"""The plots that suit every metamodel. Each takes or makes Matplotlib axes, and returns them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from workbench.data.display import format_inputs, percent
from workbench.data.errors import InputError
from workbench.data.factors import Factor, Space
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.designs.fixed import axis
from workbench.metamodels.protocol import Fitted, Prediction
from workbench.report.figures.style import (
    BLUE,
    COLOUR_MAP,
    GREY,
    INK,
    VERMILION,
    axes_or_new,
    plain,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS_DRAWN = 1_500
# A run is drawn on a slice if it lies this near in the unit cube, and if moving it there changes
# the estimate by no more than this share of the response's range.
_NEAR, _ALIKE = 0.15, 0.02


def plot_fit(
    metamodel: Fitted,
    samples: Samples | None = None,
    *,
    factor: str | None = None,
    at: Mapping[str, Any] | None = None,
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The estimate and its band along one factor, with the others held still.

    Parameters
    ----------
    metamodel : Fitted
        What to draw. Nothing is drawn where the model fails.
    samples : Samples, optional
        Runs to draw as dots, where they lie near the slice.
    factor : str, optional
        The factor along the axis; by default the first.
    at : mapping, optional
        Values of the other factors; by default, the middle of each range.
    confidence : float, default 0.95
        The level of the band.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax, space = axes_or_new(ax), metamodel.space
    along = space.place(factor or space.names[0])
    centre = _centre(space, at)
    points = np.tile(centre, (len(values := axis(space[along], 201)), 1))
    points[:, along] = values
    blank = np.zeros(len(points), dtype=bool)
    if sums := metamodel.fixed_sums:
        points = sums.project(points, keep=(along,))
        blank = ~sums.hold(points)
    blank |= metamodel.fails(points)
    limits = metamodel.interval(points, confidence).limits().values()
    band = Prediction(*(np.where(blank, np.nan, limit) for limit in limits))
    label = f"{percent(confidence)} interval" + " (not valid)" * bool(metamodel.caution)
    if space[along].discrete and len(values) <= 20:
        ax.vlines(values, band.low, band.high, color=BLUE, alpha=0.3, linewidth=9, label=label)
        ax.plot(values, band.estimate, "_", color=BLUE, markersize=14, mew=2, label="metamodel")
    else:
        ax.fill_between(values, band.low, band.high, color=BLUE, alpha=0.22, lw=0, label=label)
        ax.plot(values, band.estimate, color=BLUE, label="metamodel")
    if samples is not None and not sums:
        _draw_runs(ax, _near_slice(metamodel, thinned(samples), along, centre), along)
    _label_axis(ax, "x", space[along])
    ax.set_ylabel(plain(metamodel.response))
    if sums:
        ax.set_title("the other factors make up the sum", loc="left", fontsize="small")
    else:
        _title_slice(ax, space, centre, [along])
    ax.legend(frameon=False, fontsize="small")
    return ax


def plot_contour(
    metamodel: Fitted,
    samples: Samples | None = None,
    *,
    factors: tuple[str, str] | None = None,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The estimate over two factors, with the others held still.

    Parameters
    ----------
    metamodel : Fitted
        What to draw. Nothing is drawn where the model fails.
    samples : Samples, optional
        Design points to draw as dots, sized by their replications.
    factors : pair of str, optional
        The factors across and up; by default the first two.
    at : mapping, optional
        Values of the other factors; by default, the middle of each range.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    space = metamodel.space
    if len(space) < 2:
        raise InputError("A contour needs two factors. Use plot_fit for one.")
    ax, centre = axes_or_new(ax), _centre(space, at)
    across, up = map(space.place, factors or space.names[:2])
    x, y = np.meshgrid(axis(space[across], 61), axis(space[up], 61))
    points = np.tile(centre, (x.size, 1))
    points[:, across], points[:, up] = x.ravel(), y.ravel()
    z = np.ma.masked_invalid(
        np.where(metamodel.fails(points), np.nan, metamodel.mean(points))
    ).reshape(x.shape)
    drawn: Any
    if any(space[i].discrete and size <= 20 for i, size in zip((up, across), x.shape, strict=True)):
        drawn = ax.pcolormesh(x, y, z, cmap=COLOUR_MAP, shading="nearest", rasterized=True)
    else:
        drawn = ax.contourf(x, y, z, levels=12, cmap=COLOUR_MAP)
    ax.grid(False)
    ax.figure.colorbar(drawn, ax=ax, label=plain(metamodel.response))
    if samples is not None:
        inside = (abs(space.to_unit(samples.points)[:, [across, up]] - 0.5) < 0.501).all(axis=1)
        shown = thinned(samples.take(inside))
        sizes = 8 + 40 * np.sqrt(shown.counts / samples.counts.max())
        style: dict[str, Any] = {"c": "white", "edgecolors": INK, "linewidths": 0.6}
        ax.scatter(
            shown.points[:, across],
            shown.points[:, up],
            sizes / (1 + len(shown) / 150),
            **style,
            clip_on=False,
        )
    _label_axis(ax, "x", space[across])
    _label_axis(ax, "y", space[up])
    _title_slice(ax, space, centre, [across, up])
    return ax


def plot_residuals(metamodel: Fitted, samples: Samples, *, ax: Axes | None = None) -> Axes:
    """Each point's mean less the estimate; as a normal score, where every point has a variance.

    Parameters
    ----------
    metamodel : Fitted
        The fit to judge.
    samples : Samples
        The runs that it was fitted to.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    from scipy.special import ndtri, stdtr

    ax, samples = axes_or_new(ax), thinned(samples)
    estimates = metamodel.mean(samples.points)
    residuals = samples.means - estimates
    if (samples.variances > 0).all():
        t = residuals / np.sqrt(samples.variances / samples.counts)
        # Two replications give a wild t. Its normal score is on one scale with the rest.
        scores = -ndtri(stdtr(samples.counts - 1, -abs(t)))
        residuals = np.sign(t) * np.minimum(scores, abs(t))
        ax.axhspan(-1.96, 1.96, color=GREY, alpha=0.15, lw=0, label="where 95% should fall")
        ax.set_ylabel("standardised residual")
        ax.legend(frameon=False, fontsize="small")
    else:
        ax.set_ylabel("mean less estimate")
    ax.axhline(0, color=INK, linewidth=0.8)
    if len(samples.space) == 1:
        ax.plot(samples.points[:, 0], residuals, "o", color=VERMILION, markersize=4)
        _label_axis(ax, "x", samples.space[0])
    else:
        ax.plot(estimates, residuals, "o", color=VERMILION, markersize=4)
        ax.set_xlabel(f"estimate of {plain(metamodel.response)}")
    return ax


def thinned(samples: Samples) -> Samples:
    """The samples, or a fair draw of their points where there are too many to see."""
    if len(samples) <= POINTS_DRAWN:
        return samples
    return samples.take(np.random.default_rng(0).choice(len(samples), POINTS_DRAWN, replace=False))


def _centre(space: Space, at: Mapping[str, Any] | None) -> Floats:
    middle = space.decode(space.from_unit(np.full((1, len(space)), 0.5))[0])
    return space.encode({**middle, **(at or {})})[0]


def _near_slice(metamodel: Fitted, samples: Samples, along: int, centre: Floats) -> Samples:
    space, moved = samples.space, np.tile(centre, (len(samples), 1))
    moved[:, along] = samples.points[:, along]
    gaps = space.to_unit(samples.points) - space.to_unit(moved)
    same_levels = ~gaps[:, [bool(factor.levels) for factor in space]].any(axis=1)
    change = abs(metamodel.mean(samples.points) - metamodel.mean(moved))
    unlike = gaps.any(axis=1) & (change > _ALIKE * np.ptp(samples.means))
    return samples.take((np.linalg.norm(gaps, axis=1) <= _NEAR) & same_levels & ~unlike)


def _draw_runs(ax: Axes, samples: Samples, along: int) -> None:
    if len(samples):
        errors = np.nan_to_num(np.sqrt(samples.variances / samples.counts))
        label = "simulated" if len(samples.space) == 1 else "simulated nearby"
        ax.errorbar(
            samples.points[:, along], samples.means, errors if errors.any() else None,
            fmt="o", markersize=3.5 if len(samples) < 200 else 1.5, color=INK, elinewidth=0.8,
            label=f"{label}: mean ± standard error" if errors.any() else label,
        )  # fmt: skip


def _label_axis(ax: Axes, which: str, factor: Factor) -> None:
    from matplotlib.ticker import MaxNLocator

    drawn = ax.xaxis if which == "x" else ax.yaxis
    drawn.set_label_text(plain(factor.name))
    if factor.levels:
        drawn.set_ticks(range(len(factor.levels)), [plain(level) for level in factor.levels])
        ax.set(**{f"{which}lim": (-0.5, factor.high + 0.5)})
    elif factor.log:
        ax.set(**{f"{which}scale": "log"})
    elif factor.integer:
        drawn.set_major_locator(MaxNLocator(integer=True))


def _title_slice(ax: Axes, space: Space, centre: Floats, varied: list[int]) -> None:
    import textwrap

    held = {k: v for i, (k, v) in enumerate(space.decode(centre).items()) if i not in varied}
    if held:
        ax.set_title(
            plain(textwrap.fill(f"at {format_inputs(held)}", 64)), loc="left", fontsize="small"
        )

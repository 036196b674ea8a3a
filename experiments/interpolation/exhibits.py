"""The tables and figures of Chen's paper, beside ours."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from workbench.data.display import Table
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels import Interpolant
from workbench.report.figures.picture import Picture
from workbench.report.figures.style import BLUE, GREY, INK, VERMILION, new_figure

from .paper import (
    CONFIDENCE,
    COVERAGES,
    HALF_WIDTHS,
    HEAVY,
    RHOS,
    TABLE_1,
    VAN_BEERS_AND_KLEIJNEN,
    WIDE,
    wait,
)


class Intervals(NamedTuple):
    """One method's results: a row a repeat, a column for each value of rho."""

    estimates: Floats
    half_widths: Floats
    covered: Floats


def table_1(exact: Sequence[float], simulated: Sequence[Samples]) -> Table:
    """The ten design points."""
    rows = {"the paper": TABLE_1, "ours, from the formula": exact}
    for repeat, samples in enumerate(simulated, 1):
        rows[f"ours, simulation {repeat}"] = np.sort(samples.points[:, 0]).tolist()
    rows["van Beers and Kleijnen, as quoted"] = VAN_BEERS_AND_KLEIJNEN
    return Table(
        "Table 1. The ten design points",
        ("from", *map(str, range(1, 11))),
        [(name, *points) for name, points in rows.items()],
        "The response is the time in system, with one arrival in unit time.",
    )


def table_2(papers: Intervals, ours: Intervals) -> Table:
    """The paper's intervals, and the workbench's default ones."""
    rows: dict[str, Any] = {
        "half-width, published": HALF_WIDTHS,
        "half-width, the paper's method": papers.half_widths.mean(axis=0),
        "half-width, with interpolation error": ours.half_widths.mean(axis=0),
        "coverage, published": COVERAGES,
        "coverage, the paper's method": papers.covered.mean(axis=0),
        "coverage, with interpolation error": ours.covered.mean(axis=0),
    }
    return Table(
        "Table 2. Mean half-width and coverage of 90% intervals",
        ("rho", *map(str, RHOS)),
        [(name, *np.round(values, 3)) for name, values in rows.items()],
        "Only 0.7 and 0.95 are design points. Both of our methods read the same runs.",
    )


def figure_3(samples: Samples) -> Picture:
    """One simulated design and its interpolant."""
    figure, ax = new_figure()
    rho = np.linspace(*WIDE, 401)
    ax.plot(rho, wait(rho), color=INK, linestyle="--", linewidth=1, label="theory")
    ax.plot(rho, Interpolant().fit(samples).predict(rho=rho).estimate, label="linear interpolation")
    ax.plot(samples.points[:, 0], samples.means, "o", color=BLUE, label="design points")
    ax.set(xlabel="traffic intensity, rho", ylabel="mean time in system")
    ax.legend()
    caption = "Figure 3. Ten simulated points, chosen by the design and joined by straight lines."
    return Picture("figure-3", caption, figure)


def figure_4(estimates: Mapping[str, Floats]) -> Picture:
    """Each method's estimates about the true curve, and their relative deviations."""
    figure, axes = new_figure(2, len(estimates), size=(9.6, 6.0), sharex=True, sharey="row")
    dots = {"color": BLUE, "alpha": 0.3, "markersize": 4}
    for (absolute, relative), (name, values) in zip(axes.T, estimates.items(), strict=True):
        absolute.plot(RHOS, values.T, "o", **dots)
        absolute.plot(rho := np.linspace(*HEAVY, 100), wait(rho), color=INK, linewidth=1)
        absolute.set_title(name, fontsize="medium")
        relative.plot(RHOS, 100 * (values / wait(RHOS) - 1).T, "o", **dots)
        relative.axhline(0, color=INK, linewidth=1)
        relative.set(xlabel="rho", xticks=RHOS)
    axes[0, 0].set_ylabel("estimated wait")
    axes[1, 0].set_ylabel("deviation from theory (%)")
    caption = "Figure 4. Each repeat's estimates about the true curve, from the same runs."
    return Picture("figure-4", caption, figure)


def coverage_figure(papers: Intervals, ours: Intervals) -> Picture:
    """How often each kind of interval holds the truth."""
    figure, ax = new_figure()
    ax.axhline(CONFIDENCE, color=INK, linewidth=1)
    ax.plot(RHOS, COVERAGES, "x:", color=GREY, label="published")
    ax.plot(RHOS, papers.covered.mean(axis=0), "s--", color=VERMILION, label="the paper's method")
    ax.plot(RHOS, ours.covered.mean(axis=0), "o-", color=BLUE, label="our default")
    ax.set(xlabel="rho", ylabel="coverage of 90% intervals", xticks=RHOS, ylim=(-0.05, 1.05))
    ax.legend(loc="lower left")
    caption = (
        "A chord lies above a convex curve. The paper's intervals follow the chord, and miss where "
        "its bias exceeds their half-width. The workbench's default intervals allow for that bias."
    )
    return Picture("coverage", caption, figure)

"""The tables and figures of Santos and Santos (2008), beside ours."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from workbench.data.display import Table
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.regression.fitted import Regression
from workbench.report.figures.mesh import plot_mesh
from workbench.report.figures.picture import Picture
from workbench.report.figures.style import BLUE, GREY, INK, VERMILION, new_figure

from .paper import CURVE, FILL_REPLICATIONS, SURFACE, TABLE_1, TABLE_2, TABLE_3


def table_1(fits: Mapping[str, Regression]) -> Table:
    """The parameters of each one-factor design's curve."""
    rows = []
    for name, fitted in fits.items():
        rows += [(name, "paper", *TABLE_1[name]), (name, "ours", *fitted.estimates)]
    return Table(f"Table 1. The curve {CURVE}", ("design", "from", "t1", "t2", "t3", "t4"), rows)


def table_2(errors: Mapping[str, Floats], designs: Mapping[str, Samples]) -> Table:
    """Each one-factor design's MSE and MSPE."""
    rows = []
    for name, printed in TABLE_2.items():
        ours = errors[f"{name} design, MSE"].mean(), errors[f"{name} design, MSPE"].mean()
        rows += [
            (name, "paper", *printed, sum(printed), {"fill": FILL_REPLICATIONS}.get(name)),
            (name, "ours", *ours, sum(ours), designs[name].spent),
        ]
    return Table(
        "Table 2. Errors at a design's own points (MSE) and at the other's (MSPE)",
        ("design", "from", "MSE", "MSPE", "sum", "replications"),
        rows,
        "Squared errors are divided by 0.0066, and ours have the noise of our means taken out. "
        "A correct form would score about 1.",
    )


def table_3(columns: Mapping[int, Sequence[Any]]) -> Table:
    """The two-factor surface at each size of the first repeat's mesh."""
    names = [*(f"t{n}" for n in range(1, 8)), "MSE", "most replications", "all replications"]
    pairs = [one for count, ours in columns.items() for one in (TABLE_3[count], ours)]
    return Table(
        f"Table 3. The surface {SURFACE}",
        ("points", *(f"{count}, {whose}" for count in columns for whose in ("paper", "ours"))),
        list(zip(names, *pairs, strict=True)),
        "Ours are the first repeat's. The last two rows are the further replications that would "
        "equalise the variances. Noise steers the mesh, so no two studies have the same points.",
    )


def figure_4(designs: Mapping[str, Samples]) -> Picture:
    """The means of the one-factor designs."""
    figure, axes = new_figure(1, 2, sharey=True)
    for ax, (name, samples) in zip(axes, designs.items(), strict=True):
        ax.plot(samples.points[:, 0], samples.means, "o")
        ax.set(title=f"{name} design", xlabel="interarrival_1 (minutes)")
    axes[0].set_ylabel("time in system (minutes)")
    return Picture("figure-4", "Figure 4. The 19 means of each design.", figure)


def figure_5(errors: Mapping[int, float]) -> Picture:
    """The fill design's MSE by its number of points."""
    figure, ax = new_figure()
    ax.plot(list(errors), list(errors.values()), "o-")
    ax.set(xlabel="design points", ylabel="MSE", ylim=(0, None), xticks=range(6, 20, 2))
    return Picture("figure-5", "Figure 5. The MSE as the fill design grows.", figure)


def figure_6(fitted: Regression, samples: Samples) -> Picture:
    """The fill design's curve."""
    figure, ax = new_figure()
    x, (t1, t2, t3, t4) = np.linspace(0.5, 90, 400), TABLE_1["fill"]
    ax.plot(x, fitted.mean(x[:, None]), color=BLUE, label="our curve")
    ax.plot(x, t1 + t2 * np.arctan(t3 + t4 * x), "--", color=VERMILION, label="the paper's curve")
    ax.plot(samples.points[:, 0], samples.means, ".", color=INK, label="our means")
    ax.set(xlabel="interarrival_1 (minutes)", ylabel="time in system (minutes)")
    ax.legend()
    return Picture("figure-6", "Figure 6. The curve fitted to the fill design.", figure)


def figure_7(designs: Mapping[int, Samples]) -> Picture:
    """The mesh at each size."""
    columns = min(len(designs), 2)
    rows = -(-len(designs) // columns)
    figure, _ = new_figure(rows, columns, size=(9.6, 4.0 * rows), subplot_kw={"projection": "3d"})
    for ax, (count, samples) in zip(figure.axes, designs.items(), strict=True):
        plot_mesh(samples, ax=ax).set_title(f"{count} points")
    return Picture("figure-7", "Figure 7. The mesh as it grows, in minutes.", figure)


def figure_8(
    chosen: Samples,
    weighted: Sequence[Mapping[int, float]],
    unweighted: Sequence[Mapping[int, float]],
) -> Picture:
    """One mesh from above, and every repeat's MSE by its number of points."""
    figure, (above, growth) = new_figure(1, 2)
    plot_mesh(chosen, ax=above)
    readings = (("weighted fit", weighted, BLUE, "-"), ("unweighted fit", unweighted, GREY, "--"))
    for name, histories, colour, line in readings:
        for repeat, errors in enumerate(histories):
            style = {"color": colour, "alpha": 0.7, "label": None if repeat else f"ours, {name}"}
            growth.plot(list(errors), list(errors.values()), f".{line}", **style)
    published = [values[7] for values in TABLE_3.values()]
    growth.plot(list(TABLE_3), published, "s", color=VERMILION, label="the paper's Table 3")
    growth.set(xlabel="design points", ylabel="MSE", ylim=(0, None))
    growth.legend(fontsize="small")
    caption = f"Figure 8. The {len(chosen)}-point design from above, and the MSE as it grows."
    return Picture("figure-8", caption, figure)

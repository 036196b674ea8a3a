"""The tables and figures of Santos and Porta Nova (2006), beside ours."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

import workbench as wb
from workbench.data.display import Table
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.regression.fitted import Regression
from workbench.output.warmup import welch
from workbench.report.figures.picture import Picture
from workbench.report.figures.regression import plot_normal
from workbench.report.figures.style import GREY, INK, new_figure
from workbench.simulation.seeds import Seed, point_key

from ..options import Options
from . import paper
from .paper import CRITICAL_F, CURVES, FACTOR, PARAMETERS, TABLE_1, TABLE_2, TABLE_4

#: Each statistic by name, with its value in every repeat.
Repeats = Mapping[str, Floats]


def table_2(first: Mapping[str, float], names: Sequence[str]) -> Table:
    """Sums of squares in the first repeat."""
    rows = []
    for name in names:
        printed = TABLE_2.get(name, (math.nan,) * 3)
        found = [first[f"{what}, {name}"] for what in ("SSE", "MSE", "PRESS")]
        pairs = zip((*printed, printed[0] / printed[2]), (*found, found[0] / found[2]), strict=True)
        rows.append((name, *(value for pair in pairs for value in pair)))
    columns = [f"{c}, {w}" for c in ("SSE", "MSE", "PRESS", "SSE/PRESS") for w in ("paper", "ours")]
    note = "Ours are the first repeat's. Our MSE divides by N - m, as the paper's text does."
    return Table("Table 2: diagnostics", ("metamodel", *columns), rows, note)


def sharing_table(independent: Repeats, shared: Repeats) -> Table:
    """What common random numbers do to the two results that independent points do not give."""
    forms = ("mmf", "pol2", "pol3")
    rows = [
        ("the paper", *(TABLE_2[f][2] - TABLE_2[f][0] for f in forms), paper.TABLE_3["mmf"], "")
    ]
    for name, ours in {"independent": independent, "common random numbers": shared}.items():
        if ours:
            rao = ours["Rao's F, mmf"]
            excesses = [ours[f"PRESS - SSE, {form}"].mean() for form in forms]
            rows.append((name, *excesses, rao.mean(), f"{np.sum(rao < CRITICAL_F)} of {len(rao)}"))
    columns = ("points", *(f"PRESS - SSE, {f}" for f in forms), "Rao's F, mmf", "MMF passes")
    note = "Ours are means over repeats."
    return Table("Random numbers shared between points", columns, rows, note)


def table_3(ours: Repeats) -> Table:
    """Rao's test, and the heterogeneity of the variances."""
    printed = {f"Rao's F, {name}": f for name, f in paper.TABLE_3.items()} | {"het": paper.HET}
    rows = [
        (name, value, ours[name].mean(), ours[name].min(), ours[name].max())
        for name, value in printed.items()
    ]
    columns = ("", "paper", "our mean", "our least", "our greatest")
    return Table("Table 3: Rao's test", columns, rows, f"A curve passes below {CRITICAL_F}.")


def table_4(first: Mapping[str, float]) -> Table:
    """Double cross-validation in the first repeat."""
    rows = []
    for name, subsets in TABLE_4.items():
        for row, one, two in zip(paper.TABLE_4_ROWS, *subsets, strict=True):
            found = [first[paper.table_4_name(row, name, subset)] for subset in (1, 2)]
            rows.append((name, row, one, found[0], two, found[1]))
    columns = [f"subset {subset}, {who}" for subset in (1, 2) for who in ("paper", "ours")]
    note = (
        "Ours are the first repeat's, and a subset is 15 replications of each point. The paper's "
        "R² can exceed 1, so we read it as explained over total variation."
    )
    return Table("Table 4: double cross-validation", ("curve", "", *columns), rows, note)


def table_5(ours: Repeats) -> Table:
    """The MMF parameters, with the intervals of Section 3.3."""
    rows = []
    for name, (estimate, deviation, half_width) in paper.TABLE_5.items():
        found = ours[f"MMF {name}"]
        spreads = ours[f"standard deviation of MMF {name}"].mean(), found.std(ddof=1)
        reach = ours[f"half-width of MMF {name}"].mean()
        rows.append((name, estimate, found.mean(), deviation, *spreads, half_width, reach))
    columns = ("", "paper", "ours", "sd, paper", "sd, ours", "sd between repeats")
    note = "Ours are means over repeats, by the formulas of Section 3.3."
    return Table("Table 5: the MMF parameters", (*columns, "±, paper", "±, ours"), rows, note)


def warm_ups(options: Options) -> tuple[Table, Picture]:
    """Table 1, with Welch's procedure done again."""
    model, rows = wb.load_model("car-center", options.engine), []
    figure, axes = new_figure(2, 2, sharex=True)
    panels = dict(zip(paper.FIGURE_4, axes.flat, strict=True))
    for mean, plan in TABLE_1.items():
        inputs = {FACTOR: float(mean)}
        seeds = [Seed(options.seed, point_key(inputs), j) for j in range(20)]
        runs = (model.start(inputs, seed) for seed in seeds)
        found = welch([run.advance(2_000)["time_in_system"].values for run in runs], plan.window)
        rows.append((mean, *plan, found.warmup))
        if ax := panels.get(mean):
            ax.plot(found.averages)
            ax.axvline(plan.deleted, color=INK, linestyle="--", linewidth=1)
            ax.set_title(f"mean interarrival time {mean}", fontsize="medium")
    figure.supxlabel("car, in order of departure", fontsize="medium")
    figure.supylabel("moving average of time in system", fontsize="medium")
    columns = ("mean interarrival", "deleted", "in run", "window", "deleted by our rule")
    note = (
        "The paper read its warm-ups from Welch's plots of 20 runs of 2,000 cars; the last column "
        "reads ours by rule. The experiment uses the paper's. 'In run' includes those deleted."
    )
    caption = "Welch's moving averages at four points. Dashed lines mark the paper's warm-ups."
    return Table("Table 1: warm-ups", columns, rows, note), Picture("welch", caption, figure)


def _replications(samples: Samples) -> tuple[Floats, Floats]:
    return samples.points[samples.index, 0], np.asarray(samples.values)


def figure_2(samples: Samples) -> Picture:
    """The replications."""
    figure, ax = new_figure()
    ax.plot(*_replications(samples), "o", markersize=3, alpha=0.5)
    ax.set(xlabel="mean interarrival time (minutes)", ylabel="mean time in system (minutes)")
    return Picture("figure-2", "Figure 2: the 30 replications at each of the 14 points.", figure)


def figure_3(fits: dict[str, Regression], samples: Samples) -> Picture:
    """The four curves."""
    figure, axes = new_figure(2, 2, sharex=True, sharey=True)
    grid = np.linspace(min(TABLE_1), max(TABLE_1), 300)
    for name, ax in zip(CURVES, axes.flat, strict=True):
        ax.plot(*_replications(samples), ".", color=GREY, markersize=3, label="replications")
        ax.plot(grid, fits[name].mean(grid[:, None]), label="our fit")
        if name != "logistic":  # Its t3 is printed to one digit, which draws another curve.
            theirs = replace(fits[name], estimates=np.mean(TABLE_4[name], axis=0)[:PARAMETERS])
            ax.plot(grid, theirs.mean(grid[:, None]), "--", label="the paper's, from Table 4")
        ax.set_title(name, fontsize="medium")
    axes[0, 0].legend(frameon=False, fontsize="small")
    figure.supxlabel("mean interarrival time (minutes)", fontsize="medium")
    figure.supylabel("mean time in system (minutes)", fontsize="medium")
    caption = (
        "Figure 3: the four candidate curves. The paper prints its logistic curve with too few "
        "digits to draw."
    )
    return Picture("figure-3", caption, figure)


def figure_4(samples: Samples) -> Picture:
    """Normal probability plots."""
    figure, axes = new_figure(2, 2)
    for mean, ax in zip(paper.FIGURE_4, axes.flat, strict=True):
        plot_normal(samples, point={FACTOR: mean}, ax=ax)
    caption = "Figure 4: normal probability plots at the 2nd, 6th, 10th and 14th points."
    return Picture("figure-4", caption, figure)

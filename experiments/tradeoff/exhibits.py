"""The tables and figures of the paper on points against replications, beside ours."""

from collections.abc import Mapping

import numpy as np

from workbench.data.display import Table
from workbench.data.types import Floats
from workbench.report.figures.picture import Picture
from workbench.report.figures.style import INK, new_figure
from workbench.study.tradeoff import GridFit

from ..interpolation.paper import wait
from .paper import CURVES, DESIGNS, METAMODELS, REGIONS, TITLES


def table_1() -> Table:
    """The designs."""
    rows = [(name, n, r, n * r) for name, (n, r) in DESIGNS.items()]
    return Table("Table 1. The designs", ("design", "points", "replications", "runs"), rows)


def score_table(row: int, published: Mapping[str, Floats], ours: Mapping[str, Floats]) -> Table:
    """One of `TITLES`, with the mean of our repeats."""
    columns = [one[row] for n in METAMODELS for one in (published[n], ours[n].mean(axis=0))]
    return Table(
        TITLES[row].replace(": ", ". ", 1).replace(". the", ". The"),
        ("design", *(f"{name}, {whose}" for name in METAMODELS for whose in ("paper", "ours"))),
        list(zip(DESIGNS, *np.round(columns, 4), strict=True)),
    )


def table_2(trials: Mapping[str, list[GridFit]]) -> Table:
    """The coefficients of one repeat."""
    rows = []
    for name, curves in CURVES.items():
        for design, paper, trial in zip(DESIGNS, curves, trials[name], strict=True):
            ours = [parameter.estimate for parameter in trial.fitted.parameters().values()]
            rows.append((name, design, *paper, *ours[::-1]))
    terms = [f"{term}, {whose}" for whose in ("paper", "ours") for term in ("rho²", "rho", "1")]
    return Table(
        "Table 2. The quadratics' coefficients",
        ("metamodel", "design", *terms),
        rows,
        "Ours are the first repeat's. On so short a range they are mostly noise, so the checks "
        "compare the curves' values.",
    )


def means_figure(number: int, region: str, trials: list[GridFit]) -> Picture:
    """Each design's means and quadratic in one region."""
    figure, axes = new_figure(1, len(trials), size=(9.6, 3.2), sharey=True)
    rho = np.linspace(*REGIONS[region][0], 50)
    for ax, (name, (n, r)), trial in zip(axes, DESIGNS.items(), trials, strict=True):
        ax.plot(trial.samples.points[:, 0], trial.samples.means, ".", label="means")
        ax.plot(rho, trial.fitted.mean(rho[:, None]), label="quadratic")
        ax.plot(rho, wait(rho), "--", color=INK, linewidth=1, label="theory")
        ax.set(title=f"{name}: {n} × {r}", xlabel="rho")
    axes[0].set_ylabel("mean wait")
    axes[0].legend(fontsize="small")
    caption = (
        f"Figure {number}. The means of each design (points × replications), {region} traffic."
    )
    return Picture(f"figure-{number}", caption, figure)

"""Santos and Santos (2008): Table 3 and Figures 7 and 8, in two factors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from workbench.data.display import Table
from workbench.data.samples import Samples
from workbench.designs.sequential.fill import Fill
from workbench.metamodels.misfit import inverse_variances, mse
from workbench.metamodels.regression.fitted import Regression
from workbench.metamodels.regression.nonlinear import Nonlinear
from workbench.output.replications import two_stage
from workbench.report.mesh_plots import plot_mesh
from workbench.report.reproduction import Comparison, Picture, compare
from workbench.report.style import VERMILION, new_figure
from workbench.validation.bootstrap import bootstrap_r_squared

from .sequential_setup import (
    CHOSEN_POINTS,
    MESH_REPLICATIONS,
    OTHER_SYSTEM,
    SURFACE,
    TABLE_3,
    TWO_FACTORS,
    as_start,
    factory_study,
)

# The standard deviations of the `landmarks` and of R², over 17 seeds with 112 points.
SPREADS = (0.20, 0.025, 0.055, 0.048, 2.4, 0.14, 0.14, 6.8e-6)
NEAR = (
    f"{OTHER_SYSTEM} The two surfaces lie within about a minute of each other on the plateaus and "
    "in the place of the cliff, which is more than sampling error, and the form fits our means "
    "more closely than the paper's."
)


def two_factors(seed: int, workers: int | None) -> tuple[list[Comparison], list[Table | Picture]]:
    """The checks, and the tables and figures. The smaller designs are the start of the largest."""
    design = Fill(max(TABLE_3), MESH_REPLICATIONS, batch=1)
    samples = factory_study(TWO_FACTORS, design, seed).sample(workers=workers)
    designs = {count: samples.take(np.arange(count)) for count in TABLE_3}
    fits = {count: fit_surface(one) for count, one in designs.items()}
    columns = {count: column(fits[count], designs[count]) for count in TABLE_3}
    chosen, fitted = designs[CHOSEN_POINTS], fits[CHOSEN_POINTS]
    checks = list(_checks(fitted, chosen, seed))
    return checks, [_figure_7(designs), _table_3(columns), _figure_8(samples, chosen, fitted)]


def fit_surface(samples: Samples) -> Regression:
    """Least squares with the paper's weights, r/s²."""
    start = as_start(TABLE_3[CHOSEN_POINTS][:7])
    return Nonlinear(SURFACE, start, variances=samples.variances).fit(samples)


def column(fitted: Regression, samples: Samples) -> tuple[Any, ...]:
    """One column of Table 3."""
    more = two_stage(samples.variances, samples.counts) - samples.counts
    error = mse(fitted, samples, inverse_variances(samples))
    return (*fitted.estimates, error, int(more.max()), int(more.sum()))


def landmarks(fitted: Regression, values: Sequence[float]) -> dict[str, float]:
    """What a column of Table 3 says of the surface. Its parameters trade off against each other."""
    _, _, t3, t4, t5, t6, t7, error, most, total = values
    surface = replace(fitted, estimates=np.array(values[:7]))
    full, idle = surface.mean(np.array([(0.5, 20), (90, 80)]))
    cliffs = {
        f"interarrival_1 at the cliff, for interarrival_2 = {x}": -(t5 + t6 * x + t7 * x**2)
        / (t3 + t4 * x)
        for x in (40, 80)
    }
    return {
        "upper plateau, at (0.5, 20)": full,
        "lower plateau, at (90, 80)": idle,
        **cliffs,
        "MSE": error,
        "log10 of the most replications to equalise one point": math.log10(most),
        "log10 of the replications to equalise all": math.log10(total),
    }


def _checks(fitted: Regression, samples: Samples, seed: int) -> Iterator[Comparison]:
    """Each tolerance is three standard deviations of the gap between two such studies."""
    paper, ours = (
        landmarks(fitted, TABLE_3[CHOSEN_POINTS]),
        landmarks(fitted, column(fitted, samples)),
    )
    result = bootstrap_r_squared(fitted, samples, seed=seed)
    paper["R²"], ours["R²"] = 0.999566, result.observed
    for name, spread in zip(paper, SPREADS, strict=True):
        tolerance = 3 * math.sqrt(2) * spread
        yield compare(f"Table 3, 112 points: {name}", paper[name], ours[name], tolerance, NEAR)
    yield compare("112 points: the bootstrap accepts R² (1 is yes)", 1, int(result.accepted), 0)


def _table_3(columns: dict[int, tuple[Any, ...]]) -> Table:
    names = [*as_start(TABLE_3[CHOSEN_POINTS][:7]), "MSE", "most replications", "all replications"]
    pairs = [one for count, ours in columns.items() for one in (TABLE_3[count], ours)]
    return Table(
        f"Table 3. The surface {SURFACE}",
        ("points", *(f"{count}, {whose}" for count in columns for whose in ("paper", "ours"))),
        list(zip(names, *pairs, strict=True)),
        "The last two rows are the further replications that would equalise the variances. Noise "
        "steers the mesh, so no two studies have the same points.",
    )


def _figure_7(designs: dict[int, Samples]) -> Picture:
    figure, axes = new_figure(2, 2, size=(9.6, 8.0), subplot_kw={"projection": "3d"})
    for ax, (count, samples) in zip(axes.flat, designs.items(), strict=True):
        plot_mesh(samples, ax=ax).set_title(f"{count} points")
    return Picture("figure-7", "Figure 7. The mesh as it grows, in minutes.", figure)


def _figure_8(samples: Samples, chosen: Samples, fitted: Regression) -> Picture:
    figure, (above, history) = new_figure(1, 2)
    plot_mesh(chosen, ax=above)
    firsts = [samples.take(np.arange(count)) for count in range(20, len(samples) + 1, 4)]
    errors = []
    for one in firsts:
        weights = inverse_variances(one)
        errors.append(mse(fitted.moved_to(one.points, one.means, weights), one, weights))
    history.plot([len(one) for one in firsts], errors, label="ours")
    published = [values[7] for values in TABLE_3.values()]
    history.plot(list(TABLE_3), published, "s", color=VERMILION, label="the paper's Table 3")
    history.set(xlabel="design points", ylabel="MSE", ylim=(0, None))
    history.legend(loc="lower left")
    caption = "Figure 8. The 112-point design from above, and the MSE as points are added."
    return Picture("figure-8", caption, figure)

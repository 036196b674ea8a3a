"""The factory in two factors: Table 3, and Figures 7 and 8."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from workbench.data.display import Table
from workbench.data.samples import Samples
from workbench.designs import Fill
from workbench.metamodels import Nonlinear
from workbench.metamodels.misfit import inverse_variances, mse
from workbench.metamodels.regression.fitted import Regression
from workbench.output.replications import two_stage
from workbench.report.figures.picture import Picture
from workbench.report.reproduction import PaperCheck, compare_repeats, conclude

from ..options import Options
from . import exhibits
from .bootstrap import bootstrap_conclusion, unexplained
from .paper import (
    CHOSEN_POINTS,
    MESH_REPLICATIONS,
    OTHER_SYSTEM,
    R_SQUARED,
    RUN_LENGTH,
    SURFACE,
    TABLE_3,
    TWO_FACTORS,
    as_start,
)

#: The numbers of points at which the MSE is measured.
HISTORY = sorted({*TABLE_3, 35, 80, 150, 200})
LEAST_AT_112 = "In two factors, the MSE is least at 112 points"
KEEPS_FALLING = (
    "With the weighted fit that the paper describes, our MSE keeps falling. If the fit is "
    "unweighted and only the MSE has the weights r/s², the MSE is of the paper's size and levels "
    "off, and is least at 112 points in some repeats (Figure 8). No reading that we tried gives "
    "that minimum reliably."
)


def two_factors(
    options: Options, points: int, repeats: int
) -> tuple[list[PaperCheck], list[Table | Picture]]:
    """The checks, and the tables and figures. The smaller designs are the start of the largest."""
    design = Fill(points, MESH_REPLICATIONS, batch=1)
    meshes = [
        options.sample("auto-factory", TWO_FACTORS, repeat, design=design, **RUN_LENGTH)
        for repeat in range(repeats)
    ]
    stages = [{n: mesh.take(np.arange(n)) for n in HISTORY if n <= points} for mesh in meshes]
    fits = [{n: fit_surface(samples) for n, samples in stage.items()} for stage in stages]
    columns = [
        {n: column(fit[n], stage[n]) for n in stage}
        for fit, stage in zip(fits, stages, strict=True)
    ]
    histories = [{n: values[7] for n, values in one.items()} for one in columns]
    unweighted = [{n: _unweighted_mse(one) for n, one in stage.items()} for stage in stages]
    size = min(points, CHOSEN_POINTS)
    chosen = [(fit[size], stage[size]) for fit, stage in zip(fits, stages, strict=True)]
    claim = "The bootstrap of R² validates the two-factor surface"
    checks = [
        _least_at_112(histories),
        bootstrap_conclusion(claim, *chosen[0], options.seed),
        *_table_3_checks(size, chosen[0][0], [one[size] for one in columns]),
    ]
    if size == CHOSEN_POINTS:
        needs = np.log10([one[size][-1] for one in columns])
        claim = "Equal variances on the 112 points would take millions of replications"
        shares = [unexplained(*one) for one in chosen]
        checks += [
            conclude(claim, "Their log10", needs, "above", 6),
            compare_repeats("112 points: 1 - R²", 1 - R_SQUARED[2][0], shares, OTHER_SYSTEM),
        ]
    printed = [n for n in TABLE_3 if n <= points]
    return checks, [
        exhibits.figure_7({n: stages[0][n] for n in printed}),
        exhibits.table_3({n: columns[0][n] for n in printed}),
        exhibits.figure_8(stages[0][size], histories, unweighted),
    ]


def fit_surface(samples: Samples, weights: str = "sample") -> Regression:
    """Least squares, by default with the paper's weights r/s²."""
    start = as_start(TABLE_3[CHOSEN_POINTS][:7])
    return Nonlinear(SURFACE, start, weights).fit(samples)


def _unweighted_mse(samples: Samples) -> float:
    """The paper's weighted MSE, for a fit by ordinary least squares."""
    return mse(fit_surface(samples, "none"), samples, inverse_variances(samples))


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
        "most replications to equalise one point": most,
        "replications to equalise all": total,
    }


def _least_at_112(histories: Sequence[Mapping[int, float]]) -> PaperCheck:
    if max(histories[0]) < max(TABLE_3):
        reason = f"These meshes stop at {max(histories[0])} points."
        return PaperCheck(LEAST_AT_112, 1.0, np.nan, 0.5, "inconclusive", reason, "conclusion")
    others = [n for n in TABLE_3 if n != CHOSEN_POINTS]
    ratios = [one[CHOSEN_POINTS] / min(one[n] for n in others) for one in histories]
    measure = "The MSE at 112 points over the least at 20, 50 and 248"
    return conclude(LEAST_AT_112, measure, ratios, "below", 1, KEEPS_FALLING)


def _table_3_checks(
    size: int, form: Regression, columns: Sequence[Sequence[float]]
) -> Iterator[PaperCheck]:
    ours = [landmarks(form, values) for values in columns]
    for name, printed in landmarks(form, TABLE_3[size]).items():
        values = [one[name] for one in ours]
        yield compare_repeats(f"Table 3, {size} points: {name}", printed, values, OTHER_SYSTEM)

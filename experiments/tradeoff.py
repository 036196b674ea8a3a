"""Santos and Santos, on points against replications: Tables 1 to 5, and Figures 1 and 2."""

import math
from collections.abc import Iterator

import numpy as np

import workbench as wb
from workbench.api.tradeoff import simulate_pool
from workbench.data.display import Table
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.report.reproduction import Comparison, Picture, Reproduction, compare
from workbench.report.style import INK, new_figure
from workbench.study.tradeoff import Trial, try_design

from .interpolation import wait

# Table 1: points and replications.
DESIGNS = {"Da": (6, 20), "Db": (11, 10), "Dc": (21, 5), "Dd": (51, 2), "De": (101, 1)}
# The range of rho and the warm-up.
REGIONS = {"low": ((0.1, 0.2), 1500), "high": ((0.8, 0.9), 6000)}
# Each metamodel's region, and whether it is weighted.
METAMODELS = {"low": ("low", False), "high": ("high", False), "weight": ("high", True)}
# Table 2: the coefficients of rho², rho and 1.
CURVES = {
    "low": [(-0.02324, 1.379, -0.03117), (-0.9165, 1.619, -0.04649), (-1.285, 1.751, -0.05627),
            (4.402, 0.05655, 0.06582), (3.71, 0.3559, 0.03824)],
    "high": [(49.9, -43.56, 7.007), (45.93, -38.91, 5.688), (-35.08, 99.14, -52.91),
             (209.1, -306.3, 115), (248.2, -379, 148.4)],
    "weight": [(43.33, -32.94, 2.713), (182.8, -273.4, 105.8), (93.22, -119.7, 40.19),
               (280.2, -429.7, 168.2), (191.8, -284.2, 108.5)],
}  # fmt: skip
TITLES = (
    "Table 2: the curve at mid-range",
    "Table 3: RMSE against the fitted means",
    "Table 4: RMSE against replications",
    "Table 5: RMSE against theory",
)
# Tables 3 to 5, a row each.
RMSES = {
    "low": [(0.0034, 0.0052, 0.0071, 0.0114, 0.0170), (0.0171, 0.0172, 0.0170, 0.0171, 0.0173),
            (0.0030, 0.0037, 0.0028, 0.0023, 0.0029)],
    "high": [(0.2928, 0.4558, 0.5666, 0.8770, 1.6320), (1.6562, 1.6563, 1.6641, 1.6320, 1.6341),
             (0.3227, 0.3517, 0.3777, 0.1377, 0.1880)],
    "weight": [(0.0389, 0.0942, 0.1031, 0.1199, 0.2383), (0.2464, 0.2384, 0.2407, 0.2378, 0.2365),
               (0.0597, 0.0512, 0.0446, 0.0460, 0.0318)],
}  # fmt: skip
# The standard deviation of each figure of Tables 2 to 5 between repeats of the experiment,
# from 150 repeats drawn out of 150 replications a point.
SPREADS = {
    "low": [(0.0021, 0.0022, 0.0021, 0.0023, 0.0025), (0.0016, 0.0014, 0.0013, 0.0011, 0.0012),
            (0.0003, 0.00032, 0.00031, 0.00033, 0.00033), (0.00096, 0.0011, 0.001, 0.0012, 0.0011)],
    "high": [(0.21, 0.24, 0.26, 0.27, 0.24), (0.15, 0.19, 0.2, 0.23, 0.28),
             (0.077, 0.073, 0.077, 0.083, 0.08), (0.11, 0.14, 0.13, 0.16, 0.14)],
    "weight": [(0.19, 0.2, 0.2, 0.22, 0.19), (0.02, 0.018, 0.018, 0.016, 0.019),
               (0.0031, 0.003, 0.0028, 0.0035, 0.0026), (0.014, 0.015, 0.015, 0.016, 0.015)],
}  # fmt: skip
#: The `weight` columns have the weights 1/(20 s²), where the workbench's are 1/s².
WEIGHT_SCALE = 1 / math.sqrt(20)
OTHER_WEIGHTS = (
    "With weights from the same replications, this figure is little more than the root of 1/20 and "
    "hardly varies; an independent simulator gives 0.227. The weights behind the paper's column "
    "are inferred, and its figures are up to 8% higher."
)


def reproduce(*, full: bool = False, seed: int = 0, workers: int | None = None) -> Reproduction:
    """Do the paper again, several times over."""
    repeats = 20 if full else 3
    trials = [run_trials(_pools(1000 * seed + repeat, workers)) for repeat in range(repeats)]
    ours = {name: np.mean([scores(name, one[name]) for one in trials], axis=0) for name in RMSES}
    return Reproduction(
        title="More points or more replications?",
        citation="Santos, P. M. and Santos, M. I. Design Experiments for the Construction of "
        "Simulation Metamodels.",
        checks=list(_checks(ours, repeats)),
        content=[
            "Five designs share out about the same number of runs of the M/M/1 queue, each of "
            "3,000 waits, and a quadratic is fitted to each: by ordinary least squares for rho "
            "from 0.1 to 0.2 (low) and from 0.8 to 0.9 (high), and by weighted (weight).",
            Table(
                "Table 1. The designs",
                ("design", "points", "replications", "runs"),
                [(name, n, r, n * r) for name, (n, r) in DESIGNS.items()],
            ),
            *(_figure(number, name, trials[0][name]) for number, name in enumerate(REGIONS, 1)),
            _coefficients(trials[0]),
            *(_table(row, ours) for row in range(len(TITLES))),
            "Table 3 rises from Da to De only because a mean of fewer replications is noisier. "
            "Against other runs and against theory, the five designs do about equally well.",
        ],
        sizes=f"Every run has the paper's size. The paper does the experiment once; our tables are "
        f"the mean of {repeats} repeats, and our figures show the first.",
    )


def _pools(seed: int, workers: int | None) -> dict[str, Samples]:
    studies = {
        name: wb.Study("mm1", {"rho": span}, warmup=warmup, observations=3000, seed=seed)
        for name, (span, warmup) in REGIONS.items()
    }
    return {name: simulate_pool(s, list(DESIGNS.values()), workers) for name, s in studies.items()}


def run_trials(pools: dict[str, Samples]) -> dict[str, list[Trial]]:
    """Each metamodel on each design."""
    quadratic = Polynomial(2, weights="none")
    return {
        name: [try_design(pools[region], d, quadratic, wait, weighted=w) for d in DESIGNS.values()]
        for name, (region, w) in METAMODELS.items()
    }


def scores(name: str, trials: list[Trial]) -> Floats:
    """A row for each of `TITLES`, and a column a design."""
    scale = WEIGHT_SCALE if METAMODELS[name][1] else 1.0
    middles = [trial.fitted.predict(rho=_middle(name)).estimate for trial in trials]
    errors = np.array([(t.adequacy, t.predictive, t.reference) for t in trials])
    return np.vstack([middles, scale * errors.T])


def _middle(name: str) -> float:
    return float(np.mean(REGIONS[METAMODELS[name][0]][0]))


def _published(name: str) -> Floats:
    return np.array([[np.polyval(curve, _middle(name)) for curve in CURVES[name]], *RMSES[name]])


def _checks(ours: dict[str, Floats], repeats: int) -> Iterator[Comparison]:
    """Each tolerance is three standard deviations of the gap between one repeat and our mean."""
    reach = 3 * math.sqrt(1 + 1 / repeats)
    for row, title in enumerate(TITLES):
        for name in METAMODELS:
            tolerances = reach * np.array(SPREADS[name][row])
            figures = zip(DESIGNS, _published(name)[row], ours[name][row], tolerances, strict=True)
            for design, paper, mean, tolerance in figures:
                reason = OTHER_WEIGHTS if (name, row) == ("weight", 2) else ""
                yield compare(f"{title}, {name}, {design}", paper, mean, tolerance, reason)
    yield compare(
        "Table 3, weight, De, with the weights r/s² of Eq. 11",
        RMSES["weight"][0][-1],
        ours["weight"][1, -1] / WEIGHT_SCALE,
        reach * SPREADS["weight"][1][-1] / WEIGHT_SCALE,
        "The weight columns come out with weights of 1/(20 s²), which the other checks use.",
        erratum=True,
    )


def _table(row: int, ours: dict[str, Floats]) -> Table:
    columns = [one[row] for name in METAMODELS for one in (_published(name), ours[name])]
    return Table(
        TITLES[row].replace(": ", ". ", 1).replace(". the", ". The"),
        ("design", *(f"{name}, {whose}" for name in METAMODELS for whose in ("paper", "ours"))),
        list(zip(DESIGNS, *np.round(columns, 4), strict=True)),
    )


def _coefficients(trials: dict[str, list[Trial]]) -> Table:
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


def _figure(number: int, region: str, trials: list[Trial]) -> Picture:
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

"""Santos and Porta Nova (2006): sigmoid metamodels of a car center, Tables 1-5 and Figures 2-4."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import stats

import workbench as wb
from workbench.data.display import Table
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.designs.fixed import Points
from workbench.metamodels.regression.catalog import Curve
from workbench.metamodels.regression.fitted import Regression
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.metamodels.regression.weights import Weighting
from workbench.output.warmup import welch
from workbench.report.regression_plots import plot_normal
from workbench.report.reproduction import Comparison, Picture, Reproduction, compare
from workbench.report.style import GREY, INK, new_figure
from workbench.simulation.seeds import Seed, point_key
from workbench.validation.lack_of_fit import rao_statistic
from workbench.validation.prediction import double_cross_validation, press
from workbench.validation.validate import validate

from . import nonlinear_paper as paper
from .nonlinear_paper import CURVES, FACTOR, PARAMETERS, POINTS, REPLICATIONS, TABLE_1

#: A gap may be this many standard deviations of the gap between two runs of the experiment,
#: about 3.4: by Bonferroni's inequality, all comparisons then hold together in 95% of runs.
DEVIATIONS = float(stats.norm.isf(0.025 / len(paper.values())))


def reproduce(*, full: bool = False, seed: int = 0, workers: int | None = None) -> Reproduction:
    """Do the paper again."""
    size, count = (3_000, 200) if full else (150, 40)
    pool = simulate(list(TABLE_1), size, seed, workers)
    samples = pool.keep(np.asarray(pool.replications) < REPLICATIONS)
    fits: dict[str, Regression] = {
        name: Curve(name, weights="sample").fit(samples) for name in CURVES
    }
    fits |= {f"pol{degree}": Polynomial(degree, "sample").fit(samples) for degree in range(2, 11)}
    ours = measure(fits, samples, with_press=True)
    published = {name: fits[name] for name in paper.TABLE_2}
    repeats = [measure(published, drawn) for drawn in _draws(pool, count, seed)]
    tolerances = {
        name: DEVIATIONS * math.sqrt(2) * float(np.std([r[name] for r in repeats], ddof=1))
        for name in repeats[0]
    }
    # PRESS is SSE plus a nearly constant amount, so the two have the same spread.
    tolerances |= {f"PRESS, {name}": tolerances[f"SSE, {name}"] for name in published}
    shares = _shares(repeats)
    table_1, welch_picture = _welch(seed)
    return Reproduction(
        title="Nonlinear metamodels of a car inspection and repair center",
        citation="Santos, M. I. R. and Porta Nova, A. M. O. (2006). Statistical fitting and "
        "validation of non-linear simulation metamodels: a case study.",
        checks=[
            *(compare(n, value, ours[n], tolerances[n]) for n, value in paper.values().items()),
            # A small pool fixes these two shares too loosely for a check.
            *(_share_checks(shares, count, size) if full else ()),
            *paper.arithmetic(),
            *paper.slips(ours, tolerances),
            *_literal_readings(seed, workers, tolerances["MMF t1"]),
        ],
        content=[
            table_1,
            welch_picture,
            _figure_2(samples),
            _figure_3(fits, samples),
            paper.table_2(ours, list(fits)),
            _figure_4(samples),
            paper.table_3(ours),
            f"In this run the smallest F is that of {min(CURVES, key=lambda n: _rao(ours, n))}. "
            + " ".join(
                f"{what} in {share:.0%} of our repeats, and in {paper.SHARES[what]:.0%} on an "
                "independent simulator."
                for what, share in shares.items()
            ),
            "Rao's test is lenient when the points are independent. The workbench decides by a "
            "test that rejects 5% of correct forms, and says of the MMF curve: "
            + validate(Curve("mmf", weights="sample"), fits["mmf"], samples).verdict,
            paper.table_4(ours),
            paper.table_5(ours),
        ],
        sizes=f"The experiment has the paper's size. Tolerances come from {count} repeats of it, "
        f"each drawn from a pool of {size:,} replications a point.",
    )


def simulate(
    points: list[int], replications: int, seed: int, workers: int | None, **inputs: float
) -> Samples:
    """The center at some of the paper's points, with the warm-ups and run lengths of Table 1."""
    study = wb.Study(
        "car-center",
        {FACTOR: (min(TABLE_1), max(TABLE_1))},
        set=inputs,
        design=Points(points, replications),
        warmup=lambda at: TABLE_1[at[FACTOR]].deleted,
        observations=lambda at: TABLE_1[at[FACTOR]].in_run - TABLE_1[at[FACTOR]].deleted,
        seed=seed,
    )
    return study.sample(workers=workers)


def measure(
    fits: dict[str, Regression], samples: Samples, *, with_press: bool = False
) -> dict[str, float]:
    """The paper's statistics, by its own formulas, for forms refitted to `samples`."""
    weighting = Weighting("known", samples.variances, samples.counts / samples.variances)
    found = {"het": math.sqrt(samples.variances.max() / samples.variances.min())}
    for name, form in fits.items():
        fitted = form.refit(samples, weighting)
        fit, size = fitted.linearise(samples, weighting), len(fitted.names)
        found[f"SSE, {name}"] = sse = fit.misfit + fit.pure_error
        found[f"MSE, {name}"] = sse / (POINTS * (REPLICATIONS - 1) - size)
        found[f"Rao's F, {name}"] = rao_statistic(fit.misfit, POINTS, REPLICATIONS, size).statistic
        if with_press:
            found[f"PRESS, {name}"] = press(fitted, fit) or math.nan
        if name == "mmf":
            for label, parameter in fitted.parameters().items():
                found[f"MMF {label}"] = parameter.estimate
                found[f"standard deviation of MMF {label}"] = parameter.std_error
        own = replace(weighting, kind="own")
        halves = double_cross_validation(fitted, samples, own) if name in CURVES else ()
        for subset, half in enumerate(halves, 1):
            values = (*half.fitted.estimates, *half.explained, half.r_squared[1])
            for row, value in zip((*paper.TABLE_4_ROWS, "usual R²"), values, strict=True):
                found[paper.table_4_name(row, name, subset)] = float(value)
    return found


def _draws(pool: Samples, count: int, seed: int) -> Iterator[Samples]:
    random = np.random.default_rng(seed)
    points = np.repeat(pool.points, REPLICATIONS, axis=0)
    for _ in range(count):
        values = [random.choice(pool.at(row), REPLICATIONS) for row in range(POINTS)]
        yield Samples.from_rows(pool.space, points, np.concatenate(values), pool.response)


def _rao(figures: dict[str, float], curve: str) -> float:
    return figures[f"Rao's F, {curve}"]


def _shares(repeats: list[dict[str, float]]) -> dict[str, float]:
    """How often the paper's two conclusions recur."""
    outcomes = [
        (_rao(r, "mmf") == min(_rao(r, name) for name in CURVES), _rao(r, "mmf") < paper.CRITICAL_F)
        for r in repeats
    ]
    return dict(zip(paper.SHARES, np.mean(outcomes, axis=0), strict=True))


def _share_checks(shares: dict[str, float], repeats: int, pool: int) -> Iterator[Comparison]:
    for what, share in paper.SHARES.items():
        binomial = share * (1 - share) * (1 / 200 + 1 / repeats)
        of_pool = stats.norm.pdf(stats.norm.ppf(share)) ** 2 * REPLICATIONS / pool
        name = f"share of repeats in which {what} (reference: an independent simulator)"
        yield compare(name, share, shares[what], DEVIATIONS * math.sqrt(binomial + of_pool))


def _literal_readings(seed: int, workers: int | None, tolerance: float) -> Iterator[Comparison]:
    literal = {"interarrival_sd": math.sqrt(15), "repaired_always_rejoin": True}
    plateau = simulate([1, 5], REPLICATIONS, seed, workers, **literal).means.mean()
    yield compare(
        "plateau of the center as the text describes it",
        paper.TABLE_5["t1"][0],
        plateau,
        tolerance,
        "The text gives the interarrival times a variance of 15 and sends every repaired car back "
        "to the queue. The published numbers need a standard deviation of 15, and repaired cars "
        "that are lost when the queue is full.",
        erratum=True,
    )


def _welch(seed: int) -> tuple[Table, Picture]:
    model, rows = wb.load_model("car-center"), []
    figure, axes = new_figure(2, 2, sharex=True)
    panels = dict(zip(paper.FIGURE_4, axes.flat, strict=True))
    for mean, plan in TABLE_1.items():
        inputs = {FACTOR: float(mean)}
        runs = (model.start(inputs, Seed(seed + 1, point_key(inputs), j)) for j in range(20))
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


def _figure_2(samples: Samples) -> Picture:
    figure, ax = new_figure()
    ax.plot(*_replications(samples), "o", markersize=3, alpha=0.5)
    ax.set(xlabel="mean interarrival time (minutes)", ylabel="mean time in system (minutes)")
    return Picture("figure-2", "Figure 2: the 30 replications at each of the 14 points.", figure)


def _figure_3(fits: dict[str, Regression], samples: Samples) -> Picture:
    figure, axes = new_figure(2, 2, sharex=True, sharey=True)
    grid = np.linspace(min(TABLE_1), max(TABLE_1), 300)
    for name, ax in zip(CURVES, axes.flat, strict=True):
        ax.plot(*_replications(samples), ".", color=GREY, markersize=3, label="replications")
        ax.plot(grid, fits[name].mean(grid[:, None]), label="our fit")
        if name != "logistic":  # Its t3 is printed to one digit, which draws another curve.
            theirs = replace(
                fits[name], estimates=np.mean(paper.TABLE_4[name], axis=0)[:PARAMETERS]
            )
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


def _figure_4(samples: Samples) -> Picture:
    figure, axes = new_figure(2, 2)
    for mean, ax in zip(paper.FIGURE_4, axes.flat, strict=True):
        plot_normal(samples, point={FACTOR: mean}, ax=ax)
    caption = "Figure 4: normal probability plots at the 2nd, 6th, 10th and 14th points."
    return Picture("figure-4", caption, figure)

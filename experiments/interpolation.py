"""Chen, Interpolation-Based Metamodels: Tables 1 and 2, and Figures 3 and 4."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import workbench as wb
from workbench.data.display import Table
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.designs.sequential.leave_one_out import LeaveOneOut
from workbench.metamodels.interpolation.metamodel import Interpolant
from workbench.report.reproduction import Comparison, Picture, Reproduction, compare
from workbench.report.style import BLUE, GREY, INK, VERMILION, new_figure

WIDE, HEAVY = (0.1, 0.9), (0.7, 0.95)
TABLE_1 = (0.1, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9)
SECTION_4_2 = (0.7, 0.7625, 0.825, 0.8875, 0.91875, 0.95)
# Table 2: 90% intervals at RHOS, over 100 repeats.
RHOS = np.array([0.7, 0.75, 0.8, 0.85, 0.9, 0.95])
HALF_WIDTHS = (0.095, 0.118, 0.151, 0.203, 0.294, 0.578)
COVERAGES = (0.90, 0.90, 0.64, 0.09, 0.69, 0.86)
CONFIDENCE, PAPER_REPEATS = 0.9, 100

LONGER_RUNS = (
    "The paper only cites its run-length procedure. Ours, with constants of our own, runs longer "
    "and so gives narrower intervals, which the chord's bias escapes more often."
)


class Intervals(NamedTuple):
    """One method's results: a row a repeat, a column for each of `RHOS`."""

    estimates: Floats
    half_widths: Floats
    covered: Floats


def wait(rho: Any) -> Any:
    """The mean wait in an M/M/1 queue that serves one customer in unit time."""
    return rho / (1 - rho)


def reproduce(*, full: bool = False, seed: int = 0, workers: int | None = None) -> Reproduction:
    """Do the paper again."""
    repeats = PAPER_REPEATS if full else 20
    runs = list(heavy_traffic_runs(repeats, seed, workers))
    papers, ours = (intervals(runs, interpolation_error=honest) for honest in (False, True))
    study = wb.Study("mm1", {"rho": WIDE}, design=LeaveOneOut(points=10), warmup=0, seed=seed)
    simulated = study.sample(workers=workers)
    chosen = {
        "exact waiting times": exact_design(wait, WIDE, points=10),
        "exact times in system": exact_design(lambda rho: 1 + wait(rho), WIDE, points=10),
        "simulated waiting times": sorted(simulated.points[:, 0].tolist()),
    }
    return Reproduction(
        title="Interpolation-based metamodels",
        citation="Chen, E. J. Interpolation-Based Metamodels.",
        checks=[*_design_checks(chosen), *_interval_checks(papers)],
        content=[
            "The model is the M/M/1 queue, started empty. Each point has one run, as long as the "
            "quasi-independent procedure asks, cut into 20 batches.",
            Table(
                "Table 1. The ten design points",
                ("from", *map(str, range(1, 11))),
                [("the paper", *TABLE_1), *((name, *points) for name, points in chosen.items())],
                "With simulated means, noise may decide the last point or two.",
            ),
            _figure_3(simulated),
            _table_2(papers, ours),
            _figure_4(papers, ours),
            "A chord lies above a convex curve. The paper's intervals follow the chord, and miss "
            "where its bias exceeds their half-width. The workbench's default intervals keep the "
            "same estimate and reach down to where the neighbouring points say the curve is.",
        ],
        sizes="" if full else f"Table 2 uses {repeats} repeats where the paper has 100.",
    )


def exact_design(
    response: Callable[[float], float], span: tuple[float, float], points: int | None = None
) -> list[float]:
    """The points that the design picks when it is told the true response."""
    design = LeaveOneOut(gamma=0.1, points=points, replications=1)
    study = wb.Study(lambda seed, rho: response(rho), {"rho": span}, design=design)
    return sorted(study.sample(workers=1).points[:, 0].tolist())


def heavy_traffic_runs(repeats: int, seed: int, workers: int | None) -> Iterator[Samples]:
    """One quasi-independent run at each point of Section 4.2, for each repeat."""
    for repeat in range(repeats):
        yield wb.Study(
            "mm1",
            {"rho": HEAVY},
            points=SECTION_4_2[::-1],  # the longest run first, so that workers end together
            replications=1,
            warmup=0,
            observations="auto",
            seed=1000 * seed + repeat,
        ).sample(workers=workers)


def intervals(runs: Sequence[Samples], *, interpolation_error: bool) -> Intervals:
    """Linear interpolation of each repeat, judged against theory."""
    metamodel = Interpolant("linear", interpolation_error)
    made = [metamodel.fit(samples).predict(rho=RHOS, confidence=CONFIDENCE) for samples in runs]
    estimates, low, high = np.array([(p.estimate, p.low, p.high) for p in made]).transpose(1, 0, 2)
    return Intervals(estimates, (high - low) / 2, (low <= wait(RHOS)) & (wait(RHOS) <= high))


def _design_checks(chosen: dict[str, list[float]]) -> Iterator[Comparison]:
    found = set(chosen["exact waiting times"])
    yield compare("Table 1: its points that the design picks", 10, len(found & set(TABLE_1)), 0)
    yield compare(
        "Table 1: the same, from the time in system",
        10,
        len(set(chosen["exact times in system"]) & set(TABLE_1)),
        0,
        "The text names the time in system, which gives 0.875 in place of 0.4. The table comes "
        "from the waiting time.",
        erratum=True,
    )
    found = set(exact_design(wait, HEAVY))
    yield compare("Section 4.2: points when the 4-gamma rule stops", 6, len(found), 0)
    yield compare(
        "Section 4.2: its points that the design picks", 6, len(found & set(SECTION_4_2)), 0
    )


def _interval_checks(papers: Intervals) -> Iterator[Comparison]:
    """Each tolerance is three standard errors of the gap between two means over repeats."""
    repeats = len(papers.covered)
    reach = 3 * math.sqrt(1 / repeats + 1 / PAPER_REPEATS)
    for rho, paper, ours in zip(RHOS, HALF_WIDTHS, papers.half_widths.T, strict=True):
        tolerance = reach * ours.std(ddof=1)
        yield compare(f"Table 2: half-width at {rho}", paper, ours.mean(), tolerance, LONGER_RUNS)
    for rho, paper, ours in zip(RHOS, COVERAGES, papers.covered.T, strict=True):
        pooled = (paper * PAPER_REPEATS + ours.sum()) / (PAPER_REPEATS + repeats)
        tolerance = reach * math.sqrt(pooled * (1 - pooled))
        yield compare(f"Table 2: coverage at {rho}", paper, ours.mean(), tolerance, LONGER_RUNS)


def _table_2(papers: Intervals, ours: Intervals) -> Table:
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


def _figure_3(samples: Samples) -> Picture:
    figure, ax = new_figure()
    rho = np.linspace(*WIDE, 401)
    ax.plot(rho, wait(rho), color=INK, linestyle="--", linewidth=1, label="theory")
    ax.plot(rho, Interpolant().fit(samples).predict(rho=rho).estimate, label="linear interpolation")
    ax.plot(samples.points[:, 0], samples.means, "o", color=BLUE, label="design points")
    ax.set(xlabel="traffic intensity, rho", ylabel="mean wait")
    ax.legend()
    caption = "Figure 3. Ten simulated points, chosen by the design and joined by straight lines."
    return Picture("figure-3", caption, figure)


def _figure_4(papers: Intervals, ours: Intervals) -> Picture:
    figure, (absolute, relative, coverage) = new_figure(1, 3, size=(9.6, 3.4))
    truth, dots = wait(RHOS), {"color": BLUE, "alpha": 0.3, "markersize": 4}
    absolute.plot(RHOS, papers.estimates.T, "o", **dots)
    absolute.plot(rho := np.linspace(*HEAVY, 100), wait(rho), color=INK, linewidth=1)
    relative.plot(RHOS, 100 * (papers.estimates / truth - 1).T, "o", **dots)
    relative.axhline(0, color=INK, linewidth=1)
    coverage.axhline(CONFIDENCE, color=INK, linewidth=1)
    coverage.plot(RHOS, COVERAGES, "x:", color=GREY, label="published")
    coverage.plot(RHOS, papers.covered.mean(axis=0), "s--", color=VERMILION, label="paper's method")
    coverage.plot(RHOS, ours.covered.mean(axis=0), "o-", color=BLUE, label="our default")
    coverage.set_ylim(-0.4, 1.05)
    coverage.set_yticks(np.linspace(0, 1, 6))
    coverage.legend(loc="lower left", fontsize="small")
    labels = ("estimated wait", "deviation from theory (%)", "coverage of 90% intervals")
    for ax, label in zip(figure.axes, labels, strict=True):
        ax.set(xlabel="rho", ylabel=label, xticks=RHOS)
    caption = (
        "Figure 4. Each repeat's estimates about the true curve, the same as relative deviations, "
        "and how often the intervals hold the truth."
    )
    return Picture("figure-4", caption, figure)

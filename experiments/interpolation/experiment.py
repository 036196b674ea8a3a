"""Chen's design and intervals on the M/M/1 queue, repeated, and the paper's results judged."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

import workbench as wb
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.designs import LeaveOneOut
from workbench.metamodels import Interpolant, Kriging
from workbench.report.reproduction import (
    NUMBER_LEVEL,
    PaperCheck,
    Reproduction,
    compare,
    compare_repeats,
    conclude,
)
from workbench_models.mm1 import mm1, mm1_network

from ..options import Options
from . import exhibits, paper
from .exhibits import Intervals
from .paper import CONFIDENCE, HEAVY, PAPER_REPEATS, RHOS, SECTION_4_2, TABLE_1, WIDE, wait

#: One run at each point, as long as the quasi-independent procedure asks.
LONG_RUN: dict[str, Any] = {"replications": 1, "warmup": 0, "observations": "auto"}
#: That procedure asks for millions of customers, which would take SimPy an hour.
SHORT_RUNS: dict[str, Any] = {"replications": 5, "warmup": 2_000, "observations": 8_000}
#: Ordinary kriging with a Gaussian correlation function.
KRIGING = Kriging(kernel="gaussian", warp=False, link=False, additive=False)

LONGER_RUNS = (
    "The paper only cites its run-length procedure. Ours, with constants of our own, runs longer "
    "and so gives narrower intervals, which the chord's bias escapes more often."
)
TOO_SHORT = "It depends on the run length, and these runs are far shorter than the paper's."


def _unit_arrivals_network(rho: float) -> wb.Network:
    return mm1_network(rho, service_rate=1 / rho)


@wb.model(responses=("time_in_system",), network=_unit_arrivals_network)
def unit_arrivals(run: wb.Run, rho: float = 0.5) -> None:
    """The M/M/1 queue with one arrival in unit time, whose time in system Table 1 follows."""
    mm1(run, rho, service_rate=1 / rho)


def reproduce(
    *, full: bool = False, seed: int = 0, workers: int | None = None, engine: str = "compiled"
) -> Reproduction:
    """Do the paper again."""
    options = Options(full, seed, workers, engine)
    repeats, searches, length = options.choose(
        quick=(16, 5, LONG_RUN), full=(PAPER_REPEATS, 20, LONG_RUN), simpy=(5, 2, SHORT_RUNS)
    )
    runs = heavy_traffic_runs(options, repeats, length)
    papers, ours = (intervals(runs, interpolation_error=honest) for honest in (False, True))
    kriged = np.array([KRIGING.fit(samples).mean(RHOS[:, None]) for samples in runs])
    search = {"design": "interpolation", "points": len(TABLE_1), **length}
    designs = [options.sample(unit_arrivals, {"rho": WIDE}, r, **search) for r in range(searches)]
    precise = [
        _table_1_by_simulation(designs),
        *_between_points(papers, kriged),
        *_table_2_checks(papers),
    ]
    lengths = "Each point has one run, as long as the quasi-independent procedure asks."
    if length is SHORT_RUNS:
        precise = [check.inconclusive(TOO_SHORT) for check in precise]
        lengths = "Each point has {replications} runs of {observations:,} customers.".format(
            **length
        )
    return Reproduction(
        title="Interpolation-based metamodels",
        citation=paper.CITATION,
        checks=[_more_even(designs), _at_points(runs), *design_checks(), *precise],
        content=[
            exhibits.table_1(exact_design(WIDE, len(TABLE_1)), designs),
            exhibits.figure_3(designs[0]),
            exhibits.figure_4(
                {"kriging, Gaussian correlation": kriged, "linear interpolation": papers.estimates}
            ),
            exhibits.table_2(papers, ours),
            exhibits.coverage_figure(papers, ours),
        ],
        sizes=f"{lengths} Table 1 is simulated {searches} times, and Table 2 has {repeats} "
        f"repeats (the paper's has {PAPER_REPEATS}).",
        engine=engine,
        not_implemented=paper.NOT_IMPLEMENTED,
    )


def exact_design(span: tuple[float, float], points: int | None = None) -> list[float]:
    """The points that the design picks when it is told the true response."""
    design = LeaveOneOut(gamma=0.1, points=points, replications=1)
    study = wb.Study(lambda seed, rho: wait(rho), {"rho": span}, design=design, controls="off")
    return sorted(study.sample(workers=1).points[:, 0].tolist())


def heavy_traffic_runs(
    options: Options, repeats: int, length: Mapping[str, Any] = LONG_RUN
) -> list[Samples]:
    """The waits at the points of Section 4.2, for each repeat."""
    points = SECTION_4_2[::-1]  # The longest run goes first, so that workers end together.
    return [
        options.sample("mm1", {"rho": HEAVY}, r, points=points, **length) for r in range(repeats)
    ]


def intervals(
    runs: Sequence[Samples], *, interpolation_error: bool, at: Floats = RHOS
) -> Intervals:
    """Linear interpolation of each repeat, judged against theory."""
    metamodel = Interpolant("linear", interpolation_error)
    made = [metamodel.fit(samples).predict(rho=at, confidence=CONFIDENCE) for samples in runs]
    estimates, low, high = np.array([(p.estimate, p.low, p.high) for p in made]).transpose(1, 0, 2)
    return Intervals(estimates, (high - low) / 2, (low <= wait(at)) & (wait(at) <= high))


def _shared(points: Any, published: Sequence[float]) -> int:
    """How many of the `published` points are among `points`."""
    return int(np.isclose(np.ravel(points)[:, None], published).any(axis=0).sum())


def design_checks() -> Iterator[PaperCheck]:
    """The points of Table 1 and Section 4.2, from the exact response."""
    found = _shared(exact_design(WIDE, len(TABLE_1)), TABLE_1)
    yield compare("Table 1: its points that the design picks from the formula", 10, found, 0)
    points = exact_design(HEAVY)
    yield compare("Section 4.2: points when the 4-gamma rule stops", 6, len(points), 0)
    found = _shared(points, SECTION_4_2)
    yield compare("Section 4.2: its points that the design picks from the formula", 6, found, 0)


def _table_1_by_simulation(designs: Sequence[Samples]) -> PaperCheck:
    found = [_shared(samples.points, TABLE_1) for samples in designs]
    name = "Table 1: its points that the design picks from simulated means"
    return compare_repeats(name, 10, found, "Noise decides the last point or two.")


def _more_even(designs: Sequence[Samples]) -> PaperCheck:
    def unevenness(points: Any) -> float:
        return float(stats.variation(np.diff(np.sort(np.ravel(points)))))

    return conclude(
        "The design spreads its points more evenly than that of van Beers and Kleijnen",
        "The coefficient of variation of its gaps, over that of theirs,",
        [unevenness(one.points) / unevenness(paper.VAN_BEERS_AND_KLEIJNEN) for one in designs],
        "below",
        1,
    )


def _at_points(runs: Sequence[Samples]) -> PaperCheck:
    covered = intervals(runs, interpolation_error=False, at=np.array(SECTION_4_2)).covered
    claim = "At the design points, 90% intervals cover about as often as they claim"
    return conclude(claim, "Their coverage", covered.mean(axis=1), "above", 0.8)


def _between_points(papers: Intervals, kriged: Floats) -> Iterator[PaperCheck]:
    linear, kriging = (values / wait(RHOS) - 1 for values in (papers.estimates, kriged))
    claim, bias = "Between the points, linear interpolation is biased high", linear[:, 1:-1]
    yield conclude(claim, "Its relative error", bias.mean(axis=1), "above", 0)
    yield conclude(
        "Far from the points, the intervals cover less often than they claim",
        "Their coverage at 0.8, 0.85 and 0.9",
        papers.covered[:, 2:5].mean(axis=1),
        "below",
        0.8,
    )
    yield conclude(
        "Linear interpolation is as accurate as kriging with a Gaussian correlation",
        "Its root mean squared relative error, over that of kriging,",
        np.linalg.norm(linear, axis=1) / np.linalg.norm(kriging, axis=1),
        "below",
        1.25,
        "The paper offers this as a belief, and prints no figure for its kriging.",
    )


def _table_2_checks(papers: Intervals) -> Iterator[PaperCheck]:
    """Each tolerance is that of the gap between two means over repeats."""
    repeats = len(papers.covered)
    quantile = stats.t.ppf((1 + NUMBER_LEVEL) / 2, repeats - 1)
    reach = quantile * math.sqrt(1 / repeats + 1 / PAPER_REPEATS)
    for rho, printed, ours in zip(RHOS, paper.HALF_WIDTHS, papers.half_widths.T, strict=True):
        tolerance = reach * ours.std(ddof=1)
        yield compare(f"Table 2: half-width at {rho}", printed, ours.mean(), tolerance, LONGER_RUNS)
    for rho, printed, ours in zip(RHOS, paper.COVERAGES, papers.covered.T, strict=True):
        pooled = (printed * PAPER_REPEATS + ours.sum()) / (PAPER_REPEATS + repeats)
        tolerance = reach * math.sqrt(pooled * (1 - pooled))
        yield compare(f"Table 2: coverage at {rho}", printed, ours.mean(), tolerance, LONGER_RUNS)

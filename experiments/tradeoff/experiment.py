"""Five designs of equal cost on the M/M/1 queue, repeated, and the paper's results judged."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.stats import gmean

from workbench.api.tradeoff import simulate_pool
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels import Polynomial
from workbench.report.reproduction import (
    PaperCheck,
    Reproduction,
    compare_repeats,
    conclude,
    expected_range,
)
from workbench.study.tradeoff import GridFit, try_design
from workbench.validation import predictive_rmse

from ..interpolation.paper import wait
from ..options import Options
from . import exhibits, paper
from .paper import CURVES, DESIGNS, METAMODELS, REGIONS, RMSES, TITLES, WEIGHT_SCALE

#: The rows of `scores`, which are those of `TITLES`.
MIDDLE, ADEQUACY, PREDICTIVE, THEORY = range(4)
#: The waits that the paper keeps from a run, and what its runs are divided by for SimPy.
OBSERVATIONS, SHORTER = 3000, 20

OTHER_WEIGHTS = (
    "With weights from the same replications, this figure is little more than the root of 1/20 and "
    "hardly varies. The paper's is higher, so its weights are not exactly the ones that we infer."
)


def reproduce(
    *, full: bool = False, seed: int = 0, workers: int | None = None, engine: str = "compiled"
) -> Reproduction:
    """Do the paper again, several times over."""
    options = Options(full, seed, workers, engine)
    repeats, shorter = options.choose(quick=(6, 1), full=(30, 1), simpy=(3, SHORTER))
    trials = [run_trials(simulate(options, repeat, shorter)) for repeat in range(repeats)]
    ours = {name: np.array([scores(name, one[name]) for one in trials]) for name in METAMODELS}
    published = {name: _published(name) for name in METAMODELS}
    length = "Every run has the paper's length."
    if shorter > 1:
        length = f"Runs are 1/{shorter} of the paper's length, so its numbers are not checked."
    return Reproduction(
        title="More points or more replications?",
        citation=paper.CITATION,
        checks=[*conclusions(ours), *(numbers(published, ours) if shorter == 1 else ())],
        content=[
            "Five designs share out about the same number of runs of the M/M/1 queue, and a "
            "quadratic is fitted to each: by ordinary least squares for rho from 0.1 to 0.2 (low) "
            "and from 0.8 to 0.9 (high), and by weighted least squares for the latter (weight). "
            "Our tables are means over the repeats, and our figures show the first.",
            exhibits.table_1(),
            *(exhibits.means_figure(i, name, trials[0][name]) for i, name in enumerate(REGIONS, 1)),
            exhibits.table_2(trials[0]),
            *(exhibits.score_table(row, published, ours) for row in range(len(TITLES))),
        ],
        sizes=f"The experiment is repeated {repeats} times. {length}",
        engine=engine,
        not_implemented=paper.NOT_IMPLEMENTED,
    )


def simulate(options: Options, repeat: int, shorter: int = 1) -> dict[str, Samples]:
    """The 20 replications at 101 points of each region."""
    pools = {}
    for name, (span, warmup) in REGIONS.items():
        length = {"warmup": warmup // shorter, "observations": OBSERVATIONS // shorter}
        study = options.study("mm1", {"rho": span}, repeat, **length)
        pools[name] = simulate_pool(study, list(DESIGNS.values()), options.workers)
    return pools


def run_trials(pools: Mapping[str, Samples]) -> dict[str, list[GridFit]]:
    """Each metamodel on each design. As in the paper, all of a pool judges its predictions."""
    quadratic, trials = Polynomial(2, weights="none"), {}
    for name, (region, weighted) in METAMODELS.items():
        pool = pools[region]
        weights = 1 / pool.variances if weighted else 1.0
        made = [try_design(pool, d, quadratic, wait, weighted=weighted) for d in DESIGNS.values()]
        trials[name] = [
            replace(one, predictive=predictive_rmse(one.fitted, pool, weights)) for one in made
        ]
    return trials


def scores(name: str, trials: list[GridFit]) -> Floats:
    """A row for each of `TITLES`, and a column a design."""
    scale = WEIGHT_SCALE if METAMODELS[name][1] else 1.0
    middles = [trial.fitted.mean(np.array([[_middle(name)]]))[0] for trial in trials]
    errors = np.array([(t.adequacy, t.predictive, t.reference) for t in trials])
    return np.vstack([middles, scale * errors.T])


def _middle(name: str) -> float:
    return float(np.mean(REGIONS[METAMODELS[name][0]][0]))


def _published(name: str) -> Floats:
    return np.array([[np.polyval(curve, _middle(name)) for curve in CURVES[name]], *RMSES[name]])


def conclusions(ours: Mapping[str, Floats]) -> Iterator[PaperCheck]:
    """What the paper concludes. Each array has a repeat, a score and a design as its axes."""
    errors = np.log([one[:, ADEQUACY:] for one in ours.values()])
    adequacy, predictive, theory = errors.transpose(2, 1, 0, 3)
    slope = "The slope of log RMSE on log replications"
    yield conclude(
        "The error against the fitted means grows as replications give way to points",
        slope,
        _trend(adequacy),
        "below",
        0,
    )
    yield conclude(
        "The error against replications hardly depends on the split",
        "The largest ratio between two designs",
        np.exp(np.ptp(predictive, axis=-1).max(axis=-1)),
        "below",
        1.1,
    )
    # A design's error falls as the root of its runs, so this slope would be -0.5 if only
    # replications counted, and 0.5 if only points did.
    claim = "Few points with many replications lose little accuracy against theory"
    yield conclude(claim, slope, _trend(theory), "below", 0.25)
    claim = "Many points with few replications lose little accuracy against theory"
    yield conclude(claim, slope, _trend(theory), "above", -0.25)


def _trend(logs: Floats) -> Floats:
    """For each repeat, the slope on the designs' log replications, averaged over metamodels."""
    x = np.log([replications for _, replications in DESIGNS.values()])
    return np.polyfit(x, logs.mean(axis=1).T, 1)[0]


def numbers(published: Mapping[str, Floats], ours: Mapping[str, Floats]) -> Iterator[PaperCheck]:
    """Table 2 curve by curve, and each column of Tables 3 to 5 by its geometric mean.

    A single cell of Table 3 or 5 varies between repeats by about half its size.
    """
    for name in METAMODELS:
        middles = zip(DESIGNS, published[name][MIDDLE], ours[name][:, MIDDLE].T, strict=True)
        for design, printed, found in middles:
            yield compare_repeats(f"{TITLES[MIDDLE]}, {name}, {design}", printed, found)
    for row in (ADEQUACY, PREDICTIVE, THEORY):
        for name in METAMODELS:
            level, levels = (gmean(one[name][..., row, :], axis=-1) for one in (published, ours))
            reason = OTHER_WEIGHTS if (name, row) == ("weight", PREDICTIVE) else ""
            yield compare_repeats(f"{TITLES[row]}, {name}, all designs", level, levels, reason)
    yield paper.WEIGHTS.check(*expected_range(ours["weight"][:, ADEQUACY, -1] / WEIGHT_SCALE))

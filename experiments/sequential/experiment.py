"""The factory in one factor, where an even design meets the fill design, and the whole paper."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.designs import Design, Equalised, Fill, Points, Request
from workbench.metamodels import Nonlinear
from workbench.metamodels.misfit import mse
from workbench.metamodels.regression.fitted import Regression
from workbench.output import conover
from workbench.report.reproduction import (
    NUMBER_LEVEL,
    PaperCheck,
    Reproduction,
    compare,
    compare_repeats,
    conclude,
    expected_range,
)
from workbench.validation import mspe

from ..options import Options
from . import exhibits, paper
from .bootstrap import bootstrap_conclusion
from .paper import CURVE, FIXED_POINTS, ONE_FACTOR, OTHER_SYSTEM, RUN_LENGTH, TABLE_1, VARIANCE
from .two_factors import two_factors

PILOT, POINTS, RESAMPLES = 10, len(FIXED_POINTS), 100
#: The steep part of the curve, and the number of points halfway through Figure 5.
CLIFF, HALFWAY = (30, 40), 10
AS_WORDED = {"drills": 2, "waiting_places": None, "redrill_after": 2}
NOISY_MEANS = "The paper's precision, which --full uses, leaves less doubt."


class Sizes(NamedTuple):
    """The means of the `fixed` and `fill` designs have so many times the paper's variance."""

    fixed: int
    fill: int
    mesh_points: int
    repeats: int


@dataclass(frozen=True)
class EqualisedFill(Design):
    """The fill design, with each mean brought to its `target` before the next point is chosen.

    The last of the 19 choices is between gaps too alike for a short pilot to tell apart.
    """

    target: float

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        so_far = _equalised(Fill(max(len(samples), 2), PILOT), self.target)
        return so_far.ask(samples, budget) or Fill(POINTS, PILOT, batch=1).ask(samples, budget)


def _equalised(design: Design, target: float) -> Design:
    return Equalised(design, "one-at-a-time", cap=1_000_000, target=target)


def reproduce(
    *, full: bool = False, seed: int = 0, workers: int | None = None, engine: str = "compiled"
) -> Reproduction:
    """Do the paper again."""
    options = Options(full, seed, workers, engine)
    sizes = options.choose(
        quick=Sizes(4, 16, 248, 4), full=Sizes(1, 1, 248, 20), simpy=Sizes(1000, 1000, 20, 2)
    )
    designs = {
        "fixed": _sample(options, _equalised(Points(FIXED_POINTS, PILOT), sizes.fixed * VARIANCE)),
        "fill": _sample(options, EqualisedFill(sizes.fill * VARIANCE)),
    }
    fits = {name: _fit(samples) for name, samples in designs.items()}
    errors = resampled_errors(fits["fill"], designs, seed)
    fill, fitted = designs["fill"], fits["fill"]
    growing = {n: fill.take(np.arange(n)) for n in range(6, len(fill) + 1)}
    mesh_checks, mesh_content = two_factors(options, sizes.mesh_points, sizes.repeats)
    return Reproduction(
        title="Sequential designs for nonlinear regression metamodels",
        citation=paper.CITATION,
        checks=[
            *conclusions(errors),
            _points_gather(options, sizes.repeats),
            bootstrap_conclusion(
                "The bootstrap of R² validates the arctan curve", fitted, fill, seed
            ),
            *_curve_checks(fits, designs),
            *_error_checks(errors),
            *_fill_checks(fill),
            _as_worded(options),
            *mesh_checks,
        ],
        content=[
            "The model is the factory that gives the paper's numbers, which is not the one that "
            "its text describes. It has one drill with ten waiting places, and no second drilling.",
            exhibits.figure_4(designs),
            exhibits.table_1(fits),
            exhibits.table_2(errors, designs),
            exhibits.figure_5({n: mse(_fit(s), s, 1 / VARIANCE) for n, s in growing.items()}),
            exhibits.figure_6(fitted, fill),
            *mesh_content,
        ],
        sizes=f"The one-factor study is done once and resampled {RESAMPLES} times. The means of "
        f"its two designs have up to {sizes.fixed} and {sizes.fill} times the paper's variance. "
        f"The two-factor study is repeated {sizes.repeats} times, to {sizes.mesh_points} points.",
        engine=engine,
        not_implemented=paper.NOT_IMPLEMENTED,
    )


def _sample(options: Options, design: Design, repeat: int = 0) -> Samples:
    return options.sample("auto-factory", ONE_FACTOR, repeat, design=design, **RUN_LENGTH)


def _fit(samples: Samples) -> Regression:
    """Ordinary least squares on the means, each taken to have the paper's variance."""
    start = paper.as_start(TABLE_1["fill"])
    return Nonlinear(CURVE, start, variances=VARIANCE * samples.counts.astype(float)).fit(samples)


def resampled_errors(
    form: Regression, designs: Mapping[str, Samples], seed: int
) -> dict[str, Floats]:
    """Each measure of error when all the means are drawn afresh about ours.

    Noise in the means raises a sum of squares, and a resample has twice the noise. The values are
    shifted by that bias, so that they centre on what exact means would give.
    """
    rng = np.random.default_rng(seed)

    def redrawn(samples: Samples) -> Samples:
        means = rng.normal(samples.means, np.sqrt(samples.variances / samples.counts))
        return Samples.from_rows(samples.space, samples.points, means)

    draws = [_errors(form, *map(redrawn, designs.values())) for _ in range(RESAMPLES)]
    found = {}
    for name, observed in _errors(form, *designs.values()).items():
        values = np.array([draw[name] for draw in draws])
        found[name] = values - 2 * (values.mean() - observed)
    return found


def _errors(form: Regression, fixed: Samples, fill: Samples) -> dict[str, float]:
    found, half = {}, fill.take(np.arange(HALFWAY))
    for name, own, other in (("fixed", fixed, fill), ("fill", fill, fixed), ("half", half, fixed)):
        curve = form.moved_to(own.points, own.means, np.ones(len(own)))
        found[f"{name} design, MSE"] = mse(curve, own, 1 / VARIANCE)
        found[f"{name} design, MSPE"] = mspe(curve, other, 1 / VARIANCE)
    total = np.sum((fill.means - fill.means.mean()) ** 2) / VARIANCE
    found["1 - R²"] = found["fill design, MSE"] * (len(fill) - len(form.names)) / total
    return found


def conclusions(errors: Mapping[str, Floats]) -> Iterator[PaperCheck]:
    """What the paper concludes from Table 2 and Figure 5."""
    own, other = (
        errors[f"fill design, {e}"] - errors[f"fixed design, {e}"] for e in ("MSE", "MSPE")
    )
    claims = {
        "The fill design predicts the other design's points better": ("MSPE", other),
        "The fill design is better on MSE and MSPE together": ("sum", own + other),
    }
    for claim, (what, gaps) in claims.items():
        measure = f"Its {what} less the even design's"
        yield conclude(claim, measure, gaps, "below", 0, NOISY_MEANS, resampled=True)
    claim, measure = (
        "The even design fits its own points better",
        "The fill design's MSE less its own",
    )
    yield conclude(claim, measure, own, "above", 0, NOISY_MEANS, resampled=True)
    gaps = errors["fill design, MSE"] - errors["half design, MSE"]
    measure = f"The MSE at {POINTS} points less that at {HALFWAY}"
    claim = "In one factor, the MSE falls as points are added"
    yield conclude(claim, measure, gaps, "below", 0, NOISY_MEANS, resampled=True)


def _points_gather(options: Options, repeats: int) -> PaperCheck:
    def on_cliff(points: Floats) -> int:
        return int(np.sum((CLIFF[0] <= points) & (points <= CLIFF[1])))

    designs = [_sample(options, Fill(POINTS, PILOT, batch=1), r) for r in range(repeats)]
    return conclude(
        "The fill design gathers its points where the response is steep",
        "Its number of points from {} to {} minutes".format(*CLIFF),
        [on_cliff(samples.points) for samples in designs],
        "above",
        on_cliff(np.array(FIXED_POINTS)),
    )


def _curve_checks(
    fits: Mapping[str, Regression], designs: Mapping[str, Samples]
) -> Iterator[PaperCheck]:
    """Each tolerance is two standard errors by the paper's own Eq. 7, from the residuals."""
    for name, fitted in fits.items():
        slopes = fitted.jacobian(designs[name].points)
        errors = np.sqrt(mse(fitted, designs[name]) * np.diag(np.linalg.inv(slopes.T @ slopes)))
        for row in zip(fitted.names, TABLE_1[name], fitted.estimates, 2 * errors, strict=True):
            yield compare(f"Table 1: {name} design, {row[0]}", *row[1:], OTHER_SYSTEM)


def _error_checks(errors: Mapping[str, Floats]) -> Iterator[PaperCheck]:
    reason = f"{OTHER_SYSTEM} With weights of 1/0.0066, a shift of one minute at one point counts."
    published = {"1 - R²": 1 - paper.R_SQUARED[1][0]}
    for name, printed in paper.TABLE_2.items():
        published |= {f"{name} design, MSE": printed[0], f"{name} design, MSPE": printed[1]}
    for name, value in published.items():
        ours, reach = expected_range(errors[name])
        # The paper's value is at most as noisy as ours.
        yield compare(f"One factor: {name}", value, ours, math.sqrt(2) * reach, reason)


def _fill_checks(samples: Samples) -> Iterator[PaperCheck]:
    x = samples.points[:, 0]
    close_call = "Two gaps on the cliff are nearly equal, and noise may decide which is halved."
    for point in paper.FILL_POINTS:
        nearest = x[np.abs(x - point).argmin()]
        yield compare(f"fill design holds {point}", point, nearest, 5e-5, close_call)
    # A sample variance from r normal values has the relative variance 2/(r - 1).
    needs = samples.variances / VARIANCE
    error = math.sqrt(2 * needs**2 @ (2 / (samples.counts - 1)))
    yield compare(
        "replications to bring every variance of the mean to 0.0066",
        paper.FILL_REPLICATIONS,
        np.maximum(needs, PILOT).sum(),
        stats.norm.ppf((1 + NUMBER_LEVEL) / 2) * error,
        "The count follows the run lengths on the cliff, which the paper does not list.",
    )
    test = conover([samples.at(row) for row in range(len(samples))], of_means=True)
    yield paper.CONOVER.check(stats.chi2.ppf(0.95, test.degrees_of_freedom), 5e-5)


def _as_worded(options: Options) -> PaperCheck:
    samples = options.sample(
        "auto-factory", ONE_FACTOR, points=[30], replications=20, set=AS_WORDED, **RUN_LENGTH
    )
    t1, t2, t3, t4 = TABLE_1["fixed"]
    return compare_repeats(
        "time in system at interarrival_1 = 30, for the factory as the text describes it",
        t1 + t2 * math.atan(t3 + t4 * 30),
        samples.at(0),
        "The text has two drills, no limit on their queue, and a second drilling. We reach the "
        "published curve only with one drill, ten waiting places and no second drilling. Every "
        "other check uses that reading.",
    )

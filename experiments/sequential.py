"""Santos and Santos (2008): Tables 1 and 2 and Figures 4 to 6, in one factor."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

import workbench as wb
from workbench.data.display import Table
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.designs.fixed import Points
from workbench.designs.protocol import Design, Request
from workbench.designs.sequential.fill import Fill
from workbench.designs.sequential.replicated import Equalised
from workbench.metamodels.misfit import mse
from workbench.metamodels.regression.fitted import Regression
from workbench.metamodels.regression.nonlinear import Nonlinear
from workbench.output.squared_ranks import conover
from workbench.report.reproduction import Comparison, Picture, Reproduction, compare
from workbench.report.style import BLUE, INK, VERMILION, new_figure
from workbench.validation.accuracy import mspe
from workbench.validation.bootstrap import bootstrap_r_squared

from .sequential_mesh import two_factors
from .sequential_setup import (
    CURVE,
    FIXED_POINTS,
    ONE_FACTOR,
    OTHER_SYSTEM,
    TABLE_1,
    TABLE_2,
    VARIANCE,
    as_start,
    factory_study,
)

PILOT = 10
QUICK = 25  # times the paper's variance of a mean, and so a 25th of its replications
OTHER = {"fixed": "fill", "fill": "fixed"}
AS_WRITTEN = {"drills": 2, "waiting_places": None, "arrival_shape": 2, "redrill_after": 2}
CONOVER_EXAMPLE = ((10.8, 11.1, 10.4, 10.1, 11.3), (10.8, 10.5, 11.0, 10.9, 10.8, 10.7, 10.8))
#: Three standard deviations of the gap between two results that are equally noisy.
REACH = 3 * math.sqrt(2)


class Outcome(NamedTuple):
    """One design's samples and its curve."""

    samples: Samples
    fitted: Regression


@dataclass(frozen=True)
class EqualisedFill:
    """The fill design, with each mean brought to its `target` before the next point is chosen.

    The last of the 19 choices is between gaps too alike for a short pilot to tell apart.
    """

    target: float

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        """See `Design.ask`."""
        so_far = _equalised(Fill(max(len(samples), 2), PILOT), self.target)
        return so_far.ask(samples, budget) or Fill(19, PILOT, batch=1).ask(samples, budget)


def _equalised(design: Design, target: float) -> Design:
    return Equalised(design, "one-at-a-time", cap=1_000_000, target=target)


def reproduce(*, full: bool = False, seed: int = 0, workers: int | None = None) -> Reproduction:
    """Do the paper again."""
    target = VARIANCE * (1 if full else QUICK)
    designs: dict[str, Design] = {
        "fixed": _equalised(Points(FIXED_POINTS, PILOT), target),
        "fill": EqualisedFill(target),
    }
    outcomes = {}
    for name, design in designs.items():
        samples = factory_study(ONE_FACTOR, design, seed).sample(workers=workers)
        outcomes[name] = Outcome(samples, _fit(samples))
    errors = {name: _errors(name, outcomes, seed) for name in outcomes}
    mesh_checks, mesh_content = two_factors(seed, workers)
    return Reproduction(
        title="Sequential designs for nonlinear regression metamodels",
        citation="Santos, M. I. and Santos, P. M. (2008). Sequential experimental designs for "
        "nonlinear regression metamodels in simulation. Simulation Modelling Practice and Theory "
        "16(9), 1365-1378.",
        checks=[
            *_curve_checks(outcomes),
            *_error_checks(errors),
            *_fill_checks(outcomes["fill"], seed),
            *_slips(outcomes["fixed"].samples, seed, workers),
            *mesh_checks,
        ],
        content=[
            "The model is the factory that gives the paper's numbers, which is not the one that "
            "its text describes: one drill with ten waiting places, no second drilling, and gamma "
            "arrivals of scale 2. Every run deletes 200 parts and keeps 1,134.",
            _figure_4(outcomes),
            *_tables(outcomes, errors),
            _figure_5(outcomes["fill"].samples),
            _figure_6(outcomes["fill"]),
            *mesh_content,
        ],
        sizes=""
        if full
        else f"The one-factor means have {QUICK} times the paper's variance at most, from "
        f"far fewer replications. That adds up to {QUICK} to each MSE and MSPE, and widens their "
        "tolerances.",
    )


def _fit(samples: Samples) -> Regression:
    """Ordinary least squares on the means, each taken to have the paper's variance."""
    start = as_start(TABLE_1["fill"])
    return Nonlinear(CURVE, start, variances=VARIANCE * samples.counts.astype(float)).fit(samples)


def _errors(name: str, outcomes: dict[str, Outcome], seed: int) -> tuple[Floats, Floats]:
    """A design's MSE and MSPE, and their standard deviations when all means are drawn afresh."""
    (own, fitted), other = outcomes[name], outcomes[OTHER[name]].samples
    rng, weights = np.random.default_rng(seed), np.ones(len(own))

    def both(own: Samples, other: Samples) -> tuple[float, float]:
        curve = fitted.moved_to(own.points, own.means, weights)
        return mse(curve, own, 1 / VARIANCE), mspe(curve, other, 1 / VARIANCE)

    def redrawn(samples: Samples) -> Samples:
        means = rng.normal(samples.means, np.sqrt(samples.variances / samples.counts))
        return Samples.from_rows(samples.space, samples.points, means)

    draws = [both(redrawn(own), redrawn(other)) for _ in range(100)]
    return np.array(both(own, other)), np.std(draws, axis=0)


def _curve_checks(outcomes: dict[str, Outcome]) -> Iterator[Comparison]:
    """Each tolerance is two standard errors by the paper's own Eq. 7, from the residuals."""
    for name, (samples, fitted) in outcomes.items():
        slopes = fitted.jacobian(samples.points)
        errors = np.sqrt(mse(fitted, samples) * np.diag(np.linalg.inv(slopes.T @ slopes)))
        for row in zip(fitted.names, TABLE_1[name], fitted.estimates, 2 * errors, strict=True):
            yield compare(f"Table 1: {name} design, {row[0]}", *row[1:], OTHER_SYSTEM)


def _error_checks(errors: dict[str, tuple[Floats, Floats]]) -> Iterator[Comparison]:
    reason = f"{OTHER_SYSTEM} With weights of 1/0.0066, a shift of one minute at one point counts."
    for name, (ours, spread) in errors.items():
        for row in zip(("MSE", "MSPE"), TABLE_2[name], ours, REACH * spread, strict=True):
            yield compare(f"Table 2: {name} design, {row[0]}", *row[1:], reason)
    larger = errors["fill"][0] > errors["fixed"][0]
    yield compare("Table 2: fill has the larger MSE (1 is yes)", 1, int(larger[0]), 0)
    yield compare("Table 2: fill has the smaller MSPE (1 is yes)", 1, int(not larger[1]), 0)


def _fill_checks(fill: Outcome, seed: int) -> Iterator[Comparison]:
    samples, x = fill.samples, fill.samples.points[:, 0]
    close_call = "Two gaps on the cliff are nearly equal, and noise may decide which is halved."
    for point in (33.7129, 56.4375):
        nearest = x[np.abs(x - point).argmin()]
        yield compare(f"fill design holds {point}", point, nearest, 5e-5, close_call)
    # A sample variance from r normal values has the relative variance 2/(r - 1).
    needs = samples.variances / VARIANCE
    yield compare(
        "replications to bring every variance of the mean to 0.0066",
        298_218,
        np.maximum(needs, PILOT).sum(),
        REACH * math.sqrt(needs**2 @ (2 / (samples.counts - 1))),
        "The count follows the run lengths on the cliff, which the paper sets point by point and "
        "does not list. With 1,134 parts everywhere, an independent simulator needs about 465,000.",
    )
    result = bootstrap_r_squared(fill.fitted, samples, seed=seed)
    spread = REACH * result.resampled.std()
    yield compare("R² of the fill design", 0.999476, result.observed, spread, OTHER_SYSTEM)
    yield compare("the bootstrap accepts that R² (1 is yes)", 1, int(result.accepted), 0)


def _slips(fixed: Samples, seed: int, workers: int | None) -> Iterator[Comparison]:
    yield compare(
        "critical value of Conover's test, chi-square(18) at 95%",
        201.2721,
        stats.chi2.ppf(0.95, 18),
        5e-5,
        "The paper swaps the critical value, 28.8693, with its statistic, 201.27. So its test "
        "does reject equal variances.",
        erratum=True,
    )
    z = math.sqrt(conover(CONOVER_EXAMPLE).statistic)
    yield compare("Conover's own example of that test, z", 2.32733, z, 5e-6)
    inputs = {**AS_WRITTEN, "interarrival_1": 30}
    literal = wb.simulate(
        "auto-factory", set=inputs, replications=20, warmup=200, observations=1134, seed=seed,
        workers=workers,
    )  # fmt: skip
    t1, t2, t3, t4 = TABLE_1["fixed"]
    yield compare(
        "time in system at interarrival_1 = 30, for the factory as the text words it",
        t1 + t2 * math.atan(t3 + t4 * 30),
        literal.estimate,
        literal.high - literal.low,
        "Two drills and an endless queue give nothing like the paper's curve. One drill with ten "
        f"waiting places gives {fixed.means[FIXED_POINTS.index(30)]:.1f} there.",
        erratum=True,
    )


def _tables(outcomes: dict[str, Outcome], errors: dict[str, tuple[Floats, Floats]]) -> list[Table]:
    curves, sums = [], []
    for name, (samples, fitted) in outcomes.items():
        curves += [(name, "paper", *TABLE_1[name]), (name, "ours", *fitted.estimates)]
        sums += [
            (name, "paper", *TABLE_2[name], sum(TABLE_2[name]), {"fill": 298_218}.get(name)),
            (name, "ours", *errors[name][0], errors[name][0].sum(), samples.spent),
        ]
    return [
        Table(f"Table 1. The curve {CURVE}", ("design", "from", "t1", "t2", "t3", "t4"), curves),
        Table(
            "Table 2. Errors at a design's own points (MSE) and at the other's (MSPE)",
            ("design", "from", "MSE", "MSPE", "sum", "replications"),
            sums,
            "Squared errors are divided by 0.0066. A right form would score about 1: both curves "
            "miss by far more than noise, though the bootstrap of R² accepts them.",
        ),
    ]


def _figure_4(outcomes: dict[str, Outcome]) -> Picture:
    figure, axes = new_figure(1, 2, sharey=True)
    for ax, (name, (samples, _)) in zip(axes, outcomes.items(), strict=True):
        ax.plot(samples.points[:, 0], samples.means, "o")
        ax.set(title=f"{name} design", xlabel="interarrival_1 (minutes)")
    axes[0].set_ylabel("time in system (minutes)")
    return Picture("figure-4", "Figure 4. The 19 means of each design.", figure)


def _figure_5(samples: Samples) -> Picture:
    figure, ax = new_figure()
    firsts = [samples.take(np.arange(count)) for count in range(6, len(samples) + 1)]
    ax.plot([len(s) for s in firsts], [mse(_fit(s), s, 1 / VARIANCE) for s in firsts], "o-")
    ax.set(xlabel="design points", ylabel="MSE", ylim=(0, None), xticks=range(6, 20, 2))
    return Picture("figure-5", "Figure 5. The MSE as the fill design grows.", figure)


def _figure_6(fill: Outcome) -> Picture:
    figure, ax = new_figure()
    x, (t1, t2, t3, t4) = np.linspace(0.5, 90, 400), TABLE_1["fill"]
    ax.plot(x, fill.fitted.mean(x[:, None]), color=BLUE, label="our curve")
    ax.plot(x, t1 + t2 * np.arctan(t3 + t4 * x), "--", color=VERMILION, label="the paper's curve")
    ax.plot(fill.samples.points[:, 0], fill.samples.means, ".", color=INK, label="our means")
    ax.set(xlabel="interarrival_1 (minutes)", ylabel="time in system (minutes)")
    ax.legend()
    return Picture("figure-6", "Figure 6. The curve fitted to the fill design.", figure)

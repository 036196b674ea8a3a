"""The car center experiment, repeated, and its conclusions and numbers judged."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import stats

from workbench.data.samples import Samples
from workbench.metamodels import Curve, Polynomial, simultaneous_intervals
from workbench.metamodels.regression.fitted import Regression
from workbench.metamodels.regression.weights import Weighting
from workbench.metamodels.simultaneous import half_width_factor
from workbench.report.reproduction import (
    PaperCheck,
    Reproduction,
    compare,
    compare_repeats,
    conclude,
    expected_range,
)
from workbench.validation.lack_of_fit import rao_statistic
from workbench.validation.prediction import double_cross_validation, press

from ..options import Options
from . import exhibits, paper
from .exhibits import Repeats
from .paper import CRITICAL_F, CURVES, FACTOR, PARAMETERS, POINTS, REPLICATIONS, TABLE_1, TABLE_2

#: PRESS refits every form 30 times, so only this many repeats have it.
WITH_PRESS = 8

MMF_MISFIT = (
    "The paper's F of 2.206 is an ordinary outcome of this experiment, but the curve has a small "
    "real misfit, and passes only some of the time, with common random numbers too. We "
    "found no reading of the paper under which it passes reliably."
)
SHARED_NUMBERS = (
    "For independent points PRESS - SSE is about twice the number of parameters, whatever the "
    "model. Correlation between points raises it. The paper's values lie between ours for "
    "independent points and ours for common random numbers, which suggests that its points shared "
    "some random numbers. The paper does not say how it seeded them."
)
CHANCE = (
    "About one number in a hundred differs by chance. If the paper's points shared random numbers, "
    "its estimates would also vary more than ours do."
)
DEVIATIONS = (
    "Ours follow the formula of Section 3.3, from variances that give the paper's F and het. The "
    "paper prints no variances, so its own numbers cannot show whether it slipped."
)


def reproduce(
    *, full: bool = False, seed: int = 0, workers: int | None = None, engine: str = "compiled"
) -> Reproduction:
    """Do the paper again."""
    options = Options(full, seed, workers, engine)
    count, sharing = options.choose(quick=(50, 12), full=(200, 100), simpy=(4, 0))
    experiments = simulate(options, count)
    samples, fits = experiments[0], fit_forms(experiments[0], highest_degree=10)
    published = {name: fits[name] for name in TABLE_2}
    first, ours = measure(fits, samples, with_press=True), measure_all(published, experiments)
    shared = measure_all(published, simulate(options, sharing, crn=True)) if sharing else {}
    return Reproduction(
        title="Nonlinear metamodels of a car inspection and repair center",
        citation=paper.CITATION,
        checks=[*conclusions(ours), *numbers(ours), *arithmetic(), _as_worded(options)],
        content=[
            "The figures show the first repeat.",
            *exhibits.warm_ups(options),
            exhibits.figure_2(samples),
            exhibits.figure_3(fits, samples),
            exhibits.table_2(first, list(fits)),
            exhibits.sharing_table(ours, shared),
            exhibits.figure_4(samples),
            exhibits.table_3(ours),
            exhibits.table_4(first),
            exhibits.table_5(ours),
        ],
        sizes=f"The experiment has the paper's size, and is repeated {count} times.",
        engine=engine,
        not_implemented=paper.NOT_IMPLEMENTED,
    )


def simulate(options: Options, count: int, **settings: Any) -> list[Samples]:
    """Independent repeats of the experiment, with the warm-ups and run lengths of Table 1."""
    pool = options.sample(
        "car-center",
        {FACTOR: (min(TABLE_1), max(TABLE_1))},
        **{"points": list(TABLE_1), **settings},
        replications=count * REPLICATIONS,
        warmup=lambda at: TABLE_1[at[FACTOR]].deleted,
        observations=lambda at: TABLE_1[at[FACTOR]].in_run - TABLE_1[at[FACTOR]].deleted,
    )
    rows = np.repeat(pool.points, REPLICATIONS, axis=0)
    values = np.reshape(np.asarray(pool.values), (len(pool), count, REPLICATIONS))
    # As in the paper, the analysis takes the points to be independent even where they are not.
    return [
        Samples.from_rows(pool.space, rows, values[:, repeat].ravel(), pool.response)
        for repeat in range(count)
    ]


def fit_forms(samples: Samples, highest_degree: int = 3) -> dict[str, Regression]:
    """The four curves and the polynomials, with the paper's weights."""
    fits: dict[str, Regression] = {n: Curve(n, weights="sample").fit(samples) for n in CURVES}
    degrees = range(2, highest_degree + 1)
    return fits | {f"pol{degree}": Polynomial(degree, "sample").fit(samples) for degree in degrees}


def measure_all(fits: Mapping[str, Regression], experiments: list[Samples]) -> Repeats:
    """Each statistic in every repeat that has it."""
    rows = [measure(fits, one, with_press=i < WITH_PRESS) for i, one in enumerate(experiments)]
    return {name: np.array([row[name] for row in rows if name in row]) for name in rows[0]}


def measure(
    fits: Mapping[str, Regression], samples: Samples, *, with_press: bool = False
) -> dict[str, float]:
    """The paper's statistics, for the forms of `fits` fitted again to `samples`."""
    normality = stats.shapiro([samples.at(row) for row in range(POINTS)], axis=1).pvalue
    found = {
        "het": math.sqrt(samples.variances.max() / samples.variances.min()),
        "not normal": float(np.sum(normality < 0.05)),
    }
    weighting = fits["mmf"].weigh(samples)
    for name, form in fits.items():
        fitted = form.moved_to(samples.points, samples.means, weighting.weights)
        fit, size = fitted.linearise(samples, weighting), len(fitted.names)
        found["pure error"] = fit.pure_error
        found[f"SSE, {name}"] = sse = fit.misfit + fit.pure_error
        found[f"MSE, {name}"] = sse / (POINTS * REPLICATIONS - size)
        found[f"Rao's F, {name}"] = rao_statistic(fit.misfit, POINTS, REPLICATIONS, size).statistic
        if with_press:
            found[f"PRESS, {name}"] = predicted = press(fitted, fit) or math.nan
            found[f"PRESS - SSE, {name}"] = predicted - sse
            found[f"SSE/PRESS, {name}"] = sse / predicted
        if name in CURVES:
            found |= _cross_validation(name, fitted, samples, weighting)
    for label, parameter in simultaneous_intervals(fits["mmf"], samples).items():
        found[f"MMF {label}"] = parameter.estimate
        found[f"standard deviation of MMF {label}"] = parameter.std_error
        found[f"half-width of MMF {label}"] = parameter.high - parameter.estimate
    return found


def _cross_validation(
    name: str, fitted: Regression, samples: Samples, weighting: Weighting
) -> dict[str, float]:
    return {
        paper.table_4_name(row, name, subset): float(value)
        for subset, half in enumerate(double_cross_validation(fitted, samples, weighting), 1)
        for row, value in zip(
            paper.TABLE_4_ROWS, (*half.fitted.estimates, *half.explained), strict=True
        )
    }


def conclusions(ours: Repeats) -> Iterator[PaperCheck]:
    """What Section 4.1 concludes."""
    mmf = ours["Rao's F, mmf"]
    rivals = np.min([ours[f"Rao's F, {name}"] for name in CURVES if name != "mmf"], axis=0)
    yield conclude("The MMF curve passes Rao's test", "Its F", mmf, "below", CRITICAL_F, MMF_MISFIT)
    yield conclude(
        "The other three curves fail Rao's test", "Their least F", rivals, "above", CRITICAL_F
    )
    yield conclude(
        "MMF is the best of the four curves", "Its F over the next best", mmf / rivals, "below", 1
    )
    polynomials = np.minimum(ours["PRESS, pol2"], ours["PRESS, pol3"])
    ratio = polynomials / np.max([ours[f"PRESS, {name}"] for name in CURVES], axis=0)
    claim = "Polynomials of degree 2 and 3 predict far worse than the curves"
    yield conclude(claim, "Their least PRESS over the curves' greatest", ratio, "above", 10)
    closeness = np.min([ours[f"SSE/PRESS, {name}"] for name in TABLE_2], axis=0)
    yield conclude("SSE is close to PRESS", "The least SSE/PRESS", closeness, "above", 0.95)
    yield conclude("The variance differs between points", "het", ours["het"], "above", 2)
    rejections = "The number of points at which the Shapiro-Wilk test rejects at 5%"
    yield conclude("The replications look normal", rejections, ours["not normal"], "below", 2.5)
    gaps, widths = [], []
    for name in paper.TABLE_5:
        one, two = (ours[paper.table_4_name(name, "mmf", subset)] for subset in (1, 2))
        gaps.append(np.abs((one - two) / ours[f"MMF {name}"]))
        widths.append(np.abs(ours[f"half-width of MMF {name}"] / ours[f"MMF {name}"]))
    claim = "The two halves of the data give similar MMF parameters"
    yield conclude(claim, "The largest relative gap", np.max(gaps, axis=0), "below", 0.1)
    claim = "The MMF parameters are estimated precisely"
    yield conclude(claim, "The largest relative half-width", np.max(widths, axis=0), "below", 0.1)


def numbers(ours: Repeats) -> Iterator[PaperCheck]:
    """Tables 2 to 5, each number against our repeats."""
    for name, value in paper.values().items():
        yield compare_repeats(name, value, ours[name], CHANCE)
    for form, (sse, _, predicted) in TABLE_2.items():
        for what, value in {"PRESS - SSE": predicted - sse, "SSE/PRESS": sse / predicted}.items():
            yield compare_repeats(f"{what}, {form}", value, ours[f"{what}, {form}"], SHARED_NUMBERS)
    # Leaving out one replication moves a linear fit by 1/(r - 1) of its projection on the form.
    theory = PARAMETERS * (2 + 1 / (REPLICATIONS - 1))
    name = "PRESS - SSE, mmf, against what the paper's formula gives for independent points"
    yield compare_repeats(name, theory, ours["PRESS - SSE, mmf"])
    for label in ("t1", "t2", "t4"):  # That of t3 is printed to one digit.
        name = f"standard deviation of MMF {label}"
        yield compare_repeats(name, paper.TABLE_5[label][1], ours[name], DEVIATIONS)
    yield paper.PURE_ERROR.check(ours["pure error"].mean(), paper.PURE_ERROR.rounding)
    for erratum in (paper.MSE, *paper.MISPRINTS.values()):
        yield erratum.check(*expected_range(ours[erratum.name]))


def arithmetic() -> Iterator[PaperCheck]:
    """Our formulas applied to the paper's numbers, with no simulation."""
    misfit = TABLE_2["mmf"][0] - POINTS * (REPLICATIONS - 1)
    rao = rao_statistic(misfit, POINTS, REPLICATIONS, PARAMETERS)
    yield compare("Rao's F from the paper's SSE of MMF", paper.TABLE_3["mmf"], rao.statistic, 5e-4)
    critical = stats.f.isf(0.05, rao.numerator, rao.denominator)
    yield compare("critical value of Rao's test", CRITICAL_F, critical, 5e-4)
    yield paper.HALF_WIDTH.check(half_width_factor(misfit, POINTS, REPLICATIONS, PARAMETERS), 0.001)


def _as_worded(options: Options) -> PaperCheck:
    worded = {"interarrival_sd": math.sqrt(15), "repaired_always_rejoin": True}
    (samples,) = simulate(options, 1, points=[5], set=worded)
    return compare(
        "upper plateau, for the center as the text describes it",
        paper.TABLE_5["t1"][0],
        samples.means[0],
        expected_range(samples.at(0))[1] * math.sqrt(2 / REPLICATIONS),
        "The text gives the interarrival times a variance of 15, and sends every repaired car back "
        "to the queue. We reach the published numbers only with a standard deviation of 15, and "
        "with repaired cars lost when the queue is full. Every other check uses that reading.",
    )

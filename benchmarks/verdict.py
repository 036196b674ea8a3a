"""How often the verdict rejects wrong fits and good ones, and whether `--precision` holds.

python benchmarks/verdict.py power      # fits that are wrong by a known factor
python benchmarks/verdict.py good       # the workbench's own fits, on even points
python benchmarks/verdict.py studies    # automatic studies
python benchmarks/verdict.py precision  # studies that stop on precision
"""

import argparse
import runpy
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

import workbench as wb
from workbench.data import Samples, Space
from workbench.metamodels.registry import make_metamodel
from workbench.study.assess import assess
from workbench.validation.agreement import agreement

CASES = Path(__file__).parents[1] / "tests/cases"
SKEWED = runpy.run_path(str(CASES / "models/skewed.py"))
CONFIDENCE = 0.95
SPACE = Space.of({"x": (0.2, 0.8)})


@dataclass(frozen=True)
class Problem:
    """A true mean over SPACE, and a function of a generator and x that gives one run."""

    truth: Callable
    run: Callable

    def samples(self, seed, points, replications):
        generator = np.random.default_rng([seed, points])
        x = np.repeat(np.linspace(0.2, 0.8, points), replications)
        return Samples.from_rows(SPACE, x, [self.run(generator, one) for one in x])

    def study(self, seed):
        def model(seed, x: float):
            return self.run(np.random.default_rng(seed), x)

        return wb.Study(model, SPACE, seed=seed, confidence=CONFIDENCE)


@cache
def jams_curve():
    loads = np.linspace(0.2, 0.8, 7)
    return np.polynomial.Polynomial.fit(loads, [SKEWED["jams_mean"](x) for x in loads], 4)


def curve(x):
    return 1 + 6 * x**2


PROBLEMS = {
    "spike": Problem(SKEWED["spike_mean"], SKEWED["spike"]),
    "jams": Problem(lambda x: jams_curve()(x), SKEWED["jams"]),
    "lognormal": Problem(curve, lambda g, x: curve(x) * g.lognormal(-0.72, 1.2)),
    "zeros": Problem(curve, lambda g, x: curve(x) * 5 * g.exponential() * (g.random() < 0.2)),
    "exponential": Problem(curve, lambda g, x: g.exponential(curve(x))),
    "normal": Problem(curve, lambda g, x: g.normal(curve(x), 2)),
}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Scaled(wb.metamodels.Fitted):
    """The truth times a factor, with intervals as wide as those of an unweighted quadratic."""

    truth: Callable
    factor: float
    quadratic: wb.metamodels.Fitted

    def interval(self, points, confidence):
        reach = self.quadratic.interval(points, confidence).half_width
        return wb.metamodels.Prediction.around(self.factor * self.truth(points[:, 0]), reach)


def power(names, seeds):
    """By the check against the plain means alone; the other checks can only add rejections."""
    factors = (0.5, 0.8, 1.0, 1.25, 2.0)
    yield "problem", "points × runs", *(f"truth × {factor:g}" for factor in factors)
    for name in names:
        for design in ((40, 10), (400, 1), (20, 5)):
            problem, rejected = PROBLEMS[name], np.zeros(len(factors))
            for seed in seeds:
                samples = problem.samples(seed, *design)
                shared = {"name": "", "space": SPACE, "response": "y", "truth": problem.truth}
                quadratic = wb.metamodels.Polynomial(2, "none").fit(samples)
                fits = (Scaled(**shared, factor=one, quadratic=quadratic) for one in factors)
                rejected += [not agreement(fit, samples, CONFIDENCE).passed for fit in fits]
            yield name, "{} × {}".format(*design), *(f"{n / len(seeds):.0%}" for n in rejected)
    for name in ("steep_edge", "steep_corner"):
        samples = wb.fit(CASES / f"tables/{name}.csv", "wait", metamodel="poly1").samples
        check = agreement(wb.load_metamodel(CASES / f"fits/{name}.json"), samples, CONFIDENCE)
        yield name, f"p = {check.p_value:.1g}", check.finding


def rates(validations):
    """The shares rejected in all, by the plain means, and cautioned for a few large runs."""
    plain = [
        v.checks[-1].name.startswith("Agreement") and not v.checks[-1].passed for v in validations
    ]
    shares = (
        [not v.valid for v in validations],
        plain,
        ["Take care" in v.verdict for v in validations],
    )
    return [f"{np.mean(share):.0%}" for share in shares]


def good(names, seeds, metamodels):
    yield "problem", "metamodel", "points × runs", "rejected", "by the plain means", "cautioned"
    for name in names:
        for metamodel in metamodels:
            for design in ((40, 10), (20, 5), (100, 1)):
                method, problem = make_metamodel(metamodel), PROBLEMS[name]
                found = [assess(method, problem.samples(s, *design), CONFIDENCE) for s in seeds]
                yield (
                    name,
                    metamodel,
                    "{} × {}".format(*design),
                    *rates([f.validation for f in found]),
                )


def studies(names, seeds, budget):
    yield "problem", "rejected", "by the plain means", "cautioned"
    for name in names:
        results = [PROBLEMS[name].study(seed).run(budget, workers=1) for seed in seeds]
        yield name, *rates([result.validation for result in results])


def precision(names, seeds, budget, goal):
    yield "problem", "precision", "stopped on it", "truly within it", "median runs"
    x = np.linspace(0.2, 0.8, 61)
    for name in names:
        results = [PROBLEMS[name].study(seed).run(budget, goal, workers=1) for seed in seeds]
        stopped = [one for one in results if one.findings.stopped_because == "precision"]
        errors = [one.metamodel.mean(x[:, None]) / PROBLEMS[name].truth(x) - 1 for one in stopped]
        within = sum(np.abs(error).max() <= goal for error in errors)
        runs = f"{np.median([one.samples.spent for one in stopped]):,.0f}" if stopped else ""
        yield name, f"{goal:.0%}", f"{len(stopped)} of {len(seeds)}", str(within), runs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=("power", "good", "studies", "precision"))
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--metamodel", action="append")
    parser.add_argument("--budget", type=int, default=400)
    parser.add_argument("--precision", type=float, default=0.2)
    options = parser.parse_args()
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    table, more = {
        "power": (power, ()),
        "good": (good, (options.metamodel or ["auto", "quadratic"],)),
        "studies": (studies, (options.budget,)),
        "precision": (precision, (options.budget, options.precision)),
    }[options.table]
    for row in table(options.problems, range(options.seeds), *more):
        print(f"| {' | '.join(row)} |", flush=True)
    print(f"{time.process_time():.0f} CPU seconds")

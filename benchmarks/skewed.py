"""Whether fits are unbiased under skewed noise, beside two methods that weight all runs alike.

    python benchmarks/skewed.py                     # automatic studies, and the tables
    python benchmarks/skewed.py --fits              # `fit` and the baselines, on a fixed design
    python benchmarks/skewed.py --larger --seeds 10 # automatic studies at five times the budget
    python benchmarks/skewed.py --corners corner    # `fit` where the response is most extreme
    python benchmarks/skewed.py --tables            # the tables from the stored results

Results are stored in skewed_results.json beside this file.
"""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import (
    FIRST_SEED,
    OURS,
    measure_workbench,
    predicted,
    print_table,
    score,
    store,
    stored,
)
from skewed_baselines import BASELINES, table
from skewed_problems import PROBLEMS

import workbench as wb

RESULTS = Path(__file__).with_name("skewed_results.json")
LARGER = "five times the budget"
FITS = {"fit": "auto", "fit kriging": "kriging", "fit quadratic": "quadratic"}


def fit(problem, points, values, metamodel="auto"):
    rows = pd.DataFrame(points, columns=problem.space.names).assign(y=values)
    return wb.fit(rows, "y", problem.factors, metamodel=metamodel)


def measure_fits(problem, seeds):
    """The baselines and the workbench's fits, all on the same runs."""
    predictions = {name: [] for name in (*BASELINES, *FITS)}
    valid = {name: [] for name in FITS}
    for seed in seeds:
        runs = table(problem, seed)
        for name, baseline in BASELINES.items():
            predictions[name].append(baseline(runs, problem.space.to_unit(problem.test_points)))
        for name, metamodel in FITS.items():
            result = fit(problem, runs.rows, runs.values, metamodel)
            predictions[name].append(predicted(problem, result.metamodel))
            valid[name].append(result.valid)
    scores = {name: score(problem, found) for name, found in predictions.items()}
    return scores | {name: scores[name] | {"valid": np.mean(valid[name])} for name in FITS}


def measure_larger(problem, seeds):
    return {LARGER: measure_workbench(replace(problem, budget=5 * problem.budget), seeds)[OURS]}


def print_corners(problem, seeds):
    """How often a valid fit misses the extreme truth, and its bias if the runs had no noise."""
    if problem.theory is None:
        print(f"{problem.name}: left out, since theory gives no mean at the table's points.")
        return
    extreme = np.argmax(np.abs(problem.truth - np.median(problem.truth)))
    found, exact = [], []
    for seed in seeds:
        runs = table(problem, seed)
        result = fit(problem, runs.rows, runs.values)
        _, low, high = (part[extreme] for part in predicted(problem, result.metamodel))
        missed = result.valid and not low <= problem.truth[extreme] <= high
        found.append((missed, "no run is near" in result.validation.verdict))
        means = [problem.theory(**problem.space.decode(row)) for row in runs.rows]
        exact.append(predicted(problem, fit(problem, runs.rows, means).metamodel))
    missed, cautioned = np.transpose(found)
    print(
        f"{problem.name}: {missed.sum()} of {len(seeds)} fits are valid and miss the extreme. "
        f"{cautioned.sum()} have the caution, {(missed & cautioned).sum()} of those that miss. "
        f"With no noise the bias is {score(problem, exact)['bias']:+.1%}."
    )


def summary(found, reference):
    """Bias, coverage and error, and the ratio of that error to the `reference` method's."""
    bias = f"{found['bias']:+.1%} ± {found['bias_error']:.1%}"
    ratio = f"{found['rmse'] / reference['rmse']:.2f}"
    valid = f"{found['valid']:.0%}" if "valid" in found else "–"
    return [bias, f"{found['coverage']:.0%}", found["rmse"], ratio, valid]


def print_tables():
    results = stored(RESULTS)

    def best_baseline(found):
        return min((found[name] for name in BASELINES), key=lambda scores: scores["rmse"])

    references = {
        OURS: ("the better baseline", best_baseline),
        "fit": ("the better baseline", best_baseline),
        "fit kriging": ("equal-noise kriging", lambda found: found["equal-noise kriging"]),
        "fit quadratic": ("the plain quadratic", lambda found: found["plain quadratic"]),
        LARGER: ("the usual budget", lambda found: found[OURS]),
        **dict.fromkeys(BASELINES, ("the better baseline", best_baseline)),
    }
    for method, (label, reference) in references.items():
        rows = [
            [name + " (held back)" * problem.held_back, *summary(found[method], reference(found))]
            for name, problem in PROBLEMS.items()
            if {method, OURS, *BASELINES} <= set(found := results.get(name, {}))
        ]
        print(f"{method}\n")
        print_table(["problem", "bias", "coverage", "RMSE", f"ratio to {label}", "valid"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS), help=", ".join(PROBLEMS))
    parser.add_argument("--seeds", type=int, help="by default, 200")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--fits", action="store_const", dest="measure", const=measure_fits)
    what.add_argument("--larger", action="store_const", dest="measure", const=measure_larger)
    what.add_argument("--corners", action="store_true", help="print only, and store nothing")
    what.add_argument("--tables", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for problem in () if options.tables else [PROBLEMS[name] for name in options.problems]:
        seeds = range(FIRST_SEED, FIRST_SEED + (options.seeds or problem.seeds))
        if options.corners:
            print_corners(problem, seeds)
        else:
            store(problem.name, (options.measure or measure_workbench)(problem, seeds), RESULTS)
    if not options.corners:
        print_tables()


if __name__ == "__main__":
    main()

"""How accurate the automatic study is beside its peers, and whether its intervals hold.

    python benchmarks/accuracy.py                  # the workbench on every problem, and the tables
    python benchmarks/accuracy.py --peers          # the peers again (needs smt and hetgpy)
    python benchmarks/accuracy.py loss --thorough  # hetGPy's sequential design at full cost
    python benchmarks/accuracy.py mm1 --controls   # the workbench with control variates
    python benchmarks/accuracy.py --tables         # the tables from the stored results
    python benchmarks/accuracy.py --precision 0.1  # how often a study that stops is right to

Results are stored in accuracy_results.json beside this file.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import numpy as np
from accuracy_peers import CONFIDENCE, PEERS, fill_cubic, hetgp_defaults
from accuracy_problems import PROBLEMS

import workbench as wb
from workbench.metamodels.relative import sizes

RESULTS = Path(__file__).with_name("accuracy_results.json")
FIRST_SEED = 1000  # Methods were tuned on seeds below 100.
MOST_RUNS = 20_000
OURS, FILL, THOROUGH = "workbench", "fill and cubic", "hetGPy sequential, defaults"
CONTROLLED = "workbench with control variates"


def score(problem, predictions):
    """Summarise one method's estimates and intervals, a triple for each seed."""
    estimates, lows, highs = map(np.array, zip(*predictions, strict=True))
    truth = problem.truth
    errors = np.sqrt(((estimates - truth) ** 2).mean(axis=1))
    scores = {"seeds": len(errors), "rmse": errors.mean()}
    scores["rmse_error"] = errors.std() / np.sqrt(max(len(errors) - 1, 1))
    signed = (estimates - truth).mean(axis=1) / np.abs(truth).mean()
    scores |= {"bias": signed.mean(), "bias_error": signed.std() / np.sqrt(max(len(errors) - 1, 1))}
    if lows.ndim == 2:
        missed = np.maximum(lows - truth, 0) + np.maximum(truth - highs, 0)
        covered = (missed == 0).mean(axis=0)
        orders = [np.argsort(by, kind="stable") for by in (*problem.test_points.T, truth)]
        tenths = [covered[part].mean() for order in orders for part in np.array_split(order, 10)]
        penalised = highs - lows + 2 / (1 - CONFIDENCE) * missed  # Gneiting and Raftery (2007)
        scores |= {"coverage": covered.mean(), "worst": min(tenths), "score": penalised.mean()}
    return {name: float(f"{value:.5g}") for name, value in scores.items()}


def study(problem, seed, controls="off"):
    """The study that a user gets by naming no method, but without control variates by default.

    The peers have none, so this compares the designs and the fits alone.
    """
    return wb.Study(
        problem.model,
        factors=problem.factors,
        response=problem.response,
        warmup=problem.warmup,
        observations=problem.observations,
        controls=controls,
        seed=seed,
    )


def predicted(problem, metamodel):
    band = metamodel.interval(problem.test_points, CONFIDENCE)
    return band.estimate, band.low, band.high


def measure_workbench(problem, seeds, controls="off"):
    """Scores, the share of studies found valid, and the CPU seconds of one, simulation included."""
    predictions, valid, seconds = [], [], []
    for seed in seeds:
        start = time.process_time()
        result = study(problem, seed, controls).run(budget=problem.budget, workers=1)
        seconds.append(time.process_time() - start)
        predictions.append(predicted(problem, result.metamodel))
        valid.append(result.validation.valid)
    extras = {"valid": np.mean(valid), "seconds": round(np.median(seconds), 1)}
    return {OURS: score(problem, predictions) | extras}


def measure_controlled(problem, seeds):
    return {CONTROLLED: measure_workbench(problem, seeds, "auto")[OURS]}


def measure_peers(problem, seeds):
    peers = PEERS | ({FILL: fill_cubic} if len(problem.space) == 1 else {})
    return {
        name: score(problem, [peer(problem, seed) for seed in seeds])
        for name, peer in peers.items()
    }


def measure_thorough(problem, seeds):
    return {THOROUGH: score(problem, [hetgp_defaults(problem, seed) for seed in seeds])}


def measure_precision(problem, seeds, precision):
    """Print how many studies stop on `precision`, and how many of those truly have it."""
    errors, spent = [], []
    for seed in seeds:
        result = study(problem, seed).run(budget=MOST_RUNS, precision=precision, workers=1)
        if result.findings.stopped_because == "precision":
            missed = np.abs(result.metamodel.mean(problem.test_points) - problem.truth)
            errors.append((missed / sizes(problem.truth)).max())
            spent.append(result.samples.spent)
    print(
        f"{problem.name}: {len(errors)} of {len(seeds)} stopped on {precision:g}, and "
        f"{sum(error <= precision for error in errors)} of those met it. Median replications "
        f"{np.median(spent):.0f}; median true error {np.median(errors):.3f}."
    )


def stored(path=RESULTS):
    return json.loads(path.read_text()) if path.exists() else {}


def store(name, scores, path=RESULTS):
    results = stored(path)
    results[name] = results.get(name, {}) | scores
    path.write_text(json.dumps(results, indent=1, sort_keys=True) + "\n")


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in row), "|")
    print()


def print_tables():
    results = stored()
    errors, intervals, ratios = [], [], []
    for name in PROBLEMS:
        if not {OURS, *PEERS} <= set(found := results.get(name, {})):
            continue
        ours, peers = found[OURS], [found[peer] for peer in PEERS]
        rivals = peers + ([found[THOROUGH]] if THOROUGH in found else [])
        ratios.append(ours["rmse"] / best_error(found))
        fill = found[FILL]["rmse"] if FILL in found else "–"
        ours_rmse = f"{ours['rmse']:.3g} ± {ours['rmse_error']:.2g}"
        errors.append([name, *(peer["rmse"] for peer in peers), fill, ours_rmse, ratios[-1]])
        best = min(rivals, key=lambda peer: peer["score"])
        shares = [f"{s:.1%}" for s in (ours["coverage"], ours["worst"], best["coverage"])]
        rest = [ours["score"], best["score"], f"{ours['valid']:.0%}", ours["seconds"]]
        intervals.append([name, *shares, *rest])
    print_table(["problem", *PEERS, FILL, OURS, "ratio to best peer"], errors)
    print(f"Geometric mean of the ratios: {np.exp(np.mean(np.log(ratios))):.2f}\n")
    columns = ["coverage", "worst tenth", "best peer's coverage", "score", "best peer's score"]
    print_table(["problem", *columns, "valid", "CPU seconds"], intervals)
    print_controlled(results)
    for name, found in results.items():
        if THOROUGH in found:
            print(f"{name}, {THOROUGH}: {found[THOROUGH]}")


def best_error(found):
    return min(found[peer]["rmse"] for peer in (*PEERS, THOROUGH) if peer in found)


def print_controlled(results):
    rows, ratios = [], []
    for name in PROBLEMS:
        if {OURS, CONTROLLED, *PEERS} <= set(found := results.get(name, {})):
            on, off, best = found[CONTROLLED], found[OURS]["rmse"], best_error(found)
            ratios.append([on["rmse"] / off, off / best, on["rmse"] / best])
            shares = [f"{on[key]:.1%}" for key in ("coverage", "worst")]
            rows.append([name, on["rmse"], *ratios[-1], *shares])
    if rows:
        rows.append(["geometric mean", "", *np.exp(np.log(ratios).mean(axis=0)), "", ""])
    errors = ["RMSE with", "over that without", "without, over the best peer's", "with"]
    print_table(["problem", *errors, "coverage", "worst tenth"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS), help=", ".join(PROBLEMS))
    parser.add_argument("--seeds", type=int, help="by default, each problem's own number")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--peers", action="store_const", dest="measure", const=measure_peers)
    what.add_argument("--thorough", action="store_const", dest="measure", const=measure_thorough)
    what.add_argument("--controls", action="store_const", dest="measure", const=measure_controlled)
    what.add_argument("--tables", action="store_true")
    what.add_argument("--precision", type=float)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for problem in () if options.tables else [PROBLEMS[name] for name in options.problems]:
        seeds = range(FIRST_SEED, FIRST_SEED + (options.seeds or problem.seeds))
        if options.precision:
            measure_precision(problem, seeds, options.precision)
        else:
            store(problem.name, (options.measure or measure_workbench)(problem, seeds))
    if not options.precision:
        print_tables()


if __name__ == "__main__":
    main()

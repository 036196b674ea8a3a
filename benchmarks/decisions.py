"""How often `compare` and `optimize` are right, and on how many runs, beside their peers.

    python benchmarks/decisions.py                 # the workbench on every problem, and the tables
    python benchmarks/decisions.py --peers         # the peers (needs optuna, pymoso and sim-tools)
    python benchmarks/decisions.py buffers spike   # some of the problems
    python benchmarks/decisions.py --tables        # the tables from the stored results

Results are stored in decisions_results.json beside this file.
"""

import argparse
import json
import time
import warnings
from functools import partial
from pathlib import Path

import decisions_peers as peers
import numpy as np
from decisions_problems import PROBLEMS, STAFFING, THRESHOLDS, buffers, buffers_truth

import workbench as wb

RESULTS = Path(__file__).with_name("decisions_results.json")
FIRST_SEED = 1000  # The methods were tuned on seeds below 100.
OURS = "workbench"
SEARCHERS = {"Optuna TPE": peers.tpe, "PyMOSO R-SPLINE": peers.r_spline}
SELECTORS = ("KN", "KNPlusPlus", "OCBA")


def optimise(problem, seed):
    study = wb.Study(problem.model, problem.factors, seed=seed)
    found = study.optimize(
        problem.objective,
        subject_to=problem.subject_to,
        maximize=problem.maximize,
        budget=problem.budget,
        workers=1,
    )
    point = tuple(found.point.values())
    interval, (truth,) = (
        found.constraints[-1] if problem.target else found,
        problem.truth(*point).values(),
    )
    scores = score(problem, point, found.replications, found.feasible)
    scores["covered"] = interval.low <= truth <= interval.high
    if problem.best:
        scores["wrongly settled"] = found.settled and scores["gap"] > found.indifference
    if found.threshold is not None:
        low, high = found.threshold.low, found.threshold.high
        scores["threshold covered"] = problem.feasible((low,)) and not problem.feasible((high,))
        scores["threshold width"] = high - low
    return scores


def score(problem, point, runs, claimed=True):
    """A peer's answer is its claim that the target is met."""
    scores = {"runs": runs, "met": claimed, "falsely met": claimed and not problem.feasible(point)}
    if problem.best:
        scores["exact"] = claimed and point == problem.best
        scores["gap"] = problem.loss(point) - problem.loss(problem.best)
    return scores


def normal(seed, system: int = 0):
    """Independent of the other systems, whatever seeds they are given."""
    return {"y": np.random.default_rng([seed, system]).normal(10 + 0.5 * (system == 4))}


def line(seed, system: int = 0):
    return {"y": buffers(seed, *LINES[system])["throughput"]}


#: Ten ways to share nine places among three buffers, the best among them.
LINES = [(a, b, 9 - a - b) for a in (1, 2, 3) for b in (2, 3, 4, 5) if 9 - a - b in (2, 3, 4, 5)]
#: For each selection problem: the model, the true means, and the indifference.
SELECTIONS = {
    "ten normal systems": (normal, lambda i: 0.5 * (i == 4), 0.5),
    "ten buffer plans": (line, lambda i: buffers_truth(*LINES[i])["throughput"], 0.005),
}


def judge(name, chosen, runs):
    _, truth, zone = SELECTIONS[name]
    return {"right": max(map(truth, range(10))) - truth(chosen) < zone, "runs": runs}


def select(name, crn, seed):
    model, truth, zone = SELECTIONS[name]
    found = wb.compare(
        model, factors={"system": "0:9:int"}, best="max", indifference=zone, budget=10**5, crn=crn,
        seed=seed, workers=1,
    )  # fmt: skip
    changes = [one.responses["y"].difference for one in found.scenarios]
    covered = all(d.low <= truth(i) - truth(0) <= d.high for i, d in enumerate(changes))
    chosen = found[found.best].inputs["system"]
    return judge(name, chosen, found.replications) | {"covered": covered}


def select_by_peer(name, method, budget, seed):
    model, _, zone = SELECTIONS[name]

    def draw(system, replication):
        return model((seed * 10 + system) * 10**5 + replication, system)["y"]

    limit = {"budget": budget} if method == "OCBA" else {}
    return judge(name, *peers.select(method, draw, 10, indifference=zone, **limit))


def methods(name, with_peers, stored):
    """Each method's name, and the function that scores it on one seed."""
    if name in SELECTIONS:
        if not with_peers:
            return {
                f"{OURS}{', independent' * (not c)}": partial(select, name, c)
                for c in (True, False)
            }
        budget = round(stored[OURS]["runs"])
        return {method: partial(select_by_peer, name, method, budget) for method in SELECTORS}
    problem = PROBLEMS[name]
    if not with_peers:
        return {OURS: partial(optimise, problem)}
    chosen = (
        {} if name in THRESHOLDS else {"Optuna TPE": peers.tpe} if problem.target else SEARCHERS
    )
    if name == "buffers":  # Elsewhere there is a constraint, or there are more points than runs.
        chosen = chosen | {method: peers.selecting(method) for method in SELECTORS}
    return {
        method: lambda seed, solve=solve: score(problem, *solve(problem, seed))
        for method, solve in chosen.items()
    }


def measure(function, seeds):
    start = time.process_time()
    rows = [function(seed) for seed in range(FIRST_SEED, FIRST_SEED + seeds)]
    found = {"seeds": seeds, "cpu seconds": (time.process_time() - start) / seeds}
    for key in dict.fromkeys(key for row in rows for key in row):
        values = [float(row[key]) for row in rows if key in row]
        found[key] = np.mean(values)
        if key in ("gap", "runs"):
            found[f"{key} error"] = np.std(values) / np.sqrt(len(values))
        if key == "threshold covered":
            found["thresholds"] = len(values)
    return {key: float(f"{value:.4g}") for key, value in found.items()}


def load():
    return json.loads(RESULTS.read_text()) if RESULTS.exists() else {}


def store(name, method, found):
    results = load()
    results.setdefault(name, {})[method] = found
    RESULTS.write_text(json.dumps(results, indent=1) + "\n")


def tables():
    for name, results in load().items():
        print(f"\n{name}")
        for method, found in results.items():
            print(f"  {method}: {', '.join(f'{key} {value}' for key, value in found.items())}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=[*SELECTIONS, *PROBLEMS])
    parser.add_argument("--peers", action="store_true")
    parser.add_argument("--tables", action="store_true")
    parser.add_argument("--seeds", type=int, help="by default 100, and 500 for the normal systems")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in () if arguments.tables else arguments.problems:
        seeds = arguments.seeds or (500 if name == "ten normal systems" else 100)
        for method, function in methods(name, arguments.peers, load().get(name)).items():
            store(name, method, measure(function, seeds))
        if arguments.peers and name in STAFFING:
            store(name, "equal allocation", peers.equal_allocation(STAFFING[name]))
    tables()


if __name__ == "__main__":
    main()

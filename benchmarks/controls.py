"""What control variates gain, and whether they keep estimates unbiased and intervals honest.

    python benchmarks/controls.py models [NAME ...]  # one point: bias, coverage and gain
    python benchmarks/controls.py costs [NAME ...]   # the CPU time alone
    python benchmarks/controls.py pairs              # `compare`, with common random numbers

A pool of replications of each model is dealt out, several times over, into groups of 10, 20 and
100. Each group is one experiment. CPU time is that of whole `wb.simulate` calls.
`accuracy.py --controls` measures the gain in automatic studies.
"""

import argparse
import time
import warnings
from dataclasses import replace
from itertools import product

import numpy as np
from control_models import CASES, PAIRS
from scipy import stats

import workbench as wb
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.output.controls.correction import correct
from workbench.output.measure import measure
from workbench.output.settings import RunPlan
from workbench.simulation.controls.streams import StreamRecorder
from workbench.simulation.seeds import Seed

SIZES, CONFIDENCE = (10, 20, 100), 0.9
EXPERIMENTS = {10: 400, 20: 400, 100: 120}
SPACE = Space.of({"x": (0, 1)})


def simulate_pool(case, study):
    """Measurements numbered as in small studies, since late replications keep less."""
    simulator, plan = wb.load_model(case.model), RunPlan(**case.settings)
    names = [case.response, *case.known]
    seeds = (
        Seed(study, number, 50, number + study * case.pool, StreamRecorder())
        for number in range(case.pool)
    )
    return [measure(simulator, case.inputs, seed, names, plan) for seed in seeds]


def experiment(case, runs):
    """The raw and the corrected interval from `runs`."""
    values, extras = np.vstack([run.values for run in runs]), [run.extras for run in runs]
    samples = {
        name: replace(Samples.from_rows(SPACE, np.zeros(len(runs)), column, name), extras=extras)
        for name, column in zip(runs[0].responses, values.T, strict=True)
    }
    both = samples[case.response], correct(samples, case.known)[case.response]
    intervals = [wb.output.mean_interval(one.values, CONFIDENCE) for one in both]
    return [(one.estimate, one.low, one.high) for one in intervals]


def judge(case, pool, size, truth, truth_error):
    """The ratio of squared errors, both coverages, and the bias in standard errors."""
    rng, found = np.random.default_rng(size), []
    while len(found) < EXPERIMENTS[size]:
        groups = rng.permutation(len(pool)).reshape(-1, size)
        found += [experiment(case, [pool[at] for at in group]) for group in groups]
    estimates, low, high = np.transpose(found, (2, 0, 1))
    raw, corrected = ((estimates - truth) ** 2).mean(axis=0)
    apart = estimates[: len(pool) // size, 1]  # the first deal, whose groups share no run
    bias = (apart.mean() - truth) / np.hypot(stats.sem(apart), truth_error)
    return raw / corrected, *((low <= truth) & (truth <= high)).mean(axis=0), bias


def cost(case, size=20, seconds=30):
    """The CPU time with controls over that without: the median of alternating calls."""

    def timed(seed, on):
        start = time.process_time()
        wb.simulate(
            case.model,
            response=case.response,
            set=case.inputs,
            replications=size,
            seed=seed,
            workers=1,
            controls="auto" if on else "off",
            known=case.known if on else {},
            **case.settings,
        )
        return time.process_time() - start

    ratios, end = [], time.process_time() + seconds
    while len(ratios) < 6 or time.process_time() < end:
        ratios.append(timed(len(ratios), True) / timed(len(ratios), False))
    return float(np.median(ratios[1:]))


def models(cases, seed):
    sizes = " | ".join(f"{size}: gain | covered | bias" for size in SIZES)
    print(f"| model | {sizes} | CPU | net gain at 20 |")
    net = []
    for case in cases:
        pool, truth = simulate_pool(case, seed), case.truth()
        rows = {size: judge(case, pool, size, *truth) for size in SIZES}
        ratio = cost(case)
        net.append(rows[20][0] / ratio)
        cells = (f"{g:.1f} | {b:.0%} ({a:.0%}) | {z:.1f}" for g, a, b, z in rows.values())
        print(f"| {case.name} | {' | '.join(cells)} | {ratio:.2f} | {net[-1]:.2f} |", flush=True)
    print(f"Net gain at 20: geometric mean {stats.gmean(net):.2f}, least {min(net):.2f}")


def pairs(seeds=200, size=20):
    print("| pair | squared error, without over with | width, with over without | covered | bias |")
    for name, (model, settings, scenarios, truth) in PAIRS.items():
        settings = settings | {"replications": size, "confidence": CONFIDENCE, "workers": 1}
        found = []
        for seed, controls in product(range(seeds), ("off", "auto")):
            other = wb.compare(model, scenarios, seed=seed, controls=controls, **settings)["other"]
            change = other.responses[settings["response"]].difference
            found.append((change.estimate, change.low, change.high))
        errors, low, high = np.reshape(found, (seeds, 2, 3)).T - truth
        squares, widths = (errors**2).mean(axis=1), (high - low).mean(axis=1)
        covered = ((low <= 0) & (high >= 0)).mean(axis=1)
        print(
            f"| {name} | {squares[0] / squares[1]:.1f} | {widths[1] / widths[0]:.2f} "
            f"| {covered[1]:.0%} ({covered[0]:.0%}) "
            f"| {errors[1].mean() / stats.sem(errors[1]):.1f} |",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["models", "costs", "pairs"])
    parser.add_argument("names", nargs="*", help=f"of {', '.join(CASES)}")
    parser.add_argument("--held-back", action="store_true", help="add those kept out of tuning")
    parser.add_argument("--pool-seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    usual = [name for name, case in CASES.items() if options.held_back or not case.held_back]
    cases = [CASES[name] for name in options.names or usual]
    if options.what == "models":
        models(cases, options.pool_seed)
    elif options.what == "pairs":
        pairs()
    else:
        for case in cases:
            print(f"{case.name}: {cost(case):.2f}", flush=True)


if __name__ == "__main__":
    main()

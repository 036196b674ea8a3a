"""How often output analysis covers the truth with its defaults, and how long it runs for that.

    python benchmarks/intervals.py simulate      # wb.simulate to a precision
    python benchmarks/intervals.py arrays        # the same through run_to_precision
    python benchmarks/intervals.py replications  # replicate_to_precision on skewed values
    python benchmarks/intervals.py skew          # mean_interval on a fixed number of them
    python benchmarks/intervals.py warmup        # the warm-ups found, and the bias that they leave
    python benchmarks/intervals.py memory        # peak memory as a run grows

The file is not called coverage.py, since Numba would import it in place of the package.
"""

import argparse
import runpy
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from scipy.stats import norm

import workbench as wb
from workbench.output.intervals import skew_caution
from workbench.output.settings import DEFAULT_OBSERVATIONS

CONFIDENCE = 0.9
PRECISIONS = (0.15, 0.05)
PHI = 0.99


def waits(seed, rho, queue=0):
    """A source of M/M/1 waits by Lindley's recursion, with `queue` customers there at first."""
    generator = np.random.default_rng(seed)
    wait = generator.gamma(queue)

    def draw(count):
        nonlocal wait
        walk = wait + np.cumsum(generator.standard_exponential((count, 2)) @ [1, -1 / rho])
        walk -= np.minimum(np.minimum.accumulate(walk), 0)
        given, wait = np.append(wait, walk[:-1]), walk[-1]
        return given

    return draw


def autoregression(seed, mean):
    """A source of an AR(1) process with unit noise that starts at zero."""
    generator, state = np.random.default_rng(seed), [-PHI * mean]

    def draw(count):
        nonlocal state
        deviations, state = lfilter([1], [1, -PHI], generator.standard_normal(count), zi=state)
        return mean + deviations

    return draw


def queue_case(rho, queue=0):
    """A name, a source, the true mean and the asymptotic variance (Daley 1968)."""
    variance = rho * (2 + 5 * rho - 4 * rho**2 + rho**3) / (1 - rho) ** 4
    name = f"M/M/1 {rho}" + (f", {queue:,} waiting" if queue else "")
    return name, partial(waits, rho=rho, queue=queue), rho / (1 - rho), variance


def autoregressive_case(mean):
    return f"AR(1) {PHI}, mean {mean}", partial(autoregression, mean=mean), mean, (1 - PHI) ** -2


CASES = [
    *map(queue_case, (0.5, 0.8, 0.9)),
    queue_case(0.9, 113),
    *map(autoregressive_case, (10, 100)),
]


def by_simulate(source, seed, precision):
    """The built-in queue where it will do, and otherwise the source as a function-style model."""

    def model(seed, observations):
        return source(seed)(observations)

    options = {"precision": precision, "confidence": CONFIDENCE, "seed": seed, "workers": 1}
    if source.keywords.get("queue") == 0:
        return wb.simulate("mm1", set={"rho": source.keywords["rho"]}, **options)
    return wb.simulate(model, **options)


def by_arrays(source, seed, precision):
    return wb.output.run_to_precision(source(seed), precision, confidence=CONFIDENCE)


def covered(results, truth):
    return f"{np.mean([result.low <= truth <= result.high for result in results]):.1%}"


def long_runs(method, seeds):
    yield "process", "precision", "coverage", "warm-up", "observations", "need", "ratio"
    for name, source, truth, variance in CASES:
        for precision in PRECISIONS:
            results = [method(source, seed, precision) for seed in seeds]
            warmup, kept = np.mean([(r.warmup, r.observations) for r in results], axis=0)
            need = variance * (norm.ppf((1 + CONFIDENCE) / 2) / (precision * truth)) ** 2
            sizes = (f"{size:,.0f}" for size in (warmup, kept, need))
            yield name, f"{precision:.0%}", covered(results, truth), *sizes, f"{kept / need:.2f}"


def replications(seeds):
    yield "values", "precision", "coverage", "replications", "need"
    shapes = [("normal", (1, 0.5), 1, 0.5), ("exponential", (1,), 1, 1)]
    for name, arguments, truth, spread in [*shapes, ("lognormal", (0, 1), np.exp(0.5), 2.1612)]:
        for precision in PRECISIONS:
            draws = (partial(getattr(np.random.default_rng(s), name), *arguments) for s in seeds)
            results = [
                wb.output.replicate_to_precision(draw, precision, confidence=CONFIDENCE)
                for draw in draws
            ]
            used = np.mean([result.replications for result in results])
            need = (norm.ppf((1 + CONFIDENCE) / 2) * spread / (precision * truth)) ** 2
            yield name, f"{precision:.0%}", covered(results, truth), f"{used:,.0f}", f"{need:,.0f}"


def skew(seeds):
    """Ten samples for each seed, drawn from 200,000 values whose mean is the truth."""
    yield "values", "replications", "Student", "with skew", "width", "cautioned", "silent misses"
    generator, size = np.random.default_rng(0), 200_000
    cases = runpy.run_path(str(Path(__file__).parents[1] / "tests/cases/models/skewed.py"))
    populations = {
        "normal": generator.normal(size=size),
        "exponential": generator.exponential(size=size),
        "lognormal, shape 1.2": generator.lognormal(0, 1.2, size),
        "`jams`": cases["_shifts"](generator, 0.5, size),
        "`spike`": generator.normal(0, 0.3, size) + 40 * (generator.random(size) < 0.04),
    }
    for name, population in populations.items():
        truth = population.mean()
        for count in (10, 30, 200):
            samples = generator.choice(population, (10 * len(seeds), count))
            plain = [wb.output.t_interval(values, CONFIDENCE) for values in samples]
            skewed = [wb.output.mean_interval(values, CONFIDENCE) for values in samples]
            widths = [np.mean([one.high - one.low for one in kind]) for kind in (plain, skewed)]
            cautioned = np.array([skew_caution(values) is not None for values in samples])
            missed = np.array([not one.low <= truth <= one.high for one in skewed])
            shares = f"{cautioned.mean():.0%}", f"{np.mean(missed & ~cautioned):.1%}"
            coverages = covered(plain, truth), covered(skewed, truth)
            yield name, str(count), *coverages, f"{widths[1] / widths[0]:.2f}", *shares


def warmups(seeds):
    """Each seed finds a warm-up from its pilot, and 20 fresh replications use it."""
    yield "process", "median warm-up", "bias with none", "bias left", "standard error of 100"
    cases = [queue_case(0.5), queue_case(0.9), queue_case(0.95), queue_case(0.9, 113), CASES[-1]]
    for name, source, truth, _ in cases:
        found, raw, kept = [], [], []
        for seed in seeds:
            found.append(warmup := wb.output.find_warmup(source(seed)))
            for number in range(1, 21):
                run = source([seed, number])(warmup + max(warmup, DEFAULT_OBSERVATIONS))
                raw.append(run[:DEFAULT_OBSERVATIONS].mean())
                kept.append(run[warmup:].mean())
        biases = (
            f"{np.mean(means) - truth:+.3f} ± {np.std(means) / len(means) ** 0.5:.3f}"
            for means in (raw, kept)
        )
        yield name, f"{np.median(found):,.0f}", *biases, f"{np.std(kept) / 10:.3f}"


def memory(seeds):
    yield "statistic", "observations", "peak megabytes"
    wb.simulate("mm1", precision=0.1, workers=1)
    for statistic in ("mean", "quantile:0.9"):
        for budget in (1_000, 10_000):
            tracemalloc.start()
            run = wb.simulate("mm1", precision=1e-6, budget=budget, statistic=statistic, workers=1)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            yield statistic, f"{run.observations:,}", f"{peak / 1e6:.0f}"


TABLES = {
    "simulate": partial(long_runs, by_simulate),
    "arrays": partial(long_runs, by_arrays),
    "replications": replications,
    "skew": skew,
    "warmup": warmups,
    "memory": memory,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--seeds", type=int, default=400)
    options = parser.parse_args()
    for row in TABLES[options.table](range(options.seeds)):
        print(f"| {' | '.join(row)} |", flush=True)
    print(f"{time.process_time():.0f} CPU seconds")

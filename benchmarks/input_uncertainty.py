"""How often 90% intervals cover the real system's mean when its inputs are fitted to a log.

    python benchmarks/input_uncertainty.py [--repeats 90]

Each repeat draws a new log, fits it with no hint of the family, and simulates 40 replications and
200 more at resampled inputs. The logs take turns at having 50, 200 and 1,000 measurements.
"""

import argparse
import warnings

import numpy as np

import workbench as wb

SIZES = (50, 200, 1_000)


def queue(gap: wb.Distribution, service: wb.Distribution) -> wb.Network:
    return wb.Network([wb.Source("door", gap, to="desk")], [wb.Station("desk", service)])


def ward(gap: wb.Distribution, service: wb.Distribution) -> wb.Network:
    beds = wb.Station("beds", service, servers=6, waiting_room=0)
    return wb.Network([wb.Source("door", gap, to="beds")], [beds])


def erlang_b(servers: int, load: float) -> float:
    lost = 1.0
    for count in range(1, servers + 1):
        lost = load * lost / (count + load * lost)
    return lost


#: The model, its response, the true inputs, those that are measured, and the exact mean.
PROBLEMS = {
    "M/M/1 at 0.7": (
        queue, "wait", {"gap": wb.Exponential(10), "service": wb.Exponential(7)},
        ("gap", "service"), 0.7 * 7 / 0.3,
    ),
    "M/G/1 at 0.6, lognormal": (
        queue, "wait", {"gap": wb.Exponential(10), "service": wb.Lognormal(6, 4)},
        ("service",), 0.1 * (6**2 + 4**2) / (2 * 0.4),
    ),
    "Erlang loss, gamma stays": (
        ward, "loss_fraction", {"gap": wb.Exponential(1), "service": wb.Gamma(2, 2.5)},
        ("gap", "service"), erlang_b(6, 5),
    ),
}  # fmt: skip


def covers(problem: str, size: int, seed: int) -> tuple[bool, bool, bool]:
    """Whether the ordinary interval covers, whether the wider one does, and whether it is open."""
    model, response, true, measured, exact = PROBLEMS[problem]
    rng = np.random.default_rng([seed, size])
    fits = {name: wb.fit_input(true[name].sample(rng, size)) for name in measured}
    try:
        found = wb.simulate(
            model, set=true | fits, response=response, replications=40, confidence=0.9, seed=seed,
            controls="off", workers=1,
        )  # fmt: skip
    except wb.NoSteadyStateError:
        return False, False, False
    wide = found.with_inputs
    return found.low <= exact <= found.high, wide.low <= exact <= wide.high, np.isinf(wide.high)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=90, help="for each model")
    parser.add_argument("--first-seed", type=int, default=100)
    options = parser.parse_args()
    repeats, first = options.repeats, options.first_seed
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    print("model | measurements | repeats | ordinary | with inputs | with no upper limit")
    for problem in PROBLEMS:
        runs = {
            n: [covers(problem, n, seed) for seed in range(first, first + repeats // 3)]
            for n in SIZES
        }
        for size, each in {**runs, "all": [run for n in SIZES for run in runs[n]]}.items():
            shares = (f"{share:.0%}" for share in np.mean(each, axis=0))
            print(problem, size, len(each), *shares, sep=" | ", flush=True)


if __name__ == "__main__":
    main()

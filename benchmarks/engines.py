"""Customers a second on one core: both engines beside plain SimPy, Ciw and a Lindley loop.

Run `python benchmarks/engines.py`; it needs `pip install ciw`. Contenders take turns, in CPU
time, and each ratio is the median over the rounds, so a busy machine slows them all alike.
"""

import argparse
import time
import tracemalloc
from functools import partial
from statistics import median

import engine_peers as peers

import workbench as wb
from workbench.output.measure import measure
from workbench.output.settings import RunPlan
from workbench.simulation.seeds import Seed

SHORT, LONG = 1_300, 2_000_000
PLAIN = {
    "mm1": peers.simpy_mm1,
    "car-center": peers.simpy_car_center,
    "auto-factory": peers.simpy_auto_factory,
}


def observe(simulator, seed, customers):
    """A whole replication, from seeding its streams to handing over its observations."""
    replication = simulator.start({}, Seed(0, replication=seed), simulator.responses[:1])
    return replication.advance(customers)


def summarise(simulator, seed, customers):
    """A replication as a study runs it, of which only the mean is kept."""
    return measure(simulator, {}, Seed(0, replication=seed), (), RunPlan(observations=customers))


def engine(model, name, how=observe):
    return partial(how, wb.load_model(model, engine=name))


def race(rounds, **contenders):
    """Customers a second in each round, for contenders given as (function, customers, repeats)."""
    speeds = {name: [] for name in contenders}
    for function, _, _ in contenders.values():
        function(0, SHORT)
    for round_ in range(rounds):
        for name, (function, customers, repeats) in contenders.items():
            started = time.process_time()
            for repeat in range(repeats):
                function(round_ * repeats + repeat, customers)
            speeds[name].append(customers * repeats / (time.process_time() - started))
    return speeds


def show(title, speeds):
    """Print each speed, and its ratio to that of the first contender."""
    print(f"\n{title}")
    peer = next(iter(speeds.values()))
    for name, speed in speeds.items():
        ratio = median(ours / theirs for ours, theirs in zip(speed, peer, strict=True))
        print(f"  {name:<12}{median(speed):>14,.0f} a second {ratio:>9.3f} x")


def peak_megabytes(function, customers):
    tracemalloc.start()
    function(0, customers)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=41)
    rounds = parser.parse_args().rounds
    for model, plain in PLAIN.items():
        contenders = {
            "plain_simpy": (plain, SHORT, 1),
            "simpy": (engine(model, "simpy"), SHORT, 1),
            "compiled": (engine(model, "compiled"), SHORT, 100),
            "summarised": (engine(model, "compiled", summarise), SHORT, 100),
        }
        if model == "mm1":
            contenders["ciw"] = (peers.ciw_mm1, SHORT, 1)
        show(f"{model}, replications of {SHORT:,}", race(rounds, **contenders))
    compiled = engine("mm1", "compiled")
    speeds = race(
        rounds,
        compiled=(compiled, LONG, 1),
        lindley=(peers.lindley, LONG, 1),
        lindley_pcg=(peers.lindley_pcg, LONG, 1),
    )
    show(f"mm1, runs of {LONG:,}", speeds)
    compiled = engine("mm1", "compiled", summarise)
    speeds = race(3, long=(compiled, LONG, 10), ten_times=(compiled, 10 * LONG, 1))
    show(f"mm1, summarised, runs of {LONG:,} and of ten times that", speeds)
    peaks = (f"{peak_megabytes(compiled, customers):.1f} MB" for customers in (LONG, 10 * LONG))
    print("  peak memory", " and ".join(peaks))


if __name__ == "__main__":
    main()

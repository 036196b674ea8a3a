"""Customers a second on one core: both engines beside SimPy by hand, cimba, Ciw and Lindley.

Run `python benchmarks/engines.py`; it needs the `bench` extra. Contenders take turns, in CPU
time, and each ratio is the median over the rounds, so a busy machine slows them all alike.
"""

import argparse
import time
import tracemalloc
from functools import partial
from statistics import median

import engine_cimba
import engine_peers as peers
import engine_systems
import engine_versions

import workbench as wb
from workbench.output.measure import measure
from workbench.output.settings import RunPlan
from workbench.simulation.seeds import Seed

SHORT, MEDIUM, LONG = 1_300, 50_000, 1_000_000
PLAIN = {
    "mm1": peers.simpy_mm1,
    "car-center": peers.simpy_car_center,
    "auto-factory": peers.simpy_auto_factory,
}
SYSTEMS = {
    "emergency-department": engine_systems.emergency_department,
    "call-centre": engine_systems.call_centre,
    "production-line": engine_systems.production_line,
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


def papers(rounds):
    for model, plain in PLAIN.items():
        contenders = {
            "plain_simpy": (plain, SHORT, 1),
            "simpy": (engine(model, "simpy"), SHORT, 1),
            "compiled": (engine(model, "compiled"), SHORT, 50),
            "summarised": (engine(model, "compiled", summarise), SHORT, 50),
        }
        if model == "mm1":
            contenders["ciw"] = (peers.ciw_mm1, SHORT, 1)
        show(f"{model}, replications of {SHORT:,}", race(rounds, **contenders))


def systems(rounds):
    for model, plain in SYSTEMS.items():
        compiled = engine(model, "compiled")
        speeds = race(
            rounds,
            plain_simpy=(plain, SHORT, 1),
            interpreter=(engine(model, "simpy"), SHORT, 1),
            short=(compiled, SHORT, 30),
            long=(compiled, MEDIUM, 2),
        )
        show(f"{model}, compiled in replications of {SHORT:,} and of {MEDIUM:,}", speeds)


def cimba(rounds):
    def on_network(network, seed, customers):
        return network.start(Seed(seed), ["time_in_system"]).advance(customers)

    for name, (model, network) in engine_cimba.SYSTEMS.items():
        speeds = race(
            rounds,
            cimba=(partial(engine_cimba.in_cimba, model), 4 * MEDIUM, 1),
            compiled=(partial(on_network, network), 4 * MEDIUM, 1),
        )
        show(f"{name}, runs of {4 * MEDIUM:,}", speeds)


def lindley(rounds):
    speeds = race(
        rounds,
        compiled=(engine("mm1", "compiled"), LONG, 1),
        lindley=(peers.lindley, LONG, 1),
        lindley_pcg=(peers.lindley_pcg, LONG, 1),
    )
    show(f"mm1, runs of {LONG:,}", speeds)


def memory(_):
    print(f"\npeak memory of summarised runs of {LONG:,} and of five times that")
    for model in ("mm1", *SYSTEMS):
        compiled = engine(model, "compiled", summarise)
        compiled(0, SHORT)
        peaks = (f"{peak_megabytes(compiled, length):.1f} MB" for length in (LONG, 5 * LONG))
        print(f"  {model:<22}", " and ".join(peaks))


def main():
    parts = {part.__name__: part for part in (papers, systems, cimba, lindley, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--only", nargs="*", choices=parts, default=list(parts))
    parser.add_argument("--against", metavar="PYTHON", help="an interpreter with another version")
    options = parser.parse_args()
    for name in options.only:
        parts[name](options.rounds)
    if options.against:
        engine_versions.compare(
            options.against, PLAIN, (SHORT, 200 * SHORT), 2 * options.rounds + 1
        )


if __name__ == "__main__":
    main()

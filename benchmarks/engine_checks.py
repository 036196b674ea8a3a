"""The compiled engine's means beside those of other simulators of the same systems.

Run `python benchmarks/engine_checks.py`; it needs the `bench` extra. Each line gives the two
means and their difference in standard errors, which should seldom be beyond 3.
"""

import ciw
import engine_systems
import numpy as np
from scipy import stats

import workbench as wb
from workbench.simulation.seeds import Seed

REPLICATIONS, WARMUP, UNTIL = 20, 100, 1_100
CLASSES = ["urgent", "routine"]
STEPS = {"urgent": [0.1, 0.3], "routine": [0.3, 0.7]}  # batches a minute, over 30 and then 20


def mixed_network():
    """Varying rates, batches, priorities, patience, the shortest queue, blocking, pre-emption."""
    sources = [
        wb.Source(
            f"{name}_door",
            wb.Rates({0: low, 30: high}, period=50),
            to="desk",
            customer_class=name,
            batch={1: 0.7, 2: 0.3},
        )
        for name, (low, high) in STEPS.items()
    ]

    def station(name, time, **settings):
        return wb.Station(name, time, priority=CLASSES, **settings)

    tills = wb.Shortest(["left", "right"])
    stations = [
        station("desk", wb.Exponential(2), servers=2, patience=wb.Uniform(0, 8), to=tills),
        station("left", wb.Exponential(1.5), to="check"),
        station("right", wb.Exponential(1.5), to="check"),
        station("check", wb.Uniform(0.5, 1.5), waiting_room=1, when_full="block", to="finish"),
        station("finish", wb.Gamma(2, 0.5), preempt="resume"),
    ]
    return wb.Network(sources, stations)


MIXED = [
    *(f"{name}.time_in_system" for name in CLASSES),
    *(f"desk.{name}.abandon_fraction" for name in CLASSES),
    "left.time_in_system",
    "throughput",
]


def mixed_in_ciw(seed):
    ciw.seed(seed)
    dists, routing, others = ciw.dists, ciw.routing, [None] * 4
    services = [*map(dists.Exponential, (1 / 2, 1 / 1.5, 1 / 1.5))]
    services += [dists.Uniform(0.5, 1.5), dists.Gamma(2, 0.5)]
    batches = [dists.Pmf([1, 2], [0.7, 0.3]), *[dists.Deterministic(1)] * 4]

    def routes():
        onward = [routing.Direct(to=node) for node in (4, 4, 5)]
        shortest = routing.LoadBalancing(destinations=[2, 3], tie_break="order")
        return routing.NetworkRouting(routers=[shortest, *onward, routing.Leave()])

    network = ciw.create_network(
        arrival_distributions={
            name: [dists.PoissonIntervals(rates, [30, 50], UNTIL + 50), *others]
            for name, rates in STEPS.items()
        },
        batching_distributions=dict.fromkeys(CLASSES, batches),
        service_distributions=dict.fromkeys(CLASSES, services),
        reneging_time_distributions={name: [dists.Uniform(0, 8), *others] for name in CLASSES},
        routing={name: routes() for name in CLASSES},
        number_of_servers=[2, 1, 1, 1, 1],
        queue_capacities=[np.inf, np.inf, np.inf, 1, np.inf],
        priority_classes=({"urgent": 0, "routine": 1}, [False] * 4 + ["resume"]),
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(UNTIL)
    records = simulation.get_all_records(only=["service", "renege"])
    entered = {one.id_number: one.arrival_date for one in records if one.node == 1}
    late = [one for one in records if one.exit_date >= WARMUP]
    at = {node: [one for one in late if one.node == node] for node in (1, 2, 5)}

    def by_class(node, value):
        return [np.mean([value(r) for r in at[node] if r.customer_class == c]) for c in CLASSES]

    return [
        *by_class(5, lambda one: one.exit_date - entered[one.id_number]),
        *by_class(1, lambda one: one.record_type == "renege"),
        np.mean([one.exit_date - one.arrival_date for one in at[2]]),
        len(at[5]) / (UNTIL - WARMUP),
    ]


def mixed_here(network, seed):
    run = network.start(Seed(seed), MIXED)
    run.advance(until=WARMUP)
    kept = run.advance(until=UNTIL).values()
    return [np.average(series.values, weights=series.weights) for series in kept]


def show(name, ours, theirs):
    error = np.hypot(stats.sem(ours), stats.sem(theirs))
    score = (np.mean(ours) - np.mean(theirs)) / error
    print(f"  {name:<32}{np.mean(ours):>9.4f}{np.mean(theirs):>9.4f} ± {error:.4f}{score:>7.1f}")


def main():
    print("a mixed network: compiled, then Ciw")
    network = mixed_network()
    ours = [mixed_here(network, seed) for seed in range(20 * REPLICATIONS)]
    theirs = [mixed_in_ciw(seed) for seed in range(2 * REPLICATIONS)]
    for row in zip(MIXED, np.transpose(ours), np.transpose(theirs), strict=True):
        show(*row)
    print("the first 2,000 customers: compiled, then SimPy by hand")
    for name in ("emergency-department", "call-centre", "production-line"):
        model, by_hand = wb.load_model(name), getattr(engine_systems, name.replace("-", "_"))
        response = model.responses[0]
        runs = (model.start({}, Seed(seed), [response]) for seed in range(20 * REPLICATIONS))
        ours = [run.advance(2_000)[response].values.mean() for run in runs]
        show(name, ours, [np.mean(by_hand(seed, 2_000)) for seed in range(REPLICATIONS)])


if __name__ == "__main__":
    main()

"""The three systems at their default inputs, written without the workbench.

Each function takes a seed and a number of customers, and returns an observation of each.
"""

import ciw
import numba
import numpy as np
import simpy


class Bare:
    """What any SimPy script needs: a clock, a generator, and a list that stops it when full."""

    def __init__(self, seed, customers):
        self.env, self.rng = simpy.Environment(), np.random.default_rng(seed)
        self.observed, self.customers, self.done = [], customers, self.env.event()

    def observe(self, value):
        self.observed.append(value)
        if len(self.observed) == self.customers:
            self.done.succeed()

    def arrivals(self, gap, customer):
        while True:
            yield self.env.timeout(gap())
            self.env.process(customer())

    def run(self, *sources):
        for gap, customer in sources:
            self.env.process(self.arrivals(gap, customer))
        self.env.run(self.done)
        return self.observed


def simpy_mm1(seed, customers):
    bare = Bare(seed, customers)
    env, rng, server = bare.env, bare.rng, simpy.Resource(bare.env)

    def customer():
        arrived = env.now
        with server.request() as turn:
            yield turn
            bare.observe(env.now - arrived)
            yield env.timeout(rng.exponential(1.0))

    return bare.run((lambda: rng.exponential(2.0), customer))


def simpy_car_center(seed, customers):
    bare = Bare(seed, customers)
    env, rng = bare.env, bare.rng
    inspector, mechanics = simpy.Resource(env), simpy.Resource(env, 2)

    def car():
        arrived = env.now
        while len(inspector.queue) < 6:
            with inspector.request() as turn:
                yield turn
                yield env.timeout(rng.uniform(15, 25))
            if rng.random() < 0.85:
                return bare.observe(env.now - arrived)
            with mechanics.request() as turn:
                yield turn
                yield env.timeout(rng.exponential(60))
        return None

    return bare.run((lambda: max(0.0, rng.normal(26, 15)), car))


def simpy_auto_factory(seed, customers):
    bare = Bare(seed, customers)
    env, rng = bare.env, bare.rng
    drill, finisher = simpy.Resource(env), simpy.Resource(env)

    def part(transit):
        arrived = env.now
        yield env.timeout(transit)
        if len(drill.queue) >= 10:
            return
        with drill.request() as turn:
            yield turn
            yield env.timeout(rng.triangular(10, 15, 30))
        good = False
        while not good:
            with finisher.request() as turn:
                yield turn
                yield env.timeout(rng.uniform(2, 5))
            good = rng.random() >= 0.2
        bare.observe(env.now - arrived)

    return bare.run(
        (lambda: rng.gamma(17.5, 2), lambda: part(2)), (lambda: rng.gamma(20, 2), lambda: part(5))
    )


def ciw_mm1(seed, customers):
    """The other two systems lose customers between stations, where Ciw blocks them instead."""
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.5)],
        service_distributions=[ciw.dists.Exponential(1.0)],
        number_of_servers=[1],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(customers)
    return [record.waiting_time for record in simulation.get_all_records()]


@numba.njit
def lindley(seed, customers):
    """Lindley's recursion for the waits in M/M/1, on Numba's own `np.random`."""
    np.random.seed(seed)  # noqa: NPY002
    waits = np.zeros(customers)
    for i in range(1, customers):
        step = np.random.exponential(1.0) - np.random.exponential(2.0)  # noqa: NPY002
        waits[i] = max(0.0, waits[i - 1] + step)
    return waits


@numba.njit
def _lindley(random, customers):
    waits = np.zeros(customers)
    for i in range(1, customers):
        waits[i] = max(0.0, waits[i - 1] + random.exponential(1.0) - random.exponential(2.0))
    return waits


def lindley_pcg(seed, customers):
    """The same recursion on a NumPy `Generator`, whose draws are several times as fast."""
    return _lindley(np.random.default_rng(seed), customers)

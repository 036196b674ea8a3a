"""The accuracy benchmark's problems: a model, a region, a budget and the true mean of each.

Run this file to simulate again the truths that theory does not give (about three CPU minutes).
"""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import stats

from workbench.data.factors import Space
from workbench.inputs.distributions import Constant, Exponential, Gamma, Lognormal
from workbench.simulation.loading.models import load_model
from workbench.simulation.network.definition import Network
from workbench.simulation.network.sources import Source
from workbench.simulation.network.stations import Station
from workbench.simulation.seeds import Seed, point_key

TRUTHS = Path(__file__).with_name("accuracy_truths.json")
TRUTH_SEED = 987_654_321


@dataclass(frozen=True)
class Problem:
    """`theory` gives the true mean from the factors' values; without it, the truth is simulated.

    Where theory gives a steady state, the warm-up is long enough for the start to be forgotten.
    """

    name: str
    model: str | Callable
    factors: Mapping
    budget: int
    response: str = "y"
    warmup: int = 0
    observations: int | None = None
    theory: Callable | None = None
    held_back: bool = False
    seeds: int = 20

    @cached_property
    def space(self):
        return Space.of(self.factors)

    @cached_property
    def simulator(self):
        return load_model(self.model)

    @cached_property
    def test_points(self):
        """Where errors are measured: evenly over the region."""
        if len(self.space) == 1:
            return self.space.from_unit((np.arange(100)[:, None] + 0.5) / 100)
        return self.space.spread(1024 if self.theory else 256, seed=TRUTH_SEED)

    @cached_property
    def truth(self):
        if self.theory:
            return np.array([self.theory(**self.space.decode(p)) for p in self.test_points])
        return np.array(json.loads(TRUTHS.read_text())[self.name]["means"])

    def simulate(self, point, seed, replications):
        """The replications numbered `replications` at one point."""
        inputs = self.space.decode(point)
        key = point_key(inputs)
        values = []
        for number in replications:
            run = self.simulator.start(inputs, Seed(seed, key, int(number)), [self.response])
            series = run.advance(self.observations and self.warmup + self.observations)
            values.append(series[self.response].values[self.warmup :].mean())
        return np.array(values)


def one_station(arrival_rate, service, **station):
    arrivals = Source("arrivals", Exponential(1 / arrival_rate), to="desk")
    return Network([arrivals], [Station("desk", service, **station)])


def mmc(rho: float, servers: int) -> Network:
    return one_station(rho * servers, Exponential(1.0), servers=servers)


def mmc_wait(rho, servers):
    """Erlang's C formula, by way of his B."""
    load = rho * servers
    blocked = stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)
    return blocked / (1 - rho * (1 - blocked)) / (servers - load)


def loss(rho: float) -> Network:
    return one_station(rho, Exponential(1.0), waiting_room=9)


def loss_probability(rho):
    return rho**10 / sum(rho**present for present in range(11))


def ishigami(seed: int, x1: float, x2: float, x3: float) -> float:
    return ishigami_mean(x1, x2, x3) + np.random.default_rng(seed).normal()


def ishigami_mean(x1, x2, x3):
    return math.sin(x1) * (1 + 0.1 * x3**4) + 7 * math.sin(x2) ** 2


def line(arrival_rate: float, cut: float, weld: float, paint: float, rework: float) -> Network:
    """Three stations in a row; a share of what is painted goes back to be welded."""
    stations = [
        Station("cut", Exponential(cut), to="weld"),
        Station("weld", Exponential(weld), to="paint"),
        Station("paint", Exponential(paint), to={"weld": rework, "exit": 1 - rework}),
    ]
    return Network([Source("arrivals", Exponential(1 / arrival_rate), to="cut")], stations)


def line_time(arrival_rate, cut, weld, paint, rework):
    """Jackson's theorem and Little's law."""
    loads = arrival_rate * np.array([cut, weld / (1 - rework), paint / (1 - rework)])
    return (loads / (1 - loads)).sum() / arrival_rate


#: Service times of mean one, each with its squared coefficient of variation.
SERVICES = {
    "constant": (Constant(1.0), 0.0),
    "erlang": (Gamma(3, 1 / 3), 1 / 3),
    "exponential": (Exponential(1.0), 1.0),
    "lognormal": (Lognormal(1.0, 1.25), 1.25**2),
}


def mg1(rho: float, service: str) -> Network:
    return one_station(rho, SERVICES[service][0])


def mg1_wait(rho, service):
    """The Pollaczek-Khinchine formula."""
    return rho / (1 - rho) * (1 + SERVICES[service][1]) / 2


def newsvendor(seed: int, order: float, demand: float, price: float) -> float:
    """The mean profit of 30 days, at a unit cost of one and with gamma demand."""
    wanted = np.random.default_rng(seed).gamma(4, demand / 4, 30)
    return price * np.minimum(wanted, order).mean() - order


def newsvendor_profit(order, demand, price):
    below = demand * stats.gamma.cdf(order, 5, scale=demand / 4)
    return price * (below + order * stats.gamma.sf(order, 4, scale=demand / 4)) - order


def phones(call_rate: float, agents: int, lines: int) -> Network:
    """Callers who find all agents busy hold on one of `lines`, or are lost."""
    return one_station(call_rate, Exponential(1.0), servers=agents, waiting_room=lines)


def phones_wait(call_rate, agents, lines):
    """The birth-and-death chain of M/M/c/K, and Little's law."""
    present = np.arange(agents + lines + 1)
    shares = np.cumprod(np.r_[1.0, call_rate / np.minimum(present[1:], agents)])
    return shares @ np.maximum(present - agents, 0) / (call_rate * shares[:-1].sum())


def mission(seed: int, hours: float, shape: float) -> float:
    """The share of 50 missions that two of three parts survive, with Weibull lives of scale 100."""
    lives = 100 * np.random.default_rng(seed).weibull(shape, (50, 3))
    return float((np.median(lives, axis=1) > hours).mean())


def mission_reliability(hours, shape):
    return stats.binom.sf(1, 3, math.exp(-((hours / 100) ** shape)))


def ward(load: float) -> Network:
    """Twelve beds and no waiting room."""
    return one_station(load, Lognormal(1.0, 0.8), servers=12, waiting_room=0)


def ward_loss(load):
    """Erlang's B formula, which holds for any law of the stay."""
    return stats.poisson.pmf(12, load) / stats.poisson.cdf(12, load)


def stock(seed: int, level: int, demand: float) -> float:
    """The mean cost of 20 weeks that each start at `level`, with Poisson demand."""
    return float(_weekly_cost(level, np.random.default_rng(seed).poisson(demand, 20)).mean())


def stock_cost(level, demand):
    wanted = np.arange(200)
    return stats.poisson.pmf(wanted, demand) @ _weekly_cost(level, wanted)


def _weekly_cost(level, wanted):
    return np.maximum(level - wanted, 0) + 4 * np.maximum(wanted - level, 0)


_TIME = "time_in_system"
_FACTORY = {"interarrival_1": (0.5, 90)}
_CUBE = dict.fromkeys(("x1", "x2", "x3"), (-math.pi, math.pi))
_LINE = {
    "arrival_rate": (0.4, 0.75),
    **dict.fromkeys(("cut", "weld", "paint"), (0.5, 1.0)),
    "rework": (0.01, 0.15),
}
_STALL = {"order": (5, 200, "log"), "demand": (20, 80), "price": (1.5, 4.0)}
_PHONES = {"call_rate": (2.0, 8.0), "agents": (3, 10, "int"), "lines": (2, 15, "int")}
_MISSION = {"hours": (10, 200), "shape": (0.8, 4.0)}
_WARD = {"load": (4.0, 40.0)}
_STOCK = {"level": (5, 40, "int"), "demand": (8.0, 25.0)}
_ALL = [
    Problem(
        "mm1", "mm1", {"rho": (0.1, 0.9)}, 200, "wait", 1000, 3000, lambda rho: rho / (1 - rho)
    ),
    Problem("car-center", "car-center", {"mean_interarrival": (1, 90)}, 200, _TIME, 200, 1200),
    Problem("factory", "auto-factory", _FACTORY, 200, _TIME, 200, 1134),
    Problem(
        "loss",
        loss,
        {"rho": (0.3, 1.0)},
        200,
        "loss_fraction",
        200,
        2000,
        loss_probability,
        seeds=200,  # The best peer is close.
    ),
    Problem(
        "factory-2", "auto-factory", _FACTORY | {"interarrival_2": (20, 80)}, 500, _TIME, 200, 1134
    ),
    Problem(
        "mmc", mmc, {"rho": (0.3, 0.9), "servers": (1, 8, "int")}, 400, "wait", 1500, 2000, mmc_wait
    ),
    Problem("ishigami", ishigami, _CUBE, 500, theory=ishigami_mean),
    Problem("network", line, _LINE, 1000, _TIME, 1000, 2000, line_time),
    Problem(
        "mg1",
        mg1,
        {"rho": (0.2, 0.85), "service": list(SERVICES)},
        320,
        "wait",
        1000,
        2000,
        mg1_wait,
    ),
    Problem("newsvendor", newsvendor, _STALL, 400, theory=newsvendor_profit),
    Problem("phones", phones, _PHONES, 500, "wait", 500, 1500, phones_wait, seeds=40),
    Problem("mission", mission, _MISSION, 300, theory=mission_reliability, seeds=40),
    Problem("ward", ward, _WARD, 200, "loss_fraction", 300, 1000, ward_loss, seeds=40),
    Problem("stock", stock, _STOCK, 300, theory=stock_cost, seeds=40),
]
PROBLEMS = {problem.name: problem for problem in _ALL}


def simulate_truth(problem):
    """Means at the test points, from 400 to 3,000 replications each: more where noise is high."""
    means, errors = [], []
    for point in problem.test_points:
        values = problem.simulate(point, TRUTH_SEED, range(400))
        wanted = min(int(600 * values.std()), 3000) // len(problem.space)
        values = np.r_[values, problem.simulate(point, TRUTH_SEED, range(400, wanted))]
        means.append(round(values.mean(), 4))
        errors.append(round(stats.sem(values), 4))
    return {"means": means, "std_errors": errors}


if __name__ == "__main__":
    truths = {name: simulate_truth(p) for name, p in PROBLEMS.items() if not p.theory}
    TRUTHS.write_text(json.dumps(json.loads(TRUTHS.read_text()) | truths) + "\n")

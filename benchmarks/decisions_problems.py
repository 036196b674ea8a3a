"""Decision problems whose answers are known exactly, each with a real simulation."""

import itertools
import math
import runpy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numba import njit
from scipy import stats

SKEWED = runpy.run_path(str(Path(__file__).parents[1] / "tests/cases/models/skewed.py"))


@njit(cache=True)
def _waits(arrivals, services, patience, servers):
    """Each customer's wait at a first-come queue, or infinity for one who gives up."""
    free, waits = np.zeros(servers), np.empty(len(arrivals))
    for i in range(len(arrivals)):
        server = free.argmin()
        waits[i] = max(free[server] - arrivals[i], 0.0)
        if waits[i] > patience[i]:
            waits[i] = np.inf
        else:
            free[server] = arrivals[i] + waits[i] + services[i]
    return waits


def _queue(seed, rate, service, servers, count, patience=np.inf):
    """The waits of `count` customers of M/M/c, after a warm-up of 500."""
    gaps, services, limits = np.random.default_rng(seed).exponential(size=(3, count + 500))
    return _waits(np.cumsum(gaps) / rate, service * services, patience * limits, servers)[500:]


def _erlang_c(load, servers):
    """The probability of waiting."""
    blocking = stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)
    return blocking / (1 - load / servers * (1 - blocking))


def calls(seed, agents: int = 14):
    return {"answered": float((_queue(seed, 100 / 30, 3, agents, 200) <= 1 / 3).mean())}


def calls_truth(agents):
    return {"answered": 1 - _erlang_c(10, agents) * math.exp(-(agents - 10) / 9)}


def impatient(seed, agents: int = 22):
    return {"abandon": float(np.isinf(_queue(seed, 20, 1, agents, 400, patience=2)).mean())}


def impatient_truth(agents):
    present = np.arange(400)
    waiting = np.maximum(present - agents, 0)
    weights = np.r_[1, np.cumprod(20 / (np.minimum(present, agents) + 0.5 * waiting)[1:])]
    return {"abandon": 0.5 * (weights @ waiting) / weights.sum() / 20}


def line(seed, a: int = 7, b: int = 9, c: int = 5):
    gaps, *services = np.random.default_rng(seed).exponential(size=(4, 4500))
    times, total, never = np.cumsum(gaps), 0.0, np.full(4500, np.inf)
    for servers, mean, service in zip((a, b, c), (4, 6, 3), services, strict=True):
        waits = _waits(times, mean * service, never, servers)
        times, total = np.sort(times + waits + mean * service), total + waits[500:-50].mean()
    return {"wait": float(total)}


def line_truth(a, b, c):
    stations = zip((4, 6, 3), (a, b, c), strict=True)
    return {"wait": sum(_erlang_c(mean, n) * mean / (n - mean) for mean, n in stations)}


@njit(cache=True)
def _stock_costs(demands, s, top):
    costs, level = np.zeros(len(demands)), top
    for period in range(len(demands)):
        if level < s:
            costs[period], level = 32 + 3 * (top - level), top
        level -= demands[period]
        costs[period] += max(level, 0) + 5 * max(-level, 0)
    return costs


def stock(seed, s: int = 20, S: int = 53):
    """The mean cost of 30 periods, after a warm-up of 100."""
    demands = np.random.default_rng(seed).poisson(25, 130)
    return {"cost": float(_stock_costs(demands, s, S)[100:].mean())}


@cache
def stock_truth(s, S):
    """By renewal and reward, over the cycle from one order to the next."""
    demand = np.arange(150)
    chance, visits = stats.poisson.pmf(demand, 25), np.zeros(S - s + 1)
    for used in range(len(visits)):
        visits[used] = ((used == 0) + visits[:used] @ chance[used:0:-1]) / (1 - chance[0])
    left = (S - np.arange(len(visits)))[:, None] - demand
    holding = (np.maximum(left, 0) + 5 * np.maximum(-left, 0)) @ chance
    return {"cost": 3 * 25 + (32 + visits @ holding) / visits.sum()}


RATES = np.array([1, 1.2, 0.8, 1.1])


@njit(cache=True)
def _departures(services, places):
    left = np.zeros(services.shape)
    for job in range(1, len(services)):
        for machine in range(4):
            start = max(left[job - 1, machine], left[job, machine - 1] if machine else 0.0)
            left[job, machine] = start + services[job, machine]
            if machine < 3 and job > places[machine]:
                room = left[job - places[machine] - 1, machine + 1]
                left[job, machine] = max(left[job, machine], room)
    return left[:, 3]


def buffers(seed, b1: int = 3, b2: int = 3, b3: int = 3):
    """The jobs that leave in 1,000 units of time, after a warm-up of 200."""
    services = np.random.default_rng(seed).exponential(size=(1200, 4)) / RATES
    left = _departures(services, np.array([b1, b2, b3]))
    return {"throughput": float(((left > 200) & (left <= 1200)).sum() / 1000)}


@cache
def buffers_truth(b1, b2, b3):
    """From the Markov chain of the jobs that have left each machine's work but not the next's."""
    tops = (b1 + 2, b2 + 2, b3 + 2)

    def holds(state, machine):
        """How many jobs count against the buffer after `machine`, with one held on the next."""
        held = machine < 2 and holds(state, machine + 1) == tops[machine + 1]
        return state[machine] + held

    def working(state, machine):
        fed = machine == 0 or state[machine - 1] > 0
        return fed and (machine == 3 or holds(state, machine) < tops[machine])

    states = [
        state
        for state in itertools.product(*(range(top + 1) for top in tops))
        if all(holds(state, machine) <= tops[machine] for machine in range(3))
    ]
    place, flow = {state: i for i, state in enumerate(states)}, np.zeros((len(states),) * 2)
    for state, machine in itertools.product(states, range(4)):
        if working(state, machine):
            after = tuple(n + (i == machine) - (i == machine - 1) for i, n in enumerate(state))
            flow[place[after], place[state]] += RATES[machine]
    flow -= np.diag(flow.sum(axis=0))
    flow[-1] = 1
    chances = np.linalg.solve(flow, np.eye(len(states))[-1])
    return {"throughput": RATES[3] * (chances @ [working(state, 3) for state in states])}


def demand(seed, rate: float = 0.5):
    """The mean wait of 2,000 customers of M/M/1."""
    return {"wait": float(_queue(seed, rate, 1, 1, 2000).mean())}


def spike(seed, x: float = 0.5):
    return {"y": SKEWED["spike"](seed, x)}


def jams(seed, load: float = 0.5):
    return {"y": SKEWED["jams"](seed, load)}


def one_wait(seed, x: float = 1.0):
    return {"y": SKEWED["one_wait"](seed, x)}


@cache
def _jams_curve():
    loads = np.linspace(0.2, 0.8, 7)
    return np.polynomial.Polynomial.fit(loads, [SKEWED["jams_mean"](x) for x in loads], 3)


@dataclass(frozen=True)
class Problem:
    """`target` is a response, `<=` or `>=`, and a limit. `best` is the exact answer, if known."""

    model: Callable
    truth: Callable
    factors: dict
    objective: str
    best: tuple | None
    budget: int
    target: tuple | None = None
    maximize: bool = False
    rules: tuple = ()
    cost: Callable = lambda *point: point[0]
    allowed: Callable = lambda *point: True

    @property
    def subject_to(self):
        return [*self.rules, *([" ".join(map(str, self.target))] if self.target else [])]

    def excess(self, value):
        """How far a value of the target's response is on the wrong side."""
        _, relation, limit = self.target
        return value - limit if relation == "<=" else limit - value

    def feasible(self, point):
        return not self.target or self.excess(self.truth(*point)[self.target[0]]) <= 0

    def loss(self, point):
        value = self.cost(*point) if self.target else self.truth(*point)[self.objective]
        return -value if self.maximize else value

    def points(self):
        ranges = (range(low, high + 1) for low, high, *_ in self.factors.values())
        return [point for point in itertools.product(*ranges) if self.allowed(*point)]


def _whole(**ranges):
    return {name: (*ends, "int") for name, ends in ranges.items()}


STAFFING = {
    "Erlang C": Problem(
        calls, calls_truth, _whole(agents=(11, 25)), "agents", (14,), 180, ("answered", ">=", 0.8)
    ),
    "Erlang A": Problem(
        impatient, impatient_truth, _whole(agents=(16, 30)), "agents", (22,), 200,
        ("abandon", "<=", 0.05),
    ),
    "three M/M/c": Problem(
        line, line_truth, _whole(a=(5, 10), b=(7, 12), c=(4, 9)), "3*a + 2*b + 4*c", (7, 9, 5),
        300, ("wait", "<=", 1), cost=lambda a, b, c: 3 * a + 2 * b + 4 * c,
    ),
}  # fmt: skip
UNCONSTRAINED = {
    "(s, S) stock": Problem(
        stock, stock_truth, _whole(s=(20, 80), S=(40, 100)), "cost", (20, 53), 400,
        rules=("s < S",), allowed=lambda s, S: s < S,
    ),
    "buffers": Problem(
        buffers, buffers_truth, _whole(b1=(0, 9), b2=(0, 9), b3=(0, 9)), "throughput", (2, 4, 3),
        400, maximize=True, rules=("b1 + b2 + b3 == 9",), allowed=lambda *b: sum(b) == 9,
    ),
}  # fmt: skip
THRESHOLDS = {
    "M/M/1": Problem(
        demand, lambda rate: {"wait": rate / (1 - rate)}, {"rate": (0.3, 0.95)}, "rate", (5 / 6,),
        200, ("wait", "<=", 5), maximize=True,
    ),
    "spike": Problem(
        spike, lambda x: {"y": SKEWED["spike_mean"](x)}, {"x": (0.2, 0.8)}, "x", (0.5,), 200,
        ("y", "<=", 8.1), maximize=True,
    ),
    "jams": Problem(
        jams, lambda load: {"y": float(_jams_curve()(load))}, {"load": (0.2, 0.8)}, "load", None,
        200, ("y", "<=", 2.5), maximize=True,
    ),
    "one_wait": Problem(
        one_wait, lambda x: {"y": x}, {"x": (1, 2)}, "x", (1.5,), 200, ("y", "<=", 1.5),
        maximize=True,
    ),
}  # fmt: skip
PROBLEMS = STAFFING | UNCONSTRAINED | THRESHOLDS

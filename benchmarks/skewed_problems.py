"""The problems of the benchmark under skewed noise: a few large values carry much of each mean.

Run this file to simulate again the two truths that theory does not give (about a CPU minute).
"""

import json
import math
import runpy
from pathlib import Path

import numpy as np
from accuracy_problems import TRUTHS, Problem
from scipy import stats

CASES = Path(__file__).parents[1] / "tests" / "cases" / "models" / "skewed.py"
_CASES = runpy.run_path(str(CASES))


def _unit_lognormal(rng, deviation, size=None):
    return rng.lognormal(-(deviation**2) / 2, deviation, size)


def catastrophe(seed: int, x: float) -> float:
    """A running cost, and in 1% to 4% of runs a loss of about ten times as much."""
    rng = np.random.default_rng(seed)
    loss = rng.gamma(4, 50) * (rng.random() < 0.01 + 0.03 * x)
    return 15 + 30 * (x - 0.6) ** 2 + rng.normal() + loss


def catastrophe_mean(x):
    return 15 + 30 * (x - 0.6) ** 2 + 200 * (0.01 + 0.03 * x)


def lognormal(seed: int, x: float) -> float:
    return lognormal_mean(x) * _unit_lognormal(np.random.default_rng(seed), 1.2)


def lognormal_mean(x):
    return math.exp(2 * x)


def zeros(seed: int, x: float) -> float:
    """A shortage that arises in 3% to 33% of runs."""
    rng = np.random.default_rng(seed)
    return rng.exponential(5 + 5 * x) * (rng.random() < 0.03 + 0.3 * x**2)


def zeros_mean(x):
    return (5 + 5 * x) * (0.03 + 0.3 * x**2)


def scrap(seed: int, speed: float) -> float:
    """A yield with a long lower tail: now and then most of a batch is scrapped."""
    rng = np.random.default_rng(seed)
    kept = rng.uniform(0, 0.4) if rng.random() < 0.02 + 0.06 * speed else 1.0
    return kept * (rng.normal() + 60 + 30 * math.sin(2 * speed))


def scrap_mean(speed):
    return (1 - 0.8 * (0.02 + 0.06 * speed)) * (60 + 30 * math.sin(2 * speed))


def corner(seed: int, a: float, b: float) -> float:
    """A wait that is next to nothing but in one corner, and the more skewed the smaller it is."""
    mean = corner_mean(a, b)
    shape = 0.3 + 1.5 * math.sqrt(mean)
    return np.random.default_rng(seed).gamma(shape, mean / shape)


def corner_mean(a, b):
    return 0.02 / (0.08 + 0.4 * a + 0.5 * b) ** 2 * math.exp(-2 * (a + b))


def repairs(seed: int, load: float, care: float) -> float:
    """A lead time, plus the repairs of a Poisson number of breakdowns."""
    rng = np.random.default_rng(seed)
    count = rng.poisson(0.25 * load * math.exp(-care))
    return (1 + care) / (1 - load) * rng.gamma(50, 1 / 50) + rng.exponential(30, count).sum()


def repairs_mean(load, care):
    return (1 + care) / (1 - load) + 30 * 0.25 * load * math.exp(-care)


def claims(seed: int, rate: float, size: float, excess: float) -> float:
    """A Poisson number of lognormal claims, each paid above an excess."""
    rng = np.random.default_rng(seed)
    return np.maximum(size * _unit_lognormal(rng, 1.0, rng.poisson(rate)) - excess, 0).sum()


def claims_mean(rate, size, excess):
    return rate * _lognormal_excess(size, 1.0, excess)


def _lognormal_excess(mean, deviation, limit):
    above = math.log(mean / limit) / deviation + deviation / 2
    return mean * stats.norm.cdf(above) - limit * stats.norm.cdf(above - deviation)


def overtime(seed: int, work: float, shift: float) -> float:
    """The hours by which a lognormal day's work outlasts the shift."""
    return max(work * _unit_lognormal(np.random.default_rng(seed), 0.5) - shift, 0.0)


def overtime_mean(work, shift):
    return _lognormal_excess(work, 0.5, shift)


def outage(seed: int, interval: float) -> float:
    """The cost of servicing at an interval, and of outages whose lengths have a Pareto tail."""
    rng = np.random.default_rng(seed)
    return rng.gamma(20, 0.4) / interval + 40 * rng.pareto(3, rng.poisson(0.05 * interval)).sum()


def outage_mean(interval):
    return 8 / interval + interval


def pole(seed: int, load: float) -> float:
    """A wait that soars near saturation, times lognormal noise."""
    return pole_mean(load) * _unit_lognormal(np.random.default_rng(seed), 1.0)


def pole_mean(load):
    return load / (1 - load)


def knee(seed: int, a: float, b: float) -> float:
    """The same on two factors, which add up to the load."""
    return knee_mean(a, b) * _unit_lognormal(np.random.default_rng(seed), 1.0)


def knee_mean(a, b):
    return (1.12 - 0.6 * a - 0.4 * b) ** -1.5


def _with_losses(seed, mean):
    """Small noise, and in one run of 25 a loss that is part of `mean`."""
    rng = np.random.default_rng(seed)
    return mean + rng.normal(0, 0.5) + 20 * ((rng.random() < 0.04) - 0.04)


def hump(seed: int, x: float) -> float:
    """A true peak, which a method that smooths the losses away must still find."""
    return _with_losses(seed, hump_mean(x))


def hump_mean(x):
    return 5.8 + 6 * math.exp(-(((x - 0.6) / 0.12) ** 2))


def step(seed: int, x: float) -> float:
    return _with_losses(seed, step_mean(x))


def step_mean(x):
    return 5.8 + 5 * (x > 0.42)


def wave(seed: int, x: float) -> float:
    return wave_mean(x) * _unit_lognormal(np.random.default_rng(seed), 0.8)


def wave_mean(x):
    return 3 + 1.5 * math.sin(9 * x)


def rework(seed: int, speed: float) -> float:
    """A job's time, and the much longer time of each of a geometric number of reworks."""
    rng = np.random.default_rng(seed)
    again = rng.geometric(1 - 0.03 * speed**2) - 1
    return rng.gamma(25, 0.4) / speed + rng.weibull(0.8, again).sum() * 20


def rework_mean(speed):
    return 10 / speed + 20 * math.gamma(2.25) * 0.03 * speed**2 / (1 - 0.03 * speed**2)


def penalty(seed: int, promised: float, spread: float) -> float:
    """The square of how late a delivery is, whose time is normal about 10."""
    return max(np.random.default_rng(seed).normal(10, spread) - promised, 0.0) ** 2


def penalty_mean(promised, spread):
    z = (promised - 10) / spread
    return spread**2 * ((1 + z**2) * stats.norm.sf(z) - z * stats.norm.pdf(z))


def _case(name, factors, budget, theory=None):
    return Problem(name, f"{CASES}:{name}", factors, budget, theory=theory, seeds=200)


def _own(model, factors, budget, theory, held_back=False):
    name = model.__name__
    return Problem(name, model, factors, budget, theory=theory, held_back=held_back, seeds=200)


_UNIT = (0.0, 1.0)
_ALL = [
    _case("spike", {"x": (0.2, 0.8)}, 200, _CASES["spike_mean"]),
    _case("jams", {"load": (0.2, 0.8)}, 200),
    _case("one_wait", {"x": (1.0, 2.0)}, 200, lambda x: x),
    _case("desks", {"servers": (2, 10, "int")}, 45),
    _own(catastrophe, {"x": _UNIT}, 200, catastrophe_mean),
    _own(lognormal, {"x": _UNIT}, 200, lognormal_mean),
    _own(zeros, {"x": _UNIT}, 200, zeros_mean),
    _own(scrap, {"speed": _UNIT}, 200, scrap_mean),
    _own(corner, {"a": _UNIT, "b": _UNIT}, 50, corner_mean),
    _own(repairs, {"load": (0.3, 0.8), "care": _UNIT}, 300, repairs_mean),
    _own(
        claims, {"rate": (0.5, 3.0), "size": (5.0, 15.0), "excess": (1.0, 10.0)}, 300, claims_mean
    ),
    _own(overtime, {"work": (5.0, 8.0), "shift": (8.0, 11.0)}, 300, overtime_mean),
    _own(outage, {"interval": (1.0, 8.0)}, 200, outage_mean),
    _own(pole, {"load": (0.1, 0.95)}, 200, pole_mean),
    _own(knee, {"a": _UNIT, "b": _UNIT}, 300, knee_mean),
    _own(hump, {"x": _UNIT}, 200, hump_mean),
    _own(step, {"x": _UNIT}, 200, step_mean),
    _own(wave, {"x": _UNIT}, 200, wave_mean),
    _own(rework, {"speed": (1.0, 2.5)}, 200, rework_mean, True),
    _own(penalty, {"promised": (10.0, 14.0), "spread": (1.5, 3.0)}, 300, penalty_mean, True),
]
PROBLEMS = {problem.name: problem for problem in _ALL}


def simulate_truths():
    """`jams_mean` uses the same streams at every load, so a polynomial joins its values."""
    loads, servers = (PROBLEMS[name].test_points[:, 0] for name in ("jams", "desks"))
    jams = np.polynomial.Chebyshev.interpolate(np.vectorize(_CASES["jams_mean"]), 8, (0.2, 0.8))
    desks = {count: _CASES["desks_mean"](int(count)) for count in set(servers)}
    means = {"jams": jams(loads), "desks": [desks[count] for count in servers]}
    return {name: {"means": [float(f"{m:.5g}") for m in found]} for name, found in means.items()}


if __name__ == "__main__":
    TRUTHS.write_text(json.dumps(json.loads(TRUTHS.read_text()) | simulate_truths()) + "\n")

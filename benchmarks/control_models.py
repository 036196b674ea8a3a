"""The models of the control variates benchmark, each with its true mean."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import simpy
from accuracy_problems import line, line_time, loss, loss_probability, mmc, mmc_wait, one_station
from scipy import linalg, stats

import workbench as wb


@dataclass(frozen=True)
class Case:
    """`truth` gives the mean and its standard error, and `pool` replications are simulated."""

    name: str
    model: Callable
    response: str
    settings: Mapping
    truth: Callable[[], tuple[float, float]]
    inputs: Mapping = field(default_factory=dict)
    pool: int = 4_000
    known: Mapping[str, float] = field(default_factory=dict)
    held_back: bool = False


def exact(mean):
    return lambda: (float(mean), 0.0)


def simulated(values, runs):
    """The truth from `runs` values of an independent, vectorised program."""

    def truth():
        rng = np.random.default_rng(20_240_229)
        found = np.concatenate([values(rng, 2_000) for _ in range(runs // 2_000)])
        return found.mean(), stats.sem(found)

    return truth


def waits(work, gaps):
    """Lindley's recursion from an empty queue, along the last axis."""
    walk = np.cumsum(work - gaps, axis=-1) - (work - gaps)
    return walk - np.minimum.accumulate(walk, axis=-1)


def birth_and_death(births, deaths):
    shares = np.cumprod(np.r_[1.0, np.asarray(births) / deaths])
    return shares / shares.sum()


def long_tail() -> wb.Network:
    return one_station(0.7, wb.Lognormal(1, 1.5))


def repair_shop() -> wb.Network:
    """Ten machines and one mechanic."""
    stations = [
        wb.Station("working", wb.Exponential(10), servers=None, to="repair"),
        wb.Station("repair", wb.Exponential(1), to="working"),
    ]
    return wb.Network([wb.Population("machines", 10, at="working")], stations)


def repair_wait():
    """A machine that fails finds the steady state of the nine others."""
    return birth_and_death(np.arange(9, 0, -1) / 10, 1.0) @ np.arange(10)


def failing() -> wb.Network:
    breakdowns = wb.Breakdowns(wb.Exponential(100), wb.Exponential(10))
    return one_station(0.6, wb.Exponential(1), breakdowns=breakdowns)


def failing_time(arrival=0.6, failure=0.01, repair=0.1):
    """The mean time in an M/M/1 queue whose server fails by the clock."""
    down = failure / (failure + repair)
    return (1 + down / (failure + repair)) / (1 - down - arrival)


def percentiles(rng, runs):
    kept = waits(rng.exponential(1, (runs, 1300)), rng.exponential(1 / 0.7, (runs, 1300)))[:, 300:]
    return np.quantile(kept, 0.9, axis=1, method="inverted_cdf")


def stock(run: wb.Run):
    """Order up to 53 when below 20, with Poisson demand."""
    demand, level = run.stream("demand"), 53
    while True:
        cost = 0
        if level < 20:
            cost, level = 32 + 3 * (53 - level), 53
        run.track("level", level)
        level -= demand.poisson(25)
        run.observe("cost", cost + max(level, 0) + 5 * max(-level, 0))
        yield run.env.timeout(1)


def stock_cost(weeks=120):
    levels = np.arange(-80, 54)
    ordered = np.where(levels < 20, 53, levels)
    moves = stats.poisson.pmf(ordered[:, None] - levels, 25)
    costs = (levels < 20) * (32 + 3 * (53 - levels))
    costs = costs + moves @ (np.maximum(levels, 0) + 5 * np.maximum(-levels, 0))
    return np.mean([np.linalg.matrix_power(moves, week)[-1] @ costs for week in range(weeks)])


#: Arrivals a minute, in each two hours of a day.
DEMAND = (0.3, 0.55, 0.45, 0.25)


def clinic(run: wb.Run):
    """Three doctors through a day with a peak. Arrivals are thinned from the highest rate."""
    env, doctors, present = run.env, simpy.Resource(run.env, 3), 0
    gaps, thinning, visits = map(run.stream, ("gaps", "thinning", "visits"))

    def patient():
        nonlocal present
        present += 1
        run.track("present", present)
        with doctors.request() as turn:
            yield turn
            yield env.timeout(visits.exponential(5))
        present -= 1
        run.track("present", present)

    while True:
        yield env.timeout(gaps.exponential(1 / max(DEMAND)))
        if thinning.random() < DEMAND[int(env.now // 120) % 4] / max(DEMAND):
            env.process(patient())


def clinic_present(most=150):
    """Kolmogorov's forward equations, with one more state that integrates the number present."""
    state, present = np.eye(most + 1)[0], np.arange(most)
    for rate in DEMAND:
        moves = np.diag(np.full(most - 1, rate), 1) + np.diag(np.minimum(present[1:], 3) / 5, -1)
        rates = np.zeros((most + 1, most + 1))
        rates[:most] = np.c_[moves - np.diag(moves.sum(axis=1)), present]
        state = state @ linalg.expm(120 * rates)
    return state[-1] / 480


def jams(run: wb.Run):
    """A shift of 60 jobs, of which one in 500 jams the machine."""
    gaps, work, fate = map(run.stream, ("gaps", "work", "fate"))
    wait = 0.0
    for _ in range(60):
        run.observe("wait", wait)
        gap = gaps.exponential(2)
        wait = max(wait + work.uniform(0.5, 1.5) + 40 * (fate.random() < 0.002) - gap, 0.0)
        yield run.env.timeout(gap)


def shifts(rng, runs):
    work = rng.uniform(0.5, 1.5, (runs, 60)) + 40 * (rng.random((runs, 60)) < 0.002)
    return waits(work, rng.exponential(2, (runs, 60))).mean(axis=1)


def unrelated(run: wb.Run):
    """A queue whose draws are all recorded, and a response that depends on none of them."""
    env, desk = run.env, simpy.Resource(run.env)
    gaps, service, mood = map(run.stream, ("gaps", "service", "mood"))

    def customer():
        with desk.request() as turn:
            yield turn
            yield env.timeout(service.exponential(1))
        run.observe("mood", mood.laplace(5))

    while True:
        yield env.timeout(gaps.exponential(1.5))
        env.process(customer())


def newsvendor(rng, order: float = 55.0):
    return 2.5 * np.minimum(rng.gamma(4, 12.5, 30), order).mean() - order


def newsvendor_profit(order=55):
    below = 50 * stats.gamma.cdf(order, 5, scale=12.5)
    return 2.5 * (below + order * stats.gamma.sf(order, 4, scale=12.5)) - order


def with_rent(rng, order: float = 55.0):
    """The newsvendor, with one more draw a run."""
    return newsvendor(rng, order) - rng.normal(10)


def own_generator(seed):
    """M/M/1 from a generator that the workbench never sees."""
    work, gaps = np.random.default_rng(seed).exponential([[1], [1 / 0.8]], (2, 300))
    return {"wait": waits(work, gaps).mean(), "work": work.mean(), "gap": gaps.mean()}


def own_waits(rng, runs):
    return waits(rng.exponential(1, (runs, 300)), rng.exponential(1.25, (runs, 300))).mean(axis=1)


def hidden_loss(rng):
    """Noise that the controls remove wholly, and a loss in one run of 100 that none can see."""
    return rng.exponential(1, 50).mean() + 2 * (rng.laplace() > math.log(50))


def priorities() -> wb.Network:
    routes = {("desk", "urgent"): 0.4, ("desk", "routine"): 0.6}
    desk = wb.Station("desk", wb.Gamma(2, 0.5), priority=["urgent", "routine"])
    return wb.Network([wb.Source("arrivals", wb.Exponential(1 / 0.75), to=routes)], [desk])


def impatient() -> wb.Network:
    return one_station(20, wb.Exponential(1), servers=21, patience=wb.Exponential(2))


def abandoning():
    """Erlang A."""
    present = np.arange(1, 200)
    queue = np.maximum(present - 21, 0)
    shares = birth_and_death(np.full(199, 20.0), np.minimum(present, 21) + queue / 2)
    return shares[1:] @ queue / 2 / 20


_STEADY, _TIME = {"warmup": 800, "observations": 2000}, "time_in_system"
_LINE = {"arrival_rate": 0.7, "cut": 0.9, "weld": 1.0, "paint": 0.8, "rework": 0.1}
_ALL = [
    Case("M/M/1", mmc, "wait", _STEADY, exact(4), {"rho": 0.8, "servers": 1}),
    Case("M/M/4", mmc, "wait", _STEADY, exact(mmc_wait(0.7, 4)), {"rho": 0.7, "servers": 4}),
    Case("long tail", long_tail, "wait", _STEADY, exact(0.7 / 0.3 * (1 + 1.5**2) / 2)),
    Case("losses", loss, "loss_fraction", _STEADY, exact(loss_probability(0.8)), {"rho": 0.8}),
    Case("rework line", line, _TIME, _STEADY, exact(line_time(**_LINE)), _LINE),
    Case("closed loop", repair_shop, "repair.wait", _STEADY, exact(repair_wait())),
    Case("breakdowns", failing, _TIME, _STEADY, exact(failing_time())),
    Case(
        "percentile",
        mmc,
        "quantile(wait, 0.9)",
        {"warmup": 300, "observations": 1000},
        simulated(percentiles, 100_000),
        {"rho": 0.7, "servers": 1},
    ),
    Case(
        "stock", stock, "cost", {"warmup": 0, "observations": 120}, exact(stock_cost()), pool=2000
    ),
    Case("day", clinic, "present", {"until": 480.0}, exact(clinic_present()), pool=2000),
    Case("rare jams", jams, "wait", {"until": "end"}, simulated(shifts, 1_000_000), pool=2000),
    Case("unrelated", unrelated, "mood", {"warmup": 0, "observations": 200}, exact(5), pool=2000),
    Case("newsvendor", newsvendor, "y", {}, exact(newsvendor_profit())),
    Case(
        "known means",
        own_generator,
        "wait",
        {},
        simulated(own_waits, 400_000),
        known={"work": 1.0, "gap": 1.25},
    ),
    Case("hidden loss", hidden_loss, "y", {}, exact(1.02)),
    # Cobham's formula: the residual work over the spare capacity above, and down to, the class.
    Case(
        "priorities",
        priorities,
        "desk.routine.wait",
        _STEADY,
        exact(0.75 * 1.5 / 2 / (1 - 0.3) / (1 - 0.75)),
        held_back=True,
    ),
    Case("Erlang A", impatient, "abandon_fraction", _STEADY, exact(abandoning()), held_back=True),
]
CASES = {case.name: case for case in _ALL}


def _loads(rho):
    scenarios = {"base": {"rho": 0.7}, "other": {"rho": rho}}
    settings = _STEADY | {"response": "wait", "set": {"servers": 1}}
    return mmc, settings, scenarios, mmc_wait(rho, 1) - mmc_wait(0.7, 1)


def _orders(model):
    scenarios = {"base": {"order": 55.0}, "other": {"order": 60.0}}
    return model, {"response": "y"}, scenarios, newsvendor_profit(60) - newsvendor_profit(55)


#: For each comparison: the model, its settings, two scenarios and their true difference.
PAIRS = {
    "M/M/1, load 0.7 and 0.8": _loads(0.8),
    "M/M/1, load 0.7 and 0.71": _loads(0.71),
    "M/M/1, load 0.7 and 0.701": _loads(0.701),
    "newsvendor, order 55 and 60": _orders(newsvendor),
    "the same with a lone draw": _orders(with_rent),
}

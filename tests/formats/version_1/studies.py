"""Studies whose samples `samples.json` holds. The first release wrote it by running this file."""

import json
import random

import numpy as np
import simpy

import workbench as wb


def desk(run: wb.Run, load: float = 0.5, clerks: int = 1):
    env, server = run.env, simpy.Resource(run.env, clerks)
    gaps, services = run.stream("gaps"), run.stream("services")

    def customer():
        arrived = env.now
        with server.request() as turn:
            yield turn
            run.observe("wait", env.now - arrived)
            yield env.timeout(services.gamma(2, 0.5))
        run.observe("stay", env.now - arrived)

    def door():
        while True:
            yield env.timeout(gaps.exponential(1 / load))
            env.process(customer())

    env.process(door())


def by_seed(seed, load: float = 0.5, rule: str = "a"):
    return 1 / (1 - load) + len(rule) + random.Random(seed).gauss(0, load)


def by_rng(rng, load: float = 0.5, other: float = 0.5, third: float = 0.0):
    return {
        "cost": load**2 + load * other**3 + third + rng.normal(0, 0.1),
        "late": rng.random() < load,
    }


def by_globals(load: float = 0.5):
    return load + random.random() + np.random.rand()  # noqa: NPY002


def lindley(rng, observations, load: float = 0.5):
    draws = rng.exponential([1, 1 / load], (observations, 2))
    walk = np.cumsum(draws[:, 0] - draws[:, 1])
    return walk - np.minimum.accumulate(np.minimum(walk, 0))


def line(load: float = 0.5) -> wb.Network:
    return wb.Network(
        sources=[wb.Source("door", wb.Exponential(1 / load), to="cut")],
        stations=[
            wb.Station("cut", wb.Uniform(0.5, 1.0), to={"pack": 0.7, "cut": 0.1, "exit": 0.2}),
            wb.Station("pack", wb.Lognormal(1.5, 1.0), servers=2),
        ],
    )


LOAD, RHO = {"load": (0.2, 0.7)}, {"rho": (0.2, 0.7)}
TWO = LOAD | {"other": (0.0, 1.0)}
FEW = {"design": "grid", "points": 3, "replications": 3}
SHORT = {"warmup": 20, "observations": 100}
#: For each study: the model, its factors, the budget and the settings.
STUDIES = {
    "simpy, steady": (desk, LOAD, None, FEW | SHORT),
    "simpy, steady, crn": (desk, LOAD, None, FEW | SHORT | {"crn": True, "response": "stay"}),
    "simpy, terminating": (desk, LOAD, None, FEW | {"until": 60.0, "set": {"clerks": 2}}),
    "simpy, warm-up time": (desk, LOAD, None, FEW | {"until": 90.0, "warmup_time": 30.0}),
    "simpy, quantile": (desk, LOAD, None, FEW | SHORT | {"statistic": "quantile:0.9"}),
    "seed, lhs": (by_seed, LOAD, None, FEW | {"design": "lhs", "seed": 7}),
    "seed, levels, crn": (by_seed, LOAD | {"rule": ["a", "bb"]}, None, FEW | {"crn": True}),
    "globals": (by_globals, LOAD, None, FEW),
    "rng, two responses": (by_rng, TWO, None, FEW | {"response": ["cost", "late"]}),
    "series, automatic warm-up": (lindley, LOAD, None, FEW | {"observations": 500}),
    "series, mser": (lindley, LOAD, None, FEW | {"warmup": "mser", "observations": 500}),
    "series, welch": (lindley, LOAD, None, FEW | {"warmup": "welch", "observations": 500}),
    "network, steady": (line, LOAD, None, FEW | SHORT),
    "network, terminating, crn": (line, LOAD, None, FEW | {"until": 100.0, "crn": True}),
    "mm1, defaults": ("mm1", RHO, None, FEW),
    "mm1, automatic length": ("mm1", RHO, None, FEW | {"observations": "auto"}),
    "mm1, simpy": ("mm1", RHO, None, FEW | SHORT | {"engine": "simpy"}),
    "car center": ("car-center", {"mean_interarrival": (26, 40)}, None, FEW | SHORT),
    "auto factory": ("auto-factory", {"interarrival_1": (30, 40)}, None, FEW | SHORT),
    "two-stage": ("mm1", RHO, 90, FEW | SHORT | {"equalise": "two-stage"}),
    "one at a time": (by_seed, LOAD, 40, FEW | {"equalise": "one-at-a-time"}),
    "point precision": ("mm1", RHO, 90, FEW | SHORT | {"point_precision": 0.2}),
    "fill": (by_seed, LOAD, 60, {"design": "fill", "metamodel": "poly2"}),
    "fill, mm1": ("mm1", RHO, 120, SHORT | {"design": "fill", "metamodel": "poly2"}),
    "interpolation": (by_seed, LOAD, 60, {"design": "interpolation"}),
    "interpolation, mm1": ("mm1", RHO, 120, SHORT | {"design": "interpolation"}),
    "low-cost": (by_rng, TWO | {"third": (0.0, 1.0)}, None, {"design": "low-cost"}),
    **{
        design: (by_rng, TWO, None, {"design": design, "replications": 2})
        for design in ("factorial", "central-composite", "d-optimal", "iv-optimal")
    },
}


def sample(name, **more):
    """The points, how often each was run, and every value."""
    model, factors, budget, settings = STUDIES[name]
    samples = wb.Study(model, factors, **settings, **more).sample(budget, workers=1)
    return [one.ravel().tolist() for one in (samples.points, samples.counts, samples.values)]


if __name__ == "__main__":
    print(json.dumps({name: sample(name) for name in STUDIES}).replace("]], ", "]],\n"))

"""Ordinary ways of writing a model."""

import dataclasses
import math
import random
from collections import namedtuple

import numpy as np

Record = namedtuple("Record", "id waiting_time")


def two_numbers(seed):
    return random.gauss(10, 1), random.gauss(0.8, 0.01)


def records(seed):
    return [Record(i, random.expovariate(1)) for i in range(50)]


def id_first(run_number, x: float = 1.0):
    return {"run_number": run_number, "wait": x + random.gauss(0, 0.1)}


def one_missing(seed, x: float = 1.0):
    wait = random.expovariate(1 / x)
    return {"wait": wait, "long_wait": wait if wait > 1 else math.nan}


def text_levels(seed, policy: str = "1"):
    return (10 if policy == "2" else 1) + random.gauss(0, 0.1)


def scaled_seed(run_number, x: float = 1.0):
    np.random.seed(run_number * 5)  # noqa: NPY002
    return x + np.random.normal()  # noqa: NPY002


def fixed_seed(x: float = 1.0):
    random.seed(1234567)
    return x + random.gauss(0, 1)


@dataclasses.dataclass(frozen=True)
class Config:
    gap: float = 4.0


def configured(seed, config: Config = Config()):
    return config.gap + random.random()


class g:
    nurses = 1


def unchecked(seed, **inputs):
    for name, value in inputs.items():
        setattr(g, name, value)
    return 10 / g.nurses + random.random()


def undefined_below(seed, x: float = 0.5):
    return math.nan if x < 0.3 else math.sqrt(x - 0.3) + random.gauss(0, 0.02)


def overloaded(seed, demand: float = 2.0):
    wait, waits = 0.0, []
    for _ in range(2000):
        waits.append(wait)
        wait = max(0, wait + random.expovariate(1) - random.expovariate(demand))
    return {"wait": waits}

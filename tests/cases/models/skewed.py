"""Responses whose rare large values carry much of the mean."""

import heapq

import numpy as np


def spike(seed, x: float = 0.5):
    """A line, and a loss of 40 in one run of 25. Study x from 0.2 to 0.8."""
    rng = np.random.default_rng(seed)
    return 5 + 3 * x + rng.normal(0, 0.3) + 40 * (rng.random() < 0.04)


def spike_mean(x):
    return 5 + 3 * x + 0.04 * 40


def _shifts(rng, load, count):
    gaps = rng.exponential(1 / load, (count, 60))
    work = rng.uniform(0.5, 1.5, (count, 60)) + 40 * (rng.random((count, 60)) < 0.002)
    walk = np.c_[np.zeros(count), np.cumsum(work[:, :-1] - gaps[:, 1:], axis=1)]
    return (walk - np.minimum.accumulate(walk, axis=1)).mean(axis=1)


def jams(seed, load: float = 0.5):
    """The mean wait of a shift's 60 jobs, where one job in 500 jams the machine.

    Study load from 0.2 to 0.8.
    """
    return float(_shifts(np.random.default_rng(seed), load, 1)[0])


def jams_mean(load):
    return float(_shifts(np.random.default_rng(1), load, 200_000).mean())


def one_wait(seed, x: float = 1.0):
    """One exponential draw, whose mean is x. Study x from 1 to 2."""
    return np.random.default_rng(seed).exponential(x)


def desks(seed, servers: int = 2):
    """The mean wait of the first 450 customers of M/M/c with a load of 1.9.

    Study 2 to 10 servers.
    """
    rng, free, waited = np.random.default_rng(seed), [0.0] * servers, 0.0
    for arrival, service in zip(
        np.cumsum(rng.exponential(1 / 1.9, 450)), rng.exponential(1, 450), strict=False
    ):
        start = max(arrival, heapq.heappop(free))
        waited += start - arrival
        heapq.heappush(free, start + service)
    return waited / 450


def desks_mean(servers):
    return float(np.mean([desks(seed, servers) for seed in range(5000)]))

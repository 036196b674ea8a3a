"""What common random numbers add to every point that shares them."""

import math

import numpy as np

from workbench.data.types import Floats, Ints
from workbench.metamodels.kriging.covariance import KERNELS

#: The length scale of the response, in the unit cube. It need only be roughly right here.
_LENGTH = 0.5
_ITERATIONS = 5


def seed_effects(values: Floats, rows: Ints, numbers: Ints, apart: Floats) -> tuple[Floats, float]:
    """The part of each of `values` that its seed explains, and the standard error of their mean.

    The model is value = f(point) + effect(seed) + noise, with a Gaussian process for f and normal
    effects. `rows` gives each value's point, `numbers` its seed, and `apart` the distances
    between points. The three variances come from MacKay's (1992) updates. Rounds of runs share no
    seeds, so only f ties their levels together, and it must be no rougher than the runs show.
    """
    _, seeds = np.unique(numbers, return_inverse=True)
    if not (scale := float(values.std())):
        return np.zeros(len(values)), 0.0
    scaled, uses = (values - values.mean()) / scale, np.bincount(seeds)
    table = np.zeros((len(apart), len(uses)))
    np.add.at(table, (rows, seeds), 1.0)
    correlation, _ = KERNELS["matern52"]((apart / _LENGTH) ** 2)
    roughness = np.linalg.inv(correlation + 1 + 1e-6 * np.eye(len(apart)))
    by_point, by_seed = np.bincount(rows, scaled), np.bincount(seeds, scaled)
    signal, noise, between = 4.0, 0.1, 0.1
    for _ in range(_ITERATIONS):
        prior, shrink = roughness / signal, 1 / (uses + noise / between)
        inverse = np.linalg.inv(
            np.diag(table.sum(axis=1)) - table * shrink @ table.T + noise * prior
        )
        means = inverse @ (by_point - table @ (shrink * by_seed))
        effects = shrink * (by_seed - means @ table)
        doubt = noise * (shrink + shrink**2 * (table * (inverse @ table)).sum(axis=0))
        fitted_effects = len(uses) - doubt.sum() / between
        fitted_means = len(apart) - noise * (inverse * prior).sum()
        residuals = scaled - means[rows] - effects[seeds]
        signal = max(float(means @ roughness @ means) / max(fitted_means, 1), 1e-6)
        between = max(float(effects @ effects) / max(fitted_effects, 1e-9), 1e-9)
        noise = max(
            float(residuals @ residuals) / max(len(values) - fitted_effects - fitted_means, 1), 1e-9
        )
    return scale * effects[seeds], scale * math.sqrt(between / len(uses))

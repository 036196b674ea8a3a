"""Each family fitted and tested, and the choice among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from workbench.data.types import Floats
from workbench.inputs.distributions import Distribution
from workbench.inputs.fitting.families import Family, Parameters

#: A family is rejected below this p-value.
LEVEL = 0.01
RESAMPLES = 999
#: The test's null distribution hardly changes with the sample's size beyond this.
_RESAMPLE_SIZE = 200
#: With many values a test detects differences of no consequence. These are such differences: in
#: the distribution function, and in the mean and the standard deviation as shares.
_NEGLIGIBLE = 0.01, 0.01, 0.02
#: A family this far behind the best in BIC is not chosen, even if its own test passes.
_BIC_GAP = 10


@dataclass(frozen=True)
class Candidate:
    """One family's fit to the measurements.

    Parameters
    ----------
    family : str
        The family's name.
    distribution : Distribution
        The fitted member.
    bic : float
        Schwarz's criterion; lower is better.
    statistic, p_value : float
        The Anderson–Darling statistic, and its p-value from a parametric bootstrap.
    distance : float
        The largest gap between the fitted and the empirical distribution function.
    fault : str
        Why it cannot be used; empty if it can.
    parameters : tuple
        The parameters as the family's estimator gives them.
    """

    family: str
    distribution: Distribution
    bic: float
    statistic: float
    p_value: float
    distance: float
    fault: str
    parameters: Parameters = field(repr=False)


def try_family(family: Family, values: Floats, step: float, random: Generator) -> Candidate | None:
    """Fit and test one family on sorted `values`; None if it has no sensible fit."""
    with np.errstate(all="ignore"):
        parameters = family.fit(values, step)
        try:
            distribution = family.build(*parameters)
            if distribution.fault() or not math.isfinite(distribution.expectation()):
                return None
        except OverflowError:
            return None
        if family.name == "normal" and parameters[0] < 3 * parameters[1]:
            return None  # Cutting it off at zero would change it.
        bic = family.size * math.log(len(values))
        bic -= 2 * family.log_likelihood(values, step, parameters)
        exact = _unround(family, values, step, parameters, random) if step else values
        levels = family.call("cdf", exact, family.estimate(exact))
        statistic = float(_anderson_darling(levels))
        p_value = _p_value(family, parameters, len(values), statistic, random)
    if not math.isfinite(bic + statistic):
        return None
    distance = float(np.abs(levels - (np.arange(len(levels)) + 0.5) / len(levels)).max())
    distance += 0.5 / len(levels)
    fault = ""
    if p_value < LEVEL and not _is_negligible(family, parameters, exact, distance):
        fault = "rejected"
    elif len(values) * family.call("sf", values[-1] - step / 2, parameters) < 1e-3:
        fault = "tail too short"  # The test gives little weight to a few very long times.
    return Candidate(
        family.name, distribution, bic, statistic, p_value, distance, fault, parameters
    )


def choose(ranked: Sequence[Candidate]) -> Candidate | None:
    """The best by BIC of those that fit, if any does."""
    close = (one for one in ranked if one.bic < ranked[0].bic + _BIC_GAP)
    return next((one for one in close if not one.fault), None)


def _unround(
    family: Family, values: Floats, step: float, parameters: Parameters, random: Generator
) -> Floats:
    """Rounded values, each replaced by a draw from the fit within its own interval."""
    distinct, counts = np.unique(values, return_counts=True)
    edges = np.add.outer([-step / 2, step / 2], distinct).clip(0)
    low, high = np.repeat(family.call("sf", edges, parameters), counts, axis=1)
    shares = random.uniform(size=len(values))
    drawn = family.call("isf", low + shares * (high - low), parameters)
    inside = (np.abs(drawn - values) <= step / 2) & (drawn > 0)
    return np.sort(np.where(inside, drawn, np.abs(values + (shares - 0.5) * step)))


def _anderson_darling(levels: Floats) -> Any:
    size = levels.shape[-1]
    levels = levels.clip(1e-15, 1 - 1e-15)
    weights = 2 * np.arange(size) + 1.0
    return -size - (np.log(levels) @ weights + np.log1p(-levels) @ weights[::-1]) / size


def _p_value(
    family: Family, parameters: Parameters, size: int, statistic: float, random: Generator
) -> float:
    """The share of samples from the fit, each fitted anew, that fit no better than the data.

    Resampling stops once the share is plainly above `LEVEL`, or where no resample comes close.
    """
    distribution, size = family.build(*parameters), min(size, _RESAMPLE_SIZE)
    null = np.empty(0)
    for count in (199, RESAMPLES - 199):
        drawn = distribution.sample(random, count * size).reshape(count, size)
        drawn = np.sort(np.maximum(drawn, 1e-300))
        null = np.append(null, _anderson_darling(family.call("cdf", drawn, family.estimate(drawn))))
        worse = int((~(null < statistic)).sum())
        if worse >= 20 or statistic > 2 * null.max():
            break
    return (worse + 1) / (len(null) + 1)


def _is_negligible(family: Family, parameters: Parameters, values: Floats, distance: float) -> bool:
    mean, variance = family.moments(parameters)
    gaps = distance, abs(mean / values.mean() - 1), abs(math.sqrt(variance) / values.std() - 1)
    return all(gap < limit for gap, limit in zip(gaps, _NEGLIGIBLE, strict=True))

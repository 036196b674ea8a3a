"""Whether a sequence looks independent, and for how long it remembers if it does not."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workbench.data.errors import InputError
from workbench.data.types import Floats, Ints
from workbench.output.series.arrays import as_values

# A run has length k with probability k/(k+1)!; the last class holds all of six and more.
RUN_LENGTH_SHARES = np.array([*(k / math.factorial(k + 1) for k in range(1, 6)), 1 / 720])
FEWEST_FOR_RUNS = 1000
#: Differences below this share of the values are rounding error, as in the difference of two times.
ROUNDING = 1e-10


def runs_test(values: ArrayLike, seed: int | np.random.Generator = 0) -> tuple[float, float]:
    """The p-values of the runs-up and the runs-down test (Knuth 1998, section 3.3.2).

    The value after each run is skipped, which makes the lengths independent and the statistic
    chi-square with five degrees of freedom. Ties are broken at random, from `seed`.

    Parameters
    ----------
    values : array_like
        A sequence of 1,000 values or more.
    seed : int or numpy.random.Generator
        The source of the random numbers that break ties.

    Returns
    -------
    up, down : float
        The two p-values. A small one speaks against independence.
    """
    from scipy.special import chdtrc

    values = as_values(values)
    if len(values) < FEWEST_FOR_RUNS:
        raise InputError(f"The runs tests need {FEWEST_FOR_RUNS:,} values, not {len(values):,}.")
    steps = np.diff(values)
    coins = np.diff(np.random.default_rng(seed).random(len(values)))
    falls = np.where(np.abs(steps) <= ROUNDING * np.abs(values[1:]), coins, steps) < 0
    up, down = (float(chdtrc(5, _misfit(run_lengths(ends)))) for ends in (falls, ~falls))
    return up, down


def run_lengths(ends: NDArray[np.bool_]) -> Ints:
    """The lengths of the complete runs, where `ends` marks each step that would end one."""
    places = np.flatnonzero(ends)
    # The step out of a skipped value does not count, so in a streak only every second one does.
    streak = np.maximum.accumulate(np.where(np.diff(places, prepend=-2) > 1, places, 0))
    return np.diff(places[(places - streak) % 2 == 0], prepend=-2) - 1


def _misfit(lengths: Ints) -> float:
    if not len(lengths):
        return math.inf
    seen = np.bincount(np.minimum(lengths, 6), minlength=7)[1:]
    expected = len(lengths) * RUN_LENGTH_SHARES
    return float(((seen - expected) ** 2 / expected).sum())


def von_neumann(values: Floats) -> float:
    """The p-value of von Neumann's (1941) ratio, against positive correlation of neighbours."""
    count, deviations = len(values), standardised(values)
    if count < 3 or not deviations.any():
        return 1.0
    ratio = 1 - (np.diff(deviations) ** 2).sum() / (2 * deviations @ deviations)
    return math.erfc(ratio * math.sqrt((count**2 - 1) / (count - 2) / 2)) / 2


def memory(values: Floats) -> float:
    """The integrated autocorrelation time: how many of `values` are worth one independent value.

    Autocorrelations are summed in pairs while the pairs stay positive (Geyer 1992).
    """
    deviations = standardised(values)
    if not deviations.any():
        return 1.0
    spectrum = np.abs(np.fft.rfft(deviations, 2 * len(values))) ** 2
    covariances = np.fft.irfft(spectrum)[: len(values) // 2 * 2]
    pairs = covariances.reshape(-1, 2).sum(axis=1) / covariances[0]
    return max(1.0, float(2 * pairs[np.logical_and.accumulate(pairs > 0)].sum() - 1))


def standardised(values: Floats) -> Floats:
    """Deviations from the mean as shares of the range, or zeros where only rounding varies."""
    spread = np.ptp(values)
    if spread <= ROUNDING * np.abs(values).max():
        return np.zeros(len(values))
    return (values - values.mean()) / spread

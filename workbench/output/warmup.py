"""Where the initial transient of a series ends: MSER, Welch's procedure, and the automatic rule."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from workbench.data.display import Explained, Explanation
from workbench.data.errors import InputError
from workbench.data.options import require_count
from workbench.data.types import Floats
from workbench.output.series.arrays import as_values
from workbench.output.series.independence import ROUNDING, memory, standardised

#: Welch's curve is smooth once its standard error is this share of the transient's height.
SMOOTH = 0.03
#: A transient's mean lies this many standard errors from that of the rest. The second is for one
#: that starts at an ordinary value, as the chance excursions of a busy queue do.
CLEAR, CLEAR_OF_CHANCE = 5.0, 15.0


def mser(values: ArrayLike, batch: int = 5) -> int:
    """The warm-up by MSER-5 (White, Cobb and Spratt 2000), for one run or a row a replication.

    It deletes as many batches as make the naive standard error of the remaining mean least, and
    at most half of them. An answer of half means that the series is too short to tell.

    Parameters
    ----------
    values : array_like
        The observations of one run, or a row for each replication, which are averaged.
    batch : int
        How many observations make a batch.

    Returns
    -------
    int
        How many observations to delete.

    Examples
    --------
    >>> mser([9.0] * 10 + [1.0, 2.0] * 50)
    10
    """
    require_count("batch", batch)
    values = as_values(values, 2 * batch, rows=True)
    means = values[: len(values) // batch * batch].reshape(-1, batch).mean(axis=1)
    backwards = (means[::-1] - means[-1]) / (np.ptp(means) or 1)
    kept = np.arange(1, len(means) + 1)
    squares = np.cumsum(backwards**2) - np.cumsum(backwards) ** 2 / kept
    return batch * int(np.argmin((squares / kept**2)[::-1][: len(means) // 2 + 1]))


@dataclass(frozen=True, eq=False, repr=False)
class Welch(Explained):
    """Welch's moving `averages` over `window` observations on each side, and their reading.

    After `warmup` observations the curve keeps within `tolerance` of the steady `level`. If it
    does not come to do so in the first half of the run, `settled` is false.
    """

    means: Floats
    averages: Floats
    window: int
    level: float
    tolerance: float
    warmup: int
    settled: bool

    def explain(self) -> Explanation:
        """The reading of the curve."""
        if not self.settled:
            return ["Welch's curve does not settle in the first half of the run. Run for longer."]
        return [
            f"After a warm-up of {self.warmup:,} observations, Welch's curve keeps within "
            f"{self.tolerance:.3g} of {self.level:.5g}. Its window is {self.window:,}."
        ]


def welch(replications: ArrayLike, window: int | None = None) -> Welch:
    """Welch's (1983) procedure on a row a replication, with a rule in place of the eye.

    The window is the narrowest that makes the curve smooth beside the transient, and at most a
    quarter of the run. The warm-up ends where the curve comes within two standard errors of the
    mean of the run's second half, and stays there for a window.

    Parameters
    ----------
    replications : array_like
        A row of 20 or more observations for each replication.
    window : int, optional
        How many observations to each side a moving average takes in.

    Returns
    -------
    Welch
        The `means` across replications, their moving `averages`, the `warmup`, and whether the
        curve `settled`.
    """
    means = as_values(replications, 20, rows=True)
    half, widest = len(means) // 2, len(means) // 4
    level = float(means[half:].mean())
    noise = float(means[half:].std()) * math.sqrt(memory(means[half:]))
    if window is None:
        height = float(np.abs(moving_average(means, widest)[:half] - level).max())
        span = (noise / (SMOOTH * height)) ** 2 if height else 0
        window = int(np.clip(span / 2, 1, widest))
    require_count("window", window)
    if window > widest:
        raise InputError(f"The window can be a quarter of the run, {widest:,}, not {window:,}.")
    averages = moving_average(means, window)
    tolerance = 2 * noise / math.sqrt(2 * window + 1)
    astray = np.abs(averages - level) > tolerance + ROUNDING * np.abs(means).max()
    strays = np.concatenate([[0], np.cumsum(astray)])
    calm = np.flatnonzero((strays[window:] == strays[:-window])[:half])
    warmup = int(calm[0]) if len(calm) else half
    settled = warmup < half and not drifts(means[half:])
    return Welch(means, averages, window, level, tolerance, warmup, settled)


def moving_average(values: Floats, window: int) -> Floats:
    """Centred means over `window` values on each side, or over as many as come before."""
    sums = np.concatenate([[0], np.cumsum(values - values[-1])])
    centres = np.arange(len(values) - window)
    reach = np.minimum(centres, window)
    return values[-1] + (sums[centres + reach + 1] - sums[centres - reach]) / (2 * reach + 1)


def drifts(values: Floats) -> bool:
    """Whether `values` have a trend of over three standard errors, allowing for correlation."""
    steps, deviations = np.linspace(-1, 1, len(values)), standardised(values)
    slope = steps @ deviations / (steps @ steps)
    residuals = deviations - slope * steps
    return bool(slope**2 * (steps @ steps) > 9 * residuals.var() * memory(residuals))


def clear_transient(values: Floats, *, humps: bool = True) -> int:
    """MSER's warm-up if what it deletes plainly differs from the rest, and otherwise zero.

    Without `humps`, the series must also start outside the range of the rest.
    """
    deleted = mser(values, 1)
    if not deleted or not standardised(values).any():
        return 0
    rest = values[deleted:]
    error = rest.std() * math.sqrt(min(1, memory(rest) / deleted))
    gap = values[:deleted].mean() - rest.mean()
    if (values[0] > rest.max()) if gap > 0 else (values[0] < rest.min()):
        return deleted if abs(gap) > CLEAR * error else 0
    return deleted if humps and abs(gap) > CLEAR_OF_CHANCE * error else 0


def first_crossing(values: Floats, level: float) -> int:
    """How many values come before the series first reaches or passes `level`."""
    sides = np.sign(values - level)
    return int(np.argmax(sides != sides[0]))

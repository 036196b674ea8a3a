"""What spoils a fit: rounding, zeros, drift, serial correlation, two humps and too few values."""

import math

import numpy as np

from workbench.data.types import Floats
from workbench.inputs.fitting.families import spread_out

FEW = 30
#: Standard errors beyond which a pattern is reported: the two-sided 1% point.
_Z = 2.576
#: The same for a dip in a histogram, which is the deepest of many.
_DIP_Z = 3.5
_STEPS = (60, 30, 15, 10, 5, 2, 1, 1 / 2, 1 / 4, 1 / 6, 1 / 10, 1 / 12, 1 / 20, 1 / 60)
_FINER = (1e-2, 1e-3, 1 / 1440, 1 / 3600, 1e-4, 1 / 86_400)


def rounding_step(values: Floats) -> float:
    """The step to which sorted `values` are rounded; 0 if they are not, or too finely to matter."""
    distinct = np.unique(values)
    gap = float(np.diff(distinct).min())
    usual = sorted((*_STEPS, *_FINER), reverse=True)
    # Two or three distinct values lie on the grid of their own gap by accident.
    for step in [gap] * (len(distinct) > 4) + usual:
        multiples = distinct / step
        if multiples[-1] < 1e9 and np.abs(multiples - multiples.round()).max() < 1e-4:
            tied = np.unique(values, return_counts=True)[1].max() / len(values)
            matters = values[0] == 0 or step > values.std() / 30 or tied > 0.3 / len(values) ** 0.5
            matters &= len(distinct) < len(values) or values[0] == 0
            return float(f"{step:.9g}") if matters else 0.0
    return 0.0


def rounding_explains_zeros(values: Floats, step: float) -> bool:
    """Whether the zeros are few enough to be the short times that were rounded down."""
    zeros, near = np.sum(values == 0), np.sum((values > 0) & (values < 3.5 * step))
    return bool(step and zeros <= 2 * near + 3 * math.sqrt(near))


def rounding(values: Floats, step: float, unit: str) -> str | None:
    """A remark on rounding that is coarse, or uneven."""
    if not step:
        return None
    multiples = (values / step).round()
    fives = np.mean(multiples[multiples > 0] % 5 == 0)
    if values.std() > 3 * step and fives > max(0.3, 0.2 + 1.6 / math.sqrt(len(values))):
        return (
            f"{fives:.0%} of the values are multiples of {5 * step:g}{unit}, where a fifth would "
            "be. Some were rounded more than others, or guessed, and no smooth curve may fit them."
        )
    if step < values.std() / 30 and step not in (1, 5, 10, 15):
        return None
    return (
        f"The values are rounded to multiples of {step:.4g}{unit}. Each was fitted as the interval "
        f"around it. If they were rounded up or down instead, the mean is off by {step / 2:.3g}."
    )


def order(values: Floats) -> dict[str, str]:
    """Remarks on drift and serial correlation, from the ranks of `values` in their given order."""
    from scipy.stats import rankdata

    size, steps = len(values), np.diff(values)
    if size < 10:
        return {}
    if (steps >= 0).all() or (steps <= 0).all():
        return {
            "drift": "The values only rise or only fall. If they are times of arrival, give them "
            "as --arrivals. If they were sorted, drift and correlation cannot be checked."
        }
    ranks, places = rankdata(values) - (size + 1) / 2, np.arange(size) - (size - 1) / 2
    slope = ranks @ places / (places @ places)
    trend = slope * places.std() / ranks.std()
    rest = ranks - slope * places
    lagged = float(rest[1:] @ rest[:-1] / (rest @ rest)) + 2 / size
    found = {}
    # Correlated values wander, and so need a steeper trend to show drift.
    wander = (1 + min(lagged, 0.95)) / (1 - min(lagged, 0.95)) if lagged * size**0.5 > _Z else 1
    if abs(trend) > max(_Z * math.sqrt(wander / (size - 1)), 0.03):
        early, late = values[: size // 3].mean(), values[-(size // 3) :].mean()
        found["drift"] = (
            f"The values drift: their mean is {early:.4g} in the first third of the log and "
            f"{late:.4g} in the last. One distribution describes neither; fit the part that is "
            "like the time you will model."
        )
    if abs(lagged) > max(_Z / math.sqrt(size), 0.03):
        found["correlation"] = (
            f"Successive values are correlated (lag-1 rank correlation {lagged:.2f}). A model "
            "draws them independently, and so may misjudge queues; the test and the interval "
            "for the mean also assume independence."
        )
    return found


def humps(values: Floats, step: float) -> str | None:
    """A remark if a histogram of sorted `values`, or of their logs, dips between two peaks."""
    exact = spread_out(values, step)
    exact = exact[exact > 0]
    for forward, back in ((np.asarray, np.asarray), (np.log, np.exp)):
        scaled = forward(exact)
        ends = np.quantile(scaled, [0.005, 0.99])
        for bins in (6, 10, 16) if ends[0] < ends[1] else ():
            counts, edges = np.histogram(scaled, bins, (ends[0], ends[1]))
            left, right = np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1]
            lower = np.minimum(left, right)
            depth = (lower - counts) / np.sqrt(np.maximum(lower + counts, 1))
            dip = int(np.argmax(depth * (counts < 0.7 * lower)))
            if depth[dip] > _DIP_Z and counts[dip] < 0.7 * lower[dip]:
                middles = back((edges[1:] + edges[:-1]) / 2)
                first, second = np.argmax(counts[:dip]), dip + np.argmax(counts[dip:])
                return (
                    f"The values have two humps, near {middles[first]:.3g} and "
                    f"{middles[second]:.3g}. If they are two kinds of job, fit each kind apart."
                )
    return None


def few(values: Floats) -> str | None:
    """A remark if there are too few values to tell families apart."""
    if len(values) >= FEW:
        return None
    return (
        f"{len(values)} values are too few to tell families apart or to show the tail. Collect "
        "100 or more, or check that your conclusion holds under a rival family."
    )

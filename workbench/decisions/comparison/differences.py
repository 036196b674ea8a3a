"""Intervals for scenarios' means and for their differences from the baseline."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from workbench.data.interval import Interval
from workbench.data.types import Floats
from workbench.decisions.comparison.screening import anytime_critical
from workbench.output.intervals import mean_interval


@dataclass(frozen=True)
class JointIntervals:
    """`size` intervals that hold together with the given confidence (Bonferroni).

    Where the runs so far decided how many more were made, `sequential` makes each interval hold at
    every number of runs at once, and so also at the one at which its scenario stopped.
    """

    size: int
    confidence: float
    sequential: bool = False

    def mean(self, values: Floats) -> Interval:
        """The interval for the mean of `values`, passing over NaN. Under two values give none."""
        values = values[np.isfinite(values)]
        if len(values) < 2:
            return Interval(float(values[0]) if len(values) else math.nan, math.nan, math.nan)
        risk = (1 - self.confidence) / self.size
        if self.sequential:
            freedom = len(values) - 1
            risk = 2 * float(stdtr(freedom, -anytime_critical(freedom, risk)))
        return mean_interval(values, 1 - max(risk, 1e-15))

    def difference(self, values: Floats, baseline: Floats, paired: bool) -> Interval:
        """The interval for the mean of `values` less that of `baseline`.

        For unpaired runs each limit combines the two means' own reaches (Zou and Donner 2008),
        which keeps the allowance for skewness.
        """
        if paired:
            return self.mean(values - baseline)
        one, other = self.mean(values), self.mean(baseline)
        gap = one.estimate - other.estimate
        below = math.hypot(one.estimate - one.low, other.high - other.estimate)
        above = math.hypot(one.high - one.estimate, other.estimate - other.low)
        return Interval(gap, gap - below, gap + above)


def pairing_gain(table: Floats, baseline: int) -> float | None:
    """How many times the runs a difference would need without pairing: the median over rows."""
    ratios = []
    for values in np.delete(table, baseline, axis=0):
        both = np.isfinite(values - table[baseline])
        one, other = values[both], table[baseline][both]
        if both.sum() > 2 and (apart := one.var() + other.var()) > 0:
            together = (one - other).var()
            ratios.append(apart / together if together > 1e-12 * apart else math.inf)
    return float(np.median(ratios)) if ratios else None

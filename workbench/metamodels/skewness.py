"""Intervals for a mean of skewed runs, which too often lies to one side of the usual ones."""

import numpy as np
from scipy.special import ndtri, stdtrit

from workbench.data.types import Floats


def skewness_of_fit(errors: Floats, deviations: Floats, parameters: float) -> float:
    """The skewness of a typical fitted value, from the runs' `errors` and standard `deviations`.

    A run counts by its deviation: rare small events in a quiet region say little about the rest.
    It is 0 unless the runs' skewness is two standard errors from that of normal noise.
    """
    scores = errors / deviations
    second, third = (np.average(scores**power, weights=deviations) for power in (2, 3))
    runs = deviations.sum() ** 2 / (deviations @ deviations)
    if not abs(third) > 2 * np.sqrt(6 / runs) * second**1.5:
        return 0.0
    return float(np.clip(third / second**1.5 * np.sqrt(parameters / len(errors)), -1, 1))


def reaches(freedom: Floats | float, skewness: float, confidence: float) -> Floats:
    """How many standard errors an interval reaches below its estimate, and above it.

    This is Student's t, and on the side of the long tail the first Cornish-Fisher term as well
    (Johnson 1978). The other side is not shortened, since the skewness is only an estimate.
    """
    level = (1 + confidence) / 2
    quantile, extra = stdtrit(freedom, level), skewness * (2 * ndtri(level) ** 2 + 1) / 6
    return np.array([quantile + max(-extra, 0), quantile + max(extra, 0)])

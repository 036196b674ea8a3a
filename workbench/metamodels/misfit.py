"""How far a metamodel lies from the means that it was fitted to."""

import math

import numpy as np

from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.protocol import Fitted


def inverse_variances(samples: Samples) -> Floats:
    """The weights r/s² of the means.

    A point that shows no variance takes the smallest that any shows; if none does, all take 1.
    """
    shown = samples.variances > 0
    if not shown.any():
        return samples.counts.astype(float)
    return samples.counts / np.where(shown, samples.variances, samples.variances[shown].min())


def mse(fitted: Fitted, samples: Samples, weights: Floats | float = 1.0) -> float:
    """SSE over the points less the parameters (Santos and Santos 2008, Section 3.3).

    It is NaN where there are no more points than parameters.
    """
    freedom = len(samples) - len(fitted.parameters())
    squares = weights * (samples.means - fitted.mean(samples.points)) ** 2
    return float(squares.sum() / freedom) if freedom > 0 else math.nan

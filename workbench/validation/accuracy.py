"""A metamodel's error against its own means, against other runs, and against the real system.

`weights` multiply the squared errors, one for each point. The papers' are the
`inverse_variances` of the means; with the default of 1, errors are in the response's own units.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from workbench.data.errors import InputError
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.misfit import mse
from workbench.metamodels.protocol import Fitted


def mspe(fitted: Fitted, other: Samples, weights: Floats | float = 1.0) -> float:
    """The mean squared error at the means of another design (Santos and Santos 2008, Section 4)."""
    return float(np.mean(weights * _errors(fitted, other) ** 2))


def adequacy_rmse(fitted: Fitted, samples: Samples, weights: Floats | float = 1.0) -> float:
    """The root of `mse`: the error against the means that were fitted."""
    return math.sqrt(mse(fitted, samples, weights))


def predictive_rmse(fitted: Fitted, fresh: Samples, weights: Floats | float = 1.0) -> float:
    """The error against single replications that the fit has not seen; noise is part of it."""
    scatter = (fresh.counts - 1) * np.nan_to_num(fresh.variances)
    squares = weights * (fresh.counts * _errors(fitted, fresh) ** 2 + scatter)
    return math.sqrt(squares.sum() / fresh.counts.sum())


def reference_rmse(
    fitted: Fitted, points: Floats, reference: ArrayLike, weights: Floats | float = 1.0
) -> float:
    """The error against theory or real data: a `reference` value for each row of `points`."""
    values = np.asarray(reference, dtype=float)
    if values.shape != (len(points),) or not np.isfinite(values).all():
        raise InputError(f"Give one finite reference value for each of the {len(points)} points.")
    return math.sqrt(np.mean(weights * (values - fitted.mean(points)) ** 2))


def _errors(fitted: Fitted, samples: Samples) -> Floats:
    if samples.space.names != fitted.space.names:
        raise InputError(
            f"The metamodel's factors are {', '.join(fitted.space.names)}, but the samples' are "
            f"{', '.join(samples.space.names)}. Give the same factors in the same order."
        )
    return samples.means - fitted.mean(samples.points)

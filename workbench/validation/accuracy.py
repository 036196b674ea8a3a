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
    """The mean squared error at the means of another design (Santos and Santos 2008, Section 4).

    Parameters
    ----------
    fitted : Fitted
        The metamodel.
    other : Samples
        Runs of another design over the same factors.
    weights : ndarray or float
        What multiplies the squared error at each point, such as the inverse variance of its mean.

    Returns
    -------
    float
        The mean over that design's points of the weighted squared errors.
    """
    return float(np.mean(weights * _errors(fitted, other) ** 2))


def adequacy_rmse(fitted: Fitted, samples: Samples, weights: Floats | float = 1.0) -> float:
    """The root of `mse`: the error against the means that were fitted.

    Parameters
    ----------
    fitted : Fitted
        The metamodel.
    samples : Samples
        The samples that it was fitted to.
    weights : ndarray or float
        What multiplies the squared error at each point, such as the inverse variance of its mean.

    Returns
    -------
    float
        The root of the weighted sum of squares over the points less the parameters; NaN if there
        are no more points than parameters.
    """
    return math.sqrt(mse(fitted, samples, weights))


def predictive_rmse(fitted: Fitted, fresh: Samples, weights: Floats | float = 1.0) -> float:
    """The error against single replications that the fit has not seen; noise is part of it.

    Parameters
    ----------
    fitted : Fitted
        The metamodel.
    fresh : Samples
        Runs that it was not fitted to.
    weights : ndarray or float
        What multiplies the squared error at each point, such as the inverse variance of its mean.

    Returns
    -------
    float
        The root of the mean, over the replications, of the weighted squared errors.
    """
    scatter = (fresh.counts - 1) * np.nan_to_num(fresh.variances)
    squares = weights * (fresh.counts * _errors(fitted, fresh) ** 2 + scatter)
    return math.sqrt(squares.sum() / fresh.counts.sum())


def reference_rmse(
    fitted: Fitted, points: Floats, reference: ArrayLike, weights: Floats | float = 1.0
) -> float:
    """The error against theory or real data: a `reference` value for each row of `points`.

    Parameters
    ----------
    fitted : Fitted
        The metamodel.
    points : ndarray
        A row a point and a column a factor.
    reference : array_like
        The true value at each point.
    weights : ndarray or float
        What multiplies the squared error at each point, such as the inverse variance of its mean.

    Returns
    -------
    float
        The root of the mean, over the points, of the weighted squared errors.
    """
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

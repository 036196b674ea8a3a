"""Confidence intervals that hold for all of a regression's parameters at once."""

import math

from scipy import special

from workbench.data.errors import InputError, require_confidence, warn
from workbench.data.samples import Samples
from workbench.metamodels.protocol import Fitted, Parameter
from workbench.metamodels.regression.fitted import Regression
from workbench.metamodels.regression.weights import Weighting


def simultaneous_intervals(
    fitted: Fitted, samples: Samples, confidence: float = 0.95
) -> dict[str, Parameter]:
    """Intervals that hold all of a regression's parameters together, by Bonferroni's inequality.

    The form is fitted again with the weights r/s², so the estimates can differ a little from
    those of `fitted`. The intervals widen with the lack of fit. They assume that the form is
    right, and that the replications are roughly normal and independent between points.

    Parameters
    ----------
    fitted : Fitted
        A fitted polynomial, curve or formula, such as `result.metamodel`.
    samples : Samples
        Its data, such as `result.samples`. Every point needs the same number of replications,
        and that number must exceed the number of points.
    confidence : float, default 0.95
        The probability that every interval holds its parameter.

    Returns
    -------
    dict
        For each parameter by name, its `estimate`, `std_error`, `low` and `high`.

    References
    ----------
    Santos and Porta Nova (2006), Statistical fitting and validation of non-linear simulation
    metamodels: a case study, Section 3.3.

    Examples
    --------
    >>> import numpy as np, workbench as wb
    >>> x = np.repeat([0.0, 1.0, 2.0, 3.0], 10)
    >>> y = 1 + 2 * x + np.random.default_rng(0).normal(0, 0.1, 40)
    >>> result = wb.fit({"x": x, "y": y}, response="y", metamodel="a + b*x")
    >>> slope = simultaneous_intervals(result.metamodel, result.samples)["b"]
    >>> slope.low < 2 < slope.high
    True
    """
    require_confidence(confidence)
    if not isinstance(fitted, Regression):
        raise InputError(
            "Simultaneous intervals need a regression. Fit a polynomial, a curve or a formula."
        )
    replications = _replications(fitted, samples)
    if fitted.caution:
        warn(fitted.caution)
    weights = replications / samples.variances
    refitted = fitted.unbounded.refit(samples, Weighting("known", samples.variances, weights))
    misfit = float(weights @ (samples.means - refitted.mean(samples.points)) ** 2)
    reach = half_width_factor(misfit, len(samples), replications, len(fitted.names), confidence)
    return {
        name: Parameter(
            estimate=one.estimate,
            std_error=one.std_error,
            low=one.estimate - reach * one.std_error,
            high=one.estimate + reach * one.std_error,
        )
        for name, one in refitted.parameters().items()
    }


def half_width_factor(
    misfit: float, points: int, replications: int, parameters: int, confidence: float = 0.95
) -> float:
    """The half-width in standard errors, given the weighted sum of squares of the means.

    The paper writes the numerator with Rao's F, which is `misfit` times a constant.
    """
    spare, freedom = points - parameters, replications - 1
    quantile = -special.stdtrit(freedom - spare, (1 - confidence) / (2 * parameters))
    return float(quantile) * math.sqrt((freedom + misfit) / (freedom + spare))


def _replications(fitted: Regression, samples: Samples) -> int:
    """The number at each point, for samples that meet the method's conditions."""
    if samples.space.names != fitted.space.names:
        raise InputError(
            f"The metamodel's factors are {', '.join(fitted.space.names)}, but the samples' are "
            f"{', '.join(samples.space.names)}. Give the samples that it was fitted to."
        )
    least, most = int(samples.counts.min()), int(samples.counts.max())
    if samples.crn:
        need = "independent points, and these share their random numbers"
    elif least != most or least <= len(samples):
        found = least if least == most else f"{least} to {most}"
        need = (
            f"the same number of replications at every point, more than the {len(samples)} "
            f"points, and there are {found}"
        )
    elif not (samples.variances > 0).all():
        need = "a response that varies at every point"
    else:
        return least
    raise InputError(
        f"Simultaneous intervals need {need}. For these samples use the metamodel's "
        f"parameters(confidence=1 - alpha/{len(fitted.names)})."
    )

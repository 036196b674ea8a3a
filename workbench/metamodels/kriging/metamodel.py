"""Stochastic kriging (Ankenman, Nelson and Staum 2010)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from workbench.data.errors import unknown
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.kriging.covariance import KERNELS
from workbench.metamodels.kriging.ensemble import Ensemble, fit_ensemble
from workbench.metamodels.kriging.fitted import FittedKriging
from workbench.metamodels.kriging.forms import KrigingForm
from workbench.metamodels.skewness import skewness_of_fit

_MOST_STREAMS = 64
#: No form is exactly true, which shows on several factors, where points lie far apart. Measured
#: coverage there asks for intervals so many times as wide as the process gives.
_MARGIN = 1.12


@dataclass(frozen=True)
class Kriging(KrigingForm):
    """One Gaussian process with a length scale for each factor, and a model of the noise.

    This is the stochastic kriging of Ankenman, Nelson and Staum (2010). The variance of the noise
    follows the fitted mean. `Automatic` averages several forms of it, and is the better default.

    Parameters
    ----------
    kernel : {"matern52", "matern32", "matern12", "gaussian"}, default "matern52"
        `gaussian` suits a very smooth response, `matern32` kinks and `matern12` steps.
    warp : bool, default False
        Also learn a stretching of each factor, for a response that is steep in places.
    link : bool, default True
        Also learn a rescaling of the response. Without it, a steep and noisy end is fitted too low.
    additive : bool, default False
        Add a process for each factor alone to the one for all factors together.

    Examples
    --------
    >>> import pandas as pd, workbench as wb
    >>> runs = pd.DataFrame({"x": [1, 2, 3, 4, 5, 6]}).eval("y = x**0.5")
    >>> fitted = wb.fit(runs, "y", metamodel=wb.metamodels.Kriging()).metamodel
    >>> round(fitted.predict(x=3.5).estimate, 1)
    1.9
    """

    link: bool = True

    def __post_init__(self) -> None:
        if self.kernel not in KERNELS:
            raise unknown("kernel", self.kernel, KERNELS)

    def fit(self, samples: Samples) -> FittedKriging:
        """Fit the hyperparameters by maximum likelihood, under weak priors.

        Parameters
        ----------
        samples : Samples
            The replications of one response.

        Returns
        -------
        FittedKriging
            The process, conditioned on the samples.
        """
        return member(fit_ensemble(samples, [self]), 0)


def member(ensemble: Ensemble, index: int) -> FittedKriging:
    """One member of an ensemble."""
    samples, data = ensemble.samples, ensemble.data
    freedom = len(samples) - 1 if data.deterministic else ensemble.noise.freedom
    shared = _shared_errors(samples) / data.scale
    if shared.size:
        freedom = min(freedom, np.median(samples.counts) - 1)
    return FittedKriging(
        name="kriging",
        space=samples.space,
        response=samples.response,
        process=ensemble.processes[index],
        offset=data.offset,
        scale=data.scale,
        counts=samples.counts.copy(),
        degrees_of_freedom=float(max(freedom, 1.0)),
        shared_errors=shared,
        skewness=_skewness(ensemble),
        margin=_MARGIN if len(samples.space) > 1 else 1.0,
        notes=tuple(filter(None, [ensemble.note, _about_noise(ensemble), _about_crn(samples)])),
    )


def _skewness(ensemble: Ensemble) -> float:
    if ensemble.data.deterministic:
        return 0.0
    residuals, rows = ensemble.residuals()
    parameters = (1 - ensemble.leader.residual_share()).sum()
    return skewness_of_fit(residuals, np.sqrt(ensemble.variances)[rows], parameters)


def _shared_errors(samples: Samples) -> Floats:
    """Deviations by replication number, scaled so that a row's squares sum to its mean's variance.

    They give a sandwich estimate of the error that points share, whatever its correlation.
    """
    if not samples.crn or samples.values is None or samples.replications is None:
        return np.empty((len(samples), 0))
    rows = samples.index
    sizes = np.sqrt(np.maximum(samples.counts * (samples.counts - 1.0), 1.0))
    shared = np.zeros((len(samples), min(int(samples.replications.max()) + 1, _MOST_STREAMS)))
    deviations = (samples.values - samples.means[rows]) / sizes[rows]
    np.add.at(shared, (rows, samples.replications % _MOST_STREAMS), deviations)
    return shared if shared.any() else shared[:, :0]


def _about_noise(ensemble: Ensemble) -> str:
    data = ensemble.data
    if data.deterministic:
        return "Replications at a point agree, so the response is taken to have no noise."
    deviations = data.scale * np.sqrt(ensemble.variances)
    least, most = f"{deviations.min():.2g}", f"{deviations.max():.2g}"
    source = "the replications" if data.freedom else "the residuals alone"
    size = f"about {float(least):g}" + (f" to {float(most):g}" if least != most else "")
    return f"The standard deviation of one replication is {size}, judging by {source}."


def _about_crn(samples: Samples) -> str:
    if not samples.crn:
        return ""
    if _shared_errors(samples).size:
        return "The intervals include the error that common random numbers give all points alike."
    return (
        "Under common random numbers the points share an error that these samples cannot show, "
        "and the intervals leave it out. Give two or more replications a point, a row each."
    )

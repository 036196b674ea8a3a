"""The variance of one replication, smoothed over the factors and the level of the response."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.special import digamma, polygamma

from workbench.data.types import Floats
from workbench.metamodels.kriging.covariance import Covariance
from workbench.metamodels.kriging.process import Process
from workbench.metamodels.kriging.warping import response_rank

#: The variance of a deterministic response of unit range: rounding error, and no more.
NEGLIGIBLE = 1e-14
#: Log variances are divided by this, to suit priors that are made for a unit range.
_LOG_RANGE = 6.0


@dataclass(frozen=True, eq=False)
class Noise:
    """A log variance of `typical`, plus a Gaussian process where there is one.

    In queues the noise follows the mean far more closely than it follows any one factor, so the
    process has the mean's place within `reach` as one more input. `freedom` is the number of
    degrees of freedom for intervals that rest on it.
    """

    typical: float
    freedom: float
    reach: tuple[float, float] = (0.0, 1.0)
    process: Process | None = None

    def variance(self, points: Floats, means: Floats) -> Floats:
        """The variance of one replication at points of the unit cube with these true means."""
        logs = np.full(len(points), self.typical)
        if self.process is not None:
            # The mean of a log-normal: where the noise is little known, it is taken to be larger.
            latent = self.process.latent(_inputs(points, means, self.reach))
            doubt = np.minimum(_LOG_RANGE * latent.deviation, 1.5)
            logs += _LOG_RANGE * (latent.mean - 0.5) + doubt**2 / 2
        return np.maximum(np.exp(np.minimum(logs, 20.0)), NEGLIGIBLE)


def smooth_noise(
    points: Floats,
    levels: tuple[int, ...],
    means: Floats,
    squares: Floats,
    freedom: Floats,
    before: Noise | None = None,
) -> Noise:
    """Fit sums of `squares` with `freedom` degrees of freedom as scaled chi-squares.

    This is a gamma regression with a log link. It starts from the logs, corrected for their bias,
    and goes on by Fisher scoring. `before` is an earlier fit whose hyperparameters are a start.
    """
    used = freedom > 0.02
    pooled = max(squares.sum() / max(freedom.sum(), 1e-9), NEGLIGIBLE)
    if (freedom > 0.3).sum() < 4 or pooled <= NEGLIGIBLE:
        return Noise(float(np.log(pooled)), float(freedom.sum()))
    reach = float(means.min()), float(means.max())
    inputs, freedom = _inputs(points, means, reach)[used], freedom[used]
    variances = np.maximum(squares[used] / freedom, NEGLIGIBLE)
    half = np.maximum(freedom, 1.0) / 2
    logs = np.log(_lift_lowest(variances, inputs, freedom)) - digamma(half) + np.log(half)
    typical = float(logs.mean())
    count = len(levels)
    covariance = Covariance("matern52", ((count,), tuple(range(count))), (*levels, 0))
    hyper = before.process.hyper if before and before.process else np.zeros(covariance.size + 1)
    scaled = 0.5 + (logs - typical) / _LOG_RANGE
    noise = polygamma(1, freedom / 2) / _LOG_RANGE**2
    process = Process(covariance, inputs, scaled, noise, 0.2, scaled, hyper)
    if before is None or before.process is None:
        process = process.tune(8)
    process = _score(
        _score(process, variances, freedom, typical).tune(6), variances, freedom, typical
    )
    doubt = np.median(_LOG_RANGE * process.latent(inputs).deviation) ** 2
    # Alone this doubt is worth 2 / doubt degrees of freedom, but `variance` allows for most of it.
    return Noise(typical, float(min(6 / doubt, freedom.sum())), reach, process)


def _lift_lowest(variances: Floats, inputs: Floats, freedom: Floats) -> Floats:
    """Two runs can agree closely by chance, and their log variance would then drag the start."""
    nearest = KDTree(inputs).query(inputs, k=4)[1]
    floors = np.median(variances[nearest], axis=1) / 10
    return np.where(freedom < 3, np.maximum(variances, floors), variances)


def _score(process: Process, variances: Floats, freedom: Floats, typical: float) -> Process:
    """Steps of Fisher scoring, each held to a length at which it cannot overshoot far."""
    for _ in range(3):
        fitted = process.fitted
        ratios = variances / np.exp(typical + _LOG_RANGE * (fitted - 0.5))
        working = fitted + (np.minimum(ratios, 2 + 16 / freedom) - 1) / _LOG_RANGE
        noise = 2 / freedom / _LOG_RANGE**2
        process = replace(process, means=working, centres=working, noise=noise)
    return process


def _inputs(points: Floats, means: Floats, reach: tuple[float, float]) -> Floats:
    share = (means - reach[0]) / max(reach[1] - reach[0], 0.1)
    return np.column_stack([points, response_rank(share)])

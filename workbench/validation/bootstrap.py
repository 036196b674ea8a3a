"""The bootstrap of R² (Kleijnen and Deflandre 2006; Santos and Santos 2008, Section 2.3).

As a test it has almost no power. The resamples scatter about the observed means and not about the
metamodel, so they share its misfit and add noise of their own: the observed R² nearly always lies
above their lower quantile, however wrong the form. Read it as how far noise could lower R², and
leave the verdict to the lack-of-fit test.
"""

import contextlib
from dataclasses import dataclass

import numpy as np

from workbench.data.display import Explained, Explanation
from workbench.data.errors import FitError, InputError, require_confidence
from workbench.data.options import require_count
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.protocol import Fitted
from workbench.metamodels.regression.fitted import Regression
from workbench.validation.verdict import Check

_NAME = "bootstrap of R²"
_NORMAL = 2_000  # replications past which a resampled mean is drawn from its normal limit
_MAX_CHECKED_POINTS = 2_000


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapRSquared(Explained):
    """The weighted R² of the means, its values in the resamples, and their `low` quantile."""

    observed: float
    low: float
    resampled: Floats

    @property
    def accepted(self) -> bool:
        """Whether the observed R² lies in the interval from `low` to 1."""
        return self.observed >= self.low - 1e-12

    def explain(self) -> Explanation:
        return [
            f"R² is {self.observed:.6g}, {'within' if self.accepted else 'below'} the interval "
            f"from {self.low:.6g} to 1 that {len(self.resampled)} resamples give. Wrong forms pass "
            "this test too, so a pass is no evidence of a good fit."
        ]


def bootstrap_r_squared(
    fitted: Regression,
    samples: Samples,
    resamples: int = 200,
    confidence: float = 0.95,
    seed: int = 0,
) -> BootstrapRSquared:
    """How far noise could lower a regression's R², by resampling each point's replications.

    As a test it has almost no power: it accepts a straight line through a sine wave.

    Parameters
    ----------
    fitted : Fitted
        A fitted regression. Each resample is refitted with the same weights.
    samples : Samples
        The replications that it was fitted to.
    resamples : int, default 200
        The number of resamples.
    confidence : float, default 0.95
        The share of the resamples' R² that lies above `low`.
    seed : int, default 0
        The seed of the resampling.

    Returns
    -------
    BootstrapRSquared
        The `observed` R² of the means, the `resampled` values, their quantile `low`, and whether
        the observed value is `accepted`, which it is from `low` to 1.

    References
    ----------
    Santos and Santos (2008), Section 2.3, after Kleijnen and Deflandre (2006).
    """
    require_count("resamples", resamples, 2)
    require_confidence(confidence)
    if obstacle := _obstacle(fitted, samples):
        raise InputError(obstacle)
    fitted = fitted.unbounded
    weights, found = fitted.weigh(samples).weights, []
    for means in _resampled_means(samples, resamples, np.random.default_rng(seed)):
        with contextlib.suppress(FitError):
            refitted = fitted.moved_to(samples.points, means, weights)
            found.append(_r_squared(means, refitted.mean(samples.points), weights))
    if len(found) < 0.9 * resamples:
        raise FitError(
            f"Only {len(found)} of {resamples} resamples could be fitted, so the data barely "
            "determine this form. Try one with fewer parameters."
        )
    observed = _r_squared(samples.means, fitted.mean(samples.points), weights)
    return BootstrapRSquared(observed, float(np.quantile(found, 1 - confidence)), np.array(found))


def bootstrap_check(fitted: Fitted, samples: Samples) -> Check:
    """The bootstrap of R² with 200 resamples, at 95%."""
    obstacle = _obstacle(fitted, samples)
    if not obstacle and len(samples) > _MAX_CHECKED_POINTS:
        obstacle = f"R² is not resampled for more than {_MAX_CHECKED_POINTS:,} points."
    if obstacle:
        return Check(_NAME, None, obstacle)
    assert isinstance(fitted, Regression)
    try:
        result = bootstrap_r_squared(fitted, samples)
    except FitError as error:
        return Check(_NAME, None, str(error))
    return Check(_NAME, result.accepted, str(result), statistic=result.observed)


def _obstacle(fitted: Fitted, samples: Samples) -> str:
    if not isinstance(fitted, Regression):
        return "The bootstrap of R² applies to regressions only."
    if samples.values is None or not (samples.variances > 0).any():
        return "The bootstrap of R² needs a row a replication, and replications that differ."
    if len(samples) <= len(fitted.names) or not np.ptp(samples.means):
        return "R² needs more points than parameters, and means that differ."
    return ""


def _resampled_means(samples: Samples, resamples: int, rng: np.random.Generator) -> Floats:
    """A row a resample. Replications that share their random numbers are drawn together."""
    assert samples.values is not None
    if samples.crn and not np.ptp(samples.counts):
        count = int(samples.counts[0])
        drawn = rng.multinomial(count, np.full(count, 1 / count), size=resamples)
        return drawn @ samples.values.reshape(-1, count).T / count
    columns = [
        rng.choice(values, (resamples, len(values))).mean(axis=1)
        if len(values) <= _NORMAL
        else rng.normal(values.mean(), values.std() / np.sqrt(len(values)), resamples)
        for values in samples.groups()
    ]
    return np.column_stack(columns)


def _r_squared(means: Floats, fitted: Floats, weights: Floats) -> float:
    """The paper's: weighted sums of squares, the total being about the plain mean of the means."""
    total = weights @ (means - means.mean()) ** 2
    return float(1 - weights @ (means - fitted) ** 2 / total) if total else 1.0

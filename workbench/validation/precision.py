"""How far a metamodel may be from the truth, as the share that `--precision` bounds."""

import math

import numpy as np

from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.protocol import Fitted
from workbench.metamodels.relative import sizes
from workbench.validation.tails import FEWEST, tail_of

#: The band must hold everywhere at once, so its risk is split between this many places a factor.
_PLACES = 8
#: An outcome of one run in 25 is missing from so many runs less than one time in 50.
_FEWEST_NOISY_RUNS = 100


def relative_error(fitted: Fitted, confidence: float, samples: Samples | None = None) -> float:
    """A bound, at this confidence, on the largest relative error of the fit over its region.

    The error at a point is relative to the true mean there, or to a tenth of the mean absolute
    response over the region if that is larger. It is infinite where too little is known to say.
    Given the fit's `samples`, that includes runs too few to show their rare large values.
    """
    if why_unknown(fitted, samples):
        return math.inf
    level = 1 - (1 - confidence) / (_PLACES * len(fitted.space))
    band = fitted.unbounded.interval(_probes(fitted), level)
    with np.errstate(all="ignore"):
        errors = [np.abs(end - band.estimate) / sizes(end) for end in (band.low, band.high)]
    worst = float(np.max(errors))
    return worst if worst >= 0 else math.inf


def why_unknown(fitted: Fitted, samples: Samples | None = None) -> str | None:
    """Why no interval of this fit, however narrow, shows a precision; None if one does."""
    if fitted.too_few_runs():
        return "there are too few points or runs to rule out a missed feature"
    if samples is None or not _noisy(samples):
        return None
    if samples.counts.sum() < _FEWEST_NOISY_RUNS:
        return f"fewer than {_FEWEST_NOISY_RUNS} runs may all have missed a rare large value"
    if (tail := tail_of(samples, fitted)) and tail.matters and tail.effective < FEWEST:
        return f"a few runs carry most of the variance, and it takes about {tail.needed:,} runs"
    return None


def _noisy(samples: Samples) -> bool:
    """Whether the response may have noise: only replications that agree show that it has none."""
    variances = samples.variances[samples.counts > 1]
    return not len(variances) or bool(variances.any())


def _probes(fitted: Fitted) -> Floats:
    """The points that stand for the whole region, but for where the model fails."""
    space = fitted.space
    unit = np.linspace(0, 1, 513)[:, None]
    probes = space.from_unit(unit) if len(space) == 1 else space.spread(1024)
    if fitted.studied_region:
        probes = fitted.studied_region.spread(1024)
    failing = fitted.fails(probes)
    return probes if failing.all() else probes[~failing]


def point_count(space: Space) -> float:
    """How many points a region has: infinitely many, unless every factor is discrete."""
    return math.prod(f.high - f.low + 1 if f.discrete else math.inf for f in space)

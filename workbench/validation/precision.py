"""How far a metamodel may be from the truth, as the share that `--precision` bounds."""

import math

import numpy as np

from workbench.data.factors import Space
from workbench.data.types import Floats
from workbench.metamodels.automatic.metamodel import FittedAutomatic
from workbench.metamodels.kriging.metamodel import FittedKriging
from workbench.metamodels.protocol import Fitted
from workbench.metamodels.relative import sizes

#: The band must hold everywhere at once, so its risk is split between this many places a factor.
_PLACES = 8
#: For each factor, kriging needs this many points and replications before it is believed.
_FEWEST_POINTS, _FEWEST_REPLICATIONS = 10, 30


def relative_error(fitted: Fitted, confidence: float) -> float:
    """A bound, at this confidence, on the largest relative error of the fit over its region.

    The error at a point is relative to the true mean there, or to a tenth of the mean absolute
    response over the region if that is larger. It is infinite where too little is known to say.
    """
    if _too_few(fitted):
        return math.inf
    level = 1 - (1 - confidence) / (_PLACES * len(fitted.space))
    band = fitted.interval(_probes(fitted.space), level)
    with np.errstate(all="ignore"):
        errors = [np.abs(end - band.estimate) / sizes(end) for end in (band.low, band.high)]
    worst = float(np.max(errors))
    return worst if worst >= 0 else math.inf


def _probes(space: Space) -> Floats:
    """The points that stand for the whole region."""
    if len(space) == 1:
        return space.from_unit(np.linspace(0, 1, 513)[:, None])
    return space.spread(1024)


def point_count(space: Space) -> float:
    """How many points a region has: infinitely many, unless every factor is discrete."""
    return math.prod(f.high - f.low + 1 if f.discrete else math.inf for f in space)


def _too_few(fitted: Fitted) -> bool:
    """Whether kriging rests on so little that a narrow band may only mean a missed feature."""
    member = fitted.members[0] if isinstance(fitted, FittedAutomatic) else fitted
    if not isinstance(member, FittedKriging):
        return False
    space, counts = member.space, member.counts
    if len(counts) >= point_count(space):
        return bool(counts.min() < 2)
    fewest = np.array([_FEWEST_POINTS, _FEWEST_REPLICATIONS]) * len(space)
    return len(counts) < min(fewest[0], point_count(space) / 2) or counts.sum() < fewest[1]

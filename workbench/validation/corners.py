"""Whether the response soars towards a corner of the region that no run has visited.

No check can see an error there, since every check compares the fit with runs. And a smooth fit
levels off beyond its last point, where a wait near saturation only grows steeper.
"""

import numpy as np

from workbench.data.display import format_inputs
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.protocol import Fitted

#: A fit is steep if an extreme at the points lies so many interquartile ranges from their median.
#: That of a plane in two factors lies about 1.5 from it.
_STEEP = 3.0
#: A run visits a corner if it is within this share of the ranges of the factors that matter.
_NEAR = 0.03
_FEWEST_POINTS, _MOST_POINTS = 8, 10_000


def corner_caution(samples: Samples, fitted: Fitted) -> str:
    """The caution for the verdict; empty if the fit is not steep, or runs reach its extreme."""
    if not _FEWEST_POINTS <= len(samples) <= _MOST_POINTS:
        return ""
    values = fitted.mean(samples.points)
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    extreme = int(np.argmax(np.abs(values - middle)))
    rise = values[extreme] - middle
    if not abs(rise) > max(_STEEP * (high - low), 1e-6 * abs(middle)):
        return ""
    space, unit = samples.space, samples.space.to_unit(samples.points)
    corner, effects = _corner(fitted, unit[extreme], np.sign(rise))
    point = space.from_unit(corner[None])
    # A peak inside the region, or a corner that the model is not run at, needs no run there.
    if not (fitted.mean(point)[0] - middle) / rise > 0.5 or not fitted.allows(point)[0]:
        return ""
    if not (np.abs(unit - corner) @ effects).min() > _NEAR * effects.sum():
        return ""
    way, error = ("rises", "low") if rise > 0 else ("falls", "high")
    return (
        f"Take care: {fitted.response} {way} steeply towards "
        f"{format_inputs(space.decode(point[0]))}, and no run is near it. The estimates there may "
        f"be far too {error}, and their intervals too narrow. Add runs at that point."
    )


def _corner(fitted: Fitted, start: Floats, sign: float) -> tuple[Floats, Floats]:
    """The end of each factor that takes the fit further from `start`, and by how much it does."""
    space, count = fitted.space, len(start)
    ranged = np.array([not factor.levels for factor in space])
    moved = np.diag(ranged)
    ends = np.vstack([np.where(moved, 0.0, start), np.where(moved, 1.0, start)])
    values = sign * fitted.mean(space.from_unit(ends))
    effects = values[count:] - values[:count]
    return np.where(ranged, effects > 0, start), np.abs(effects)

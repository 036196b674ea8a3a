"""What the designs that halve gaps have in common."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from workbench.data.errors import InputError
from workbench.data.factors import Factor, Space
from workbench.data.limits import MAX_DESIGN_POINTS, require_within
from workbench.data.samples import Samples
from workbench.data.types import Floats, Point

#: No gap under this share of the range is halved, or a true jump would draw every point.
FINEST_GAP = 1e-3


def tried(samples: Samples) -> dict[Point, float]:
    """The mean at each point within the ranges, in order; last, and NaN, where every run failed."""
    means = dict(zip(map(tuple, samples.points.tolist()), samples.means.tolist(), strict=True))
    means |= {point: math.nan for point in samples.failures if point not in means}
    ranges = [(factor.low, factor.high) for factor in samples.space]
    return {
        point: mean
        for point, mean in means.items()
        if all(low <= value <= high for value, (low, high) in zip(point, ranges, strict=True))
    }


def middles(factor: Factor, one: float, other: float) -> list[float]:
    """The values nearest halfway between two, on the factor's own scale: two at most."""
    if one == other:
        return [one]
    if not factor.integer:
        return [float(factor.from_unit(factor.to_unit(np.array([one, other])).mean()))]
    middle = math.sqrt(one * other) if factor.log else (one + other) / 2
    return sorted(
        {float(math.floor(middle)), float(math.ceil(middle))}, key=lambda v: abs(v - middle)
    )


def starting_grid(
    design: str, space: Space, axes: list[Floats], points: int | None, budget: int | None
) -> Iterator[Point]:
    """Every combination of `axes`, unless the design is allowed fewer points or runs than that."""
    count = math.prod(map(len, axes))
    start = f"The {design} design starts with {count:,} points in {', '.join(space.names)}"
    require_within("design points", count, MAX_DESIGN_POINTS, "Use the auto design.")
    if points is not None and points < count:
        raise InputError(f"{start}, so {points} are too few. Raise --points.")
    if budget is not None and budget < count:
        raise InputError(f"{start}, which a budget of {budget} cannot cover. Raise --budget.")
    return itertools.product(*(values.tolist() for values in axes))

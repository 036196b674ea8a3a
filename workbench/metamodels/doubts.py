"""The reasons to doubt a prediction that come from where it is made."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from workbench.data.display import format_inputs
from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.types import Floats
from workbench.metamodels.failures import FailedRegion
from workbench.metamodels.sums import FixedSums

if TYPE_CHECKING:
    from workbench.metamodels.constraints.region import Region


def doubts(
    points: Floats,
    space: Space,
    region: FailedRegion | None,
    sums: FixedSums | None,
    studied: Region | None,
) -> Iterator[str]:
    """Warnings for points outside what was studied, or where the model may fail."""
    yield from _extrapolations(space, points)
    if region and len(unsafe := points[region.may_fail(points)]):
        yield (
            f"The model may fail at {format_inputs(space.decode(unsafe[0]))}: most or all runs "
            f"failed at {region.nearest_failure(unsafe[0])}. Do not rely on the prediction there."
        )
    if studied and len(outside := points[~studied.holds(points)]):
        yield (
            f"The study kept to {constraint_text(studied)}, and "
            f"{format_inputs(space.decode(outside[0]))} does not. The prediction there rests on no "
            "data."
        )
    elif sums and len(astray := points[~sums.hold(points)]):
        yield (
            f"Every run had {sums}, and {format_inputs(space.decode(astray[0]))} does not. The "
            "prediction there rests on no data."
        )


def constraint_text(region: Region) -> str:
    """The constraints as the user wrote them."""
    texts = (re.sub(r" \(part \d+\)$", "", one.text) for one in region.constraints)
    return " and ".join(dict.fromkeys(texts))


def _extrapolations(space: Space, points: Floats) -> Iterator[str]:
    for factor, values in zip(space, points.T, strict=True):
        slack = 1e-9 * (factor.high - factor.low)
        outside = values[(values < factor.low - slack) | (values > factor.high + slack)]
        if len(outside):
            where = (
                f"{factor.name}={outside[0]:g} is outside the studied range, "
                f"{factor.low:g} to {factor.high:g}"
            )
            if factor.log and outside.min() <= 0:
                raise InputError(f"{where}, and has no logarithm. Give a value above zero.")
            yield f"{where}. The prediction is an extrapolation; its interval may not hold."

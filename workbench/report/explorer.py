"""The explorer's data: the metamodels' own predictions at every stop of the sliders.

The page looks values up and fits nothing, so it shows what `predict` gives for any metamodel.
"""

import base64
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from workbench.data.display import percent
from workbench.data.factors import Space
from workbench.data.request import Request
from workbench.data.tables.writing import plain_data
from workbench.data.types import Floats
from workbench.designs.fixed import axis
from workbench.report.figures.metamodel import thinned
from workbench.study.findings import ValidatedFit

_STOPS = (3, 5, 7, 9, 11, 21, 41, 51, 101, 201)
_MOST_PREDICTIONS = {1: 201, 2: 2_601, 3: 10_000, 4: 15_000}
_MOST_PREDICTIONS_OF_ALL = 40_000


def explorer_data(
    fits: Sequence[ValidatedFit], rounds: Sequence[Sequence[Request]], confidence: float
) -> dict[str, Any]:
    """All that explorer.js needs to draw every response."""
    space = fits[0].metamodel.space
    axes = slider_stops(space)
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(space))
    factors = [
        {**vars(factor), "levels": [str(level) for level in factor.levels], "stops": stops}
        for factor, stops in zip(space, axes, strict=True)
    ]
    responses = [_response(fit, grid, rounds, confidence) for fit in fits]
    return plain_data({"factors": factors, "responses": responses})


def _response(
    fit: ValidatedFit, grid: Floats, rounds: Sequence[Sequence[Request]], confidence: float
) -> dict[str, Any]:
    samples, fails = thinned(fit.samples), fit.metamodel.fails(grid)
    predicted = fit.metamodel.interval(grid, confidence)
    finite = predicted.estimate[np.isfinite(predicted.estimate)]
    # Single precision halves the page. From the value nearest zero, it loses no digit shown.
    offset = float(np.clip(0, finite.min(), finite.max())) if len(finite) else 0.0
    rows = {tuple(point): row for row, point in enumerate(samples.points.tolist())}
    limits = predicted.limits().items()
    return {
        "name": fit.metamodel.response,
        "valid": fit.validation.valid,
        "level": percent(confidence),
        "offset": offset,
        **{name: _packed(np.where(fails, np.nan, values - offset)) for name, values in limits},
        "points": samples.points,
        "means": samples.means,
        "fitted": fit.metamodel.mean(samples.points),
        "counts": samples.counts // samples.batches,
        "rounds": [
            [(rows[r.point], r.replications) for r in requests if r.point in rows]
            for requests in rounds
        ],
    }


def slider_stops(space: Space) -> list[Floats]:
    """As many stops for each factor as keep all their combinations small enough for a page."""
    limit = _MOST_PREDICTIONS.get(len(space), _MOST_PREDICTIONS_OF_ALL)
    axes = [factor.from_unit(np.array([0.5])) for factor in space]
    for count in _STOPS:
        for place, factor in enumerate(space):
            finer = [*axes[:place], axis(factor, count), *axes[place + 1 :]]
            if math.prod(map(len, finer)) <= limit:
                axes = finer
    return axes


def _packed(values: Floats) -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(values.astype("<f4").tobytes()).decode()

"""The value of one continuous factor at which the targets stop holding."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from workbench.data.interval import Interval
from workbench.data.types import Floats, Ints, Point
from workbench.decisions.optimization.evidence import Evidence
from workbench.decisions.optimization.forecast import Forecast, Prospects
from workbench.metamodels.protocol import Prediction
from workbench.output.intervals import tail_reach

_GRID = 2_001
#: The share of all runs, nearest to a threshold, that check the metamodel there.
_WINDOW = 0.9


def threshold(forecast: Forecast, near: Point, evidence: Evidence | None = None) -> Interval | None:
    """For one continuous factor, where the targets stop holding, nearest to the point `near`.

    The interval holds the values at which the band of some target neither meets nor fails it.
    """
    problem = forecast.problem
    if len(problem.space) > 1 or problem.space[0].discrete or not problem.targets:
        return None
    grid = problem.space.from_unit(np.linspace(0, 1, _GRID)[:, None])
    prospects = forecast.at(grid, problem.confidence, absolute=True)
    if not len(crossings := np.flatnonzero(np.diff(inside := prospects.within("estimate")))):
        return None
    at = int(crossings[np.abs(grid[crossings, 0] - near[0]).argmin()])
    if evidence is not None:
        prospects = _checked(prospects, evidence, grid[at])
    safe, failing = prospects.within("high"), ~prospects.within("low")
    left, right = (safe, failing) if inside[at] else (failing, safe)
    low = np.r_[0, np.flatnonzero(left[: at + 1])][-1]
    high = np.r_[at + 1 + np.flatnonzero(right[at + 1 :]), _GRID - 1][0]
    return Interval(float(grid[at : at + 2].mean()), float(grid[low, 0]), float(grid[high, 0]))


def _checked(prospects: Prospects, evidence: Evidence, centre: Floats) -> Prospects:
    """Bands widened to hold those of a straight line through the residuals near `centre`.

    The line has no weights, so skewed noise cannot bias it as it can a metamodel.
    """
    space, each = prospects.problem.space, list(evidence.runs.values())
    points = np.array(list(evidence.runs))
    rows = np.repeat(np.arange(len(points)), [len(runs.numbers) for runs in each])
    origin = space.to_unit(centre[None])[0, 0]
    places, wanted = (space.to_unit(p)[:, 0] - origin for p in (points[rows], prospects.points))
    near = np.abs(places) <= np.quantile(np.abs(places), _WINDOW)
    if not np.ptp(places[near]):
        near[:] = True
    numbers = np.concatenate([runs.numbers for runs in each])[near]
    seeds = np.unique(numbers, return_inverse=True)[1] if evidence.crn else np.arange(near.sum())
    fitted, bands = evidence.forecast.at(points).quantities, []
    for target, band, own in zip(
        prospects.problem.targets, prospects.quantities, fitted, strict=True
    ):
        residuals = (np.concatenate(evidence.values(target.quantity)) - own.estimate[rows])[near]
        if np.isfinite(residuals).all() and seeds.max() > 2:
            line = _line(places[near], residuals, seeds, wanted, prospects.confidence)
            low, high = band.estimate + line.low, band.estimate + line.high
            band = Prediction(band.estimate, np.minimum(band.low, low), np.maximum(band.high, high))
        bands.append(band)
    return replace(prospects, quantities=tuple(bands))


def _line(x: Floats, y: Floats, seeds: Ints, wanted: Floats, confidence: float) -> Prediction:
    """The least-squares line at `wanted`, with an allowance for skewness.

    Its variance is the larger of the classical one and the sandwich estimate by seed. The first
    counts a rare large value wherever it fell, and the second follows noise that grows with `x`.
    """
    design, at = (np.column_stack([np.ones(len(v)), v]) for v in (x, wanted))
    solver = np.linalg.pinv(design)
    errors = y - design @ (solver @ y)
    by_seed = np.array([np.bincount(seeds, row * errors) for row in solver])
    variance = errors @ errors / (len(y) - 2)
    classical = variance * ((at @ (solver @ solver.T)) * at).sum(axis=1)
    sandwich = ((at @ (by_seed @ by_seed.T)) * at).sum(axis=1)
    cubes = np.einsum("ai,aj,ak,ijk->a", at, at, at, np.einsum("in,jn,kn", *[solver] * 3))
    skewness = np.mean(errors**3) * cubes / np.maximum(classical, 1e-200) ** 1.5
    critical = float(stdtrit(seeds.max() - 1, (1 + confidence) / 2))
    error, centre = np.sqrt(np.maximum(classical, sandwich)), at @ (solver @ y)
    below, above = (
        error * [tail_reach(critical, max(lean, 0.0)) for lean in side]
        for side in (-skewness, skewness)
    )
    return Prediction(centre, centre - below, centre + above)

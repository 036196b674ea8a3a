"""The points that the automatic design opens with, chooses among, and runs again."""

import itertools

import numpy as np
from scipy.spatial import KDTree

from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.data.spacing import sobol
from workbench.data.types import Floats
from workbench.metamodels.failures import worth_trying
from workbench.metamodels.kriging.ensemble import Ensemble

#: Candidates are drawn from a box this much wider than the region, then moved onto its faces.
_OVERHANG = 0.1
#: A queue is at its worst in a corner, so on this many factors or fewer the opening has them all.
_MOST_WITH_CORNERS = 3
#: A single run is made again if it lies so many standard deviations from the others' prediction.
_SURPRISE = 3.0


def opening(space: Space, seed: int) -> Floats:
    """A row a replication, spread evenly from any first few; every other point comes twice."""
    if len(space) == 1:
        halvings = [step / 2**depth for depth in range(1, 5) for step in range(1, 2**depth, 2)]
        points = space.from_unit(np.array([0.0, 1.0, *halvings])[:, None], evenly=True)
    else:
        count = 32 if len(space) == 2 else 64 if len(space) <= 6 else 128
        points = _reaching_faces(space, count, np.random.default_rng(seed))
        if len(space) <= _MOST_WITH_CORNERS:
            corners = np.array(list(itertools.product((0.0, 1.0), repeat=len(space))))
            points = np.vstack([space.from_unit(corners, evenly=True), points])[:count]
    rows = [0, 1, 2, 0]
    for row in range(3, len(points)):
        rows += [row] if row % 2 else [row, row - 3]
    return points[rows]


def unmade(samples: Samples, rows: Floats) -> list[Floats]:
    """Those of some replications that the samples do not hold yet, and that may work."""
    if len(samples):
        rows = rows[worth_trying(samples, rows)]
    return [
        row
        for place, row in enumerate(rows)
        if (rows[:place] == row).all(axis=1).sum() >= samples.attempts(row)
    ]


def _reaching_faces(space: Space, count: int, rng: np.random.Generator) -> Floats:
    unit = sobol(len(space), count, rng)
    margins = np.array([0.0 if factor.levels else _OVERHANG for factor in space])
    return space.from_unit(unit * (1 + 2 * margins) - margins, evenly=True)


def candidates(samples: Samples, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """New points to choose from, half of them beside old ones; and points to average over."""
    space = samples.space
    count = min(64 * len(space), 256)
    near = space.to_unit(rng.choice(samples.points, count))
    near += rng.normal(0, 0.5 * len(samples) ** (-1 / len(space)), near.shape)
    fresh = np.vstack([_reaching_faces(space, count, rng), space.from_unit(near)])
    references = space.from_unit(sobol(len(space), 2 * count, rng), evenly=True)
    references = np.vstack([references[worth_trying(samples, references)], samples.points[:1]])
    return fresh[worth_trying(samples, fresh)], references


def failed_points(samples: Samples) -> Floats:
    """The points at which no replication has succeeded."""
    failed = [
        point for point, count in samples.failures.items() if samples.attempts(point) == count
    ]
    return np.array(sorted(failed)).reshape(-1, len(samples.space))


def failed_once(samples: Samples) -> list[tuple[float, ...]]:
    """Points whose one failure may be chance, as their nearest neighbour works."""
    failed = failed_points(samples)
    if not len(failed):
        return []
    with np.errstate(all="ignore"):
        unit = samples.space.to_unit(failed)
    inside = ((unit >= 0) & (unit <= 1)).all(axis=1)
    failed, unit = failed[inside], unit[inside]
    tried = KDTree(np.vstack([samples.space.to_unit(samples.points), unit]))
    lone = tried.query(unit, k=2)[1][:, 1] < len(samples)
    return [point for point in map(tuple, failed[lone].tolist()) if samples.failures[point] == 1]


def surprising(ensemble: Ensemble) -> list[tuple[float, ...]]:
    """Points whose one run may be a feature of the response or a rare event; a second will tell."""
    errors, variances = ensemble.leader.leave_one_out()
    odd = (ensemble.samples.counts == 1) & (errors**2 > _SURPRISE**2 * variances)
    return list(map(tuple, ensemble.samples.points[odd].tolist()))

"""Tables too large for kriging, brought down to a size that it can take."""

import itertools

import numpy as np

from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints

#: Kriging takes up to this many points as they are.
MOST_POINTS = 1_000
_CELLS_ON_ONE_FACTOR = 400
#: A cell's quadratic is fitted to no more points than this many for each of its terms.
_ROWS_PER_TERM = (3, 1_000)
_MOST_TERMS = 70


def condense(samples: Samples) -> tuple[Samples, str]:
    """At most `MOST_POINTS` points that stand for the samples, and a sentence that says how.

    A plain mean over a cell is biased by curvature, however many rows it has. So a cell with
    enough points is represented by a local quadratic's value at one of them, and a plain mean
    serves only for the small cells of one or two factors. No variance is passed on with either:
    kriging then learns the noise from its residuals, which include what the cells smoothed over.
    """
    if len(samples) <= MOST_POINTS:
        return samples, ""
    numeric = [j for j, factor in enumerate(samples.space) if not factor.levels]
    groups = cells(samples, _CELLS_ON_ONE_FACTOR if len(samples.space) == 1 else MOST_POINTS)
    terms = (len(numeric) + 1) * (len(numeric) + 2) // 2
    kinds = np.delete(samples.points, numeric, axis=1)
    pure = all((kinds[rows] == kinds[rows[0]]).all() for rows in groups)
    roomy = terms <= _MOST_TERMS and len(samples) >= _ROWS_PER_TERM[0] * terms * len(groups)
    lead = f"The {len(samples):,} distinct points were cut into {len(groups):,} cells, and"
    if pure and roomy:
        parts = [_quadratic(samples, rows[: _ROWS_PER_TERM[1] * terms], numeric) for rows in groups]
        how = "each cell is represented by a quadratic fitted within it"
    elif pure and len(numeric) <= 2:
        parts = [_average(samples, rows) for rows in groups]
        how = "each cell is represented by its mean"
    else:
        thinned = samples.take([rows[np.argmax(samples.counts[rows])] for rows in groups])
        return thinned, f"{lead} one point of each is used. A regression would use them all."
    points, means, counts = map(np.array, zip(*parts, strict=True))
    unknown = np.full(len(means), np.nan)
    condensed = Samples(samples.space, samples.response, points, means, unknown, counts)
    return condensed, f"{lead} {how}. Features smaller than a cell are smoothed away."


def cells(samples: Samples, count: int) -> list[Ints]:
    """The rows of the points in up to `count` boxes that hold about as many each.

    Levels are parted first, and then each box is cut across its widest side. The rows of a box
    come in an order that is arbitrary but repeatable.
    """
    unit = samples.space.to_unit(samples.points)
    categorical = np.array([bool(factor.levels) for factor in samples.space])
    rng = np.random.default_rng(0)
    done, waiting = [], [(np.arange(len(samples)), count)]
    while waiting:
        rows, share = waiting.pop()
        if share == 1 or len(rows) == 1:
            done.append(rng.permutation(rows))
            continue
        glimpse = unit[rows[:: 1 + len(rows) // 5_000]]
        side = np.argmax(np.ptp(glimpse, axis=0) * np.where(categorical, 1e9, 1.0))
        values = unit[rows, side]
        rank = len(rows) * (share // 2) // share
        cut = np.partition(values, rank)[rank]
        lower = values < cut if cut > values.min() else values <= cut
        if lower.all():
            lower[len(rows) // 2 :] = False
        part = int(np.clip(round(share * lower.mean()), 1, share - 1))
        waiting += [(rows[lower], part), (rows[~lower], share - part)]
    return done


def _average(samples: Samples, rows: Ints) -> tuple[Floats, float, int]:
    counts, first = samples.counts[rows], samples.points[rows[0]]
    centre = first + np.average(samples.points[rows] - first, axis=0, weights=counts)
    return centre, float(np.average(samples.means[rows], weights=counts)), int(counts.sum())


def _quadratic(samples: Samples, rows: Ints, numeric: list[int]) -> tuple[Floats, float, int]:
    """A point of the cell, the local quadratic's value there, and how many runs that is worth.

    On three factors or more the cells are wide, and their centres would leave the edges bare.
    """
    unit = samples.space.to_unit(samples.points[rows])[:, numeric]
    unit = (unit - unit.mean(axis=0)) / np.maximum(np.ptp(unit, axis=0), 1e-12)
    anchor = int(np.argmin((unit**2).sum(axis=1))) if len(numeric) <= 2 else 0
    columns = itertools.combinations_with_replacement([np.ones(len(rows)), *unit.T], 2)
    basis = np.array([one * other for one, other in columns])
    weighted = basis * samples.counts[rows]
    solved = np.linalg.pinv(weighted @ basis.T, rcond=1e-10, hermitian=True) @ basis[:, anchor]
    base = samples.means[rows[anchor]]
    value = base + solved @ weighted @ (samples.means[rows] - base)
    return (
        samples.points[rows[anchor]],
        float(value),
        max(1, round(1 / (solved @ basis[:, anchor]))),
    )

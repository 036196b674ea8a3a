"""What surrounds the chosen point: its alternatives, and the trade-offs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workbench.data.types import Floats
from workbench.decisions.optimization.evidence import distances
from workbench.decisions.optimization.forecast import Prospects, interval_at
from workbench.decisions.optimization.option import Frontier, Option, status_at, unconfirmed

_ALTERNATIVES = 5
#: In continuous factors, alternatives lie at least this far apart in the unit cube.
_APART = 0.03
_FRONTIER_POINTS = 11


def predicted(prospects: Prospects, row: int, runs: int = 0) -> Option:
    """One point of `prospects`, as the metamodels see it."""
    problem, point = prospects.problem, prospects.points[row]
    bands = dict(zip(problem.targets, prospects.quantities, strict=True))
    statuses = [
        status_at(one, point, interval_at(bands[one], row) if one in bands else None)
        for one in problem.constraints
    ]
    return Option(
        **interval_at(prospects.objective, row).limits(),
        point=problem.space.decode(point),
        constraints=tuple(statuses),
        runs=runs,
        source="metamodel",
    )


def alternatives(prospects: Prospects, chosen: int, first: Sequence[int] = ()) -> list[int]:
    """The rows that a reader would ask about, those in `first` before the others.

    They are the points with a better objective that come nearest to meeting the targets. Without
    targets they are the runners-up, and with nothing feasible the next nearest.
    """
    space, points, loss = prospects.problem.space, prospects.points, prospects.loss.estimate
    order = prospects.ranked()
    if prospects.problem.targets and prospects.within("low")[chosen]:
        order = order[loss[order] < loss[chosen]]
    smooth = any(not factor.discrete for factor in space)
    free, rows = np.ones(len(points), dtype=bool), []
    for row in (chosen, *first, *order):
        if row not in rows and (free[row] or row in first):
            rows.append(int(row))
            free &= distances(space, points, points[row][None])[:, 0] > _APART * smooth
        if len(rows) > _ALTERNATIVES:
            break
    return sorted(rows[1:], key=lambda row: abs(loss[row] - loss[chosen]))


def tradeoffs(prospects: Prospects) -> tuple[Frontier, ...]:
    """For each target with a fixed limit, the best points under tighter and looser limits."""
    found, loss = [], prospects.loss.estimate
    for place, target in enumerate(prospects.problem.targets):
        if target.limit.tree.names("factor", "level"):
            continue
        excess = prospects.excesses[place].estimate
        allowed = np.isfinite(excess + loss)
        for other in prospects.excesses[:place] + prospects.excesses[place + 1 :]:
            allowed &= other.estimate <= 0
        rows = np.flatnonzero(allowed)
        rows = rows[np.lexsort((excess[rows], loss[rows]))]
        # From the best objective on, a point is on the frontier if it is tighter than all before.
        rows = rows[excess[rows] < np.r_[np.inf, np.minimum.accumulate(excess[rows])[:-1]]]
        if len(rows) > 1:
            points = [predicted(prospects, row) for row in _near_limit(rows, excess, loss)]
            index = prospects.problem.constraints.index(target)
            steps = [unconfirmed(replace(p, constraints=(p.constraints[index],))) for p in points]
            found.append(Frontier(target.text, target.quantity.text, tuple(steps)))
    return tuple(found)


def _near_limit(rows: np.ndarray, excess: Floats, loss: Floats) -> np.ndarray:
    """A few rows of a frontier, around the one at which the present limit binds."""
    at, side = min(int((excess[rows] > 0).sum()), len(rows) - 1), _FRONTIER_POINTS // 2
    if len(rows) <= 4 * _FRONTIER_POINTS:
        return rows[max(at - side, 0) : at + side]
    losses = loss[rows]
    wanted = losses[at] + np.linspace(-0.2, 0.2, _FRONTIER_POINTS) * np.ptp(losses)
    return rows[np.unique(np.abs(losses - wanted[:, None]).argmin(axis=1))]

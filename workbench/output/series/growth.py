"""Detecting a response that keeps growing through its runs, however their length was set."""

import math

import numpy as np

from workbench.data.display import format_inputs
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.output.series.reader import Piece
from workbench.output.series.tape import regroup
from workbench.simulation.protocol import Series

#: How many replications at each point store segment means, and how many segments each has.
TRENDS_KEPT, SEGMENTS = 200, 16
#: A growing response rises by this many standard errors over the run, and over its second half.
WHOLE_RUN, SECOND_HALF = 3.0, 1.5
#: A rise over the second half of less than this share of the response is not worth a caution.
SLIGHT = 0.1
POINTS_NAMED = 4


def trends(piece: Piece) -> dict[str, Floats]:
    """The segment means of each series that is long enough, as a replication's extras."""
    found = {_key(name): _segment_means(s) for name, s in piece.items() if len(s) >= SEGMENTS}
    return {key: means for key, means in found.items() if math.isfinite(means.sum())}


def _segment_means(series: Series) -> Floats:
    if series.weights is not None:
        return regroup(series, SEGMENTS)[0]
    # Most replications come this way, so it is worth dropping a few values to take one pass.
    size = len(series) // SEGMENTS
    return series.values[: size * SEGMENTS].reshape(SEGMENTS, size).sum(axis=1) / size


def growing_rows(samples: Samples) -> list[int]:
    """The rows of the points at which the response grows without settling."""
    by_point: dict[int, list[Floats]] = {}
    key = _key(samples.response)
    for row, extras in zip(samples.index.tolist(), samples.extras or (), strict=False):
        if key in extras:
            by_point.setdefault(row, []).append(extras[key])
    return [row for row, runs in by_point.items() if grows(np.array(runs))]


def growth_caution(samples: Samples) -> str | None:
    """A caution that names the points at which the response grows, or None if there are none."""
    if not (growing := growing_rows(samples)):
        return None
    points = sorted(samples.points[growing].tolist())
    named = [format_inputs(samples.space.decode(point)) for point in points[:POINTS_NAMED]]
    named += [f"and {len(points) - len(named)} more points"] * (len(points) > len(named))
    where = f" at {'; '.join(named)}" if any(named) else ""
    return (
        f"{samples.response} keeps growing through its runs{where}, without settling. The value "
        "then depends on the length of the run, and is no steady-state mean. Work may arrive "
        "faster than it can be done: lighten the load, unless a run of just this length is meant."
    )


def grows(runs: Floats) -> bool:
    """Whether the segment means move away from zero faster than a random walk would.

    `runs` has a row for each replication. The steps of a stationary series cancel each other, so
    such a series stays far below the thresholds.
    """
    sizes = np.abs(runs)
    steps = np.diff(sizes, axis=1)
    later, spread = steps[:, SEGMENTS // 2 - 1 :], steps.std(ddof=1)
    return bool(
        steps.mean() * math.sqrt(steps.size) > WHOLE_RUN * spread
        and later.mean() * math.sqrt(later.size) > SECOND_HALF * spread
        and later.mean() > steps.mean() / 3
        and later.sum(axis=1).mean() > SLIGHT * sizes.mean()
    )


def _key(response: str) -> str:
    return f"trend of {response}"

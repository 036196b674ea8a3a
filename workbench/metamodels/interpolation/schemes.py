"""Ways to carry values from known points to others. Points are in unit coordinates."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from workbench.data.types import Floats

#: From points to a row of interpolated values for each.
Surface = Callable[[Floats], Floats]

# The most points that Qhull triangulates in a few seconds, by number of factors.
_TRIANGULABLE = {2: 1_000_000, 3: 100_000, 4: 10_000, 5: 1_000, 6: 300}


def is_grid(nodes: Floats) -> bool:
    """Whether the distinct `nodes` are every combination of their coordinates."""
    return math.prod(len(np.unique(column)) for column in nodes.T) == len(nodes)


def is_triangulable(nodes: Floats) -> bool:
    """Whether `nodes` enclose a volume, and are few enough for their number of factors."""
    count, factors = nodes.shape
    if count > _TRIANGULABLE.get(factors, 0):
        return False
    return bool(np.linalg.matrix_rank(nodes - nodes[0], tol=1e-8) == factors)


@dataclass(frozen=True, eq=False)
class Hull:
    """The convex hull of `nodes`, or their bounding box where no hull can be built."""

    nodes: Floats

    @cached_property
    def _facets(self) -> Floats | None:
        from scipy.spatial import ConvexHull

        if is_grid(self.nodes) or not is_triangulable(self.nodes):
            return None
        return np.unique(ConvexHull(self.nodes).equations, axis=0)

    def pull(self, points: Floats) -> Floats:
        """Points outside, moved onto the boundary; the others as they are."""
        if self._facets is None:
            return np.clip(points, self.nodes.min(axis=0), self.nodes.max(axis=0))
        centre = self.nodes.mean(axis=0)
        normals, offsets = self._facets[:, :-1], self._facets[:, -1]
        scaled = normals.T / -(normals @ centre + offsets)
        reach = in_blocks(lambda block: (block @ scaled).max(axis=1), points - centre, len(normals))
        # A hair inside, so that rounding cannot leave the point beyond every simplex.
        return centre + (points - centre) / np.maximum(reach * (1 + 1e-12), 1)[:, None]

    def excludes(self, points: Floats) -> NDArray[np.bool_]:
        """Which points lie outside."""
        return np.abs(self.pull(points) - points).max(axis=1) > 1e-8


def in_blocks(function: Surface, points: Floats, width: int) -> Floats:
    """`function(points)`, a block at a time, where it needs `width` numbers for each point."""
    size = max(1, 1_000_000 // width)
    starts = range(0, max(len(points), 1), size)
    return np.concatenate([function(points[start : start + size]) for start in starts])


def multilinear(nodes: Floats, values: Floats) -> Surface:
    """Linear along each factor in turn, on a full grid; with one factor, straight lines."""
    from scipy.interpolate import RegularGridInterpolator

    axes = [np.unique(column) for column in nodes.T]
    table = values[np.lexsort(nodes.T[::-1])].reshape(*map(len, axes), -1)
    return RegularGridInterpolator(axes, table)


def pchip(nodes: Floats, values: Floats) -> Surface:
    """The shape-preserving cubic of Fritsch and Butland (1984), in one factor."""
    from scipy.interpolate import PchipInterpolator

    return _curve(PchipInterpolator, nodes, values)


def spline(nodes: Floats, values: Floats) -> Surface:
    """The not-a-knot cubic spline, in one factor."""
    from scipy.interpolate import CubicSpline

    return _curve(CubicSpline, nodes, values)


def _curve(kind: Callable[[Floats, Floats], Surface], nodes: Floats, values: Floats) -> Surface:
    order = np.argsort(nodes[:, 0])
    curve = kind(nodes[order, 0], values[order])
    return lambda points: curve(points[:, 0])


def delaunay(nodes: Floats, values: Floats) -> Surface:
    """Linear on each simplex of the Delaunay triangulation."""
    from scipy.interpolate import LinearNDInterpolator

    if nodes.shape[1] == 1:
        return multilinear(nodes, values)
    # Points on one sphere have several triangulations; sorted, they always get the same.
    order = np.lexsort(nodes.T)
    linear = LinearNDInterpolator(nodes[order], values[order])

    def surface(points: Floats) -> Floats:
        found = linear(points)
        lost = np.isnan(found[:, 0])  # in a sliver that is too flat to solve
        found[lost] = inverse_distance(nodes, values)(points[lost])
        return found

    return surface


def inverse_distance(nodes: Floats, values: Floats) -> Surface:
    """Shepard's (1968) weighted mean.

    The power of the distance is one more than the number of factors: with less, the many far
    points would outweigh the few near ones.
    """
    from scipy.spatial.distance import cdist

    def surface(points: Floats) -> Floats:
        distances = np.maximum(cdist(points, nodes), 1e-150)
        weights = (distances.min(axis=1, keepdims=True) / distances) ** (nodes.shape[1] + 1)
        return weights @ values / weights.sum(axis=1, keepdims=True)

    return lambda points: in_blocks(surface, points, len(nodes))


SCHEMES = {
    "multilinear": multilinear,
    "pchip": pchip,
    "spline": spline,
    "delaunay": delaunay,
    "inverse-distance": inverse_distance,
}

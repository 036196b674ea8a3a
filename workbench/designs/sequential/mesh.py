"""A conforming mesh of simplices on the unit cube: segments, triangles, tetrahedra and so on."""

import itertools
from collections import defaultdict

import numpy as np

from workbench.data.types import Floats, Ints

_GRAIN = 2**24  # coordinates closer than one part in this many are the same

_Simplex = tuple[int, ...]


def build_mesh(vertices: Floats) -> Ints:
    """Simplices, as rows of indices into `vertices`, which include the corners of the cube.

    Vertices that arose by halving sides give back the mesh that those halvings made. Any others,
    such as a user's own points, get their Delaunay triangulation.
    """
    if vertices.shape[1] == 1:
        order = np.argsort(vertices[:, 0])
        return np.column_stack([order[:-1], order[1:]])
    simplices = _replay(vertices)
    return _delaunay(vertices) if simplices is None else simplices


def facet_sizes(corners: Floats) -> Floats:
    """The length, area or volume of each simplex, up to one constant, from its `corners`.

    The corners may have more coordinates than the simplex has dimensions.
    """
    sides = corners[:, 1:] - corners[:, :1]
    return np.sqrt(np.maximum(np.linalg.det(sides @ sides.transpose(0, 2, 1)), 0))


class _Bisection:
    """A mesh that grows by halving a side in every simplex that has it, and so stays conforming."""

    def __init__(self, doubled: Ints) -> None:
        self._coordinates = doubled.tolist()
        self.around: dict[int, set[_Simplex]] = defaultdict(set)
        self.sides: dict[tuple[int, ...], tuple[int, int]] = {}

    def add(self, simplex: _Simplex, new: int) -> None:
        """Enter `simplex`, and those of its sides that end at `new`."""
        for vertex in simplex:
            self.around[vertex].add(simplex)
            if vertex != new:
                ends = zip(self._coordinates[vertex], self._coordinates[new], strict=True)
                self.sides[tuple((a + b) // 2 for a, b in ends)] = (vertex, new)

    def split(self, new: int) -> bool:
        """Halve the side whose middle is the vertex `new`, if there is one."""
        side = self.sides.pop(tuple(self._coordinates[new]), None)
        if side is None:
            return False
        for simplex in self.around[side[0]] & self.around[side[1]]:
            for vertex in simplex:
                self.around[vertex].remove(simplex)
            for end in side:
                self.add(tuple(sorted({*simplex, new} - {end})), new)
        return True


def _replay(vertices: Floats) -> Ints | None:
    """The mesh that halvings make, taking the vertices in order as far as they allow."""
    grains = np.rint(vertices * _GRAIN).astype(np.int64)
    rows = {tuple(key): row for row, key in enumerate(grains.tolist())}
    mesh = _Bisection(2 * grains)
    for corners in _kuhn(vertices.shape[1]) * _GRAIN:
        simplex = tuple(sorted(rows[tuple(corner)] for corner in corners.tolist()))
        for vertex in simplex:
            mesh.add(simplex, vertex)
    pending = [row for row in range(len(vertices)) if row not in mesh.around]
    while pending:
        left = [row for row in pending if not mesh.split(row)]
        if len(left) == len(pending):
            return None
        pending = left
    return np.array(sorted(set().union(*mesh.around.values())))


def _kuhn(dimension: int) -> Ints:
    """The cube cut into simplices about one diagonal (Kuhn 1960), as their corners.

    In two dimensions they are the two triangles of Santos and Santos (2008, Fig. 2).
    """
    ranks = np.array(list(itertools.permutations(range(dimension))))
    corners = (ranks[:, None, :] < np.arange(dimension + 1)[:, None]).astype(np.int64)
    corners[..., 0] = 1 - corners[..., 0]
    return corners


def _delaunay(vertices: Floats) -> Ints:
    from scipy.spatial import Delaunay

    simplices = np.sort(Delaunay(vertices).simplices, axis=1).astype(np.int64)
    sides = vertices[simplices[:, 1:]] - vertices[simplices[:, :1]]
    # Points on one sphere leave flat simplices behind.
    solid = np.abs(np.linalg.det(sides)) > 1e-9 * np.linalg.norm(sides, axis=2).prod(axis=1)
    return np.unique(simplices[solid], axis=0)

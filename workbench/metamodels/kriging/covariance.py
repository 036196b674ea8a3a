"""The prior covariance of a Gaussian process, and its derivatives by its hyperparameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from workbench.data.types import Floats, Ints
from workbench.metamodels.kriging.warping import Warp


def _gaussian(squared: Floats) -> tuple[Floats, Floats]:
    # The cap keeps subnormal numbers, which are very slow, out of the linear algebra.
    correlation = np.exp(-0.5 * np.minimum(squared, 100.0))
    return correlation, -0.5 * correlation


def _matern52(squared: Floats) -> tuple[Floats, Floats]:
    distance = np.sqrt(5 * np.minimum(squared, 600.0))
    decay = np.exp(-distance)
    first = (1 + distance) * decay
    return first + distance * distance * decay / 3, -5 / 6 * first


def _matern32(squared: Floats) -> tuple[Floats, Floats]:
    distance = np.sqrt(3 * np.minimum(squared, 1000.0))
    decay = np.exp(-distance)
    return (1 + distance) * decay, -1.5 * decay


def _matern12(squared: Floats) -> tuple[Floats, Floats]:
    distance = np.sqrt(np.minimum(squared, 3000.0))
    decay = np.exp(-distance)
    return decay, np.divide(-0.5 * decay, distance, out=np.zeros_like(decay), where=distance > 1e-7)


def _squared_distances(left: Floats, right: Floats) -> Floats:
    # SciPy's `cdist` takes longer to import than a prediction takes.
    total = np.zeros((len(left), len(right)))
    for one, other in zip(left.T, right.T, strict=True):
        gaps = np.subtract.outer(one, other)
        total += np.square(gaps, out=gaps)
    return total


#: From squared distances to correlations, and their derivatives by the squared distance.
KERNELS: Mapping[str, Callable[[Floats], tuple[Floats, Floats]]] = {
    "matern52": _matern52,
    "matern32": _matern32,
    "matern12": _matern12,
    "gaussian": _gaussian,
}

# Log-normal priors, for factors and responses of unit range: the median, and the log's deviation.
_VARIANCE, _VARIANCE_SPREAD = 0.2, 2.0
_LENGTH, _LENGTH_SPREAD = 0.5, 1.5
#: The variance of the constant trend: diffuse beside a response of unit range.
TREND_VARIANCE = 4.0


@dataclass(frozen=True, eq=False)
class TermCoordinates:
    """Points as one term of a covariance sees them: warped, and divided by length scales.

    Column `q` of `moves` is the derivative of coordinate `axes[q]` by hyperparameter `movers[q]`.
    `first` is the term's first hyperparameter, that of its `variance`.
    """

    variance: float
    first: int
    coordinates: Floats
    moves: Floats
    axes: Ints
    movers: Ints


@dataclass(frozen=True, eq=False)
class Covariance:
    """A sum of terms, each with a variance and a length scale for each of its factors.

    `terms` lists the factors of each. `levels` counts each factor's categories, which lie
    equally far apart, and is 0 for a number. `nodes` holds those of the factors to be warped,
    each by `bends` coefficients. Hyperparameters are standardised: their prior is standard normal.
    """

    kernel: str
    terms: tuple[tuple[int, ...], ...]
    levels: tuple[int, ...]
    nodes: Mapping[int, Floats] = field(default_factory=dict)
    bends: int = 0

    @cached_property
    def size(self) -> int:
        """The number of hyperparameters: the warps' first, then term after term."""
        return len(self.nodes) * self.bends + sum(1 + len(term) for term in self.terms)

    def scales(self, hyper: Floats) -> Iterator[tuple[int, float, Floats]]:
        """For each term, its first hyperparameter's index, its variance and its length scales."""
        first = len(self.nodes) * self.bends
        for term in self.terms:
            variance = _VARIANCE / len(self.terms) * np.exp(_VARIANCE_SPREAD * hyper[first])
            own = hyper[first + 1 : first + 1 + len(term)]
            yield first, float(variance), _LENGTH * len(term) ** 0.5 * np.exp(_LENGTH_SPREAD * own)
            first += 1 + len(term)

    def place(self, points: Floats, hyper: Floats) -> list[TermCoordinates]:
        """Points of the unit cube as each term sees them."""
        embedded = [self._embed(points[:, j], j, hyper) for j in range(len(self.levels))]
        placed = []
        for term, (first, variance, lengths) in zip(self.terms, self.scales(hyper), strict=True):
            blocks: list[Floats] = []
            moves: list[Floats] = []
            axes: list[int] = []
            movers: list[int] = []
            for place, (j, length) in enumerate(zip(term, lengths, strict=True)):
                block, bent, benders = embedded[j]
                axis, width = sum(b.shape[1] for b in blocks), block.shape[1]
                blocks.append(block / length)
                moves += [-_LENGTH_SPREAD * blocks[-1], bent / length]
                axes += [*range(axis, axis + width), *[axis] * len(benders)]
                movers += [*[first + 1 + place] * width, *benders]
            arrays = np.hstack(blocks), np.hstack(moves), np.array(axes), np.array(movers)
            placed.append(TermCoordinates(variance, first, *arrays))
        return placed

    def _embed(self, values: Floats, factor: int, hyper: Floats) -> tuple[Floats, Floats, range]:
        """One factor's coordinates, their derivatives by its warp, and the warp's indices."""
        if factor in self.nodes:
            start = list(self.nodes).index(factor) * self.bends
            warped, _ = Warp(self.nodes[factor], hyper[start : start + self.bends])(values)
            return warped[:, :1], warped[:, 1:], range(start, start + self.bends)
        block = values[:, None]
        if count := self.levels[factor]:
            block = (np.rint(block * (count - 1)) == np.arange(count)) * 0.5
        return block, np.empty((len(values), 0)), range(0)

    def between(
        self, left: list[TermCoordinates], right: list[TermCoordinates]
    ) -> list[tuple[Floats, Floats]]:
        """Each term's correlations, and their derivatives by the squared distance."""
        return [
            KERNELS[self.kernel](_squared_distances(one.coordinates, other.coordinates))
            for one, other in zip(left, right, strict=True)
        ]

    def total(self, placed: list[TermCoordinates], parts: list[tuple[Floats, Floats]]) -> Floats:
        """The covariance matrix, trend included, from what `between` gave."""
        matrix = np.full_like(parts[0][0], TREND_VARIANCE)
        for term, (correlation, _) in zip(placed, parts, strict=True):
            matrix += term.variance * correlation
        return matrix

    def contract(
        self, placed: list[TermCoordinates], parts: list[tuple[Floats, Floats]], matrix: Floats
    ) -> Floats:
        """For each hyperparameter, the sum of a symmetric `matrix` times dK/dh, entry by entry."""
        sums = np.zeros(self.size)
        for term, (correlation, slope) in zip(placed, parts, strict=True):
            sums[term.first] = _VARIANCE_SPREAD * term.variance * np.vdot(matrix, correlation)
            mixed = matrix * slope
            pull = term.coordinates * mixed.sum(axis=1)[:, None] - mixed @ term.coordinates
            pulls = (pull[:, term.axes] * term.moves).sum(axis=0)
            np.add.at(sums, term.movers, 4 * term.variance * pulls)
        return sums

    def tangents(
        self,
        left: list[TermCoordinates],
        right: list[TermCoordinates],
        parts: list[tuple[Floats, Floats]],
        weights: Floats,
    ) -> Floats:
        """dK(left, right)/dh times `weights`: a column for each hyperparameter."""
        columns = np.zeros((self.size, len(parts[0][0])))
        for new, old, (correlation, slope) in zip(left, right, parts, strict=True):
            columns[new.first] = _VARIANCE_SPREAD * new.variance * (correlation @ weights)
            here, there = new.coordinates[:, new.axes], old.coordinates[:, old.axes]
            stacked = weights[:, None] * np.hstack([there, old.moves, there * old.moves])
            by_place, by_move, by_both = np.hsplit(slope @ stacked, 3)
            change = new.moves * (here * (slope @ weights)[:, None] - by_place)
            np.add.at(columns, new.movers, 2 * new.variance * (change - here * by_move + by_both).T)
        return columns.T

"""Smooth increasing maps of the unit interval, which stretch a factor or a response."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import expit, logit, ndtr

from workbench.data.types import Floats

_GRID = np.linspace(0.0, 1.0, 65)
#: How near to either end of a response's range its rank, and a link, can still change shape.
RANK_FRINGE, LINK_FRINGE = 0.005, 0.001
#: The coefficients of the factors' warps together, and of a link.
WARP_BENDS, LINK_BENDS = 8, 10
_ORDERS = np.arange(1, max(WARP_BENDS, LINK_BENDS) + 1)
_COSINES = np.cos(np.pi * np.outer(_GRID, _ORDERS)) * 1.5 / _ORDERS**1.5


@dataclass(frozen=True, eq=False)
class Warp:
    """An increasing map with 0 and 1 fixed, which goes on in straight lines beyond them.

    Its log slope at the `nodes` is a cosine series in their rank, so it can bend most where they
    lie densest. The series' terms shrink, so that standard normal `coefficients` give a smooth
    map; zeros give the identity.
    """

    nodes: Floats
    coefficients: Floats

    @cached_property
    def _tables(self) -> tuple[Floats, Floats, Floats]:
        """At each node the map's height, its slope and the rate at which the slope then changes.

        Each is a column, followed by its derivatives by the coefficients.
        """
        basis = _COSINES[:, : len(self.coefficients)]
        widths = (self.nodes[1:] - self.nodes[:-1])[:, None]
        raw = np.exp(basis @ self.coefficients)[:, None]
        slopes = np.concatenate([raw, raw * basis], axis=1)
        heights = np.zeros(slopes.shape)
        heights[1:] = (widths * (slopes[1:] + slopes[:-1]) / 2).cumsum(axis=0)
        # Divide by the last height, and take the derivatives through that division.
        total = heights[-1].copy()
        for table in (heights, slopes):
            table /= total[0]
            table[:, 1:] -= table[:, :1] * (total[1:] / total[0])
        return heights, slopes, (slopes[1:] - slopes[:-1]) / widths

    def __call__(self, values: Floats) -> tuple[Floats, Floats]:
        """The map and its slope: each a column, followed by its derivatives by the coefficients."""
        if not len(self.coefficients):
            return values[:, None], np.ones((len(values), 1))
        inside = values.clip(0.0, 1.0)
        left = self.nodes[1:-1].searchsorted(inside)
        height, first, bend = (table[left] for table in self._tables)
        step, beyond = (inside - self.nodes[left])[:, None], (values - inside)[:, None]
        slope = first + step * bend
        return height + step * (first + slope) / 2 + beyond * slope, slope

    def invert(self, warped: Floats) -> Floats:
        """The values that the map takes to `warped`."""
        if not len(self.coefficients):
            return warped
        heights, slopes, bends = (table[:, 0] for table in self._tables)
        inside = warped.clip(0.0, 1.0)
        left = heights[1:-1].searchsorted(inside)
        rise = inside - heights[left]
        slope = np.sqrt(np.maximum(slopes[left] ** 2 + 2 * bends[left] * rise, slopes.min() ** 2))
        return self.nodes[left] + 2 * rise / (slopes[left] + slope) + (warped - inside) / slope


def factor_nodes(values: Floats) -> Floats:
    """Nodes that crowd where a design has crowded its points."""
    fine = np.linspace(0.0, 1.0, 257)
    mirrored = np.concatenate([-values, values, 2 - values])
    below = ndtr((fine[:, None] - mirrored) / 0.04).sum(axis=1)
    rank = 0.4 * fine + 0.6 * (below - below[0]) / (below[-1] - below[0])
    return np.interp(_GRID, rank, fine)


@cache
def response_nodes(fringe: float) -> Floats:
    """Nodes that crowd at both ends, where a response nears zero or levels off."""
    reach = logit((1 + fringe) / (1 + 2 * fringe))
    return np.clip(expit(reach * (2 * _GRID - 1)) * (1 + 2 * fringe) - fringe, 0.0, 1.0)


def response_rank(values: Floats) -> Floats:
    """Responses of the unit interval on a scale that opens out both ends."""
    return np.interp(values, response_nodes(RANK_FRINGE), _GRID)

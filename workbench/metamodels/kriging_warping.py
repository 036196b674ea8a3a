"""Smooth increasing maps of the unit interval, which stretch a factor or a response."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, ndtr

from workbench.data.types import Floats

_GRID = np.linspace(0.0, 1.0, 65)
#: How near to either end of a response's range a link can still change its shape.
_MARGIN = 0.005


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
    def _slopes(self) -> Floats:
        """A row a node: the slope, then its derivative by each coefficient."""
        orders = np.arange(1, len(self.coefficients) + 1)
        basis = np.cos(np.pi * np.outer(_GRID, orders)) * 1.5 / orders**1.5
        slopes = np.exp(basis @ self.coefficients)
        slopes /= np.trapezoid(slopes, self.nodes)
        basis -= np.trapezoid(slopes[:, None] * basis, self.nodes, axis=0)
        return np.column_stack([slopes, slopes[:, None] * basis])

    @cached_property
    def _heights(self) -> Floats:
        areas = np.diff(self.nodes)[:, None] * (self._slopes[1:] + self._slopes[:-1]) / 2
        return np.vstack([np.zeros(areas.shape[1]), np.cumsum(areas, axis=0)])

    def __call__(self, values: Floats) -> tuple[Floats, Floats]:
        """The map and its slope: each a column, followed by its derivatives by the coefficients."""
        inside = np.clip(values, 0.0, 1.0)
        left = np.searchsorted(self.nodes[1:-1], inside)
        step = (inside - self.nodes[left])[:, None]
        share = step / np.diff(self.nodes)[left, None]
        first = self._slopes[left]
        slopes = first + share * (self._slopes[left + 1] - first)
        beyond = (values - inside)[:, None] * slopes
        return self._heights[left] + step * (first + slopes) / 2 + beyond, slopes

    def invert(self, warped: Floats) -> Floats:
        """The values that the map takes to `warped`."""
        heights, slopes = self._heights[:, 0], self._slopes[:, 0]
        inside = np.clip(warped, 0.0, 1.0)
        left = np.searchsorted(heights[1:-1], inside)
        rise = inside - heights[left]
        bend = (np.diff(slopes) / np.diff(self.nodes))[left]
        slope = np.sqrt(np.maximum(slopes[left] ** 2 + 2 * bend * rise, slopes.min() ** 2))
        return self.nodes[left] + 2 * rise / (slopes[left] + slope) + (warped - inside) / slope


def factor_nodes(values: Floats) -> Floats:
    """Nodes that crowd where a design has crowded its points."""
    fine = np.linspace(0.0, 1.0, 257)
    mirrored = np.concatenate([-values, values, 2 - values])
    below = ndtr((fine[:, None] - mirrored) / 0.04).sum(axis=1)
    rank = 0.4 * fine + 0.6 * (below - below[0]) / (below[-1] - below[0])
    return np.interp(_GRID, rank, fine)


def response_nodes() -> Floats:
    """Nodes that crowd at both ends, where a response nears zero or levels off."""
    reach = logit((1 + _MARGIN) / (1 + 2 * _MARGIN))
    return np.clip(expit(reach * (2 * _GRID - 1)) * (1 + 2 * _MARGIN) - _MARGIN, 0.0, 1.0)


def response_rank(values: Floats) -> Floats:
    """Responses of the unit interval on a scale that opens out both ends."""
    return np.interp(values, response_nodes(), _GRID)

"""Where the true mean may lie between design points along one factor.

Between two points, draw the parabola through them and a neighbour on the left, and the one
through them and a neighbour on the right. By Newton's remainder formula the truth lies between
the two wherever its curvature changes in one direction only. Where the means show that it does
not, as at a cliff or a kink, the limits open out as far as the neighbouring chords allow.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.data.types import Floats, Ints
from workbench.metamodels.interpolation.noise import combined_margins

_CLEARANCE = 1 / 3  # a neighbour nearer than this share of the gap would only magnify noise
_SIGNIFICANT = 2.0  # standard errors that a change of slope must pass to count as a corner


@dataclass(frozen=True, eq=False)
class Bracket:
    """Confidence limits between `means` at the increasing positions `x`."""

    x: Floats
    means: Floats
    std_errors: Floats
    crn: bool

    def limits(self, at: Floats, margins: Floats, confidence: float) -> Floats:
        """A row of low and high for each position; `margins` are the means', down and up."""
        gap = np.clip(np.searchsorted(self.x, at) - 1, 0, len(self.x) - 2)
        stencils, left, right = self._parabolas
        stencils, left, right = stencils[gap], left[gap], right[gap]
        share = (at - self.x[gap]) / (self.x[gap + 1] - self.x[gap])
        sides = left.any(axis=1).astype(int) + right.any(axis=1)
        values = self.means[stencils] - self.means[gap, None]
        chord = np.column_stack([0 * share, 1 - share, share, 0 * share])
        sags = (share * (1 - share))[:, None] * np.array([left, right])
        depths = (sags * values).sum(axis=2)

        def around(weights: Floats, unseen: Floats | float) -> Floats:
            reach = np.hypot(combined_margins(weights, margins[:, stencils], self.crn), unseen)
            return self.means[gap] + (weights * values).sum(axis=1) + reach * [[-1], [1]]

        # With one parabola, the other may be anything from the chord to twice as bent.
        half_range = np.abs(depths[0] - depths[1]) / np.maximum(sides, 1)
        # Parabolas that agree may yet stand either side of a peak in the curvature.
        half_range = np.maximum(half_range, np.abs(depths).min(axis=0) / 2)
        unseen = confidence * half_range + self._corner_reach(gap, share, alone=sides == 0)
        mix = np.where(sides == 2, _geometric_mix(depths), 1)
        between = around(chord - (mix[..., None] * sags).sum(axis=0), unseen)
        # Beside a cliff the truth follows the flatter parabola, whose own noise must be covered.
        flatter = around(chord - sags[np.abs(depths).argmin(axis=0), np.arange(len(at))], 0.0)
        return np.column_stack([np.minimum(between, flatter)[0], np.maximum(between, flatter)[1]])

    @cached_property
    def _parabolas(self) -> tuple[Ints, Floats, Floats]:
        """For each gap, four rows, and the weights on them that give each parabola's bend.

        The bend is the second divided difference times the squared gap. A side that has no
        neighbour has no weights.
        """
        x, gaps = self.x, np.diff(self.x)
        first = np.arange(len(gaps))
        before = np.searchsorted(x, x[:-1] - _CLEARANCE * gaps * (1 - 1e-9)) - 1
        after = np.searchsorted(x, x[1:] + _CLEARANCE * gaps * (1 - 1e-9), side="right")
        stencils = np.column_stack([before, first, first + 1, after])
        left, right = np.zeros((2, len(gaps), 4))
        has = before >= 0
        left[has, :3] = _second_difference(x[stencils[has, :3]]) * gaps[has, None] ** 2
        has = after < len(x)
        right[has, 1:] = _second_difference(x[stencils[has, 1:]]) * gaps[has, None] ** 2
        return np.clip(stencils, 0, len(x) - 1), left, right

    @cached_property
    def _corners(self) -> Floats:
        """The change of slope at each gap's two ends (rows) that no steady curvature explains.

        A running median leaves alone a curvature that only rises or only falls.
        """
        from scipy.ndimage import median_filter

        corners = np.zeros((2, len(self.x) - 1))
        if len(self.x) < 3:
            return corners
        triples = np.arange(len(self.x) - 2)[:, None] + np.arange(3)
        weights, spans = _second_difference(self.x[triples]), self.x[2:] - self.x[:-2]
        curvature = (weights * (self.means[triples] - self.means[1:-1, None])).sum(axis=1)
        noise = _SIGNIFICANT * np.linalg.norm(weights * self.std_errors[triples], axis=1)
        steady = median_filter(curvature, size=5, mode="nearest")
        padded = np.concatenate([[0], curvature, [0]])
        # The outermost curvatures have nothing beyond them. One that outgrows the next may be a
        # corner in the outermost gap; one of the other sign, a corner on either side.
        steady[[0, -1]] *= curvature[[0, -1]] * padded[[2, -3]] >= 0
        inward = np.clip(padded[[2, -3]], *np.sort([[0, 0], curvature[[0, -1]]], axis=0))
        corners[0, 1:] = corners[1, :-1] = _beyond(curvature - steady, noise) * spans
        outermost = _beyond(curvature[[0, -1]] - inward, noise[[0, -1]]) * spans[[0, -1]]
        corners[1, 0], corners[0, -1] = outermost
        return corners

    def _corner_reach(self, gap: Ints, share: Floats, alone: Floats) -> Floats:
        """How far below (first row) and above the chord a corner may take the response.

        A sharp corner goes no further than the lower or higher end of the gap, unless both ends
        turn the same way, as around a peak. A gap that is `alone` may hold anything monotone.
        """
        rise = self.means[gap + 1] - self.means[gap]
        turns = self._corners[:, gap] * (self.x[gap + 1] - self.x[gap])
        shares = np.array([share, 1 - share])
        reach = []
        for side in (1, -1):
            chords = np.maximum(side * turns, 0) * shares
            monotone = np.maximum(side * rise * share, -side * rise * (1 - share))
            allowed = np.where(alone, monotone, np.minimum(chords.max(axis=0), monotone))
            rounded = (chords * shares[::-1]).max(axis=0) / 2
            reach.append(np.max([allowed, chords.min(axis=0), rounded], axis=0))
        # The means at the ends are known, so the limits close on them.
        return np.array(reach) * np.minimum(1, 16 * shares.min(axis=0))


def _geometric_mix(depths: Floats) -> Floats:
    """Weights on the two parabolas, a third at least, that give their depths' geometric mean.

    Curvature that changes fast tends to change by a ratio, as in powers and exponentials.
    """
    roots = np.sqrt(np.abs(depths[::-1])) + 1e-300
    return np.clip(roots / roots.sum(axis=0), 1 / 3, 2 / 3)


def _second_difference(triples: Floats) -> Floats:
    """For each row of three positions, the weights of the second divided difference."""
    return 1 / ((triples - np.roll(triples, 1, axis=1)) * (triples - np.roll(triples, 2, axis=1)))


def _beyond(values: Floats, noise: Floats) -> Floats:
    """`values`, less the part that `noise` accounts for."""
    return np.sign(values) * np.sqrt(np.maximum(values**2 - noise**2, 0))

"""Choosing a space-filling subset of points."""

import numpy as np

from workbench.data.types import Floats, Ints


def farthest_first(points: Floats, count: int) -> Ints:
    """Up to `count` rows: the most central, and then each the farthest from those before it."""
    rows = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmin())]
    gaps = np.full(len(points), np.inf)
    while len(rows) < min(count, len(points)):
        gaps = np.minimum(gaps, np.linalg.norm(points - points[rows[-1]], axis=1))
        rows.append(int(gaps.argmax()))
    return np.array(rows)

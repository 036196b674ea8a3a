"""Making space-filling points, and choosing a space-filling subset."""

import numpy as np

from workbench.data.types import Floats, Ints

_BITS = 30


def sobol(dimensions: int, count: int, rng: int | np.random.Generator) -> Floats:
    """The first `count` points of SciPy's scrambled Sobol sequence in the unit cube."""
    doublings = max(int(count) - 1, 0).bit_length()
    if dimensions == 1:
        # Importing scipy.stats would take a fifth of a quick study's time.
        return _van_der_corput(doublings, rng)[:count, None]
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=rng).random_base2(doublings)[:count]


def _van_der_corput(doublings: int, rng: int | np.random.Generator) -> Floats:
    """Sobol's first coordinate in Gray-code order, with a random linear scramble and shift."""
    rng = np.random.default_rng(rng).spawn(1)[0]
    places = 2 ** np.arange(_BITS)
    points = rng.integers(2, size=(1, _BITS), dtype=np.uint32) @ places
    scramble = np.tril(rng.integers(2, size=(_BITS, _BITS), dtype=np.uint32))
    np.fill_diagonal(scramble, 1)
    for direction in places[::-1] @ scramble[:, :doublings]:
        points = np.concatenate([points, points[::-1] ^ direction])
    return points / 2**_BITS


def farthest_first(points: Floats, count: int) -> Ints:
    """Up to `count` rows: the most central, and then each the farthest from those before it."""
    rows = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmin())]
    gaps = np.full(len(points), np.inf)
    while len(rows) < min(count, len(points)):
        gaps = np.minimum(gaps, np.linalg.norm(points - points[rows[-1]], axis=1))
        rows.append(int(gaps.argmax()))
    return np.array(rows)

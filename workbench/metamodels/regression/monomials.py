"""The terms of polynomials over the coded cube, -1 to 1 in each factor, and their integrals."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from workbench.data.types import Floats
from workbench.metamodels.regression.polynomial import Term


@cache
def monomials(factors: int, degree: int) -> tuple[Term, ...]:
    """Every term up to `degree`, the lowest degree first."""
    return tuple(
        tuple(map(chosen.count, range(factors)))
        for order in range(degree + 1)
        for chosen in combinations_with_replacement(range(factors), order)
    )


def model_matrix(points: Floats, terms: Sequence[Term]) -> Floats:
    """A column for each term, at coded points."""
    exponents = np.asarray(terms)
    powers = points[:, :, None] ** np.arange(exponents.max() + 1)
    return powers[:, np.arange(points.shape[1]), exponents].prod(axis=-1)


def moment_matrix(terms: Sequence[Term]) -> Floats:
    """The mean over the cube of the product of each pair of terms."""
    exponents = np.asarray(terms)
    powers = exponents[:, None, :] + exponents[None, :, :]
    return np.where(powers % 2, 0.0, 1 / (powers + 1)).prod(axis=-1)


def rank(points: Floats, terms: Sequence[Term]) -> int:
    """How many of the terms runs at these coded points can tell apart."""
    return int(np.linalg.matrix_rank(model_matrix(points, terms)))

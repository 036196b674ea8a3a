"""The candidate forms and the diagnostic of the low-cost method (Allen and Yu, 2000)."""

import math
from typing import Any

import numpy as np

from workbench.metamodels.regression.monomials import monomials
from workbench.metamodels.regression.polynomial import Term


def candidate_forms(factors: int) -> list[list[Term]]:
    """The full quadratic less one factor's second-order terms, the last factor's first."""
    quadratic = monomials(factors, 2)
    return [
        [term for term in quadratic if sum(term) < 2 or not term[plain]]
        for plain in reversed(range(factors))
    ]


def diagnostic(sum_of_squares: Any, count: Any) -> Any:
    """The typical size of `count` coded second-order coefficients (Eq. 1)."""
    return np.sqrt(sum_of_squares / (count - 1))


def default_goal(spread: float, degrees_of_freedom: int) -> float:
    """Twice the standard deviation of a run, with c4 to undo the bias of its estimate `spread`."""
    half = degrees_of_freedom / 2
    c4 = math.exp(math.lgamma(half + 0.5) - math.lgamma(half)) / math.sqrt(half)
    return 2 * spread / c4

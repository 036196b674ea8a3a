"""Standard exponential and normal draws by Marsaglia and Tsang's ziggurat, as NumPy makes them.

Numba has NumPy's tables, in a private module. Without them these draws are wrong, which
`draws.py` finds out before it uses any.
"""

import math
from typing import Any

import numpy as np

from workbench.simulation.network.kernel.jit import inline, seldom
from workbench.simulation.network.kernel.random.pcg import Pcg, Word, bits, chance


def _layers(letter: str) -> tuple[Any, Any, Any]:
    """For each layer: its scale, the integers that are surely under the curve, and its height."""
    try:
        from numba.np.random import _constants

        scales, sure, heights = (getattr(_constants, f"{name}{letter}_double") for name in "wkf")
    except (ImportError, AttributeError):
        scales = sure = heights = np.zeros(256)
    return scales, sure.astype(np.int64), heights


_EXPONENTIAL_SCALES, _EXPONENTIAL_SURE, _EXPONENTIAL_HEIGHTS = _layers("e")
_NORMAL_SCALES, _NORMAL_SURE, _NORMAL_HEIGHTS = _layers("i")
# Where the tails begin.
_EXPONENTIAL_TAIL = 7.69711747013105
_NORMAL_TAIL, _NORMAL_TAIL_INVERSE = 3.654152885361009, 0.2736612373297583


@inline
def exponential(pcg: Pcg) -> tuple[float, Pcg]:
    """The next exponential draw of mean 1, and the generator after it."""
    while True:
        word, pcg = bits(pcg)
        layer, size = word >> Word(3) & Word(255), np.int64(word >> Word(11))
        drawn = size * _EXPONENTIAL_SCALES[layer]
        if not seldom(size >= _EXPONENTIAL_SURE[layer]):
            return drawn, pcg
        share, pcg = chance(pcg)
        if layer == 0:
            return _EXPONENTIAL_TAIL - math.log1p(-share), pcg
        if _height(_EXPONENTIAL_HEIGHTS, layer, share) < math.exp(-drawn):
            return drawn, pcg


@inline
def normal(pcg: Pcg) -> tuple[float, Pcg]:
    """The next standard normal draw, and the generator after it."""
    while True:
        word, pcg = bits(pcg)
        layer, size = word & Word(255), np.int64(word >> Word(9) & Word(2**52 - 1))
        drawn = size * _NORMAL_SCALES[layer] * _sign(word >> Word(8))
        if not seldom(size >= _NORMAL_SURE[layer]):
            return drawn, pcg
        share, pcg = chance(pcg)
        while layer == 0:
            other, pcg = chance(pcg)
            beyond = -_NORMAL_TAIL_INVERSE * math.log1p(-share)
            if -2 * math.log1p(-other) > beyond * beyond:
                return (_NORMAL_TAIL + beyond) * _sign(word >> Word(17)), pcg
            share, pcg = chance(pcg)
        if _height(_NORMAL_HEIGHTS, layer, share) < math.exp(-0.5 * drawn * drawn):
            return drawn, pcg


@inline
def _height(heights: Any, layer: int, share: float) -> float:
    return (heights[layer - Word(1)] - heights[layer]) * share + heights[layer]


@inline
def _sign(word: Any) -> float:
    """The sign that the last bit stands for. A branch would be mispredicted half the time."""
    return float(1 - 2 * np.int64(word & Word(1)))

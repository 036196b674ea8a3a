"""The generators of `Seed.stream`, several at a time and in a fraction of the time.

NumPy's `SeedSequence` would take a quarter of a short compiled replication. This is its hash,
after O'Neill's `seed_seq_fe`, for a pool of four words; NumPy promises never to change it.
"""

import numpy as np
from numpy.typing import NDArray

from workbench.simulation.network.kernel.jit import Cached, inline
from workbench.simulation.network.kernel.random.pcg import seeded
from workbench.simulation.network.kernel.state import Records

WORD = 0xFFFFFFFF
POOL = 4


@Cached
def seed_all(generators: Records, seed: NDArray[np.uint64], rows: NDArray[np.uint64]) -> None:
    """Seed each generator from its row of entropy, which is replaced by its hash.

    A row brings only its last number, for the stream's name. The others are those of `seed`.
    """
    for row in range(len(generators)):
        one, numbers = generators[row], rows[row]
        for i in range(len(numbers) - 1):
            numbers[i] = seed[i]
        _hash(numbers.view(np.uint32))
        one.high, one.low, one.step_high, one.step_low = seeded(numbers)


@inline
def _hash(words: NDArray[np.uint32]) -> None:
    """Replace eight words of entropy by eight words of state."""
    key = 0x43B0D7E5
    for i in range(POOL):
        words[i], key = _scramble(words[i], key, 0x931E8875)
    for source in range(len(words)):
        for target in range(POOL):
            if source != target:
                word, key = _scramble(words[source], key, 0x931E8875)
                words[target] = _fold(0xCA01F9DD * words[target] - 0x4973F715 * word)
    pool, key = (words[0], words[1], words[2], words[3]), 0x8B51F9DD
    for i in range(len(words)):
        words[i], key = _scramble(pool[i % POOL], key, 0x58F38DED)


@inline
def _scramble(word: int, key: int, multiplier: int) -> tuple[int, int]:
    following = key * multiplier & WORD
    return _fold((word ^ key) * following), following


@inline
def _fold(product: int) -> int:
    word = product & WORD
    return word ^ word >> 16

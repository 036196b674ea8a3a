"""The generators of `Seed.stream`, several at a time and in a fraction of the time.

NumPy's `SeedSequence` would take a quarter of a short compiled replication. This is its hash,
after O'Neill's `seed_seq_fe`, for a pool of four words; NumPy promises never to change it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

from workbench.simulation.network.kernel.jit import Cached, inline
from workbench.simulation.seeds import Seed

WORD = 0xFFFFFFFF
POOL = 4


def generators(seed: Seed, names: Sequence[str]) -> list[Generator]:
    """What `seed.stream` gives for each of `names`."""
    entropy = np.array([seed.entropy(name) for name in names], "<u8")
    _hash_rows(entropy.view("<u4"))
    return [Generator(PCG64(_Hashed(state))) for state in entropy]  # type: ignore[arg-type]


class _Hashed(ISeedSequence):
    """A seed sequence whose work is already done."""

    def __init__(self, state: NDArray[np.uint64]) -> None:
        self._state = state

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> NDArray[np.uint64]:
        return self._state


@Cached
def _hash_rows(rows: NDArray[np.uint32]) -> None:
    """Replace each row of eight words of entropy by its eight words of state."""
    for row in range(len(rows)):
        words, key = rows[row], 0x43B0D7E5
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

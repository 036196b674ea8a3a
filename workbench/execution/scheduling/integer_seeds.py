"""Integer seeds below 2**31, no two alike within a study.

Hashing alone will not do: among 100,000 hashed seeds, two pairs are expected to be equal. So each
block of a point's replications claims a slot of consecutive numbers, by hashing with linear
probing, and a one-to-one scramble keeps a model's `seed + 1` from being the next one's seed.
"""

import hashlib
from collections.abc import Iterable, Sequence

import numpy as np

from workbench.execution.store.database import Claim

BLOCK = 64
_SLOTS = 2**31 // BLOCK
_MASK = 2**31 - 1


class IntegerSeeds:
    """The slots of one study, starting from earlier `claims`."""

    def __init__(self, study: int, claims: Iterable[Claim] = ()) -> None:
        self._study = study
        self._slots: dict[int, list[int]] = {}
        self._taken: set[int] = set()
        for stream, _, slot in sorted(claims):
            self._slots.setdefault(stream, []).append(slot)
            self._taken.add(slot)

    def reserve(self, stream: int, count: int) -> list[Claim]:
        """Give seeds to the first `count` replications of `stream`; return the claims made."""
        slots, claims = self._slots.setdefault(stream, []), []
        for block in range(len(slots), -(-count // BLOCK)):
            digest = hashlib.blake2b(f"{self._study} {stream} {block}".encode(), digest_size=8)
            slot = int.from_bytes(digest.digest(), "little") % _SLOTS
            while slot in self._taken:
                slot = (slot + 1) % _SLOTS
            self._taken.add(slot)
            slots.append(slot)
            claims.append((stream, block, slot))
        return claims

    def of(self, stream: int, replications: Sequence[int]) -> list[int]:
        """The seeds of reserved replications."""
        slots = self._slots[stream]
        seeds = np.array([slots[n // BLOCK] * BLOCK + n % BLOCK for n in replications], np.int64)
        # A shift-and-xor and a product with an odd number can each be undone, modulo 2**31.
        for odd in (0x2C1B3C6D, 0x297A2D39):
            seeds = ((seeds ^ (seeds >> 15)) * odd) & _MASK
        return (seeds ^ (seeds >> 15)).tolist()

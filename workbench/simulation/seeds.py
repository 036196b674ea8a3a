"""Random streams that depend on the study's seed, the point, the replication and a name alone."""

import hashlib
import json
import random
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real

import numpy as np

from workbench.data.types import Inputs


@dataclass(frozen=True)
class Seed:
    """All the randomness of one replication.

    `point` is `point_key` of its inputs, or 0 under common random numbers. `integer` is for
    models that seed their own generators; a study sets it so that no two replications share it.
    """

    study: int
    point: int = 0
    replication: int = 0
    integer: int | None = None

    def stream(self, name: str) -> np.random.Generator:
        """A new generator at the start of the stream called `name`."""
        return np.random.Generator(np.random.PCG64(self._sequence(name)))

    def as_integer(self) -> int:
        """A seed below 2**31, which every library accepts."""
        if self.integer is not None:
            return self.integer
        return int(self._sequence("").generate_state(1)[0] >> 1)

    def seed_globals(self) -> None:
        """Seed `random` and `numpy.random`, for models that draw from them."""
        random.seed(self.as_integer())
        np.random.seed(self.as_integer() + 2**31)  # noqa: NPY002

    def entropy(self, name: str) -> tuple[int, int, int, int]:
        """The four 64-bit numbers from which the stream called `name` is derived."""
        return self.study, self.point, self.replication, _digest(name)

    def _sequence(self, name: str) -> np.random.SeedSequence:
        # Each part fills two 32-bit words, so that no two tuples run together into the same words.
        parts = np.array(self.entropy(name), dtype="<u8")
        return np.random.SeedSequence(parts.view("<u4"))


def point_key(inputs: Inputs) -> int:
    """A number for a point that ignores the order of its inputs, and 2 against 2.0.

    Inputs other than numbers and text have no stable spelling, and are left out.
    """
    plain = {
        name: float(value) + 0.0 if isinstance(value, Real) else value
        for name, value in inputs.items()
        if isinstance(value, Real | str)
    }
    return _digest(json.dumps(plain, sort_keys=True))


@lru_cache(maxsize=1024)
def _digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")

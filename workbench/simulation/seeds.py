"""Random streams that depend on the study's seed, the point, the replication and a name alone."""

import hashlib
import json
import random
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Real

import numpy as np

from workbench.data.types import Inputs
from workbench.simulation.controls.streams import StreamRecorder


@dataclass(frozen=True)
class Seed:
    """All the randomness of one replication.

    Parameters
    ----------
    study : int
        The study's seed.
    point : int
        A number derived from the point's inputs, or 0 under common random numbers.
    replication : int
        The replication's number at its point.
    integer : int, optional
        The seed for models that make their own generators. A study sets it so that no two
        replications share it.
    recorder : optional
        Where the streams note their draws, for control variates. It changes no number.

    Examples
    --------
    >>> seed = Seed(study=1, replication=3)
    >>> seed.stream("arrivals").random() == seed.stream("arrivals").random()
    True
    """

    study: int
    point: int = 0
    replication: int = 0
    integer: int | None = None
    recorder: StreamRecorder | None = field(default=None, compare=False, repr=False)

    def stream(self, name: str) -> np.random.Generator:
        """Open a stream at its start.

        Parameters
        ----------
        name : str
            The stream's name. Streams of different names are independent.

        Returns
        -------
        numpy.random.Generator
        """
        source = np.random.PCG64(self._sequence(name))
        if self.recorder is None:
            return np.random.Generator(source)
        return self.recorder.stream(name, source)

    def as_integer(self) -> int:
        """Give the seed as one number.

        Returns
        -------
        int
            A number below 2**31, which every library accepts as a seed.
        """
        if self.integer is not None:
            return self.integer
        return int(self._sequence("").generate_state(1)[0] >> 1)

    def seed_globals(self) -> None:
        """Seed `random` and `numpy.random`, for models that draw from them."""
        random.seed(self.as_integer())
        np.random.seed(self.as_integer() + 2**31)  # noqa: NPY002

    def entropy(self, name: str) -> tuple[int, int, int, int]:
        """Give the numbers from which a stream is derived.

        Parameters
        ----------
        name : str
            The stream's name.

        Returns
        -------
        tuple of int
            Four 64-bit numbers.
        """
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

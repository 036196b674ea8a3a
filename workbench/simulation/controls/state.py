"""What is known of a model just before a draw, and the log in which both are noted."""

import struct
from collections.abc import Sized
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np

from workbench.data.types import Floats

#: A draw's entry in the log begins with its law's number and its value.
OWN = 2

level_of = attrgetter("level")


class ModelState:
    """The state that weights a model's draws. It is cheap to read, as it is at every draw.

    The lengths of `sized`, the levels of `containers` and the values of `gauges` are noted, in
    that order. A subclass says what they mean, but the first gauge always counts the observations
    of the first response that have left its log.
    """

    def __init__(self) -> None:
        #: If there are any, the first is the log of the first response, which gives positions.
        self.sized: list[Sized] = []
        self.containers: list[Any] = []
        self.gauges: list[Any] = [0]
        #: The entries of all draws, in one flat list, which is the cheapest thing to append to.
        self.log: list[Any] = []
        self._narrower: list[tuple[int, tuple[int, ...]]] = []

    def give(self, count: int) -> None:
        """Note that `count` observations have left the log of the first response."""
        self.gauges[0] += count

    def now(self) -> tuple[Any, ...]:
        """What follows a draw's value in the log."""
        return *map(len, self.sized), *map(level_of, self.containers), *self.gauges

    def read(self, noted: Floats) -> tuple[Any, dict[str, Floats]]:
        """The position of each draw, and its weights by name."""
        return noted[0], {}

    def take(self) -> Floats:
        """Empty the log into a column for each draw. What was not yet watched counts as zero."""
        numbers, widths = _numbers(self.log), self._widths()
        start, blocks = 0, []
        for end, earlier in self._narrower:
            block = numbers[start:end].reshape(-1, sum(earlier))
            wide, source, target = np.zeros((len(block), sum(widths))), 0, 0
            for had, has in zip(earlier, widths, strict=True):
                wide[:, target : target + had] = block[:, source : source + had]
                source, target = source + had, target + has
            start = end
            blocks.append(wide)
        self.log.clear()
        self._narrower.clear()
        latest = numbers[start:].reshape(-1, sum(widths))
        return (np.concatenate([*blocks, latest]) if blocks else latest).T

    def _widen(self) -> None:
        """Call this before adding to `sized`, `containers` or `gauges`."""
        if len(self.log) > (self._narrower[-1][0] if self._narrower else 0):
            self._narrower.append((len(self.log), self._widths()))

    def _widths(self) -> tuple[int, ...]:
        return OWN + len(self.sized), len(self.containers), len(self.gauges)


def _numbers(log: list[Any]) -> Floats:
    """`log` as floats. A response that nobody asked for may hold anything, and counts as zero."""
    try:
        return np.frombuffer(struct.Struct(f"{len(log)}d").pack(*log))  # faster than NumPy's own
    except (struct.error, TypeError):
        return np.array([value if isinstance(value, Real) else 0.0 for value in log], float)

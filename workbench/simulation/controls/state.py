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
        """Empty the log into a column for each draw."""
        numbers = _numbers(self.log)
        self.log.clear()
        return numbers.reshape(-1, self._width()).T.copy()

    def watch(self, group: list[Any], *added: Any) -> None:
        """Add to `sized`, `containers` or `gauges`. For the draws so far, these count as zero."""
        log, width = self.log, self._width()
        place = width if group is self.gauges else OWN + len(self.sized)
        place += len(self.containers) if group is self.containers else 0
        wide = [0] * (len(log) // width * (wider := width + len(added)))
        for column in range(width) if log else ():
            wide[column + len(added) * (column >= place) :: wider] = log[column::width]
        log[:] = wide
        group += added

    def _width(self) -> int:
        return OWN + len(self.sized) + len(self.containers) + len(self.gauges)


def _numbers(log: list[Any]) -> Floats:
    """`log` as floats. A response that nobody asked for may hold anything, and counts as zero."""
    try:
        return np.frombuffer(struct.Struct(f"{len(log)}d").pack(*log))  # faster than NumPy's own
    except (struct.error, TypeError):
        return np.array([value if isinstance(value, Real) else 0.0 for value in log], float)

"""What is known of a model just before a draw, and the log in which both are noted."""

import struct
from collections.abc import Sized
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np

from workbench.data.types import Floats, Ints

#: A draw at a negative position counts wherever the warm-up ends.
ANYWHERE = -1

level_of = attrgetter("level")


class ModelState:
    """The state that weights a model's draws. It is cheap to read, as it is at every draw.

    The log is two flat lists, the cheapest things to append to. For each draw, `counts` gets its
    law's number and the lengths of `sized`; `values` gets the draw, the levels of `containers` and
    the `gauges`. A subclass says what they mean.
    """

    def __init__(self) -> None:
        #: If there are any, the first is the log of the first response, which gives positions.
        self.sized: list[Sized] = []
        self.containers: list[Any] = []
        self.gauges: list[Any] = []
        self.counts: list[int] = []
        self.values: list[Any] = []
        #: By a draw's place in the log, the observations that were given out just before it.
        self._given = {0: 0}

    def give(self, count: int) -> None:
        """Note that `count` observations have left the log of the first response."""
        draws = len(self.counts) // (1 + len(self.sized))
        self._given[draws] = self._given.get(draws, 0) + count

    def note(self, law: int, drawn: Any, *, first: bool) -> None:
        """Add a draw to the log.

        A line's `first` draw, made before any observation, may set the tone of the whole run.
        """
        self.counts += law, *map(len, self.sized)
        if first and self.sized and not self.sized[0] and not any(self._given.values()):
            self.counts[-len(self.sized)] = ANYWHERE
        self.values += drawn, *map(level_of, self.containers), *self.gauges

    def read(self, lengths: Ints, levels: Floats) -> tuple[Floats, dict[str, Any]]:
        """The observations in the first response's log at each draw, and its weights by name."""
        return np.full(levels.shape[1], ANYWHERE, float), {}

    def take(self) -> tuple[Ints, Floats, Floats, dict[str, Any]]:
        """Empty the log into arrays: each draw's law, value and position, and its weights."""
        counts = np.frombuffer(_packed(self.counts, "q"), np.int64).reshape(-1, 1 + len(self.sized))
        values = _numbers(self.values).reshape(len(counts), -1)
        self.counts.clear()
        self.values.clear()
        positions, weights = self.read(counts.T[1:], values.T[1:])
        for draws, count in self._given.items():
            if count and draws < len(positions):
                positions[draws:] += count
        self._given = {0: sum(self._given.values())}
        return counts[:, 0], values[:, 0], positions, weights

    def watch(self, group: list[Any], *added: Any) -> None:
        """Add to `sized`, `containers` or `gauges`. For the draws so far, these count as zero."""
        if self.counts and group is self.sized:
            _widen(self.counts, 1 + len(group), 1 + len(group), len(added))
        elif self.counts:
            width = 1 + len(self.containers) + len(self.gauges)
            _widen(
                self.values, width, width if group is self.gauges else 1 + len(group), len(added)
            )
        group += added


def _widen(log: list[Any], width: int, place: int, count: int) -> None:
    """Put `count` zeros at `place` in each entry of `log`, whose entries have this `width`."""
    wide = [0] * (len(log) // width * (width + count))
    for column in range(width):
        wide[column + count * (column >= place) :: width + count] = log[column::width]
    log[:] = wide


def _packed(log: list[Any], kind: str) -> bytes:
    return struct.Struct(f"{len(log)}{kind}").pack(*log)  # faster than NumPy's own conversion


def _numbers(log: list[Any]) -> Floats:
    """`log` as floats. A response that nobody asked for may hold anything, and counts as zero."""
    try:
        return np.frombuffer(_packed(log, "d"))
    except (struct.error, TypeError):
        return np.array([value if isinstance(value, Real) else 0.0 for value in log], float)

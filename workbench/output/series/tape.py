"""A run of any length in fixed memory, with its order kept."""

import math
from collections.abc import Iterable

import numpy as np

from workbench.data.types import Floats
from workbench.output.series.reader import Piece
from workbench.output.statistic import Statistic
from workbench.simulation.protocol import Series

BLOCKS = 4096
MOST_SAMPLED = 2**19
GOLDEN = (math.sqrt(5) - 1) / 2


class Blocks:
    """The means of consecutive blocks, which merge in pairs whenever there are too many."""

    def __init__(self) -> None:
        self._sums, self._weights = np.zeros(BLOCKS), np.zeros(BLOCKS)
        self._size, self._count, self._origin = 1, 0, 0.0

    def add(self, series: Series) -> None:
        """Append one or more observations."""
        if not self._count:
            self._origin = float(series.values[0])
        while self._count + len(series) > BLOCKS * self._size:
            self._merge()
        first, filled = divmod(self._count, self._size)
        starts = np.maximum(np.arange(-filled, len(series), self._size), 0)
        blocks = slice(first, first + len(starts))
        with np.errstate(invalid="ignore", over="ignore"):
            values = series.values - self._origin
            if series.weights is None:
                self._weights[blocks] += np.diff(starts, append=len(series))
            else:
                self._weights[blocks] += np.add.reduceat(series.weights, starts)
                values *= series.weights
            self._sums[blocks] += np.add.reduceat(values, starts)
        self._count += len(series)

    def _merge(self) -> None:
        for totals in (self._sums, self._weights):
            totals[: BLOCKS // 2] = totals[::2] + totals[1::2]
            totals[BLOCKS // 2 :] = 0
        self._size *= 2

    def series(self) -> Series:
        """The block means, each weighted by its observations or its time."""
        used = self._weights > 0
        return Series(
            self._origin + self._sums[used] / self._weights[used], None, self._weights[used]
        )


class Sample:
    """All the observations while they fit, and then an evenly spread share of them.

    Multiples of the golden ratio choose the share, as every second one could fall in step with a
    cycle in the model.
    """

    def __init__(self) -> None:
        self._kept = np.empty((3, 0))
        self._share, self._count, self._timed = 1.0, 0, False

    def add(self, series: Series) -> None:
        """Append one or more observations."""
        keys = np.arange(self._count, self._count + len(series)) * GOLDEN % 1
        self._count += len(series)
        self._timed = series.weights is not None
        weights = np.ones(len(series)) if series.weights is None else series.weights
        new = np.stack([keys, series.values, weights])
        self._kept = np.hstack([self._kept, new[:, keys < self._share]])
        while self._kept.shape[1] > MOST_SAMPLED:
            self._share /= 2
            self._kept = self._kept[:, self._kept[0] < self._share]

    def series(self) -> Series:
        """The observations kept."""
        return Series(self._kept[1], None, self._kept[2] if self._timed else None)


class Tape:
    """Enough of each response to give `statistic` for the whole run or for its batches.

    With no statistic it keeps plain means, whatever the responses' names state.
    """

    def __init__(self, statistic: Statistic | None = None) -> None:
        self._statistic = statistic
        self.observations = 0
        self._tracks: dict[str, Blocks | Sample] = {}
        self._numbers: Piece = {}

    def statistic(self, response: str) -> Statistic:
        """What one response is summarised by."""
        return self._statistic.for_response(response) if self._statistic else Statistic()

    def record(self, pieces: Iterable[Piece]) -> "Tape":
        """Append `pieces`."""
        for piece in pieces:
            self.observations += len(next(iter(piece.values())))
            for name, series in piece.items():
                statistic = self.statistic(name)
                if name not in self._tracks:
                    self._tracks[name] = Blocks() if statistic.quantile is None else Sample()
                if series.number:
                    self._numbers[name] = statistic.scores(series)
                elif len(series):
                    self._tracks[name].add(statistic.scores(series))
        return self

    def piece(self) -> Piece:
        """Each response so far, in short: `statistic.of` gives the same for it as for the run."""
        return {name: track.series() for name, track in self._tracks.items()} | self._numbers


def regroup(series: Series, count: int) -> tuple[Floats, Floats]:
    """The means and the weights of at most `count` consecutive groups of nearly equal length."""
    count = min(count, len(series))
    starts = np.arange(count) * len(series) // count
    weights = np.ones(len(series)) if series.weights is None else series.weights
    totals, origin = np.add.reduceat(weights, starts), series.values[0]
    return origin + np.add.reduceat((series.values - origin) * weights, starts) / totals, totals

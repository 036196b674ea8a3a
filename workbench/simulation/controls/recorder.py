"""The controls of one replication, summed along the run in bounded memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from workbench.data.types import Floats

MOST_ROWS, MERGED_ROWS = 65_536, 4_096


@dataclass(frozen=True, eq=False)
class ControlRows:
    """`sums` of the controls `names`, in rows that begin at the ascending positions `starts`."""

    names: tuple[str, ...]
    starts: Any
    sums: Floats


class Recorder:
    """Sums of controls by position: the observations of the first response before the draw.

    Whether a draw counts towards a sum must be settled before the draw is made, or the sum would
    not have mean zero. A position is known by then.
    """

    def __init__(self) -> None:
        self._parts: list[ControlRows] = []
        self._anywhere: dict[str, float] = {}
        self._rows = 0

    def add(self, names: tuple[str, ...], first: int, width: int, sums: Floats) -> None:
        """Append rows that each span `width` positions, from the position `first` on."""
        self.add_rows(ControlRows(names, np.arange(first, first + width * len(sums), width), sums))

    def add_rows(self, rows: ControlRows) -> None:
        """Append `rows`, and merge neighbouring rows once there are too many."""
        self._parts.append(rows)
        self._rows += len(rows.starts)
        if self._rows > MOST_ROWS:
            first = min(int(part.starts[0]) for part in self._parts)
            last = max(int(part.starts[-1]) for part in self._parts)
            # On a grid that only ever doubles, merging again moves no draw further from its place.
            width = 1 << ((last - first) // MERGED_ROWS).bit_length()
            edges = np.maximum(np.arange(first // width, last // width + 2) * width, first)
            names, sums = self._between(edges)
            self._parts, self._rows = [ControlRows(names, edges[:-1], sums)], len(sums)

    def add_anywhere(self, names: Sequence[str], sums: Floats) -> None:
        """Add the sums of draws that have no position."""
        for name, total in zip(names, sums.tolist(), strict=True):
            self._anywhere[name] = self._anywhere.get(name, 0.0) + total

    @property
    def has_positions(self) -> bool:
        """Whether any draw has a position."""
        return bool(self._parts)

    def flush(self) -> None:
        """Add the draws that are still held elsewhere."""

    def forget(self) -> None:
        """Drop the draws so far that have a position."""
        self.flush()
        self._parts, self._rows = [], 0

    def batches(self, edges: Any) -> tuple[tuple[str, ...], Floats]:
        """The names of the controls, and a row of their sums between each two `edges`.

        Draws with no position are shared equally among the rows.
        """
        self.flush()
        names, sums = self._between(edges, also=tuple(self._anywhere))
        if self._anywhere:
            sums[:, : len(self._anywhere)] += np.array([*self._anywhere.values()]) / len(sums)
        return names, sums

    def _between(self, edges: Any, also: tuple[str, ...] = ()) -> tuple[tuple[str, ...], Floats]:
        names = tuple(dict.fromkeys(chain(also, *dict.fromkeys(p.names for p in self._parts))))
        sums = np.zeros((len(edges) - 1, len(names)))
        for part in self._parts:
            columns = slice(None) if part.names == names else [*map(names.index, part.names)]
            sums[:, columns] += _sums_between(part.sums, part.starts.searchsorted(edges))
        return names, sums


def _sums_between(rows: Floats, cuts: Any) -> Floats:
    """The sum of the `rows` from each of the ascending `cuts` up to the next."""
    filled = cuts[1:] > cuts[:-1]
    sums = np.zeros((len(filled), rows.shape[1]))
    sums[filled] = np.add.reduceat(rows[: cuts[-1]], cuts[:-1][filled])
    return sums

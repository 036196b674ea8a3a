"""Plain arrays and plain functions as the input of output analysis."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from workbench.data.errors import InputError
from workbench.data.types import Floats
from workbench.output.series.reader import Piece, Reader
from workbench.simulation.protocol import Series

#: A finished run, or a function that takes a count and returns that many further observations.
Source: TypeAlias = ArrayLike | Callable[[int], ArrayLike]


def as_values(values: ArrayLike, least: int = 0, *, rows: bool = False) -> Floats:
    """`values` as an array of at least `least` finite numbers.

    With `rows`, a row for each replication may be given, and the rows are averaged.
    """
    shape = "a sequence of numbers" + (", or one of equal length a replication" if rows else "")
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Give {shape}.") from None
    if rows and array.ndim == 2 and len(array):
        array = array.mean(axis=0)
    if array.ndim != 1:
        raise InputError(f"Give {shape}, not an array of shape {array.shape}.")
    if len(array) < least:
        raise InputError(f"Give at least {least:,} values, not {len(array):,}.")
    if not np.isfinite(array).all():
        raise InputError("The values include NaN or infinity. Remove those first.")
    return array


def read(source: Source) -> Reader:
    """A reader of `source`."""
    return Reader(lambda: _Drawn(source), lambda: "The series")


class _Drawn:
    """A source as a `Replication` with one response and no clock."""

    extendable = True

    def __init__(self, source: Source) -> None:
        self._draw = source if callable(source) else self._slice
        self._rest = np.empty(0) if callable(source) else as_values(source, 1)
        self.ended = False

    def _slice(self, count: int) -> Floats:
        given, self._rest = self._rest[:count], self._rest[count:]
        return given

    def advance(self, observations: int | None = None, until: float | None = None) -> Piece:
        assert observations is not None and until is None
        values = as_values(self._draw(observations)).copy()
        self.ended = len(values) < observations
        return {"y": Series(values)}

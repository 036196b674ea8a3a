"""Whatever a function-style model returns, as named series."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, ValuesView
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from workbench.simulation.adapters.records import any_record, declared_record, plain_record
from workbench.simulation.protocol import Series

LONE_RESPONSE = "y"
#: A tuple up to this long holds different things, and a longer one observations of one thing.
LONGEST_RECORD = 10
#: How far objects within objects are followed; they often refer back to one another.
_MAX_DEPTH = 3


def as_responses(returned: Any, wanted: Collection[str] = ()) -> dict[str, Series]:
    """The numeric parts of a number, sequence, mapping, record or table, by name.

    Nested names are joined with a dot. In a table, a list of records or a pandas column an empty
    cell means that the row has no such observation, as for a patient who never reached that stage.
    Parts that lead to none of the `wanted` names may be passed over.
    """
    collector = _Collector(wanted)
    collector.collect(returned, "", 0)
    return collector.stated | {n: s for n, s in collector.dug.items() if n not in collector.stated}


def is_positional(returned: Any) -> bool:
    """Whether `returned` is a short tuple, whose positions hold different things."""
    if type(returned) is not tuple or not 2 <= len(returned) <= LONGEST_RECORD:
        return False
    # Three or more records that share their fields are rows. Two may be means and deviations.
    rows = _rows(returned)
    return rows is None or len(rows) == 2 or not set(rows[0]).intersection(*rows[1:])


class _Collector:
    """Gathers series. Those `dug` out of nested objects come after the rest, never as default."""

    def __init__(self, wanted: Collection[str]) -> None:
        self._wanted = wanted
        self._entered: set[int] = set()
        self.stated: dict[str, Series] = {}
        self.dug: dict[str, Series] = {}

    def collect(self, value: Any, name: str, depth: int) -> None:
        if isinstance(value, ValuesView) and not name:
            value = list(value)
        if isinstance(value, Real):
            self._add(name, _series(value), depth)
        elif (fields := _named_parts(value)) is not None:
            self._collect_each(fields, name, depth)
        elif is_positional(value) and (name or LONE_RESPONSE) not in self._wanted:
            self._collect_positions(value, name, depth)
        elif (rows := _rows(value)) is not None:
            self._collect_rows(rows, name, depth + bool(name and rows[0] is not value[0]))
        elif (value is not None or name) and (series := _series(value)) is not None:
            self._add(name, series, depth)
        elif depth < _MAX_DEPTH and id(value) not in self._entered:
            self._entered.add(id(value))
            self._collect_each(plain_record(value) or {}, name, depth + bool(name))
            self._entered.remove(id(value))

    def _add(self, name: str, series: Series | None, depth: int) -> None:
        if series is not None:
            (self.dug if depth else self.stated)[name or LONE_RESPONSE] = series

    def _needed(self, keys: Iterable[Any], within: str) -> Iterator[tuple[Any, str]]:
        """Each key that may lead to a wanted response, with its full name."""
        for key in keys:
            name = f"{within}.{key}" if within else str(key)
            if not self._wanted or any(f"{one}.".startswith(f"{name}.") for one in self._wanted):
                yield key, name

    def _collect_each(self, fields: Mapping[Any, Any], within: str, depth: int) -> None:
        for key, name in self._needed(fields, within):
            self.collect(fields[key], name, depth)

    def _collect_positions(self, parts: tuple[Any, ...], within: str, depth: int) -> None:
        """Parts keep the names of their own fields. Where they have none, or clash, they count."""
        collectors = [_Collector(()) for _ in parts]
        for collector, part in zip(collectors, parts, strict=True):
            # A number that is missing keeps its place.
            collector.collect(np.nan if part is None else part, "", depth)
        uses = Counter(name for one in collectors for name in one.stated | one.dug)
        for place, (one, part) in enumerate(zip(collectors, parts, strict=True), start=1):
            position = str(place) if within else f"{LONE_RESPONSE}{place}"
            for name, series in (one.stated | one.dug).items():
                if name == LONE_RESPONSE and any_record(part) is None:
                    path = [within, position]
                else:
                    shared = uses[name] > 1 or is_positional(part)
                    path = [within, position if shared else "", name]
                self._add(".".join(filter(None, path)), series, depth + (name in one.dug))

    def _collect_rows(self, rows: list[Mapping[Any, Any]], within: str, depth: int) -> None:
        for key, name in self._needed(dict.fromkeys(chain.from_iterable(rows)), within):
            cells = [row.get(key) for row in rows]
            if len(rows) == 1:
                self.collect(cells[0], name, depth)
                continue
            cells = [cell for cell in cells if not _is_missing(cell)]
            if not cells or declared_record(cells[0]) is None:
                self._add(name, _series(cells), depth)
            elif depth < _MAX_DEPTH and (inner := _rows(cells)) is not None:
                self._collect_rows(inner, name, depth + 1)


def _named_parts(value: Any) -> Mapping[Any, Any] | None:
    """The fields of a record, or the columns of a table. A table of one row holds numbers."""
    if (fields := declared_record(value)) is not None:
        return fields
    if isinstance(value, np.ndarray) and value.dtype.names:
        return {key: value[key] for key in value.dtype.names}
    if hasattr(value, "columns") and hasattr(value, "shape"):
        lone = len(value) == 1
        return {key: next(iter(value[key])) if lone else value[key] for key in value.columns}
    if hasattr(value, "dropna") and len(value) and all(isinstance(k, str) for k in value.index):
        return value.to_dict()
    return None


def _rows(value: Any) -> list[Mapping[Any, Any]] | None:
    """The records in a sequence that holds nothing else."""
    if isinstance(value, str | bytes) or not isinstance(value, Sequence):
        return None
    rows = []
    for item in value:
        if isinstance(item, Real) or (row := any_record(item)) is None:
            return None
        rows.append(row)
    return rows or None


def _is_missing(cell: Any) -> bool:
    if isinstance(cell, Real):
        return bool(cell != cell)
    return cell is None or type(cell).__name__ == "NAType"


def _series(value: Any) -> Series | None:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real | np.bool_):
        return Series(np.array([value], dtype=float), number=True)
    if _is_missing(value):
        return Series(np.array([np.nan]), number=True)
    if hasattr(value, "dropna"):
        value = value.dropna().infer_objects().to_numpy()
    if isinstance(value, str | bytes) or not isinstance(value, Sequence | np.ndarray):
        return None
    try:
        values = np.asarray(value)
        if values.dtype == object and values.ndim == 1:
            values = np.asarray([one for one in values if one is not None])
    except ValueError:
        return None
    numeric = values.dtype.kind in "biuf" or not values.size
    return Series(values.astype(float)) if numeric and values.ndim == 1 else None

"""Whatever a function-style model returns, as named series."""

import dataclasses
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from workbench.simulation.protocol import Series

LONE_RESPONSE = "y"


def as_responses(returned: Any) -> dict[str, Series]:
    """The numeric parts of a number, sequence, mapping, record or table, by name.

    Nested names are joined with a dot. In a table or a pandas column an empty cell means that
    the row has no such observation, as for a patient who never reached that stage.
    """
    found: dict[str, Series] = {}
    _collect(returned, "", found)
    return found


def _collect(value: Any, name: str, found: dict[str, Series]) -> None:
    if (parts := _named_parts(value)) is not None:
        for key, part in parts.items():
            _collect(part, f"{name}.{key}" if name else str(key), found)
    elif (series := _series(value, named=bool(name))) is not None:
        found[name or LONE_RESPONSE] = series


def _named_parts(value: Any) -> Mapping[Any, Any] | None:
    if isinstance(value, Mapping):
        return value
    if hasattr(value, "_asdict"):
        return value._asdict()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, list) and value and all(isinstance(row, Mapping) for row in value):
        import pandas as pd

        value = pd.DataFrame(value)
    if hasattr(value, "columns"):
        return {key: value[key].iloc[0] if len(value) == 1 else value[key] for key in value.columns}
    if hasattr(value, "dropna") and len(value) and all(isinstance(k, str) for k in value.index):
        return value.to_dict()
    return None


def _series(value: Any, *, named: bool) -> Series | None:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real | np.bool_) or (value is None and named):
        return Series(np.array([value], dtype=float), number=True)
    if hasattr(value, "dropna"):
        value = value.dropna().infer_objects().to_numpy()
    if isinstance(value, str | bytes) or not isinstance(value, Sequence | np.ndarray):
        return None
    try:
        values = np.asarray(value)
    except ValueError:
        return None
    numeric = values.dtype.kind in "biuf" or not values.size
    return Series(values.astype(float)) if numeric and values.ndim == 1 else None

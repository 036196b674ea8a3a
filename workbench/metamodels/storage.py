"""`metamodel.json`: fitted metamodels as plain data, from which no code can be run."""

import dataclasses
import json
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from workbench.data.errors import InputError, WorkbenchError, unknown
from workbench.data.files import write_text
from workbench.data.limits import MAX_TABLE_BYTES, require_within
from workbench.data.options import resolve
from workbench.metamodels.protocol import Fitted
from workbench.metamodels.registry import SAVED_KINDS

FILE_NAME = "metamodel.json"
FORMAT = "metamodel-workbench/metamodel"
VERSION = 1


def save_metamodel(metamodels: Sequence[Fitted], path: str | os.PathLike[str]) -> None:
    """Write one metamodel for each response to the file at `path`."""
    saved = [_encode(dataclasses.replace(m.portable(), caution=m.caution)) for m in metamodels]
    document = {"format": FORMAT, "version": VERSION, "metamodels": saved}
    write_text(path, json.dumps(document, allow_nan=False, ensure_ascii=False) + "\n")


def load_metamodel(path: str | os.PathLike[str], response: str | None = None) -> Fitted:
    """Read a metamodel from its file or its study's folder; by default, the first response's."""
    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    saved = _read(file)
    try:
        metamodels = {one.response: one for one in map(_decode, saved)}
        for one in metamodels.values():
            one.interval(one.space.from_unit(np.full((1, len(one.space)), 0.5)), 0.95)
        first = next(iter(metamodels.values()))
    except Exception as error:  # A damaged file can fail in any field of any kind.
        cause = error if isinstance(error, WorkbenchError) else repr(error)
        raise InputError(f"{file} is damaged ({cause}). Run the study or the fit again.") from error
    if response is not None and response not in metamodels:
        raise unknown("response", response, metamodels)
    return first if response is None else metamodels[response]


def _read(file: Path) -> Any:
    try:
        require_within(
            "bytes in a metamodel", file.stat().st_size, MAX_TABLE_BYTES, "Check the path."
        )
        document = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(
            f"Cannot read {file}: {error.strerror}. Name the --out folder of a finished run or fit."
        ) from error
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{file} is not JSON ({error}). Run the study or the fit again."
        ) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{file} is not a saved metamodel. Name the --out folder of a run or fit.")
    if document.get("version") != VERSION:
        raise InputError(
            f"{file} has format version {document.get('version')}, and this workbench reads "
            f"version {VERSION}. Upgrade metamodel-workbench."
        )
    return document.get("metamodels")


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"kind": "number", "value": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray):
        flat = value.ravel().tolist()
        if not np.isfinite(value).all():
            flat = [number if math.isfinite(number) else str(number) for number in flat]
        dtype = {"b": "bool", "i": "int", "u": "int", "f": "float"}[value.dtype.kind]
        return {"kind": "array", "dtype": dtype, "shape": value.shape, "values": flat}
    if isinstance(value, Mapping):
        return {"kind": "mapping", "items": [[_encode(k), _encode(v)] for k, v in value.items()]}
    if isinstance(value, Sequence):
        return [_encode(item) for item in value]
    fields = [field.name for field in dataclasses.fields(value) if field.init]
    return {
        "kind": _kind_of(value),
        "fields": {name: _encode(getattr(value, name)) for name in fields},
    }


def _kind_of(value: Any) -> str:
    path = f"{type(value).__module__}:{type(value).__qualname__}"
    for kind, listed in SAVED_KINDS.items():
        if listed == path:
            return kind
    raise InputError(
        f"A {type(value).__name__} cannot be saved, as a saved metamodel holds no code. Give it a "
        "portable() method that returns one of the workbench's own metamodels."
    )


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decode, value))
    if not isinstance(value, dict):
        return value
    match value["kind"]:
        case "number":
            return float(value["value"])
        case "array":
            dtype = {"bool": np.bool_, "int": np.int64, "float": np.float64}[value["dtype"]]
            return np.array(value["values"], dtype=dtype).reshape(value["shape"])
        case "mapping":
            return dict(map(_decode, value["items"]))
        case kind if kind in SAVED_KINDS:
            fields = {name: _decode(field) for name, field in value["fields"].items()}
            return resolve(SAVED_KINDS[kind])(**fields)
    raise unknown("kind", value["kind"], SAVED_KINDS)

"""The format of `metamodel.json`: dataclasses as plain data, from which no code can be run."""

import dataclasses
import json
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from workbench.data.errors import InputError, unknown
from workbench.data.files import write_text
from workbench.data.options import resolve

FORMAT = "metamodel-workbench/metamodel"
#: Each version only adds kinds and fields, and a field that a file lacks takes its default.
VERSION = 4

#: All that a saved metamodel may hold, under the names that the file uses.
SAVED_KINDS = {
    "factor": "workbench.data.factors:Factor",
    "space": "workbench.data.factors:Space",
    "table": "workbench.data.display:Table",
    "bounds": "workbench.metamodels.bounds:Bounds",
    "failed region": "workbench.metamodels.failures:FailedRegion",
    "fixed sums": "workbench.metamodels.sums:FixedSums",
    "region": "workbench.metamodels.constraints.region:Region",
    "constraint": "workbench.metamodels.constraints.formulas:Constraint",
    "expression": "workbench.metamodels.constraints.formulas:Formula",
    "node": "workbench.metamodels.formula.expression:Node",
    "polynomial": "workbench.metamodels.regression.polynomial:PolynomialFit",
    "formula": "workbench.metamodels.regression.nonlinear:FormulaFit",
    "tabulated": "workbench.metamodels.regression.function:TabulatedFit",
    "discrepancy": "workbench.metamodels.regression.discrepancy:Discrepancy",
    "low-cost": "workbench.metamodels.low_cost.surface:LowCostFit",
    "interpolant": "workbench.metamodels.interpolation.metamodel:FittedInterpolant",
    "kriging": "workbench.metamodels.kriging.fitted:FittedKriging",
    "process": "workbench.metamodels.kriging.process:Process",
    "covariance": "workbench.metamodels.kriging.covariance:Covariance",
    "automatic": "workbench.metamodels.automatic.fitted:FittedAutomatic",
}


def write_metamodels(metamodels: Sequence[Any], path: str | os.PathLike[str]) -> None:
    """Write a file of metamodels, which are already of kinds that can be saved."""
    document = {"format": FORMAT, "version": VERSION, "metamodels": encode(metamodels)}
    write_text(path, json.dumps(document, allow_nan=False, ensure_ascii=False) + "\n")


def encode(value: Any) -> Any:
    """`value` as plain JSON data."""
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
        return {"kind": "mapping", "items": [[encode(k), encode(v)] for k, v in value.items()]}
    if isinstance(value, Sequence):
        return [encode(item) for item in value]
    fields = [field.name for field in dataclasses.fields(value) if field.init]
    return {
        "kind": _kind_of(value),
        "fields": {name: encode(getattr(value, name)) for name in fields},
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


def decode(value: Any) -> Any:
    """Undo `encode`."""
    if isinstance(value, list):
        return tuple(map(decode, value))
    if not isinstance(value, dict):
        return value
    match value["kind"]:
        case "number":
            return float(value["value"])
        case "array":
            dtype = {"bool": np.bool_, "int": np.int64, "float": np.float64}[value["dtype"]]
            return np.array(value["values"], dtype=dtype).reshape(value["shape"])
        case "mapping":
            return dict(map(decode, value["items"]))
        case kind if kind in SAVED_KINDS:
            fields = {name: decode(field) for name, field in value["fields"].items()}
            return resolve(SAVED_KINDS[kind])(**fields)
    raise unknown("kind", value["kind"], SAVED_KINDS)

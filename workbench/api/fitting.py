"""Runs made elsewhere: fit a table of them, and say which to make next."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from workbench.api.folder import SAMPLES, Folder
from workbench.api.result import Result
from workbench.data.errors import InputError, require_confidence, warn
from workbench.data.factors import Factor, Space
from workbench.data.limits import MAX_TABLE_ROWS, require_within
from workbench.data.options import require_count
from workbench.data.samples import Samples
from workbench.data.tables.reading import FactorsSpec, read_samples
from workbench.data.tables.sheet import TableFormat
from workbench.designs.protocol import Design
from workbench.metamodels.registry import MetamodelSpec, make_metamodel
from workbench.study.assess import assess, one_thread
from workbench.study.findings import Findings
from workbench.study.loop import cut
from workbench.study.methods import make_design

if TYPE_CHECKING:
    import pandas as pd


def fit(
    data: str | os.PathLike[str] | pd.DataFrame,
    response: str | Sequence[str],
    factors: FactorsSpec = None,
    *,
    metamodel: MetamodelSpec = "auto",
    start: Mapping[str, float] | None = None,
    weights: str = "auto",
    options: Mapping[str, Any] | None = None,
    sd: str | None = None,
    count: str | None = None,
    crn: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    confidence: float = 0.95,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Fit and validate a metamodel on a CSV, TSV or xlsx file, or a DataFrame.

    A row is a replication; or a mean, where `sd` and `count` name its columns. `factors` are
    column names, or a mapping of names to ranges; by default, the other columns that vary.
    """
    require_confidence(confidence)
    method = make_metamodel(metamodel, start, weights, options)
    if out is not None:
        _require_apart(data, Folder(out))
    responses = [response] if isinstance(response, str) else list(response)
    form = TableFormat(sheet, decimal, encoding)
    reading = read_samples(data, responses, factors, sd=sd, count=count, crn=crn, form=form)
    for note in reading.notes:
        warn(note)
    space = next(iter(reading.samples.values())).space
    settings = {
        "data": reading.source,
        "response": list(reading.samples),
        "factors": {factor.name: factor.spec() for factor in space},
        **{"metamodel": metamodel, "start": start, "weights": weights, "options": options},
        **{"sd": sd, "count": count, "crn": crn, **vars(form), "confidence": confidence},
    }
    findings = Findings(
        source=reading.source,
        responses={name: assess(method, one, confidence) for name, one in reading.samples.items()},
        confidence=confidence,
        settings={name: value for name, value in settings.items() if value},
        cautions=reading.notes,
    )
    result = Result(findings)
    if out is not None:
        result.save(out)
    return result


def suggest(
    data: str | os.PathLike[str] | pd.DataFrame,
    response: str | None = None,
    factors: FactorsSpec = None,
    *,
    design: str | Design = "auto",
    budget: int | None = None,
    points: int | None = None,
    replications: int | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    sd: str | None = None,
    count: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """The next runs to make, a row each, given those in `data`; at most `budget` of them."""
    method = make_design(design, options or {}, points=points, replications=replications, seed=seed)
    form = TableFormat(sheet, decimal, encoding)
    responses = [] if response is None else [response]
    reading = read_samples(data, responses, factors, sd=sd, count=count, form=form)
    for note in reading.notes:
        warn(note)
    return _next_runs(method, next(iter(reading.samples.values())), budget)


def design(
    design: str | Design,
    factors: Mapping[str, Any] | Sequence[Factor],
    *,
    budget: int | None = None,
    points: int | None = None,
    replications: int | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """The runs that a design starts with, a row each; by default one at each point of a grid."""
    if replications is None and budget is None and design in ("grid", "lhs"):
        replications = 1
    method = make_design(design, options or {}, points=points, replications=replications, seed=seed)
    return _next_runs(method, Samples.empty(Space.of(factors)), budget)


def _next_runs(method: Design, samples: Samples, budget: int | None) -> pd.DataFrame:
    import pandas as pd

    if budget is not None:
        require_count("budget", budget)
    with one_thread():
        requests = cut(method.ask(samples, budget), budget)
    counts = [request.replications for request in requests]
    require_within("runs", sum(counts), MAX_TABLE_ROWS, "Ask for fewer replications.")
    points = np.array([request.point for request in requests]).reshape(-1, len(samples.space))
    return pd.DataFrame(samples.space.columns(np.repeat(points, counts, axis=0)))


def _require_apart(data: Any, folder: Folder) -> None:
    target = folder.path / SAMPLES
    if isinstance(data, str | os.PathLike) and os.path.realpath(data) == os.path.realpath(target):
        raise InputError(f"The fit would replace its own data, {target}. Choose another --out.")

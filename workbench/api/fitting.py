"""Runs made elsewhere: fit a table of them, and say which to make next."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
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
from workbench.designs.protocol import Design, Request
from workbench.metamodels.bounds import bounds_by_response
from workbench.metamodels.failures import worth_trying
from workbench.metamodels.registry import MetamodelSpec, make_metamodel
from workbench.metamodels.sums import FixedSums
from workbench.study.assess import assess, one_thread
from workbench.study.findings import Findings
from workbench.study.loop import cut
from workbench.study.methods import make_design

if TYPE_CHECKING:
    import pandas as pd


def fit(
    data: str | os.PathLike[str] | pd.DataFrame,
    response: str | Sequence[str] | None = None,
    factors: FactorsSpec = None,
    *,
    metamodel: MetamodelSpec = "auto",
    start: Mapping[str, float] | None = None,
    weights: str = "auto",
    options: Mapping[str, Any] | None = None,
    bounds: Any = None,
    sd: str | None = None,
    count: str | None = None,
    crn: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: str | Sequence[int] | None = None,
    keep_rows: str | Sequence[int] | None = None,
    run: str | None = None,
    step: str | None = None,
    per_run: str | None = None,
    names_from: str | None = None,
    values_from: str | None = None,
    confidence: float = 0.95,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Fit and validate a metamodel on a table of runs made elsewhere.

    Summary rows are left out, and the rows for the steps or agents of a run become one
    replication. A warning says what was done; a table that can be read two ways is refused.

    Parameters
    ----------
    data : path or DataFrame
        A CSV, TSV or xlsx file, or a DataFrame.
    response : str or list of str, optional
        The columns to fit. In long format, names from the column of names; by default all.
    factors : list or dict, optional
        Column names, or a mapping of names to ranges or levels. By default, the other columns
        that vary, but for counters, remarks and those that the table shows to be outputs.
    metamodel : str, callable or metamodel, default "auto"
        A name such as "kriging" or "quadratic", a formula, or a function of factors and parameters.
    start : dict, optional
        Starting values for a formula's parameters.
    weights : {"auto", "none"}, default "auto"
        Weighted or ordinary least squares.
    options : dict, optional
        Options of the metamodel.
    bounds : tuple, str or dict, optional
        The values that a response can take, as in ``(0, 1)`` or ``"0:"``, or "none"; or a mapping
        of responses to these. By default they are inferred from the runs.
    sd, count : str, optional
        Where each row is a mean: the columns of one replication's standard deviation, and of the
        number of replications.
    crn : bool, default False
        Whether the k-th runs of all points share their random numbers.
    sheet : str, optional
        The workbook's sheet, if several hold the columns.
    decimal : {".", ","}, optional
        The decimal mark, where the table does not show it.
    encoding : str, optional
        The encoding of a text file that is not Unicode.
    skip_rows, keep_rows : str or list of int, optional
        Rows to leave out, and rows to read as runs though they look like summaries, numbered as
        a spreadsheet shows them: ``[14, 15]``, ``"14,20-23"`` or ``"all"``.
    run : str, optional
        The column that numbers the runs, or "none" if every row is a run.
    step : str, optional
        The column that counts the steps of a run.
    per_run : {"last", "mean", "sum", "min", "max"}, optional
        How a run's rows become one value. By default, the mean over agents at the last step.
    names_from, values_from : str, optional
        In long format, the column that names the responses ("none" if there is no such column),
        and the column that holds their values.
    confidence : float, default 0.95
        The level of intervals and tests.
    out : path, optional
        A folder for the report, the metamodel and the samples.

    Returns
    -------
    Result
        The fitted metamodel of each response, with its validation.

    Examples
    --------
    >>> import workbench as wb
    >>> runs = {"x": [0, 0, 1, 1, 2, 2], "y": [0.9, 1.1, 2.9, 3.1, 4.9, 5.1]}
    >>> result = wb.fit(runs, "y", metamodel="a + b*x")
    >>> round(result.metamodel.parameters()["b"].estimate, 3)
    2.0
    """
    require_confidence(confidence)
    method = make_metamodel(metamodel, start, weights, options)
    if out is not None:
        _require_apart(data, Folder(out))
    responses = [response] if isinstance(response, str) else list(response or ())
    form = TableFormat(
        sheet, decimal, encoding, skip_rows, keep_rows, run, step, per_run, names_from, values_from
    )
    reading = read_samples(data, responses, factors, sd=sd, count=count, crn=crn, form=form)
    if not (responses or reading.long):
        raise InputError("Name the column to fit with --response.")
    for note in reading.notes:
        warn(note)
    space = next(iter(reading.samples.values())).space
    settings = {
        "data": reading.source,
        "response": list(reading.samples),
        "factors": {factor.name: factor.spec() for factor in space},
        **{"metamodel": metamodel, "start": start, "weights": weights, "options": options},
        **{
            "bounds": bounds,
            "sd": sd,
            "count": count,
            "crn": crn,
            **vars(form),
            "confidence": confidence,
        },
    }
    limits = bounds_by_response(bounds, list(reading.samples))
    findings = Findings(
        source=reading.source,
        responses={
            name: assess(method, one, confidence, limits[name])
            for name, one in reading.samples.items()
        },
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
    skip_rows: str | Sequence[int] | None = None,
    keep_rows: str | Sequence[int] | None = None,
    run: str | None = None,
    step: str | None = None,
    per_run: str | None = None,
    names_from: str | None = None,
    values_from: str | None = None,
) -> pd.DataFrame:
    """The next runs to make, given those in a table.

    Parameters
    ----------
    data : path or DataFrame
        The runs so far. A run with a blank response counts as failed.
    response : str, optional
        The response to learn about; by default the last column, or the first name in long format.
    factors : list or dict, optional
        Column names, or a mapping of names to the ranges to search; as in `fit`.
    design : str or design, default "auto"
        The design that chooses the runs.
    budget : int, optional
        The most runs to suggest.
    points, replications : int, optional
        The design's number of points, and of replications at each.
    options : dict, optional
        Other options of the design.
    seed : int, default 0
        The seed of the design's own random choices.
    sd, count, sheet, decimal, encoding : str, optional
        How to read the table; as in `fit`.
    skip_rows, keep_rows : str or list of int, optional
        Rows that are not runs, and rows that are; as in `fit`.
    run, step, per_run, names_from, values_from : str, optional
        What one run is, and the columns of long format; as in `fit`.

    Returns
    -------
    DataFrame
        A row for each run and a column for each factor; empty if the design is complete.
    """
    method = make_design(design, options or {}, points=points, replications=replications, seed=seed)
    form = TableFormat(
        sheet, decimal, encoding, skip_rows, keep_rows, run, step, per_run, names_from, values_from
    )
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
    """The runs that a design starts with, to be made in another simulator.

    Parameters
    ----------
    design : str or design
        A name such as "grid", "lhs" or "central-composite".
    factors : dict or list of Factor
        Each factor's range or levels.
    budget : int, optional
        The most runs.
    points : int, optional
        The number of points; for a grid, of each factor.
    replications : int, optional
        Runs at each point. With no budget, a grid or a Latin hypercube has one.
    options : dict, optional
        Other options of the design.
    seed : int, default 0
        The seed of the design's own random choices.

    Returns
    -------
    DataFrame
        A row for each run and a column for each factor.

    Examples
    --------
    >>> import workbench as wb
    >>> wb.design("grid", {"load": (0.2, 0.8)}, points=3)["load"].tolist()
    [0.2, 0.5, 0.8]
    """
    if replications is None and budget is None and design in ("grid", "lhs"):
        replications = 1
    method = make_design(design, options or {}, points=points, replications=replications, seed=seed)
    return _next_runs(method, Samples.empty(Space.of(factors)), budget)


def _next_runs(method: Design, samples: Samples, budget: int | None) -> pd.DataFrame:
    import pandas as pd

    if budget is not None:
        require_count("budget", budget)
    with one_thread():
        requests = cut(_feasible(method.ask(samples, budget), samples), budget)
    counts = [request.replications for request in requests]
    require_within("runs", sum(counts), MAX_TABLE_ROWS, "Ask for fewer replications.")
    points = np.array([request.point for request in requests]).reshape(-1, len(samples.space))
    return pd.DataFrame(samples.space.columns(np.repeat(points, counts, axis=0)))


def _feasible(requests: Sequence[Request], samples: Samples) -> Sequence[Request]:
    """The requests with the factors' fixed sums kept, and without those where the model fails."""
    if not (requests and len(samples)):
        return requests
    points = np.array([request.point for request in requests])
    usable = np.ones(len(points), dtype=bool)
    if (sums := FixedSums.of(samples)) is not None:
        points = np.where(sums.hold(points)[:, None], points, sums.project(points))
        usable = sums.hold(points)
        warn(f"{sums.describe()} The suggested runs keep to that.")
    if not (working := worth_trying(samples, points)).all():
        warn(f"{np.sum(~working):,} of the design's points were left out: the runs there failed.")
    pairs = zip(requests, points.tolist(), usable & working, strict=True)
    return [replace(request, point=tuple(point)) for request, point, kept in pairs if kept]


def _require_apart(data: Any, folder: Folder) -> None:
    target = folder.path / SAMPLES
    if isinstance(data, str | os.PathLike) and os.path.realpath(data) == os.path.realpath(target):
        raise InputError(f"The fit would replace its own data, {target}. Choose another --out.")

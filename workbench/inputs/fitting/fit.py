"""`fit_input`: from a log to a distribution or to arrival rates."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from workbench.data.errors import InputError, require_confidence, unknown, warn
from workbench.data.options import require_count
from workbench.data.tables.sheet import TableFormat
from workbench.data.tables.writing import plain_data
from workbench.inputs.fitting.arrival_logs import fit_arrivals
from workbench.inputs.fitting.arrivals import RatesFit
from workbench.inputs.fitting.durations import InputFit
from workbench.inputs.fitting.logs import Log, TimeFormat
from workbench.inputs.fitting.selection import fit_durations
from workbench.inputs.fitting.times import unit_name

_SETTING_OPTIONS = (
    "family", "counts", "period", "every", "unit", "dates", "durations", "sheet", "decimal",
    "encoding", "skip_rows", "keep_rows",
)  # fmt: skip
_SETTING = re.compile(r"(.+\.(?:csv|tsv|txt|dat|log|xlsx|xlsm))(?::(.*))?|(..+):(.*)", re.I | re.S)


def fit_input(
    data: Any,
    column: str | tuple[str, str] | None = None,
    *,
    family: str | None = None,
    arrivals: str | None = None,
    counts: str | None = None,
    period: str | float | None = None,
    every: str | float | None = None,
    unit: str = "minutes",
    dates: str | None = None,
    durations: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: str | Sequence[int] | None = None,
    keep_rows: str | Sequence[int] | None = None,
    confidence: float = 0.95,
    seed: int = 0,
) -> Any:
    """Fit a distribution to measured durations, or rates to arrivals.

    Families that cannot go negative are ranked by Schwarz's criterion (BIC), which prefers the
    simpler where the data cannot tell. The best that passes an Anderson–Darling test, calibrated
    by a parametric bootstrap, is chosen; if none does, the empirical distribution is. Arrivals get
    a constant rate in each interval of a repeating period. Whatever spoils a fit gives a warning.

    Parameters
    ----------
    data : path, DataFrame or array_like
        A CSV, TSV or xlsx file, a DataFrame, or the measurements themselves.
    column : str or pair of str, optional
        The durations, as numbers or as h:mm:ss; or two columns of timestamps, as a pair or as
        ``"start..end"``. It may be left out if only one column could be meant.
    family : str, optional
        Use this one: "exponential", "gamma", "lognormal", "weibull", "normal", "uniform",
        "triangular" or "empirical".
    arrivals : str, optional
        In place of `column`, the times of arrivals. ``"date+time"`` joins two columns.
    counts : str, optional
        The number who arrived, where each row is an interval that starts at its `arrivals` time.
    period, every : str or float, optional
        The time after which the rates repeat, and the time for which each holds: numbers in
        `unit`, or words such as "week" and "30min". By default a day and an hour.
    unit : {"seconds", "minutes", "hours", "days", "weeks"}, default "minutes"
        The model's unit of time. Timestamps and h:mm:ss are converted to it; numbers are not.
    dates : {"dmy", "mdy", "ymd", "numbers"}, optional
        The order of a date's parts, where the log does not show it. "numbers" keeps large numbers
        from being read as a spreadsheet's day numbers or as Unix times.
    durations : {"h:mm", "mm:ss"}, optional
        What a duration such as 12:30 means.
    sheet, decimal, encoding : str, optional
        How to read the table; as in `fit`.
    skip_rows, keep_rows : str or list of int, optional
        Rows that are not measurements, and rows that are; as in `fit`.
    confidence : float, default 0.95
        The level of intervals.
    seed : int, default 0
        The seed of the bootstrap.

    Returns
    -------
    InputFit or RatesFit
        For durations, an `InputFit` with the `distribution`. For arrivals, a `RatesFit` with the
        `rates`. Both have `code`, the Python to paste, and `diagnostics`.

    Examples
    --------
    >>> import numpy as np
    >>> import workbench as wb
    >>> minutes = np.random.default_rng(1).exponential(8, 500)
    >>> fit = wb.fit_input(minutes)
    >>> fit.family, bool(np.isclose(fit.distribution.mean, minutes.mean()))
    ('exponential', True)
    """
    if column is not None and (arrivals or counts):
        raise InputError("Give either a column of durations or arrivals, and fit each in its turn.")
    ends = column if isinstance(column, tuple | list) else [column]
    names = [] if column is None else ["..".join(map(str, ends))]
    [fit] = fit_log(
        data, names, family=family, arrivals=arrivals, counts=counts, period=period, every=every,
        unit=unit, dates=dates, durations=durations, confidence=confidence, seed=seed, only=True,
        sheet=sheet, decimal=decimal, encoding=encoding, skip_rows=skip_rows, keep_rows=keep_rows,
    )  # fmt: skip
    for remark in (*fit.notes, *fit.diagnostics.values()):
        warn(f"{fit.name}: {remark}")
    return fit


def fit_log(
    data: Any,
    columns: Sequence[str],
    *,
    family: str | None = None,
    arrivals: str | None = None,
    counts: str | None = None,
    period: str | float | None = None,
    every: str | float | None = None,
    unit: str = "minutes",
    dates: str | None = None,
    durations: str | None = None,
    confidence: float = 0.95,
    seed: int = 0,
    only: bool = False,
    **table: Any,
) -> list[InputFit | RatesFit]:
    """Several fits from one reading of a log. With no column named: all, or the `only` one."""
    require_confidence(confidence)
    require_count("seed", seed, least=0)
    if (period is not None or every is not None) and not (arrivals or counts):
        raise InputError(
            "--period and --every are for arrivals. Name their column with --arrivals."
        )
    if family is not None and (arrivals or counts) and not columns:
        raise InputError("--family is for durations. Name their column, or leave it out.")
    times = TimeFormat(unit_name(unit), dates, durations)
    log = Log(data, [*columns, *filter(None, (arrivals, counts))], TableFormat(**table), times)
    if not (columns or arrivals or counts):
        columns = log.duration_columns()
        if only and len(columns) > 1:
            raise InputError(f"Name the column to fit, among {', '.join(columns)}.")
    stated = {
        "unit": times.unit != "minutes" and times.unit,
        "dates": dates,
        "durations": durations,
    }
    given = plain_data(stated | table)
    options = "".join(f", {key}={value!r}" for key, value in given.items() if value)
    fits: list[InputFit | RatesFit] = []
    for name in columns:
        values, shown = log.durations(name)
        fit = fit_durations(name, values, shown, family and str(family).lower(), confidence, seed)
        call = ""
        if isinstance(data, str | os.PathLike):
            call = f"wb.fit_input({Path(data).as_posix()!r}, {name!r}, family='empirical'{options})"
        fits.append(replace(fit, notes=tuple(log.notes), call=call))
    if arrivals or counts:
        fits.append(fit_arrivals(log, arrivals, counts, period, every, confidence))
    return fits


def split_setting(text: str) -> tuple[str, str | None, dict[str, str]]:
    """The path, the column and the options in `log.csv:column,option=value`."""
    found = _SETTING.fullmatch(text.strip())
    if found is None:
        raise InputError(f"Give a log and its column, as in log.csv:minutes, not {text!r}.")
    column, *pairs = re.split(r",\s*(?=[\w-]+=)", found[2] or found[4] or "")
    options = {key.replace("-", "_"): value for key, _, value in (p.partition("=") for p in pairs)}
    for key in (key for key in options if key not in _SETTING_OPTIONS):
        raise unknown("option of a fitted input", key, _SETTING_OPTIONS)
    return found[1] or found[3], column or None, options


def fit_setting(text: str, *, rates: bool = False) -> InputFit | RatesFit:
    """The fit that a setting such as `log.csv:minutes,family=gamma` asks for.

    Parameters
    ----------
    text : str
        The path, a colon and the column, then any arguments of `fit_input` after commas.
    rates : bool, default False
        Whether the column holds the times of arrivals, not durations.

    Returns
    -------
    InputFit or RatesFit
    """
    path, column, stated = split_setting(text)
    options: dict[str, Any] = dict(stated)
    if not rates:
        return fit_input(path, column, **options)
    if column is None and "counts" not in options:
        raise InputError(f"Name the column of arrival times, as in {path}:arrived.")
    return fit_input(path, arrivals=column, **options)

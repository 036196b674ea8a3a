"""What a series is summarised by: its mean, a quantile, or the share above a threshold."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from workbench.data.errors import InputError
from workbench.data.types import Floats
from workbench.simulation.protocol import Series


@dataclass(frozen=True)
class Statistic:
    """The mean, unless a `quantile` or a `threshold` is given.

    One that a response's own name states is `named`, and applies to a model's summary too.
    """

    quantile: float | None = None
    threshold: float | None = None
    named: bool = False

    def __str__(self) -> str:
        if self.threshold is not None:
            return f"above:{self.threshold:g}"
        return "mean" if self.quantile is None else f"quantile:{self.quantile:g}"

    def for_response(self, response: str) -> "Statistic":
        """The statistic that the name `response` states, or else this one."""
        return parse_response(response)[1] or self

    def scores(self, series: Series) -> Series:
        """The series whose mean or quantile this is: for a share, its zeros and ones."""
        if self.threshold is None or (series.number and not self.named):
            return series
        above = np.where(np.isnan(series.values), np.nan, series.values > self.threshold)
        return Series(above, series.times, series.weights, series.number)

    def of(self, scores: Series) -> float:
        """The statistic of `scores`, weighted by time where they are spells; NaN of none."""
        if not len(scores):
            return math.nan
        if self.quantile is None:
            return mean(scores.values, scores.weights)
        return quantile(scores, self.quantile)


@lru_cache(maxsize=64)
def parse_statistic(text: str) -> Statistic:
    """Read `"mean"`, `"median"`, `"quantile:0.9"` or `"above:10"`."""
    if text in ("mean", "median"):
        return Statistic(quantile=0.5 if text == "median" else None)
    kind, _, argument = text.partition(":")
    try:
        number = float(argument)
    except ValueError:
        number = math.nan
    if kind == "quantile" and 0 < number < 1:
        return Statistic(quantile=number)
    if kind == "above" and math.isfinite(number):
        return Statistic(threshold=number)
    raise InputError(
        f"Cannot read the statistic {text!r}. Write mean, median, a quantile between 0 and 1 as "
        "in quantile:0.9, or the share above a threshold as in above:10."
    )


@lru_cache(maxsize=256)
def parse_response(response: str) -> tuple[str, Statistic | None]:
    """The model's own response, and any statistic of it, in `wait` or `quantile(wait, 0.9)`."""
    call = re.fullmatch(r"\s*(quantile|above|median)\s*\((.*)\)\s*", response, re.DOTALL)
    if call is None:
        return response, None
    if call[1] == "median":
        return call[2].strip().strip("`"), Statistic(quantile=0.5, named=True)
    name, _, number = (part.strip() for part in call[2].rpartition(","))
    with suppress(InputError):
        if name:
            return name.strip("`"), replace(parse_statistic(f"{call[1]}:{number}"), named=True)
    raise InputError(
        f"Cannot read the response {response!r}. Write a quantile between 0 and 1 as in "
        "quantile(wait, 0.9), or the share above a threshold as in above(wait, 240)."
    )


def mean(values: Floats, weights: Floats | None = None) -> float:
    """The mean, measured from the first value so that a constant comes back exactly."""
    first = float(values[0])
    if not math.isfinite(first):
        return first
    if weights is None:
        return first + float((values - first).sum()) / len(values)
    total = float(weights.sum())
    return first + float((values - first) @ weights) / total if total else math.nan


def quantile(series: Series, level: float) -> float:
    """The least value with a share `level` of the observations, or of the time, at or below it."""
    if np.isnan(series.values).any():
        return math.nan
    level = min(max(level, 0.0), 1.0)
    return float(np.quantile(series.values, level, method="inverted_cdf", weights=series.weights))

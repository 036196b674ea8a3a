"""A table's columns as a space, and its runs or means as samples."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from workbench.data.errors import InputError
from workbench.data.factors import Factor, Space, make_factor
from workbench.data.limits import MAX_FACTORS, require_within
from workbench.data.samples import Samples, group_rows
from workbench.data.tables.columns import Columns
from workbench.data.types import Floats


def read_factors(columns: Columns, specs: Mapping[str, Any]) -> tuple[Space, Floats]:
    """The space, and each row's point. A row out of use keeps its point if that is in the space."""
    require_within("factors", len(specs), MAX_FACTORS, "Name those that you mean with --factor.")
    known: dict[str, Factor] = {}
    values: dict[str, Floats] = {}
    for name, spec in specs.items():
        column = columns.sheet.find(name)
        if spec is not None:
            known[name] = make_factor(name, spec)
        elif columns.is_text(column):
            if len(levels := columns.levels(column)) == 1:
                raise InputError(
                    f"Column {name!r} is {levels[0]!r} in every row that has a result. A factor "
                    "has to vary."
                )
            known[name] = Factor(name, levels=levels)
        read = columns.encoded(column, known[name]) if name in known else columns.numbers(column)
        values[name] = columns.drop_missing(read)
        if name in known and known[name].log:
            columns.require(column, read, read > 0, "above zero, as a log scale needs")
        if name in known and known[name].integer:
            columns.require(column, read, read % 1 == 0, "whole, though the factor is an integer")
        if name in known and (known[name].levels or known[name].log):
            values[name] = np.where(read >= (0 if known[name].levels else 1e-300), read, np.nan)
    columns.complete(list(specs))
    for name in (name for name in specs if name not in known):
        low, high = values[name][columns.live].min(), values[name][columns.live].max()
        if low == high:
            raise InputError(f"Column {name!r} is {low:g} in every row. A factor has to vary.")
        known[name] = Factor(name, low, high)
    return Space(tuple(known[name] for name in specs)), np.column_stack(list(values.values()))


def from_runs(space: Space, name: str, points: Floats, results: Floats, crn: bool) -> Samples:
    """Samples from runs. One that failed keeps its number, so that later runs still pair up."""
    failed = np.isnan(results)
    samples = Samples.from_rows(space, points, results, name, crn=crn)
    if not failed.any():
        return samples
    distinct, index = group_rows(points[failed])
    failures = dict(zip(map(tuple, distinct.tolist()), np.bincount(index).tolist(), strict=True))
    assert samples.values is not None
    return replace(samples.keep(~np.isnan(samples.values)), failures=failures)


def is_repeated(samples: Samples) -> bool:
    """Whether the response varies from point to point, but never between replications."""
    replicated = samples.counts > 1
    if samples.values is None or replicated.sum() < max(2, len(samples) / 2):
        return False
    return not samples.variances[replicated].any() and len(np.unique(samples.means)) > 1


def once_each(samples: Samples) -> Samples:
    """The samples with the first replication of each point alone."""
    return samples.keep(np.diff(samples.index, prepend=-1) > 0)


def read_spread(columns: Columns, sd: int, count: int) -> tuple[Floats, Floats]:
    """The standard deviation and the count of each mean."""
    counts = columns.drop_missing(columns.numbers(count))
    columns.require(count, counts, (counts >= 1) & (counts % 1 == 0), "a count of 1 or more")
    sds = columns.drop_missing(np.where(counts == 1, 0.0, columns.numbers(sd)))
    columns.require(sd, sds, sds >= 0, "a standard deviation, which cannot be negative")
    return sds, counts


def from_means(
    space: Space, name: str, points: Floats, means: Floats, sds: Floats, counts: Floats
) -> Samples:
    """Samples from means; rows at the same point are pooled as their replications would be."""
    distinct, index = group_rows(points)
    totals = np.bincount(index, counts)
    pooled = np.bincount(index, counts * means) / totals
    squares = np.bincount(index, (counts - 1) * sds**2 + counts * (means - pooled[index]) ** 2)
    variances = np.where(totals > 1, squares / np.maximum(totals - 1, 1), np.nan)
    return Samples(space, name, distinct, pooled, variances, totals.astype(np.int64))

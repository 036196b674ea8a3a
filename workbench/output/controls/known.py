"""Responses whose true mean the user knows, as controls."""

from collections.abc import Mapping

import numpy as np

from workbench.data.samples import Samples
from workbench.data.types import Floats

#: A stated mean is not used if the runs contradict it at this significance level.
SIGNIFICANCE = 0.001


def known_controls(
    samples: Samples, others: Mapping[str, Samples], known: Mapping[str, float]
) -> dict[str, Floats]:
    """For each replication of `samples`, each credible known response less its mean."""
    controls = {}
    for name, mean in known.items():
        if name in others and known_caution(others[name], mean) is None:
            values = _matched(others[name], samples)
            if values is not None:
                controls[f"known {name}|d"] = values - mean
    return controls


def _matched(source: Samples, target: Samples) -> Floats | None:
    """The values of `source` in the replications of `target`; None if it lacks any of them."""
    if np.array_equal(source.points, target.points) and source.failures == target.failures:
        same = np.array_equal(source.replications, target.replications)  # type: ignore[arg-type]
        if same:
            return source.raw_values
    assert source.raw_values is not None
    values = dict(zip(_keys(source), source.raw_values.tolist(), strict=True))
    found = np.array([values.get(key, np.nan) for key in _keys(target)])
    return None if np.isnan(found).any() else found


def _keys(samples: Samples) -> list[tuple[float, ...]]:
    assert samples.replications is not None
    rows = np.column_stack([samples.points[samples.index], samples.replications])
    return list(map(tuple, rows.tolist()))


def known_caution(samples: Samples, mean: float) -> str | None:
    """A caution if the runs contradict that `mean` is the response's mean at every point.

    A wrong mean would bias every estimate, so such a response is not used as a control.
    """
    from scipy import special

    values = samples.raw_values
    if values is None or samples.replications is None or len(values) < 3:
        return None
    errors = values - mean
    # Runs that share their random numbers count as one.
    numbers = np.unique(samples.replications, return_inverse=True)[1]
    units = numbers if samples.crn else np.arange(len(values))
    tests = [np.bincount(units, errors)]
    for column in samples.points[samples.index].T:
        if np.ptp(column):
            centred = column - column.mean()
            bend = centred**2 - (centred**2).mean()
            tests += [np.bincount(units, (errors - errors.mean()) * by) for by in (centred, bend)]
    tests += [errors[samples.index == row] for row in np.flatnonzero(samples.counts >= 5)]
    rounding = 1e-9 * np.abs(values).max()
    for terms in tests:
        if len(terms) > 2 and abs(terms.mean()) > rounding:
            critical = -special.stdtrit(len(terms) - 1, SIGNIFICANCE / 2 / len(tests))
            if abs(terms.mean()) > critical * terms.std(ddof=1) / np.sqrt(len(terms)):
                return _contradiction(samples, mean, float(values.mean()))
    return None


def _contradiction(samples: Samples, stated: float, found: float) -> str:
    where = " at every point" if len(samples) > 1 else ""
    return (
        f"The runs contradict that {samples.response} has a mean of {stated:g}{where} (their "
        f"average is {found:.4g}), so it is not used as a control. Give --known the exact mean "
        "of one replication's value, for a response that no factor changes."
    )

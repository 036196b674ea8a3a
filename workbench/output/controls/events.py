"""The coefficients of rare events, such as breakdowns, which a few runs meet and most do not.

Among many controls, one large run proves nothing. But where it is the one run that took a known
branch, that branch is the likely cause. So these controls are fitted first, and by themselves.
"""

from typing import NamedTuple

import numpy as np

from workbench.data.types import Floats
from workbench.output.controls.folds import Folds
from workbench.output.controls.ridge import LEAST_FREEDOM, positive
from workbench.output.controls.table import FIRST_CONTROL, RESPONSE, ControlTable

#: An event is rare if an average run meets it less often than this.
RARE = 2.0
#: A coefficient is fitted as if so many more events had been seen, and had had no effect.
IDLE_EVENTS = 1.0
#: It is then halved where its t statistic has this square.
HALVED_AT = 3.0


class RareEvents(NamedTuple):
    """For each fold: the `coefficients`, the controls that are `barred` from later stages, and
    the `trust` that those can put in each training run."""

    coefficients: Floats
    barred: np.ndarray
    trust: Floats


def rare_events(table: ControlTable, batches: Floats, folds: Folds) -> RareEvents:
    """Fit the counts of rare events to the whole runs of which these are the `batches`.

    A run that met a costly event keeps a large error, since no two events cost the same. And in a
    run that met none, the event's weighted controls are just minus its chance times the sum of the
    weights, which follows the response closely and by no luck. They are barred.
    """
    present = (folds.training >= 0).astype(float)
    found, counts = np.zeros((len(batches), len(table.names))), table.counts
    if not len(counts):
        return RareEvents(found, found != 0, present)
    own = batches[..., [RESPONSE, *(FIRST_CONTROL + counts)]] * present[..., None, None]
    rare = (own[..., 1:] ** 2).sum(axis=(1, 2)) < RARE * present.sum(axis=1, keepdims=True)
    sites = np.array([name.rpartition("|")[0] for name in table.names])
    barred = rare @ (sites[counts, None] == sites)
    barred[:, counts] = False
    if not rare.any():
        return RareEvents(found, barred, present)
    runs = own.sum(axis=2, keepdims=True)
    rows, freedom = folds.centred(runs, present)
    y, x = rows[..., :1], rows[..., 1:] * (rare & (freedom >= LEAST_FREEDOM)[:, None])[:, None]
    across = x.transpose(0, 2, 1)
    gram = across @ x + IDLE_EVENTS * np.eye(len(counts)) / folds.independent[:, None, None]
    slopes = np.linalg.solve(gram, across @ y)
    squares = ((y - x @ slopes) ** 2).sum(axis=1)
    explained = slopes[..., 0] ** 2 * np.diagonal(gram, axis1=1, axis2=2)
    noise = squares / np.maximum(freedom - 1, 1)[:, None]
    found[:, counts] = slopes[..., 0] * explained / positive(explained + HALVED_AT * noise)
    met = runs[:, :, 0, 1:] * (np.abs(runs[:, :, 0, 1:]) > 0.5)
    costs = (met @ found[:, counts, None])[..., 0]
    return RareEvents(found, barred, present / np.sqrt(1 + costs**2 / positive(noise)))

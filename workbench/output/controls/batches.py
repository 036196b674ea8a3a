"""What a replication keeps for control variates: its controls and responses, batch by batch."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from workbench.data.types import Floats, Ints
from workbench.output.series.reader import Piece, lead
from workbench.output.statistic import Statistic, quantile
from workbench.simulation.controls.recorder import Recorder
from workbench.simulation.protocol import Series

BATCHES = 8
#: Coefficients are learned from the first so many replications at a point. Later ones keep totals.
MOST_LEARNED = 256
#: The extras of controls have this key, followed by the controls' names, one on each line.
CONTROLS = "controls\n"
NEVER = 2**62


def response_key(response: str) -> str:
    """The key of a response's extras: its batches' effects, then its values at their edges."""
    return f"batches of {response}"


def batch_extras(
    recorder: Recorder,
    scores: Piece,
    statistic_of: Callable[[str], Statistic],
    kept: range,
    *,
    timed: bool,
    split: bool,
) -> dict[str, Floats]:
    """The extras of a run whose first response's observations `kept` are summarised in `scores`.

    The controls begin and end at stopping times: at given counts of observations, or, in a
    `timed` run, where the model stopped. The edges between batches need not be such times, since
    a run's batches only serve to correct other runs. Without `split`, there is one batch.
    """
    batches = BATCHES if split and recorder.has_positions and len(kept) >= BATCHES else 1
    edges = [kept.start + batch * len(kept) // batches for batch in range(batches)]
    names, sums = recorder.batches([*edges, NEVER if timed else kept.stop])
    if not names:
        return {}
    extras = {CONTROLS + "\n".join(names): sums.ravel()}
    for name, series in scores.items() if batches > 1 else ():
        if len(series):
            cuts = _cuts(series, lead(scores))
            effects = _effects(series, statistic_of(name), cuts)
            extras[response_key(name)] = np.concatenate([effects, series.values[cuts.before]])
    return extras


class _Cuts(NamedTuple):
    """The `edges` of batches in a series, their `sizes`, and the place `before` each edge."""

    edges: Ints
    sizes: Floats
    before: Ints
    all_filled: bool

    @classmethod
    def at(cls, edges: Ints) -> "_Cuts":
        sizes = np.diff(edges).astype(float)
        return cls(edges, sizes, np.maximum(edges - 1, 0), bool(sizes.all()))

    def sums(self, values: Floats) -> Floats:
        if self.all_filled:
            return np.add.reduceat(values, self.edges[:-1], dtype=float)
        return np.diff(np.append(0.0, np.cumsum(values))[self.edges])


def _cuts(series: Series, pace: Series) -> _Cuts:
    """Where the batches of `pace` begin and end in `series`: by the clock, or else by share."""
    if len(series) == len(pace) or series.times is None or pace.times is None:
        return _even_cuts(len(series))
    moments = pace.times[_even_cuts(len(pace)).before[1:-1]]
    return _Cuts.at(np.array([0, *series.times.searchsorted(moments, side="right"), len(series)]))


@lru_cache(maxsize=256)
def _even_cuts(count: int) -> _Cuts:
    return _Cuts.at(np.arange(BATCHES + 1) * count // BATCHES)


@np.errstate(all="ignore")
def _effects(series: Series, statistic: Statistic, cuts: _Cuts) -> Floats:
    """How much each batch raises the run's statistic, to first order. They add up to zero.

    A quantile rises with the share of values above it, times the slope of the quantile function.
    """
    values, weights = series.values, series.weights
    if (level := statistic.quantile) is not None:
        step = min(level, 1 - level) / 2
        low, middle, high = (quantile(series, level + side * step) for side in (-1, 0, 1))
        values = (values > middle) * (high - low) / (2 * step)
    if weights is None:
        sizes, total, sums = cuts.sizes, len(values), cuts.sums(values)
    else:
        sizes, total, sums = cuts.sums(weights), weights.sum(), cuts.sums(values * weights)
    return (sums - sizes * (sums.sum() / total)) / total

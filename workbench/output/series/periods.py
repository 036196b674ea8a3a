"""One replication's output, summed period by period of the model's time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from workbench.data.errors import InputError
from workbench.data.limits import MAX_PERIODS, require_within
from workbench.data.types import Floats
from workbench.output.series.reader import Piece
from workbench.output.statistic import Statistic
from workbench.simulation.protocol import Series

#: The key, among a replication's extras, of the time after which the model repeats; 0 if never.
CYCLE = "period"


def totals_key(response: str) -> str:
    """The key, among a replication's extras, of a response's totals followed by their weights."""
    return f"periods of {response}"


class Periods:
    """The totals of each response in periods of length `every`, counted from the time `origin`.

    A total divided by its weight is the period's statistic. An observation counts in the period
    in which it is recorded. A time-weighted value, such as a queue length, counts in each period
    for as long as it lasts there.
    """

    def __init__(
        self, every: float, statistic: Statistic, start: float = 0.0, origin: float = 0.0
    ) -> None:
        self._every, self._statistic = every, statistic
        self._start, self._origin = start - origin, origin
        self._totals: dict[str, Floats] = {}
        self._clocks: dict[str, float] = {}
        #: A quantile cannot be summed, so its observations are kept until their period ends.
        self._waiting: dict[str, Floats] = {}

    def watch(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """Yield `pieces` unchanged, adding each to the totals."""
        for piece in pieces:
            for name, series in piece.items():
                self._add(name, series)
            yield piece

    def statistics(self, count: int) -> Floats:
        """The statistic of each response (columns) in the first `count` periods (rows)."""
        table = np.full((count, len(self._totals)), np.nan)
        for column, both in enumerate(self.extras().values()):
            totals, weights = both.reshape(2, -1)[:, :count]
            np.divide(totals, weights, out=table[: len(totals), column], where=weights > 0)
        return table

    def extras(self) -> dict[str, Floats]:
        """The totals and weights of the whole run."""
        while self._waiting:
            self._add_quantiles(*self._waiting.popitem())
        return {totals_key(name): totals.ravel() for name, totals in self._totals.items()}

    def _add(self, name: str, series: Series) -> None:
        if series.times is None:
            raise InputError(
                f"--every needs to know when each value of {name!r} was recorded. Write the model "
                "with run.observe and run.track, or as a Network."
            )
        self._totals.setdefault(name, np.zeros((2, 0)))
        if not len(series):
            return
        series = replace(series, times=series.times - self._origin)
        assert series.times is not None
        periods = int(series.times[-1] // self._every) + 1
        require_within("periods", periods, MAX_PERIODS, "Raise --every, or lower --until.")
        statistic = self._statistic.for_response(name)
        rows = self._rows(name, statistic.scores(series))
        if statistic.quantile is None:
            self._sum(name, rows[0], rows[1] * rows[2], rows[2])
            return
        rows = np.hstack([self._waiting.get(name, np.empty((3, 0))), rows])
        over = rows[0] < rows[0].max(initial=0)
        self._add_quantiles(name, rows[:, over])
        self._waiting[name] = rows[:, ~over]

    def _rows(self, name: str, series: Series) -> Floats:
        """The period, value and weight of each observation. Durations are split between periods."""
        times, every = series.times, self._every
        assert times is not None
        if series.weights is None:
            return np.array([times // every, series.values, np.ones(len(series))])
        start = self._clocks.get(name, self._start)
        self._clocks[name] = times[-1]
        knots = np.append(start, times)
        edges = np.union1d(knots, np.arange(start // every + 1, times[-1] / every) * every)
        edges = edges[edges <= times[-1]]
        spell = np.searchsorted(times, edges[1:])
        weights = series.weights[spell] * np.diff(edges) / np.diff(knots)[spell]
        return np.array([(edges[:-1] + edges[1:]) / 2 // every, series.values[spell], weights])

    def _add_quantiles(self, name: str, rows: Floats) -> None:
        statistic, rows = self._statistic.for_response(name), rows[:, rows[2] > 0]
        periods, starts = np.unique(rows[0], return_index=True)
        parts = np.split(rows, starts[1:], axis=1)[: len(periods)]
        values = np.array([statistic.of(Series(part[1], None, part[2])) for part in parts])
        self._sum(name, periods, values, np.ones(len(periods)))

    def _sum(self, name: str, periods: Floats, totals: Floats, weights: Floats) -> None:
        before = self._totals[name]
        size = before.shape[1]
        added = np.array(
            [np.bincount(periods.astype(int), w, size) for w in (totals, weights)], float
        )
        added[:, :size] += before
        self._totals[name] = added

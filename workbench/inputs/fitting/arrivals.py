"""Arrival rates over a day or a week, and whether the arrivals vary as a Poisson process would."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from workbench.data.display import Explained, Explanation, Table, percent
from workbench.data.interval import Interval
from workbench.data.types import Floats
from workbench.inputs.fitting.counting import Counts
from workbench.inputs.fitting.times import DAY, UNITS
from workbench.inputs.schedules import Rates

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
#: Each of the two tests of dispersion is made at this level.
_LEVEL = 0.005
_FEW_PER_INTERVAL = 10


@dataclass(frozen=True, eq=False, repr=False)
class RatesFit(Explained):
    """Arrival rates fitted to a log, as `wb.fit_input` returns them for `arrivals`.

    Parameters
    ----------
    name : str
        The column.
    rates : Rates
        The rates to use in a model. Time 0 is midnight, and for a week, Monday's.
    intervals : tuple of Interval
        Each rate with its confidence interval.
    confidence : float
        The level of each interval.
    every : float
        The length of time that one rate holds for.
    unit : str or None
        The unit of time, if the log has timestamps; None for plain numbers.
    counts : Counts
        The `arrivals` in each interval of each period, and the share of it that was `watched`.
    dispersion : float
        The variance of an interval's count over its mean; 1 for a Poisson process.
    overdispersed : bool
        Whether the counts, or the periods' totals, vary significantly more than that.
    diagnostics : dict
        A remark for each of "dispersion" and "few" that was found.
    notes : tuple of str
        How the log was read.
    """

    name: str
    rates: Rates
    intervals: tuple[Interval, ...]
    confidence: float
    every: float
    unit: str | None
    counts: Counts
    dispersion: float
    overdispersed: bool
    diagnostics: Mapping[str, str]
    notes: tuple[str, ...] = ()

    @property
    def starts(self) -> Floats:
        """The time at which each rate starts to hold."""
        return self.every * np.arange(len(self.intervals), dtype=np.float64)

    @property
    def code(self) -> str:
        """The Python to paste into a model."""
        pairs = zip(self.starts, self.intervals, strict=True)
        steps = ", ".join(f"{start:.10g}: {rate.estimate:.4g}" for start, rate in pairs)
        return f"wb.Rates({{{steps}}}, period={self.rates.period:.10g})"

    def label(self, time: float) -> str:
        """A time within the period, as a clock shows it where the log had one.

        Parameters
        ----------
        time : float
            In the rates' unit.

        Returns
        -------
        str
        """
        if self.unit is None:
            return f"{time:g}"
        days, minutes = divmod(round(time * UNITS[self.unit] / 60), 1440)
        length = round(self.rates.period * UNITS[self.unit] / DAY, 6)
        day = f"{_WEEKDAYS[days % 7]} " if length == 7 else f"day {days + 1} " * (length > 1)
        return f"{day}{minutes // 60:02}:{minutes % 60:02}"

    def resample(self, stream: Generator) -> Rates:
        """The rates from one bootstrap resample of the log.

        Poisson counts are drawn afresh. If they are overdispersed, whole periods are resampled.

        Parameters
        ----------
        stream : numpy.random.Generator
            The source of the resample.

        Returns
        -------
        Rates
        """
        arrivals, watched, _ = self.counts
        if self.overdispersed:
            rows = stream.integers(len(arrivals), size=len(arrivals))
            drawn = Counts(arrivals[rows], watched[rows], [])
        else:
            drawn = Counts(stream.poisson(watched * self.counts.means).astype(float), watched, [])
        means = np.where(drawn.watched.any(axis=0), drawn.means, self.counts.means)
        return _rates(means, self.every) if means.any() else self.rates

    def summary(self) -> dict[str, Any]:
        """The fit as plain data, as `workbench inputs --json` gives it.

        Returns
        -------
        dict
        """
        pairs = zip(self.starts.tolist(), self.intervals, strict=True)
        return {
            "column": self.name,
            "count": round(self.counts.arrivals.sum()),
            "unit": self.unit,
            "period": self.rates.period,
            "every": self.every,
            "periods": len(self.counts.arrivals),
            "rates": [{"start": t, "end": t + self.every, **rate.limits()} for t, rate in pairs],
            "dispersion": self.dispersion,
            "overdispersed": self.overdispersed,
            "code": self.code,
            "diagnostics": dict(self.diagnostics),
            "notes": list(self.notes),
        }

    def explain(self) -> Explanation:
        """The rates, the line to paste and the diagnostics.

        Returns
        -------
        list of paragraphs and tables
        """
        per = self.unit.removesuffix("s") if self.unit else "unit of time"
        totals = self.counts.arrivals.sum(axis=0)
        rows = [
            (self.label(start), round(total), *(float(f"{v:.3g}") for v in rate.limits().values()))
            for start, total, rate in zip(self.starts, totals, self.intervals, strict=True)
        ]
        note = f"Each rate has a {percent(self.confidence)} interval."
        heads = ("from", "arrivals", "rate", "low", "high")
        poisson = f"The counts vary no more than a Poisson process would ({self._ratio()})."
        return [
            f"{self.name}: {totals.sum():,.0f} arrivals in {len(self.counts.arrivals):,} periods "
            f"of {self.rates.period:g}{f' {self.unit}' if self.unit else ''}, "
            f"{self.rates.total:.4g} in a whole period on average.",
            f"Paste: {self.code}",
            Table(f"Arrivals per {per}", heads, rows, note),
            *[poisson] * ("dispersion" not in self.diagnostics),
            *self.diagnostics.values(),
            *self.notes,
        ]

    def _ratio(self) -> str:
        return f"variance {self.dispersion:.2f} times the mean"


def fit_rates(
    name: str, counts: Counts, every: float, unit: str | None, confidence: float
) -> RatesFit:
    """A constant rate in each interval: its arrivals over the time that it was watched."""
    from scipy import stats

    seen = counts.watched.any(axis=1)
    counts = Counts(counts.arrivals[seen], counts.watched[seen], counts.notes)
    arrivals, watched, notes = counts
    means, totals, exposure = counts.means, arrivals.sum(axis=0), watched.sum(axis=0)
    squares, freedom = _pearson(arrivals, watched * means)
    common = means >= 0.5  # Pearson's statistic is far from chi-squared for rare events.
    tests = [
        (squares[common].sum(), freedom[common].sum()),
        tuple(map(np.sum, _pearson(arrivals.sum(axis=1)[:, None], (watched @ means)[:, None]))),
    ]
    ratio, whole = (float(total / count) if count else np.nan for total, count in tests)
    if np.isnan(ratio) and freedom.any():
        ratio = float(squares.sum() / freedom.sum())
    over = any(n and x > 1.1 * n and stats.chi2.sf(x, n) < _LEVEL for x, n in tests)

    # Garwood's exact limits. Overdispersed counts carry less information, by Student's account.
    tail, scale = (1 - confidence) / 2, np.ones(len(means))
    if over:
        widening = (stats.t.isf(tail, np.maximum(freedom, 1)) / stats.norm.isf(tail)) ** 2
        scale = np.maximum(1, np.where(freedom, squares / np.maximum(freedom, 1), ratio) * widening)
    with np.errstate(divide="ignore", invalid="ignore"):
        size = scale / (exposure * every)
        low = np.nan_to_num(stats.gamma.ppf(tail, totals / scale) * size)
        high = stats.gamma.isf(tail, totals / scale + 1) * size
    limits = np.column_stack([means / every, low, high]).tolist()

    found = {}
    if over:
        found["dispersion"] = (
            f"Arrivals vary more than a Poisson process would: the variance is {ratio:.2g} times "
            f"the mean for an interval's count, and {whole:.2g} times for a whole period's. The "
            "intervals allow for that, but a model driven by these rates will understate queues. "
            "Look for weekdays that differ (--period week), a trend, or arrivals in groups."
        )
    elif not freedom.any():
        found["dispersion"] = (
            "The log covers one period, so it cannot show whether arrivals vary more than a "
            "Poisson process would. The intervals assume that they do not."
        )
    if (typical := np.median(totals[totals > 0])) < _FEW_PER_INTERVAL:
        found["few"] = (
            f"A typical rate rests on {typical:.0f} arrivals, too few to tell it from its "
            "neighbours. Give a longer --every, or a longer log."
        )
    if unseen := int(np.sum(exposure == 0)):
        notes = [*notes, f"{unseen:,} of the intervals were never recorded, and have the rate 0."]
    intervals = tuple(Interval(*row) for row in limits)
    return RatesFit(
        name, _rates(means, every), intervals, confidence, every, unit, counts, ratio, bool(over),
        found, tuple(notes),
    )  # fmt: skip


def _pearson(counts: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Pearson's statistic of each column, and its degrees of freedom."""
    held = expected > 0
    squares = np.divide((counts - expected) ** 2, expected, np.zeros(counts.shape), where=held)
    return squares.sum(axis=0), np.maximum(held.sum(axis=0) - 1, 0)


def _rates(means: Floats, every: float) -> Rates:
    steps = {every * place: mean / every for place, mean in enumerate(means.tolist())}
    return Rates(steps, period=every * len(means))

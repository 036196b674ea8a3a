"""Whether a metamodel's intervals hold, judged at points that it was not fitted to."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.special import chdtrc, ndtri

from workbench.data.errors import FitError, InputError
from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints
from workbench.metamodels.kriging.ensemble import fit_ensemble
from workbench.metamodels.kriging.forms import KrigingForm
from workbench.metamodels.protocol import Fitted, Metamodel
from workbench.validation.agreement import agreement
from workbench.validation.precision import point_count
from workbench.validation.verdict import Check

_HOLDOUT = "Cross-validation"
_FEWEST_POINTS, _MOST_POINTS, _FOLDS = 5, 400, 10
#: Errors may have this many times the variance that the intervals allow: theirs is estimated too.
_TOLERANCE = 1.5
#: No one error counts for more standard deviations than this, as simulation noise is skewed.
_LARGEST = 5.0
_MOST_SUMMED = 10_000


def holdout_checks(
    metamodel: Metamodel, fitted: Fitted, samples: Samples, confidence: float
) -> tuple[tuple[Check, ...], dict[str, float]]:
    """The checks, and the unweighted `sse` and `mse` of the replications about the fit."""
    statistics = _statistics(fitted, samples)
    complete = len(samples) >= point_count(samples.space) and samples.counts.min() > 1
    if len(samples) < _FEWEST_POINTS and not complete:
        why = f"Leaving points out needs {_FEWEST_POINTS} or more, and there are {len(samples)}."
        return (Check(_HOLDOUT, None, why),), statistics
    if complete:
        holdout = Check(_HOLDOUT, None, "Every point of the region was simulated.")
    elif (left_out := fitted.leave_one_out()) is not None:
        errors, variances = left_out
        holdout = _calibration(errors / np.sqrt(variances), confidence)
    else:
        holdout = _calibration(_Refits(samples, confidence).scores(metamodel), confidence)
    agrees = agreement(fitted, samples, confidence)
    if holdout.passed is None and agrees.passed and not complete:
        return (holdout,), statistics  # To pass through the means proves nothing between them.
    return (holdout, agrees), statistics


def _statistics(fitted: Fitted, samples: Samples) -> dict[str, float]:
    """On a large table, the part that is due to the means is estimated from a sample of them."""
    rows = _some(len(samples), _MOST_SUMMED)
    misses = samples.means[rows] - fitted.mean(samples.points[rows])
    between = len(samples) * np.mean(samples.counts[rows] * misses**2)
    sse = float(between + np.nansum((samples.counts - 1) * samples.variances))
    return {"sse": sse, "mse": sse / int(samples.counts.sum())}


def _some(count: int, most: int) -> Ints:
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def _calibration(scores: Floats, confidence: float) -> Check:
    """Test that errors over their standard deviations are no larger than standard normal ones."""
    if len(scores) < 3:
        return Check(_HOLDOUT, None, "The metamodel cannot be fitted without any of its points.")
    squares = np.minimum(np.nan_to_num(np.abs(scores), nan=_LARGEST), _LARGEST) ** 2
    p_value = float(chdtrc(len(scores), squares.sum() / _TOLERANCE))
    ratio, passed = float(np.sqrt(squares.mean())), p_value >= 1 - confidence
    finding = (
        f"At {len(scores):,} points that were left out, the errors were {ratio:.2f} times the size "
        "that the intervals and the noise allow"
    )
    mend = ", so the intervals are too narrow. Simulate more points, or try another metamodel."
    return Check(_HOLDOUT, passed, finding + ("." if passed else mend), ratio, p_value)


class _Refits:
    """Up to `_MOST_POINTS` of the samples, with a noise that owes nothing to the fit on trial."""

    def __init__(self, samples: Samples, confidence: float) -> None:
        self.samples, self.confidence = samples, confidence
        self.rows = _some(len(samples), _MOST_POINTS)
        self.tested = samples.take(self.rows)
        ensemble = fit_ensemble(self.tested, [KrigingForm(warp=True)], rough=True)
        data, process = ensemble.data, ensemble.processes[0]
        self.scale = data.scale
        # An exact response is still computed with rounding, and a fit to it with more.
        self.noise = process.multiplier * process.noise + 1e-10

    def _misses(self, fitted: Fitted, rows: Ints) -> tuple[Floats, Floats]:
        """Means less estimates, and the standard errors that the intervals claim on that side."""
        band = fitted.interval(self.tested.points[rows], self.confidence)
        misses = self.tested.means[rows] - band.estimate
        reach = np.where(misses > 0, band.high - band.estimate, band.estimate - band.low)
        claimed = np.nan_to_num(reach / self.scale / ndtri((1 + self.confidence) / 2), posinf=1e50)
        return misses / self.scale, claimed

    def scores(self, metamodel: Metamodel) -> Floats:
        """Standardised errors from refitting without inner points, or else without inner slices."""
        scores: list[float] = []
        for folds in (self._point_folds(), self._slice_folds()):
            for left_out in folds:
                fold = np.flatnonzero(np.isin(self.rows, left_out))
                others = np.delete(np.arange(len(self.samples)), left_out)
                with suppress(FitError, InputError):  # Some methods need a full grid.
                    misses, claimed = self._misses(metamodel.fit(self.samples.take(others)), fold)
                    scores += list(misses / np.sqrt(claimed**2 + self.noise[fold]))
            if scores:
                break
        return np.array(scores)

    def _inner(self) -> Floats:
        """Whether each coordinate is short of its extremes, where no fit has to extrapolate."""
        points, every = self.tested.points, self.samples.points
        return (points > every.min(axis=0)) & (points < every.max(axis=0))

    def _point_folds(self) -> Iterator[Ints]:
        ranged = [not factor.levels for factor in self.samples.space]
        rows = np.flatnonzero(self._inner()[:, ranged].all(axis=1))
        if len(rows) < 3:
            rows = np.flatnonzero(self._inner().any(axis=1))
        rows = rows[np.lexsort(self.tested.points[rows].T)]
        count = min(len(rows), _FOLDS, max(1, _FOLDS * _MOST_POINTS // len(self.samples)))
        return (self.rows[rows[start::count]] for start in range(count))

    def _slice_folds(self) -> Iterator[Ints]:
        for column, inner in enumerate(self._inner().T):
            levels = np.unique(self.tested.points[inner, column])
            for level in levels[_some(len(levels), _FOLDS // 2)]:
                yield np.flatnonzero(self.samples.points[:, column] == level)

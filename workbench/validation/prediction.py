"""How well a regression predicts data it has not seen (Santos and Porta Nova, 2006, Section 3)."""

from dataclasses import dataclass

import numpy as np

from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints
from workbench.metamodels.regression.covariance import Linearisation
from workbench.metamodels.regression.fitted import Regression
from workbench.metamodels.regression.weights import Weighting

#: Beyond this many replications, or points times replications, several are left out at a time.
_MAX_FOLDS = 50
_MAX_REFITTED_POINTS = 500_000


def press(fitted: Regression, fit: Linearisation) -> float | None:
    """The weighted squared error of predicting each replication from all the others.

    Replication j is left out at every point at once, and the variances stay as they are. A point
    with one replication is left out alone, to first order. None where it cannot be had.
    """
    samples, variances = fit.samples, fit.weighting.variances
    single = samples.counts == 1
    if (fit.leverage[single] > 1 - 1e-9).any():
        return None
    total = float(np.sum((fit.residuals[single] / (1 - fit.leverage[single])) ** 2))
    if single.all():
        return total
    if samples.values is None:
        return None
    index = samples.index
    folds = min(int(samples.counts.max()), _MAX_FOLDS, max(_MAX_REFITTED_POINTS // len(samples), 2))
    fold = np.where(single[index], -1, _places(samples) % folds)
    for left_out in range(folds):
        out = np.flatnonzero(fold == left_out)
        rows, values = index[out], samples.values[out]
        counts = samples.counts - np.bincount(rows, minlength=len(samples))
        moves = np.bincount(rows, values - samples.means[rows], len(samples)) / counts
        moved = fitted.moved_to(samples.points, samples.means - moves, counts / variances)
        total += float((values - moved.mean(samples.points)[rows]) ** 2 @ (1 / variances[rows]))
    return total


@dataclass(frozen=True, eq=False)
class Half:
    """A fit to half of the data, scored on that half and on the other.

    `r_squared` is one less residual over total variation. `explained` is fitted over total
    variation, which the paper reports and which can exceed 1.
    """

    fitted: Regression
    r_squared: tuple[float, float]
    explained: tuple[float, float]


def double_cross_validation(
    fitted: Regression, samples: Samples, weighting: Weighting
) -> tuple[Half, ...]:
    """Fit each half of the data and predict the other; nothing if the data cannot be halved.

    The halves split the replications of each point, or else take the points in turn. Where
    each point is weighted by its own variance, each half estimates that afresh.
    """
    parts = _halves(samples, weighting)
    if any(len(part) <= len(fitted.names) or not np.ptp(part.means) for part, _ in parts):
        return ()
    halves = []
    for (built, variances), (other, _) in (parts, parts[::-1]):
        if weighting.kind == "own" and (built.variances > 0).all():
            variances = built.variances
        half = fitted.refit(built, Weighting("known", variances, built.counts / variances))
        halves.append(Half(half, *zip(_scores(half, built), _scores(half, other), strict=True)))
    return tuple(halves)


def _halves(samples: Samples, weighting: Weighting) -> list[tuple[Samples, Floats]]:
    if samples.values is not None and samples.counts.min() > 1:
        first = _places(samples) < (samples.counts // 2)[samples.index]
        return [(samples.keep(mask), weighting.variances) for mask in (first, ~first)]
    order = np.argsort(samples.points[:, 0], kind="stable")
    # In the order ABBA, so that on a grid neither half is left with every second column.
    first = (np.argsort(order) + 1) % 4 < 2
    return [(samples.take(mask), weighting.variances[mask]) for mask in (first, ~first)]


def _places(samples: Samples) -> Ints:
    """Each replication's place among those of its point."""
    starts = np.cumsum(samples.counts) - samples.counts
    return np.arange(len(samples.index)) - starts[samples.index]


def _scores(fitted: Regression, samples: Samples) -> tuple[float, float]:
    counts, predicted = samples.counts, fitted.mean(samples.points)
    centre = np.average(samples.means, weights=counts)
    within = (counts - 1) @ np.nan_to_num(samples.variances)
    total = within + counts @ (samples.means - centre) ** 2
    residual = within + counts @ (samples.means - predicted) ** 2
    return float(1 - residual / total), float(counts @ (predicted - centre) ** 2 / total)

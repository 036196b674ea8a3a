"""What the residuals of a regression show: a pattern that it missed, or noise it did not assume."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.regression.covariance import Linearisation, blocks
from workbench.metamodels.regression.weights import Trend, variance_trend, weigh
from workbench.validation.lack_of_fit import PATTERN, FTest, weighted_test

_MAX_TERMS = 30
#: Residuals are weighted by their own trend where a constant variance has a p-value below this.
_TREND_LEVEL = 0.1
#: A term adds something if the terms before it leave this share of its sum of squares.
_NEW = 1e-7


def pattern_test(fit: Linearisation) -> FTest | str:
    """Whether smooth terms that the form lacks explain its residuals. It needs no replications.

    Three enlargements are tried: the square and cube of the fitted values (Ramsey, 1969), the
    next few polynomial terms, and as many of those as leave half the degrees of freedom.
    """
    count, size = fit.basis.shape
    if (spare := count - size) < 3:
        return f"It needs {size + 3} points or more, three more than there are parameters."
    widest = min(spare // 2, _MAX_TERMS)
    gram = _gram(fit, list(itertools.islice(_terms(fit.samples.space), size + widest + 2)))
    form, powers, terms = range(size), range(size, size + 2), range(size + 2, len(gram) - 1)
    few = min(max(2, math.comb(len(fit.samples.space) + 1, 2)), widest)
    tries = [(powers, min(2, widest)), *((terms, limit) for limit in {few, widest})]
    _sweep(gram, form, size)
    tests = []
    for columns, limit in tries:
        enlarged = gram.copy()
        if added := _sweep(enlarged, columns, limit):
            left = enlarged[-1, -1]
            ratio = (gram[-1, -1] - left) / added / (left / (spare - added))
            tests.append(FTest(PATTERN, ratio, added, spare - added, len(tries)))
    if not tests:
        return "These points leave no smooth term to add to the form."
    return min(tests, key=lambda test: (test.p_value, -test.statistic))


def replicated_pattern_test(fit: Linearisation) -> FTest | None:
    """Whether a few smooth terms that the form lacks explain more than pure error would.

    A wrong form mostly misses along these terms. Lack of fit spreads that miss over all the
    points, and so can overlook it. With few points the two tests are alike, and this gives None.
    """
    count, size = fit.basis.shape
    few = len(fit.samples.space) + 3
    if count - size <= 2 * few:
        return None
    spanned = fit.basis
    for shape in itertools.islice(_shapes(fit), size + 2 * few):
        column = shape * np.sqrt(fit.weighting.weights)
        rest = column - spanned @ (column @ spanned)
        if spanned.shape[1] < size + few and rest @ rest > _NEW * (column @ column):
            spanned = np.column_stack([spanned, rest / np.linalg.norm(rest)])
    return weighted_test(fit, spanned[:, size:]) if spanned.shape[1] > size else None


def _shapes(fit: Linearisation) -> Iterator[Floats]:
    """The square of the fitted values at the points, and then each of `_terms`."""
    samples = fit.samples
    yield _fitted_values(fit) ** 2
    coded = 2 * samples.space.to_unit(samples.points) - 1
    for term in _terms(samples.space):
        factors = (special.eval_legendre(order, coded[:, factor]) for factor, order in term)
        yield math.prod(factors, start=np.ones(len(samples)))


def _fitted_values(fit: Linearisation) -> Floats:
    """The fit at its points, centred and scaled to a range of 1."""
    fitted = fit.samples.means - fit.residuals / np.sqrt(fit.weighting.weights)
    return (fitted - fitted.mean()) / (np.ptp(fitted) or 1.0)


def residual_trend(fit: Linearisation) -> Trend:
    """How the size of the residuals changes over the region."""
    free = 1 - fit.leverage
    squares = fit.residuals**2 / np.maximum(free, 1e-6)
    return variance_trend(
        fit.samples.space, fit.samples.points, squares, np.where(free > 1e-6, 1, 0)
    )


def _terms(space: Space) -> Iterator[tuple[tuple[int, int], ...]]:
    """Products of (factor, order) pairs, the lowest total order first and pure powers first."""
    most = [int(f.high - f.low) if f.discrete else 2 * _MAX_TERMS for f in space]
    for order in range(min(sum(most), 2 * _MAX_TERMS) + 1):
        pure = [(i,) * order for i in range(len(space))]
        every = itertools.combinations_with_replacement(range(len(space)), order)
        for chosen in itertools.chain(dict.fromkeys(pure), (c for c in every if c not in pure)):
            if all(chosen.count(i) <= most[i] for i in chosen):
                yield tuple((i, chosen.count(i)) for i in sorted(set(chosen)))


def _gram(fit: Linearisation, terms: list[tuple[tuple[int, int], ...]]) -> Floats:
    """The products of the form's columns, the added ones and the residuals, in that order."""
    samples, roots = fit.samples, np.sqrt(fit.weighting.weights)
    trend = residual_trend(fit)
    scales = trend.variances**-0.5 if trend.p_value < _TREND_LEVEL else np.ones(len(samples))
    fitted = _fitted_values(fit)
    highest = max((order for term in terms for _, order in term), default=0)
    gram = np.zeros((fit.basis.shape[1] + len(terms) + 3,) * 2)
    for rows in blocks(len(samples)):
        coded = 2 * samples.space.to_unit(samples.points[rows]) - 1
        shapes = [np.polynomial.legendre.legvander(column, highest).T for column in coded.T]
        added = np.ones((len(terms) + 2, len(coded)))
        added[:2] = fitted[rows] ** 2, fitted[rows] ** 2 * fitted[rows]
        for column, term in zip(added[2:], terms, strict=True):
            for factor, order in term:
                column *= shapes[factor][order]
        columns = np.vstack([fit.basis[rows].T, added * roots[rows], fit.residuals[rows]])
        columns *= scales[rows]
        gram += columns @ columns.T
    sizes = np.sqrt(np.maximum(np.diag(gram), 1e-300))
    # The ridge keeps rounding error from making a sum of squares negative.
    return gram / sizes / sizes[:, None] + 1e-12 * np.eye(len(gram))


def _sweep(gram: Floats, columns: range, limit: int) -> int:
    """Regress everything on up to `limit` of `columns` that add something; say how many did."""
    added = 0
    for column in columns:
        if added < limit and gram[column, column] > _NEW:
            gram -= np.outer(gram[column], gram[column] / gram[column, column])
            added += 1
    return added


def within_points(samples: Samples) -> Floats:
    """Replications less their point's mean, standardised: a normal sample if the noise is normal.

    The last replication of each point is left out, since the others determine it.
    """
    if samples.values is None:
        return np.empty(0)
    counts, index = samples.counts, samples.index
    kept = (samples.variances > 0)[index]
    kept[np.cumsum(counts) - 1] = False
    variances = weigh(samples).variances * (counts - 1) / counts
    return _standardised((samples.values - samples.means[index])[kept], variances[index[kept]])


def about_fit(fit: Linearisation) -> Floats:
    """The residuals of the means, standardised, for samples without replications."""
    free = fit.leverage < 1 - 1e-6
    return _standardised(fit.residuals[free], 1 - fit.leverage[free])


def _standardised(residuals: Floats, variances: Floats) -> Floats:
    scaled = residuals / np.sqrt(variances)
    return scaled / np.sqrt(np.mean(scaled**2)) if scaled.any() else np.empty(0)


def normal_scores(count: int) -> Floats:
    """About where a sorted normal sample of this size is expected to lie (Blom, 1958)."""
    return special.ndtri((np.arange(1, count + 1) - 0.375) / (count + 0.25))

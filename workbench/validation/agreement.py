"""A fit against the plain means of its runs: overall, by region and at the most extreme points.

No run is weighted, capped or standardised by the fit's own idea of the noise, so a fit that takes
large values for noise and discounts them is found out.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp, stdtr

from workbench.data.display import format_cell, format_inputs
from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints
from workbench.metamodels.bounds import all_within
from workbench.metamodels.protocol import Fitted
from workbench.validation.verdict import Check

AGREEMENT = "Agreement with the means"
#: How the risk of a false rejection is shared.
_OVERALL, _REGIONS, _EXTREMES = 0.5, 0.25, 0.25
#: A fit may miss by the reach of its own interval, but by no less and no more than these shares of
#: the response's range. The first is too little to matter, and the second too much to excuse.
_LEAST_TOLERANCE, _MOST_TOLERANCE = 0.002, 0.1
_STAKES = 0.5 ** np.arange(6)
#: What the other points add to the degrees of freedom of a group's variance.
_BORROWED_FREEDOM = 2
_MOST_POINTS, _MOST_RUNS = 4_000, 200_000


def agreement(fitted: Fitted, samples: Samples, confidence: float) -> Check:
    """Test whether the runs of any group average further from the fit than chance allows."""
    if len(samples) > _MOST_POINTS:
        samples = samples.take(np.random.default_rng(0).permutation(len(samples))[:_MOST_POINTS])
    band = fitted.interval(samples.points, confidence)
    if not np.isfinite(band.estimate).all():
        return Check(AGREEMENT, False, "It is not finite at every point that was run. Try another.")
    hypothesis = _Hypothesis(fitted, samples, band.estimate, band.low, band.high)
    p_value, worst = np.inf, np.arange(len(samples))
    for share, partitions in (
        (_OVERALL, [np.zeros(len(samples), dtype=np.int64)]),
        (_REGIONS, list(_regions(samples))),
        (_EXTREMES, [np.arange(len(samples)), _tenths(band.estimate)]),
    ):
        for labels in partitions:
            groups = np.unique(labels, return_inverse=True)[1]
            each = hypothesis.p_values(groups) * (groups.max() + 1) * len(partitions) / share
            if each.min() < p_value:
                p_value, worst = float(each.min()), np.flatnonzero(groups == each.argmin())
    if p_value >= 1 - confidence:
        finding = (
            "The plain means of the runs agree with the metamodel overall, in each part of the "
            "region and at the most extreme points."
        )
        return Check(AGREEMENT, True, finding, None, min(p_value, 1.0))
    counts = samples.counts[worst]
    plain, estimate = (counts @ x[worst] / counts.sum() for x in (samples.means, band.estimate))
    runs = f"{counts.sum():,} runs" if counts.sum() > 1 else "one run"
    finding = (
        f"The plain mean of the {runs} {_place(samples, worst)} is {format_cell(plain, 3)}, where "
        f"the metamodel gives {format_cell(estimate, 3)}. Chance does not explain that. Try "
        "another metamodel, a narrower range, or more runs there."
    )
    return Check(AGREEMENT, False, finding, float(plain - estimate), p_value)


class _Hypothesis:
    """The runs of each point, and the true means there that would leave the fit acceptable."""

    def __init__(
        self, fitted: Fitted, samples: Samples, estimate: Floats, low: Floats, high: Floats
    ) -> None:
        self.samples = samples
        self.own, self.freedom = _variances(samples, samples.means - estimate)
        self.borrowed = _borrowed(self.own, self.freedom, estimate)
        span = max(np.ptp(estimate), np.ptp(samples.means))
        least = _LEAST_TOLERANCE * span + 1e-9 * np.abs(samples.means).max()
        noisy = span and np.ptp(samples.means) and self.own.any()
        most = max(least, _MOST_TOLERANCE * np.ptp(estimate)) if noisy else np.inf
        self.low = estimate - np.clip(np.nan_to_num(estimate - low, nan=np.inf), least, most)
        self.high = estimate + np.clip(np.nan_to_num(high - estimate, nan=np.inf), least, most)
        ceiling = 0.0 if all_within(samples, -np.inf, 0) else fitted.response_bounds.high
        self.edges = [(0.0, self.high)] if all_within(samples, 0, np.inf) else []
        if np.isfinite(ceiling) and all_within(samples, -np.inf, ceiling):
            self.edges.append((ceiling, self.low))

    def p_values(self, groups: Ints) -> Floats:
        """For each group of points, the least p-value of the tests, times their number."""
        tests = [self._student(groups), *(self._betting(groups, *edge) for edge in self.edges)]
        return len(tests) * np.min(tests, axis=0)

    @np.errstate(all="ignore")
    def _student(self, groups: Ints) -> Floats:
        """Student's test of each group's total, with the larger of its two variances."""
        counts, means = self.samples.counts, self.samples.means
        sides = [np.bincount(groups, counts * gap) for gap in (means - self.high, self.low - means)]
        excess = np.max(sides, axis=0)
        # Under common random numbers the points' errors may all move together.
        power = 0.5 if self.samples.crn else 1.0
        errors = [
            np.bincount(groups, (counts * variances) ** power) ** (0.5 / power)
            for variances in (self.own, self.borrowed)
        ]
        freedom = np.bincount(groups, self.freedom) + _BORROWED_FREEDOM
        return np.where(excess > 0, 2 * stdtr(freedom, -excess / np.max(errors, axis=0)), 1.0)

    @np.errstate(all="ignore")
    def _betting(self, groups: Ints, bound: float, limits: Floats) -> Floats:
        """A test that the runs lie no further from their `bound`, on average, than `limits`.

        If so, a gambler who stakes a share of the capital on the ratio of the two distances, run
        after run, cannot expect to gain. By Markov's inequality it grows 1/p-fold with a
        chance of at most p, whatever the distribution of the runs.
        """
        samples, values = self.samples, self.samples.raw_values
        if values is None or samples.replications is None or len(values) > _MOST_RUNS:
            rows, values = np.arange(len(samples)), samples.means
            numbers = np.zeros_like(rows)
        else:
            rows, numbers = samples.index, samples.replications
        room = np.maximum((limits - bound) * (1 if limits is self.high else -1), 1e-300)
        ratios, owners = np.minimum(np.abs(values - bound) / room[rows], 1e100), groups[rows]
        if samples.crn:  # Runs that share their random numbers make one bet.
            keys = owners + len(samples) * numbers
            _, firsts, bets = np.unique(keys, return_index=True, return_inverse=True)
            ratios, owners = np.bincount(bets, ratios) / np.bincount(bets), owners[firsts]
        gains = [np.bincount(owners, np.log1p(stake * (ratios - 1))) for stake in _STAKES]
        return np.exp(-np.maximum(logsumexp(gains, axis=0) - np.log(len(_STAKES)), 0))


def _variances(samples: Samples, misses: Floats) -> tuple[Floats, Floats]:
    """Each point's variance of one run, and its degrees of freedom.

    A lone run's comes from how its miss differs from its neighbour's, which a bias leaves alone.
    """
    from scipy.spatial import KDTree

    lone = samples.counts == 1
    variances = np.nan_to_num(samples.variances)
    if lone.any() and len(samples) > 1:
        unit = samples.space.to_unit(samples.points)
        nearest = KDTree(unit).query(unit[lone], [2])[1][:, 0]
        variances[lone] = (misses[lone] - misses[nearest]) ** 2 / (1 + 1 / samples.counts[nearest])
    return variances, np.where(lone, 0.5, samples.counts - 1.0)


@np.errstate(all="ignore")
def _borrowed(variances: Floats, freedom: Floats, estimate: Floats) -> Floats:
    """Each point's variance as all points show it, since a few runs may lack the rare large ones.

    It is the same everywhere, or in proportion to the squared mean where that is less.
    """
    relative = np.average(np.where(variances > 0, variances / estimate**2, 0), weights=freedom)
    return np.fmin(np.average(variances, weights=freedom), relative * estimate**2)


def _regions(samples: Samples) -> Iterator[Ints]:
    """Ways to part the points: by each factor's levels or quarters, and into the cube's corners."""
    halves = []
    for factor, values in zip(samples.space, samples.points.T, strict=True):
        cuts = np.quantile(values, [0.25, 0.5, 0.75])
        yield values.astype(np.int64) if factor.levels else np.searchsorted(cuts, values)
        halves.append(values > cuts[1])
    yield np.unique(halves[:4], axis=1, return_inverse=True)[1].ravel()


def _tenths(estimate: Floats) -> Ints:
    """The tenth of the points with the lowest estimates, the tenth with the highest, the rest."""
    lowest, highest = np.quantile(estimate, [0.1, 0.9])
    return (estimate > lowest).astype(np.int64) + (estimate >= highest)


def _place(samples: Samples, rows: Ints) -> str:
    if len(rows) == len(samples):
        return "over the whole region"
    points, space = samples.points[rows], samples.space
    if len(rows) == 1:
        return f"at {format_inputs(space.decode(points[0]))}"
    parts = []
    for factor, values, every in zip(space, points.T, samples.points.T, strict=True):
        first, last = (format_cell(factor.decode(end), 3) for end in (values.min(), values.max()))
        if not np.ptp(values):
            parts.append(f"{factor.name}={first}")
        elif not factor.levels and np.ptp(values) < 0.8 * np.ptp(every):
            parts.append(f"{factor.name} from {first} to {last}")
    return f"with {' and '.join(parts)}" if parts else f"at {len(rows):,} of the points"

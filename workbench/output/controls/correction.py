"""Samples in, corrected samples out."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from workbench.data.samples import Samples, moments
from workbench.data.types import Floats
from workbench.output.controls.coefficients import coefficients
from workbench.output.controls.folds import FOLDS, folds
from workbench.output.controls.known import known_controls
from workbench.output.controls.table import tabulate

#: The variance of n corrected values is raised by up to this over n.
WIDENING = 3.0
#: With fewer runs than this, a point's ratio of variances is too rough to be capped.
FEWEST_CAPPED = 5
#: Rare large values carry a point's mean if its skewness is past the first, and its deviation is
#: past the second times its interquartile range. A busy queue often has the one, seldom the other.
MOST_SKEW, MOST_SPREAD = 2.5, 2.0
#: Where a rare event may be yet to come, it takes so many runs to claim each unit of gain.
RUNS_FOR_GAIN = 100
ROUNDING = 1e-12


def correct(samples: Mapping[str, Samples], known: Mapping[str, float]) -> dict[str, Samples]:
    """Subtract from each replication the part of its noise that its controls account for.

    `known` gives the true means of some of the responses, which then serve as further controls
    and are left as they are. The raw values are kept as `uncorrected`. Samples that nothing can
    be done for come back unchanged.
    """
    return {
        name: one if name in known else _corrected(one, samples, known)
        for name, one in samples.items()
    }


def _corrected(
    samples: Samples, others: Mapping[str, Samples], known: Mapping[str, float]
) -> Samples:
    if samples.values is None or not len(samples) or samples.batches > 1:
        return samples
    table = tabulate(samples, known_controls(samples, others, known))
    if table is None:
        return samples
    luck = np.zeros(len(samples.values))
    with np.errstate(all="ignore"):
        for group in folds(samples, table.training):
            for members, row in zip(group.members, coefficients(table, group), strict=True):
                luck[members] = table.totals[members] @ row
    luck[np.abs(luck) < ROUNDING * np.abs(samples.values)] = 0
    if not luck.any() or not np.isfinite(luck).all():
        return samples
    values = _widened(samples.values - luck, samples, table.may_hide_events)
    means, variances = moments(values, samples.counts)
    return replace(
        samples, values=values, means=means, variances=variances, uncorrected=samples.values
    )


def _widened(values: Floats, raw: Samples, may_hide_events: bool) -> Floats:
    """`values`, spread a little further about each point's mean, which stays where it is.

    Runs whose coefficients come from each other are slightly correlated, and what the controls
    leave is more skewed than what they remove. And n runs say nothing of events rarer than one in
    n, so they may claim at most an n-fold gain. All three fade as a point's runs grow in number.
    Where rare large values carry the mean, the corrected values keep the spread of the raw ones.
    So they do at first with `may_hide_events`, as a narrow interval would miss one yet to come.
    """
    assert raw.values is not None
    means, variances = moments(values, raw.counts)
    runs = np.maximum(raw.counts, FOLDS)
    with np.errstate(all="ignore"):
        changed = np.minimum(moments(values - raw.values, raw.counts)[1] / raw.variances, 1)
        most_gain = np.where(_has_rare_values(raw), 1, runs)
        if may_hide_events:
            independent = raw.counts.max() if raw.crn else raw.counts.sum()
            most_gain = np.minimum(most_gain, max(independent / RUNS_FOR_GAIN, 1))
        excess = np.where(raw.counts >= FEWEST_CAPPED, raw.variances / most_gain / variances, 1)
    squares = np.fmax(1 + WIDENING * changed / runs, excess)
    factors = np.sqrt(np.where(np.isfinite(squares), squares, 1))
    return values + (factors - 1)[raw.index] * (values - means[raw.index])


def _has_rare_values(raw: Samples) -> np.ndarray:
    assert raw.values is not None
    cubes = np.bincount(raw.index, (raw.values - raw.means[raw.index]) ** 3) / raw.counts
    rare = np.abs(cubes) > MOST_SKEW * raw.variances**1.5
    for row in np.flatnonzero(rare).tolist():
        middle = np.ptp(np.quantile(raw.at(row), [0.25, 0.75]))
        rare[row] = raw.variances[row] > (MOST_SPREAD * middle) ** 2
    return rare

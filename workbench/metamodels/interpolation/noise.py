"""The sampling error of the mean at each design point."""

import numpy as np

from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints

_POOLED = 8  # how many neighbours lend their scatter to a point with one replication


def standard_errors(samples: Samples, nodes: Floats) -> tuple[Floats, Floats]:
    """The standard error of each mean, and its degrees of freedom.

    `nodes` are the points in unit coordinates. A point with one replication borrows the variance
    of the nearest replicated points. If those are too few to stand for the region, it takes the
    scatter of its neighbours about the local trend, which errs on the large side.
    """
    variances, freedom = samples.variances.copy(), samples.counts.astype(float) - 1
    single = freedom == 0
    if single.any() and (~single).mean() >= 0.5:
        near = _nearest(nodes[~single], nodes[single], 2)
        variances[single] = variances[~single][near].max(axis=1)
        freedom[single] = freedom[~single][near].min(axis=1)
    elif single.any():
        near = _nearest(nodes, nodes[single], _POOLED)
        variances[single] = _scatter(samples, nodes)[near].mean(axis=1)
        freedom[single] = near.shape[1] / 2  # neighbouring residuals share their data
    return np.sqrt(variances / samples.counts), freedom


def _scatter(samples: Samples, nodes: Floats) -> Floats:
    """Each mean's squared distance from the plane through its neighbours, as a variance.

    These are the pseudo-residuals of Gasser, Sroka and Jennen-Steinmetz (1986), in any dimension.
    """
    near = _nearest(nodes, nodes, 2 * nodes.shape[1] + 1)[:, 1:]
    centres = nodes[near].mean(axis=1)
    slopes = np.linalg.pinv(nodes[near] - centres[:, None], rcond=1e-8)
    weights = 1 / near.shape[1] + np.einsum("nf,nfk->nk", nodes - centres, slopes)
    residuals = samples.means - (weights * samples.means[near]).sum(axis=1)
    return residuals**2 / (1 / samples.counts + (weights**2 / samples.counts[near]).sum(axis=1))


def _nearest(nodes: Floats, points: Floats, count: int) -> Ints:
    from scipy.spatial import KDTree

    # Sorted first, so that ties of distance do not depend on the order of the samples.
    order = np.lexsort(nodes.T)
    ranks = list(range(1, min(count, len(nodes)) + 1))
    return order[KDTree(nodes[order]).query(points, ranks)[1]]


def skewness(samples: Samples) -> Floats:
    """The skewness of each mean; zero where there is too little to tell it from."""
    if samples.values is None:
        return np.zeros(len(samples))
    counts = samples.counts.astype(float)
    cubes = np.bincount(samples.index, _standardised(samples) ** 3)
    known = counts > 2
    return np.where(known, cubes * np.sqrt(counts), 0) / np.where(
        known, (counts - 1) * (counts - 2), 1
    )


def batch_inflation(samples: Samples) -> Floats:
    """By how much correlation between successive batch means raises each standard error.

    It is the adjustment of Tafazzoli and Wilson (2011), but never below one.
    """
    if samples.batches == 1 or samples.values is None:
        return np.ones(len(samples))
    runs = _standardised(samples).reshape(-1, samples.batches)
    products = (runs[:, 1:] * runs[:, :-1]).sum(axis=1)
    sums = np.bincount(samples.index[:: samples.batches], products)
    # Centring on the sample mean lowers the lag-one correlation by about 1/n.
    correlation = np.clip(sums / (samples.counts - 1) + 1 / samples.counts, 0, 0.9)
    return np.sqrt((1 + correlation) / (1 - correlation))


def _standardised(samples: Samples) -> Floats:
    assert samples.values is not None
    spread = np.sqrt(np.where(samples.variances > 0, samples.variances, np.inf))
    return (samples.values - samples.means[samples.index]) / spread[samples.index]


def margins(std_errors: Floats, freedom: Floats, skew: Floats, confidence: float) -> Floats:
    """How far each interval reaches below its mean (first row) and above it (second row).

    Student's interval, lengthened on the side to which Willink's (2005) correction for skewness
    moves it. The other side is not shortened: a few values tell their skewness too roughly.
    """
    from scipy.special import stdtrit

    t = stdtrit(freedom, (1 + confidence) / 2)
    a = np.where(np.abs(skew) < 1e-6, 1e-6, np.abs(skew)) / 6
    longer = np.maximum(t, (1 - np.cbrt(1 - 6 * a * (t + a))) / (2 * a))
    return std_errors * np.array([np.where(skew < 0, longer, t), np.where(skew > 0, longer, t)])


def combined_margins(weights: Floats, margins: Floats, crn: bool) -> Floats:
    """The margins, down and up, of each row's weighted sum of means (Banerjee 1961).

    With `crn` the means' errors are taken to move together, which is the worst case.
    """
    parts = np.where(weights > 0, weights * margins, -weights * margins[::-1])
    return parts.sum(axis=-1) if crn else np.linalg.norm(parts, axis=-1)

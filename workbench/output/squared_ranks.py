"""Conover's squared-ranks test of equal variances."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from workbench.data.display import Explained, Explanation, Table
from workbench.data.errors import InputError
from workbench.data.types import Floats
from workbench.output.series.arrays import as_values


@dataclass(frozen=True, repr=False)
class SquaredRanks(Explained):
    """The test's chi-square statistic; for two groups, the square of Conover's z."""

    statistic: float
    degrees_of_freedom: int
    p_value: float

    def explain(self) -> Explanation:
        """The test as a table."""
        row = (self.statistic, self.degrees_of_freedom, self.p_value)
        return [Table("Conover's test of equal variances", ("chi-square", "df", "p-value"), [row])]


def conover(groups: Iterable[ArrayLike], *, of_means: bool = False) -> SquaredRanks:
    """Test that independent groups have equal variances, by Conover's squared ranks.

    With `of_means` it is the variances of the groups' means that are compared: each deviation is
    divided by the root of its group's size (Santos and Santos 2008, section 2.2).

    Parameters
    ----------
    groups : iterable of array_like
        Two or more groups, each of two or more values.
    of_means : bool
        Whether to compare the variances of the means, and not of single values.

    Returns
    -------
    SquaredRanks
        The chi-square `statistic`, its `degrees_of_freedom` and the `p_value`.
    """
    from scipy.special import chdtrc

    samples = [as_values(group, 2) for group in groups]
    if len(samples) < 2:
        raise InputError("Conover's test compares two or more groups.")
    if of_means:
        samples = [sample / np.sqrt(len(sample)) for sample in samples]
    counts = np.array([len(sample) for sample in samples])
    deviations = np.concatenate([np.abs(sample - sample.mean()) for sample in samples])
    rounding = np.repeat([8 * np.spacing(np.abs(sample).max()) for sample in samples], counts)
    scores = _ranks(deviations, rounding) ** 2
    scores -= scores.mean()
    totals, variance = np.add.reduceat(scores, np.cumsum(counts) - counts), scores.var(ddof=1)
    statistic = float((totals**2 / counts).sum() / variance) if variance else 0.0
    return SquaredRanks(statistic, len(samples) - 1, float(chdtrc(len(samples) - 1, statistic)))


def _ranks(values: Floats, rounding: Floats) -> Floats:
    """Ranks from 1, averaged among neighbours that differ by no more than their `rounding`."""
    order = np.argsort(values)
    slack = rounding[order]
    apart = np.diff(values[order]) > np.maximum(slack[1:], slack[:-1])
    edges = np.concatenate([[0], np.flatnonzero(apart) + 1, [len(values)]])
    ranks = np.empty(len(values))
    ranks[order] = np.repeat((edges[:-1] + edges[1:] + 1) / 2, np.diff(edges))
    return ranks

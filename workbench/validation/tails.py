"""Whether a few runs carry most of the variance, and how many runs a firm answer then takes."""

from dataclasses import dataclass

import numpy as np

from workbench.data.samples import Samples
from workbench.metamodels.protocol import Fitted

#: Normal noise has a kurtosis of 3, and exponential noise one of 9.
_HEAVY = 12.0
#: The variance is known well enough once it rests on so many runs, and at all on the second.
FIRM, FEWEST = 50, 10
#: The few runs matter if they move the mean of all by this share of the response's size or range.
_MATERIAL = 0.03
_MOST_POINTS = 10_000


@dataclass(frozen=True)
class Tail:
    """How the squared deviations of `runs` replications are spread over them.

    The `largest` so many make up over half of their sum. `effective` equal ones would be as
    concentrated. `pull` is how far the largest move the mean of all, as a share of the response's
    size or of its range, whichever is less.
    """

    runs: int
    largest: int
    effective: float
    pull: float

    @property
    def needed(self) -> int:
        """About how many runs it takes for the variance to rest on `FIRM` of them."""
        return int(float(f"{self.runs * FIRM / self.effective:.2g}"))

    @property
    def matters(self) -> bool:
        """Whether the largest few move the mean by enough to matter."""
        return self.pull >= _MATERIAL

    def caution(self) -> str:
        """The caution for the verdict; empty if the runs are enough, or the few do not matter."""
        if self.needed <= self.runs or not self.matters:
            return ""
        few = "one" if self.largest == 1 else f"{self.largest:,}"
        return (
            f"Take care: {few} of the {self.runs:,} runs carr{'ies' if few == 'one' else 'y'} most "
            "of the variance. Such rare values are part of the mean, and these runs say little of "
            "how often they come, so the estimates and their intervals may both be off. A firm "
            f"answer takes about {self.needed:,} runs."
        )


def tail_of(samples: Samples, fitted: Fitted | None = None) -> Tail | None:
    """The tail of the runs about the fit, or else about their means; None unless it is heavy."""
    if len(samples) > _MOST_POINTS:
        fitted = None
    if fitted is None:
        samples = samples.take(samples.counts > 1)
    if samples.values is None or not len(samples):
        return None
    centres = samples.means if fitted is None else fitted.mean(samples.points)
    deviations = samples.values - centres[samples.index]
    size, scale = np.abs(samples.values).mean(), np.abs(deviations).max()
    if not 1e-6 * size < scale < np.inf or not np.ptp(samples.values):
        return None
    ordered = deviations[np.argsort(-np.abs(deviations))] / scale
    squares, runs = ordered**2, len(ordered)
    effective = float(squares.sum() ** 2 / (squares @ squares))
    if runs / effective < _HEAVY:
        return None
    largest = int(np.searchsorted(squares.cumsum(), squares.sum() / 2, side="right")) + 1
    shift = scale * abs(ordered[:largest].sum()) / runs
    pull = shift / max(min(size, np.ptp(centres)), 1e-9 * size)
    return Tail(runs, largest, effective, float(pull))

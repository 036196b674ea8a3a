"""Whether control variates serve a comparison that has common random numbers.

Each scenario is corrected on its own. Where pairing has already cancelled nearly all the noise of a
difference, the two corrections can put back more than they remove.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workbench.data.samples import Samples, moments
from workbench.decisions.runs import by_number

#: The correction is dropped if it multiplies a typical difference's variance by more than this.
#: Up to there it is kept for what it does for the means.
MOST_ADDED = 1.2
#: A difference with less than this share of the response's variance has only rounding errors.
_ROUNDING = 1e-12


def for_differences(samples: Samples, rows: Sequence[int]) -> Samples:
    """`samples`, or their raw values if those differ more steadily from the first of `rows`.

    The choice is one for all scenarios, so that a difference stays that of two reported means. It
    looks at variances alone, and never at which scenario leads.
    """
    if samples.uncorrected is None:
        return samples
    means, variances = moments(samples.uncorrected, samples.counts)
    raw = replace(
        samples, values=samples.uncorrected, means=means, variances=variances, uncorrected=None
    )
    after, before = (_paired_variances(one, rows) for one in (samples, raw))
    least = _ROUNDING * samples.uncorrected.var()
    if not len(before) or not least:
        return samples
    added = np.exp(np.log((after + least) / (before + least)).mean())
    return raw if added > MOST_ADDED else samples


def dropped_note(response: str) -> str:
    """A sentence for a response that `for_differences` left uncorrected."""
    return (
        f"Control variates were not applied to {response}: with common random numbers, its "
        "differences are more precise without them."
    )


def _paired_variances(samples: Samples, rows: Sequence[int]) -> np.ndarray:
    table = by_number(samples, [(row,) for row in rows])
    differences = table[1:] - table[0]
    return np.nanvar(differences[np.isfinite(differences).sum(axis=1) > 1], axis=1)

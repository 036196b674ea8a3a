"""What the control variates gained, in replications."""

import numpy as np

from workbench.data.samples import Samples, moments
from workbench.output.controls.table import tabulate

#: A smaller ratio of variances is not worth telling, and a larger one is not known well.
LEAST_TOLD, MOST_TOLD = 1.2, 100
#: From this ratio on, an event that no run has shown may well outweigh the noise that is left.
LARGE = 9
LEAST_FREEDOM = 4


def variance_ratio(samples: Samples) -> float | None:
    """The variance of the raw values over that of the corrected ones, pooled over the points.

    It is None where nothing is corrected, or too few points are replicated to tell.
    """
    freedom = samples.counts - 1
    if samples.uncorrected is None or freedom.sum() < LEAST_FREEDOM:
        return None
    raw = np.nansum(freedom * moments(samples.uncorrected, samples.counts)[1])
    corrected = np.nansum(freedom * samples.variances)
    return float(raw / max(corrected, raw / MOST_TOLD)) if raw else None


def gain_note(samples: Samples) -> str | None:
    """A sentence on what the correction gained; None where the values are the model's own."""
    if samples.uncorrected is None:
        return None
    done = f"Control variates corrected {samples.response} for the luck of each run's random draws"
    ratio, count = variance_ratio(samples), int(samples.counts.sum())
    if ratio is None:
        return f"{done}."
    if ratio < LEAST_TOLD and (table := tabulate(samples, {})) and table.may_hide_events:
        return (
            f"{done}. The intervals are kept as wide as without them, since one of the model's "
            "draws may decide a rare event that these runs have hardly met, if at all."
        )
    if ratio < LEAST_TOLD:
        return f"{done}, with little gain."
    digits = len(str(round(count * ratio)))
    worth = round(count * ratio, min(2 - digits, -1 if count * ratio >= 50 else 0))
    about = "about" if ratio < MOST_TOLD else "more than"
    note = f"{done}: these {count:,} replications are worth {about} {worth:,.0f} plain ones."
    if ratio >= LARGE:
        note += " That does not hold for events too rare to have occurred in them."
    return note

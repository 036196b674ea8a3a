"""Differences between scenarios, in words."""

import math
from collections.abc import Mapping

from workbench.data.interval import Interval
from workbench.decisions.wording import listing, span


def about_differences(response: str, baseline: str, others: Mapping[str, Interval]) -> str:
    """How the `others` differ from the baseline, in a sentence; and which cannot be compared."""
    known = {name: change for name, change in others.items() if not math.isnan(change.low)}
    said = [_about_known(response, baseline, known)] if known else []
    if lacking := [name for name in others if name not in known]:
        said.append(
            f"Too few runs gave a value of {response} to compare {listing(lacking)} with "
            f"“{baseline}”."
        )
    return " ".join(said)


def _about_known(response: str, baseline: str, others: Mapping[str, Interval]) -> str:
    if len(others) == 1:
        ((name, change),) = others.items()
        if change.low > 0:
            return f"“{name}” raises {response} by {span(change)} against “{baseline}”."
        if change.high < 0:
            fall = Interval(-change.estimate, -change.high, -change.low)
            return f"“{name}” lowers {response} by {span(fall)} against “{baseline}”."
        return (
            f"The runs show no clear difference in {response} between “{name}” and "
            f"“{baseline}”: it is {span(change)}."
        )
    lower = sorted((n for n in others if others[n].high < 0), key=lambda n: others[n].estimate)
    higher = [name for name, change in others.items() if change.low > 0]
    unclear = [name for name in others if name not in (*lower, *higher)]
    groups = {"lower in": lower, "higher in": higher, "not clearly different in": unclear}
    parts = [f"{words} {listing(names)}" for words, names in groups.items() if names]
    return f"Against “{baseline}”, {response} is {'; '.join(parts)}."


def about_pairing(gain: float | None) -> list[str]:
    """A sentence on what common random numbers gained, if they were used."""
    if gain is None:
        return []
    if math.isinf(gain):
        effect = "removed all noise from a typical difference"
    elif gain >= 1.2:
        effect = f"made each run worth about {float(f'{gain:.2g}'):,g} for a typical difference"
    else:
        effect = "did not help. They do once each source of randomness has its own stream"
    return [f"Common random numbers {effect}."]

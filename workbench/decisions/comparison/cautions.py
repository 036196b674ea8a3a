"""Reasons to read a comparison with care."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from workbench.data.types import Floats, Ints
from workbench.decisions.runs import MOST_FAILED
from workbench.decisions.wording import listing
from workbench.output.intervals import FEWEST, skew_caution

_VERY_FEW = 10


def reliable(table: Floats, attempts: Ints) -> np.ndarray:
    """Which scenarios gave a value often enough to be ranked."""
    counts = np.isfinite(table).sum(axis=1)
    return (counts >= 2) & (attempts - counts <= np.maximum(MOST_FAILED * attempts, 2))


def cautions(
    names: Sequence[str], tables: Mapping[str, Floats], attempts: Ints, base: int, *, ranked: bool
) -> Iterator[str]:
    """What the runs of each response leave in doubt. The first is `ranked` if a best is sought."""
    labels = np.array(names, dtype=object)
    if ranked and not (usable := reliable(next(iter(tables.values())), attempts)).all():
        yield (
            f"Too few runs of {listing(labels[~usable])} gave a value to rank by, so the best is "
            "not settled. Mend or remove each."
        )
    for response, table in tables.items():
        yield from _about_response(response, table, labels, attempts, base)
    if (fewest := int(attempts.min())) < _VERY_FEW:
        yield (
            f"With as few as {fewest} runs of a scenario, rare extreme values may not have shown, "
            "and the intervals would miss them."
        )


def _about_response(
    response: str, table: Floats, names: np.ndarray, attempts: Ints, base: int
) -> Iterator[str]:
    rows = [values[np.isfinite(values)] for values in table]
    missing = attempts - [len(values) for values in rows]
    if missing.any():
        yield (
            f"{response} has no value in {missing.sum():,} runs of {listing(names[missing > 0])}. "
            "Means over the other runs may flatter."
        )
    skewed = {
        name: caution
        for name, values in zip(names, rows, strict=True)
        if len(values) >= FEWEST and (caution := skew_caution(values))
    }
    if skewed:
        yield f"{response} is skewed in {listing(skewed)}. {next(iter(skewed.values()))}"
    if (constant := np.array([len(values) > 1 and not np.ptp(values) for values in rows])).any():
        yield (
            f"{response} is the same in every run of {listing(names[constant])}, so the interval "
            "has no width. If the model is random, a rare outcome may have been missed."
        )
    changes = table - table[base]
    same = (changes == 0).any(axis=1) & ~(np.abs(changes) > 0).any(axis=1) & ~constant
    same[base] = False
    if same.any():
        yield (
            f"In every run, {response} is the same in {listing(names[same])} as in the baseline. "
            "The change has no effect on it, or only in runs too rare to have shown."
        )

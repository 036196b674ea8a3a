"""The controls and batches of a response's replications, as arrays."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints
from workbench.output.controls.batches import BATCHES, CONTROLS, MOST_LEARNED, response_key
from workbench.simulation.controls.sites import COUNT

#: A line of a model gives controls if it makes so many draws in an average replication. With fewer,
#: what is left after the correction can be far more skewed than the response, and intervals fail.
FEWEST_DRAWS = 10
#: A stream's method that makes fewer draws than this may decide whether a rare event happens.
LONE_DRAWS = 2
#: The runs say little of what an event costs until they have met it so often.
FEWEST_EVENTS = 5
MOST_CONTROLS = 96
_FIRST_KINDS = ("d", "d*all", "d*here", "q")
_COUNTS = re.compile(r"\.(binomial|poisson)@[^|]*\|d$|\.routing\|[dq]$")
#: The columns of `ControlTable.batches` before the controls.
RESPONSE, EDGES, FIRST_CONTROL = 0, slice(1, 3), 3


@dataclass(frozen=True, eq=False)
class ControlTable:
    """`totals` has a row a replication and a column for each of the controls `names`.

    Coefficients are learned from the replications `training`. For each of those, `batches` has a
    row a batch: its part of the response; how much the latest observation, and its square,
    changed during the batch; and its controls. A replication with no record has zero controls.
    `may_hide_events` says whether some draw may decide a rare event that the runs have not met.
    """

    names: tuple[str, ...]
    totals: Floats
    training: Ints
    batches: Floats
    may_hide_events: bool

    @property
    def counts(self) -> Ints:
        """The places of the controls that are a number of events, less its mean."""
        return _counts(self.names)


def tabulate(samples: Samples, known: Mapping[str, Floats]) -> ControlTable | None:
    """The table of `samples`, with the further controls `known`; None if there is no control."""
    assert samples.values is not None and samples.replications is not None
    count, groups = len(samples.values), _by_layout(samples)
    layouts = {key: key.removeprefix(CONTROLS).split("\n") for key, _ in groups}
    names = (*known, *sorted({name for layout in layouts.values() for name in layout}))
    if not names:
        return None
    column = {name: place for place, name in enumerate(names)}
    early = np.arange(count) - (np.cumsum(samples.counts) - samples.counts)[samples.index]
    early = early < MOST_LEARNED
    place = np.cumsum(early) - 1
    totals = np.zeros((count, len(names)))
    batches = np.zeros((early.sum(), BATCHES, FIRST_CONTROL + len(names)))
    recorded, split = np.zeros((2, count), bool)
    for (key, _), (rows, arrays) in groups.items():
        columns = np.array([column[name] for name in layouts[key]])
        sums, runs = np.array(arrays).reshape(len(rows), -1, len(columns)), np.array(rows)
        sums[np.isnan(sums)] = 0  # a network's stream whose law has no usable mean at this point
        totals[runs[:, None], columns], recorded[runs] = sums.sum(axis=1), True
        if sums.shape[1] == BATCHES:
            runs, sums = runs[early[runs]], sums[early[runs]]
            split[runs] = True
            batches[place[runs, None], :, FIRST_CONTROL + columns] = sums.transpose(0, 2, 1)
    for name, values in known.items():
        totals[:, column[name]] = values
        batches[:, :, FIRST_CONTROL + column[name]] = values[early, None] / BATCHES
    split &= _add_response(batches, samples, np.flatnonzero(early), count)
    if 2 * split.sum() > (early & (recorded | bool(known))).sum():
        training = np.flatnonzero(split)
        batches = batches[place[training]]
    else:
        training = np.flatnonzero(early & (recorded | bool(known)))
        unused = np.zeros((len(training), EDGES.stop - EDGES.start))
        batches = np.column_stack([samples.values[training], unused, totals[training]])[:, None]
    draws = _draws(names, totals[recorded])
    usable = np.isfinite(totals).all(axis=0) & totals.any(axis=0) & _often(names, draws)
    kept = sorted(np.flatnonzero(usable).tolist(), key=lambda at: _rank(names[at]))[:MOST_CONTROLS]
    if not kept or not len(training):
        return None
    batches = batches[:, :, [*range(FIRST_CONTROL), *(FIRST_CONTROL + at for at in kept)]]
    hides = _has_lone_draws(draws) or _has_unmet_events(names, totals)
    return ControlTable(tuple(names[at] for at in kept), totals[:, kept], training, batches, hides)


def _rank(name: str) -> int:
    """Of too many controls the first in this order stay. It must not depend on the response."""
    kind = name.rpartition("|")[2]
    if kind in _FIRST_KINDS:
        return _FIRST_KINDS.index(kind)
    return len(_FIRST_KINDS) + kind.startswith("<") - kind.startswith("d*last")


def _often(names: tuple[str, ...], draws: Mapping[str, float]) -> np.ndarray:
    """Mark the controls of the sites that draw often enough, leaving out the counts themselves."""
    seldom = {site for site, count in draws.items() if count < FEWEST_DRAWS}
    parts = (name.rpartition("|") for name in names)
    return np.array([kind != COUNT and site not in seldom for site, _, kind in parts])


def _has_lone_draws(draws: Mapping[str, float]) -> bool:
    """Lines with one stream and method count together: a first arrival may have its own."""
    by_method: defaultdict[str, float] = defaultdict(float)
    for site, count in draws.items():
        by_method[site.rpartition("@")[0]] += count
    return any(0 < count < LONE_DRAWS for count in by_method.values())


def _draws(names: tuple[str, ...], totals: Floats) -> dict[str, float]:
    """How many draws each site makes in an average run."""
    means, ending = totals.sum(axis=0) / max(len(totals), 1), f"|{COUNT}"
    pairs = zip(names, means.tolist(), strict=True)
    return {name.removesuffix(ending): mean for name, mean in pairs if name.endswith(ending)}


def _has_unmet_events(names: tuple[str, ...], totals: Floats) -> bool:
    """The squares of a rare count's control add up to about the number of its events."""
    met = (totals[:, _counts(names)] ** 2).sum(axis=0)
    return bool(((met > 0) & (met < FEWEST_EVENTS)).any())


def _counts(names: tuple[str, ...]) -> Ints:
    return np.flatnonzero([_COUNTS.search(name) is not None for name in names])


def _by_layout(samples: Samples) -> dict[tuple[str, int], tuple[list[int], list[Floats]]]:
    """The rows and arrays of the replications that have the same controls and batches."""
    groups: dict[tuple[str, int], tuple[list[int], list[Floats]]] = {}
    for row, extras in enumerate(samples.extras or ()):
        for key, sums in extras.items():
            if key.startswith(CONTROLS):
                rows, arrays = groups.setdefault((key, len(sums)), ([], []))
                rows.append(row)
                arrays.append(sums)
    return groups


def _add_response(batches: Floats, samples: Samples, rows: Ints, count: int) -> np.ndarray:
    """Fill in the response's columns for `rows`, and mark the replications that have them."""
    assert samples.values is not None
    key, extras = response_key(samples.response), samples.extras or [{}] * count
    lacking = np.full(2 * BATCHES + 1, np.nan)
    stored = np.array([extras[row].get(key, lacking) for row in rows.tolist()])
    effects, at_edges = stored[:, :BATCHES], stored[:, BATCHES:]
    with np.errstate(all="ignore"):
        batches[:, :, RESPONSE] = effects + samples.values[rows, None] / BATCHES
        batches[:, :, EDGES] = np.diff(np.stack([at_edges, at_edges**2], axis=-1), axis=1)
    complete = np.zeros(count, bool)
    complete[rows] = np.isfinite(batches[:, :, :FIRST_CONTROL]).all(axis=(1, 2))
    return complete

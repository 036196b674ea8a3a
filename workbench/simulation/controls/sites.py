"""From the draws of a model's lines to their controls, for all lines at once.

A site is one line of a model that calls one method of one stream. Its controls are `d`, a draw less
its mean; `q`, the square of that less the variance; `<p`, whether a uniform draw is below p, less
p; and `d*w` for each weight w that the state gives.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from workbench.data.types import Floats, Ints
from workbench.simulation.controls.laws import LAWS, usable
from workbench.simulation.controls.recorder import ControlRows
from workbench.simulation.controls.state import ModelState

#: A uniform draw may decide a branch at any probability. These are the ones that are tried.
_RARE = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4]
CUTS = np.array([*_RARE, 0.5, *(1 - chance for chance in reversed(_RARE))])
#: The number of a site's draws is summed under this name. It is no control.
COUNT = "n"
#: The moments of more laws than this are computed as arrays.
FEW_LAWS = 64

_PLAIN = (COUNT, "d", "q")
_BRANCHES = tuple(f"<{cut:g}" for cut in CUTS)
#: What a uniform draw adds to each `<p`, by the number of cuts that it has reached.
_BELOW = (np.arange(len(CUTS) + 1)[:, None] <= np.arange(len(CUTS))) - CUTS


class Site(NamedTuple):
    """A site's `number` among those of its replication, and the parameters that its call names."""

    number: int
    method: str
    parameters: tuple[str, ...]


#: A site, and the values of its parameters.
Law = tuple[Site, Sequence[Any]]


class _Laws(NamedTuple):
    """For each law: its `site`, and a column of `moments` as `_moments` gives them.

    `branching` says for each site whether any of its laws is uniform from 0 to 1.
    """

    site: Ints
    moments: Floats
    branching: tuple[bool, ...]
    all_known: bool

    @classmethod
    def of(cls, laws: Sequence[Law], moments: Floats, sites: int) -> "_Laws":
        numbers = [site.number for site, _ in laws]
        uniforms = set(compress(numbers, moments[-1].tolist()))
        branching = tuple(number in uniforms for number in range(sites))
        return cls(np.array(numbers), moments, branching, not np.isnan(moments).any())


class NotedDraws(NamedTuple):
    """Draws as arrays. `terms` has None for `n`, and an array for `d`, `q` and each of `weights`.

    `branching` says for each of the `sites` whether any of its draws is `uniform` from 0 to 1.
    """

    sites: tuple[str, ...]
    branching: tuple[bool, ...]
    weights: tuple[str, ...]
    site: Any
    position: Any
    value: Floats
    uniform: Any
    terms: Sequence[Any]

    @classmethod
    @np.errstate(all="ignore")
    def take(cls, state: ModelState, sites: tuple[str, ...], laws: list[Law]) -> "NotedDraws":
        """Empty the log of `state`, whose entries refer to `laws` by number."""
        law, value, position, weights = state.take()
        table = _table(laws, len(sites))
        mean, variance, uniform = table.moments.take(law, axis=1)
        deviation, square = _deviations(value, mean, variance, all_known=table.all_known)
        terms = None, deviation, square, *[deviation * one for one in weights.values()]
        arrays = table.site.take(law), position, value, uniform, terms
        return cls(sites, table.branching, tuple(weights), *arrays)

    def between(self, edges: Any) -> tuple[tuple[str, ...], Floats, Floats]:
        """The controls' names, their sums with no position, and those between each two `edges`."""
        count = len(self.sites)
        # The stretches are: no position, before the first edge, between edges, after the last.
        cells = (len(edges) + 2) * count
        cell = np.array([0.0, *edges]).searchsorted(self.position, "right") * count + self.site
        sums = np.array([np.bincount(cell, row, cells) for row in self.terms]).T
        if any(self.branching):
            places = cell * len(_BELOW) + CUTS.searchsorted(self.value, "right")
            reached = np.bincount(places, self.uniform, cells * len(_BELOW))
            sums = np.concatenate([sums, reached.reshape(cells, -1) @ _BELOW], axis=1)
        names, columns = _layout(self.sites, self.weights, self.branching)
        sums = sums.reshape(len(edges) + 2, -1).take(columns, axis=1)
        return names, sums[0], sums[2:-1]

    def rows(self, number: int) -> tuple[Floats, ControlRows]:
        """The sums of one site: those with no position, and a row for each position."""
        own, one = np.flatnonzero(self.site == number), slice(number, number + 1)
        position = np.floor(self.position[own]).astype(int)
        terms = None, *(row[own] for row in self.terms[1:])
        arrays = np.zeros_like(own), position, self.value[own], self.uniform[own], terms
        alone = NotedDraws(self.sites[one], self.branching[one], self.weights, *arrays)
        starts = np.unique(position[position >= 0])
        names, anywhere, sums = alone.between([*starts.tolist(), position.max(initial=0) + 1])
        return anywhere, ControlRows(names, starts, sums)


def block_totals(
    name: str, site: Site, drawn: Floats, parameters: Sequence[Any]
) -> tuple[tuple[str, ...], Floats]:
    """The names and the sums of the controls of a block of draws, which need no state."""
    find = _moments if any(map(np.ndim, parameters)) else _fixed_moments
    mean, variance, uniform = find(site.method, site.parameters, *parameters)
    with np.errstate(all="ignore"):
        first, second = _deviations(drawn, mean, variance)
    sums, branching = np.array([first.size, first.sum(), second.sum()]), bool(uniform.any())
    if branching:
        chances = drawn if uniform.all() else drawn[np.broadcast_to(uniform, drawn.shape)]
        below = np.sort(chances, axis=None).searchsorted(CUTS)
        sums = np.append(sums, below - chances.size * CUTS)
    return _layout((name,), (), (branching,))[0], sums


def _table(laws: list[Law], sites: int) -> _Laws:
    if len(laws) <= FEW_LAWS:
        return _fixed_table(tuple([(site, tuple(map(float, of))) for site, of in laws]), sites)
    moments, by_site = np.empty((3, len(laws))), dict[Site, list[int]]()
    for column, (site, _) in enumerate(laws):
        by_site.setdefault(site, []).append(column)
    for (_, method, names), columns in by_site.items():
        values = np.array([laws[column][1] for column in columns], float).T
        for row, one in zip(moments, _moments(method, names, *values), strict=True):
            row[columns] = one
    return _Laws.of(laws, moments, sites)


@lru_cache(maxsize=64)
def _fixed_table(laws: tuple[Law, ...], sites: int) -> _Laws:
    """Most replications at a point have the very same few laws."""
    rows = [_fixed_moments(method, names, *values) for (_, method, names), values in laws]
    return _Laws.of(laws, np.array(rows, float).T.copy(), sites)


def _moments(method: str, names: tuple[str, ...], *values: Any) -> tuple[Any, Any, Any]:
    """The usable mean and variance, and whether the draw is uniform from 0 to 1."""
    given = {name: np.asarray(value, float) for name, value in zip(names, values, strict=True)}
    with np.errstate(all="ignore"):
        mean, variance = usable(*LAWS[method](**given))
    uniform = (mean == 0.5) & (variance == 1 / 12) & (method in ("random", "uniform"))
    return mean[()], variance[()], uniform


_fixed_moments = lru_cache(maxsize=1024)(_moments)


def _deviations(
    drawn: Floats, mean: Any, variance: Any, *, all_known: bool = False
) -> tuple[Floats, Floats]:
    """`d` and `q` of each draw, zero where unknown."""
    first = drawn - mean
    second = first * first - variance
    if not all_known and np.count_nonzero(unknown := np.isnan(variance)):
        return np.where(np.isnan(mean), 0.0, first), np.where(unknown, 0.0, second)
    return first, second


@lru_cache(maxsize=256)
def _layout(
    sites: tuple[str, ...], weights: tuple[str, ...], branching: tuple[bool, ...]
) -> tuple[tuple[str, ...], Any]:
    """The controls' names, and their places in a row that has every kind for every site.

    A name is one line, in which the last bar parts the site from the kind.
    """
    kinds = (*_PLAIN, *(f"d*{weight}".replace("|", "/") for weight in weights))
    width = len(kinds) + len(_BRANCHES) * any(branching)
    found = {
        number * width + place: f"{site}|{kind}".replace("\n", " ")
        for number, site in enumerate(sites)
        for place, kind in enumerate(kinds + _BRANCHES * branching[number])
    }
    return tuple(found.values()), np.array([*found])

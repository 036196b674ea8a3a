"""From the draws of one line of a model to its controls."""

from collections.abc import Sized
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from workbench.data.types import Floats
from workbench.simulation.controls.laws import LAWS, usable
from workbench.simulation.controls.recorder import ControlRows, Recorder

#: A uniform draw may decide a branch at any probability. These are the ones that are tried.
_RARE = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4]
CUTS = np.array([*_RARE, 0.5, *(1 - chance for chance in reversed(_RARE))])
#: The number of a site's draws is summed under this name. It is no control.
COUNT = "n"
_BRANCHES = tuple(f"<{cut:g}" for cut in CUTS)


class ModelState:
    """What is known of a model just before a draw. It is cheap to read, as it is at every draw.

    The lengths of `sized`, the levels of `containers` and the values of `gauges` are noted, in
    that order. A subclass says what they mean.
    """

    def __init__(self) -> None:
        self.sized: list[Sized] = []
        self.containers: list[Any] = []
        self.gauges: dict[str, Any] = {}

    def read(self, noted: Floats) -> tuple[Any, dict[str, Floats]]:
        """The position of each draw, or None if there is none, and its weights by name."""
        return None, {}


class Site:
    """The draws that one line of a model makes with one method of one stream.

    Its controls are `d`, a draw less its mean; `q`, the square of that less the variance; `<p`,
    whether a uniform draw is below p, less p; and `d*w` for each weight w that the state gives.
    """

    def __init__(self, name: str, method: str, parameters: tuple[str, ...]) -> None:
        self._name, self._method, self._parameters = name, method, parameters
        self._fresh = True
        #: For each draw its value, its parameters and the state, in one flat list.
        self.noted: list[Any] = []

    def flush(self, recorder: Recorder, state: ModelState) -> None:
        """Move the noted draws into `recorder`."""
        own = 1 + len(self._parameters)
        width = own + len(state.sized) + len(state.containers) + len(state.gauges)
        noted = _numbers(self.noted).reshape(-1, width).T
        self.noted.clear()
        drawn = noted[0]
        parameters: Any = noted[1:own]
        if (parameters == parameters[:, :1]).all():
            parameters = tuple(parameters[:, 0].tolist())
        positions, weights = state.read(noted[own:])
        if positions is None:
            recorder.add_anywhere(*self.totals(drawn, parameters))
            return
        first, second, unit = self._deviations(drawn, parameters)
        branches = _BRANCHES if unit.any() else ()
        names = _names(self._name, (COUNT, "d", "q", *branches), tuple(weights))
        sums = np.empty((len(names), len(drawn)))
        sums[0], sums[1], sums[2] = 1.0, first, second
        if branches:
            sums[3 : 3 + len(CUTS)] = unit * ((drawn < CUTS[:, None]) - CUTS[:, None])
        for row, weight in zip(sums[3 + len(branches) :], weights.values(), strict=True):
            np.multiply(first, weight, out=row)
        sums = sums.T
        # A line's first draw, made before any observation, may set the tone of the whole run.
        if self._fresh and positions[0] == 0:
            recorder.add_anywhere(names, sums[0])
            sums[0] = 0.0
        self._fresh = False
        recorder.add_rows(ControlRows(names, positions, sums))

    def totals(self, drawn: Floats, parameters: Any) -> tuple[tuple[str, ...], Floats]:
        """The names and the sums of the controls of `drawn` that need no state."""
        first, second, unit = self._deviations(drawn, parameters)
        kinds: tuple[str, ...] = (COUNT, "d", "q")
        sums = np.array([first.size, first.sum(), second.sum()])
        if unit.any():
            chances = drawn if unit.all() else drawn[np.broadcast_to(unit, drawn.shape)]
            below = np.sort(chances, axis=None).searchsorted(CUTS)
            kinds, sums = kinds + _BRANCHES, np.append(sums, below - chances.size * CUTS)
        return _names(self._name, kinds, ()), sums

    def _deviations(self, drawn: Floats, parameters: Any) -> tuple[Floats, Floats, Any]:
        """`d` and `q` of each draw, zero where unknown, and whether it is uniform from 0 to 1."""
        find = _fixed_moments if isinstance(parameters, tuple) else _moments
        mean, variance = find(self._method, self._parameters, parameters)
        with np.errstate(all="ignore"):
            first = drawn - mean
            second = first * first - variance
        unit = np.False_
        if self._method in ("random", "uniform"):
            unit = (mean == 0.5) & (variance == 1 / 12)
        return _where_known(first, mean), _where_known(second, variance), unit


@lru_cache(maxsize=1024)
def _names(site: str, kinds: tuple[str, ...], weights: tuple[str, ...]) -> tuple[str, ...]:
    """Names of one line each, in which the last bar parts the site from the kind."""
    kinds += tuple(f"d*{weight}".replace("|", "/") for weight in weights)
    return tuple(f"{site}|{kind}".replace("\n", " ") for kind in kinds)


def _moments(method: str, names: tuple[str, ...], parameters: Any) -> tuple[Any, Any]:
    given = {name: np.asarray(value) for name, value in zip(names, parameters, strict=True)}
    with np.errstate(all="ignore"):
        return usable(*LAWS[method](**given))


_fixed_moments = lru_cache(maxsize=1024)(_moments)


def _where_known(deviations: Floats, moment: Any) -> Floats:
    unknown = np.isnan(moment)
    return np.where(unknown, 0.0, deviations) if unknown.any() else deviations


def _numbers(noted: list[Any]) -> Floats:
    """`noted` as floats. A response that nobody asked for may hold anything, and counts as zero."""
    try:
        return np.fromiter(noted, float, len(noted))
    except (TypeError, ValueError):
        return np.array([value if isinstance(value, Real) else 0.0 for value in noted], float)

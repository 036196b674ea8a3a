"""Designs that are known before the first run: given points, a grid, a Latin hypercube."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.data.errors import InputError
from workbench.data.factors import Factor, Space
from workbench.data.limits import MAX_DESIGN_POINTS, require_within
from workbench.data.options import require_count
from workbench.data.samples import Samples, group_rows
from workbench.data.types import Floats
from workbench.designs.protocol import Design, Request, top_up

DEFAULT_REPLICATIONS = 10


@dataclass(frozen=True, eq=False)
class Points(Design):
    """The design whose points you list yourself.

    Parameters
    ----------
    points : mapping, DataFrame or sequence
        A column of values for each factor, or a row for each point. With one factor, a plain list
        of values. A point that is listed twice gets twice the replications.
    replications : int, optional
        Replications at each point. By default 10, or an equal share of the budget if there is one.

    Examples
    --------
    >>> import workbench as wb
    >>> design = wb.designs.Points([0.2, 0.7], replications=3)
    >>> wb.Study(lambda seed, x: x * x, {"x": (0, 1)}, design=design).sample(workers=1).counts
    array([3, 3])
    """

    points: Any = None
    replications: int | None = None

    def __post_init__(self) -> None:
        if self.points is None or isinstance(self.points, int):
            raise InputError("The points design needs its points: --points FILE.csv.")
        check_counts(None, self.replications)

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        return _share_out(samples, self._encode(samples.space), self.replications, budget)

    def _encode(self, space: Space) -> Floats:
        given = self.points
        if hasattr(given, "keys"):
            columns = {name: given[name] for name in given}
        elif len(given) and isinstance(given[0], Mapping):
            columns = {name: [row.get(name) for row in given] for name in given[0]}
        else:
            rows = np.asarray(given, dtype=object)
            rows = rows[:, None] if rows.ndim == 1 and len(space) == 1 else rows
            if rows.ndim != 2 or rows.shape[1] != len(space):
                raise InputError(f"Give each point a value for each of {', '.join(space.names)}.")
            columns = dict(zip(space.names, rows.T, strict=True))
        points = space.encode(columns)
        if not len(points):
            raise InputError("The list of points is empty. Give at least one.")
        check_counts(len(points), None)
        for factor, values in zip(space, points.T, strict=True):
            wrong = (values < factor.low) | (values > factor.high)
            if (wrong := wrong | (factor.integer & (values % 1 != 0))).any():
                kind = "whole numbers" if factor.integer else "values"
                raise InputError(
                    f"A point has {factor.name}={values[wrong][0]:g}, but the factor takes {kind} "
                    f"from {factor.low:g} to {factor.high:g}. Change the point or the range."
                )
        return points


@dataclass(frozen=True)
class Grid(Design):
    """Every combination of evenly spaced values of the factors.

    Parameters
    ----------
    points : int, optional
        Values of each factor; a categorical factor keeps all its levels. By default 11 for one
        factor, 5 for two and 3 for more, or fewer if the budget would not cover them.
    replications : int, optional
        Replications at each point. By default 10, or an equal share of the budget if there is one.
    """

    points: int | None = None
    replications: int | None = None

    def __post_init__(self) -> None:
        check_counts(self.points, self.replications, least=2)

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        space = samples.space
        steps = self.points or self._affordable(samples, budget)
        axes = [axis(factor, steps) for factor in space]
        check_counts(math.prod(map(len, axes)), None)
        points = np.array(list(itertools.product(*axes)))
        return _share_out(samples, points, self.replications, budget)

    def _affordable(self, samples: Samples, budget: int | None) -> int:
        """The usual number of steps, or fewer where the budget would not cover them."""
        steps = {1: 11, 2: 5}.get(len(samples.space), 3)
        total = math.inf if budget is None else budget + samples.spent
        each = self.replications or 2
        while steps > 2 and each * math.prod(len(axis(f, steps)) for f in samples.space) > total:
            steps -= 1
        return steps


@dataclass(frozen=True)
class LatinHypercube(Design):
    """A design with one point in each of equally wide slices of every factor.

    Parameters
    ----------
    points : int, optional
        The number of points. By default ten for each factor, or fewer to fit the budget.
    replications : int, optional
        Replications at each point. By default 10, or an equal share of the budget if there is one.
    seed : int, default 0
        The seed of the random arrangement.

    References
    ----------
    McKay, Beckman and Conover (1979), Technometrics 21, 239-245.
    """

    points: int | None = None
    replications: int | None = None
    seed: int = 0
    scatters = True

    def __post_init__(self) -> None:
        check_counts(self.points, self.replications)

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        from scipy.stats import qmc

        space, count = samples.space, self.points
        if count is None:
            count = 10 * len(space)
            if budget is not None:
                count = max(1, min(count, (budget + samples.spent) // (self.replications or 2)))
        tidy = "random-cd" if len(space) > 1 and 2 < count <= 500 else None
        unit = qmc.LatinHypercube(len(space), optimization=tidy, rng=self.seed).random(count)
        points, _ = group_rows(space.from_unit(unit, evenly=True))
        return _share_out(samples, points, self.replications, budget)


def axis(factor: Factor, steps: int) -> Floats:
    """Up to `steps` evenly spaced values of a factor; all the levels of a categorical one."""
    return np.unique(factor.from_unit(np.linspace(0, 1, len(factor.levels) or steps)))


def check_counts(points: int | None, replications: int | None, least: int = 1) -> None:
    """Refuse counts that are not whole, fewer than `least` points, or too many."""
    if points is not None:
        require_count("points", points, least)
        require_within("design points", points, MAX_DESIGN_POINTS, "Ask for fewer points.")
    if replications is not None:
        require_count("replications", replications)


def _share_out(
    samples: Samples, points: Floats, replications: int | None, budget: int | None
) -> list[Request]:
    """Replications at every point: as many as asked for, or else an equal share of the budget."""
    if budget is None:
        return top_up(samples, points, replications or DEFAULT_REPLICATIONS)
    total = budget + samples.spent
    if total < len(points):
        raise InputError(
            f"A budget of {total} cannot cover the design's {len(points)} points. "
            "Raise --budget, or ask for fewer --points."
        )
    return top_up(samples, points, replications or total // len(points))

"""Metamodels that pass through the simulated means (Chen, Interpolation-Based Metamodels)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from workbench.data.display import Explanation, format_inputs
from workbench.data.errors import FitError, InputError, unknown, warn
from workbench.data.factors import Space
from workbench.data.samples import Samples, group_rows
from workbench.data.types import Floats, Ints
from workbench.metamodels.interpolation import noise
from workbench.metamodels.interpolation.bracket import Bracket
from workbench.metamodels.interpolation.schemes import (
    SCHEMES,
    Hull,
    Surface,
    is_grid,
    is_triangulable,
)
from workbench.metamodels.protocol import Fitted, Prediction

if TYPE_CHECKING:
    from workbench.metamodels.interpolation.band import Band

METHODS = ("linear", *SCHEMES)

_DESCRIPTIONS = {
    "multilinear": "straight lines along each factor",
    "pchip": "a cubic curve that rises and falls only where they do",
    "spline": "a cubic spline",
    "delaunay": "flat facets on their Delaunay triangulation",
    "inverse-distance": "an average that weights each by its inverse distance",
}


@dataclass(frozen=True)
class Interpolant:
    """A metamodel that passes through the simulated means.

    Each level of a categorical factor is interpolated separately.

    Parameters
    ----------
    method : str, default "linear"
        "linear" chooses "multilinear" for one factor or a full grid, "delaunay" for scattered
        points, and "inverse-distance" where they cannot be triangulated; each can also be named.
        "pchip" and "spline" take one numeric factor.
    interpolation_error : bool, default True
        Whether intervals allow for what happens between the points. Without it they join the
        points' own intervals, as Chen's do, and miss a curved response.

    References
    ----------
    Chen, Interpolation-Based Metamodels, Section 3.2.

    Examples
    --------
    >>> samples = Samples.from_rows(Space.of({"x": (0, 1)}), [0, 0, 1, 1], [1, 3, 5, 7])
    >>> Interpolant().fit(samples).predict(x=0.5).estimate
    4.0
    """

    method: str = "linear"
    interpolation_error: bool = True

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown("interpolation method", self.method, METHODS)
        if not isinstance(self.interpolation_error, bool):
            raise InputError(
                f"interpolation_error is true or false, not {self.interpolation_error!r}."
            )

    def fit(self, samples: Samples) -> FittedInterpolant:
        """Interpolate the means.

        Parameters
        ----------
        samples : Samples
            The replications at two or more points.

        Returns
        -------
        Fitted
        """
        if len(samples) < 2:
            raise FitError("Interpolation needs two or more design points. Simulate more.")
        space = samples.space
        sheets = dict(_sheets(space, samples.points))
        _require_every_level(space, sheets)
        nodes = _numeric(space, samples.points)
        std_errors, freedom = noise.standard_errors(samples, _coordinates(space, samples.points))
        honest = self.interpolation_error
        return FittedInterpolant(
            name=self.method,
            space=space,
            response=samples.response,
            scheme=self._scheme([nodes[rows] for rows in sheets.values()]),
            interpolation_error=honest,
            points=samples.points.copy(),
            means=samples.means.copy(),
            std_errors=std_errors * noise.batch_inflation(samples) if honest else std_errors,
            degrees_of_freedom=freedom,
            skewness=noise.skewness(samples) if honest else np.zeros(len(samples)),
            crn=samples.crn,
        )

    def _scheme(self, sheets: list[Floats]) -> str:
        factors = sheets[0].shape[1]
        grids = all(map(is_grid, sheets))
        meshes = factors == 1 or all(map(is_triangulable, sheets))
        if self.method == "linear":
            return "multilinear" if grids else "delaunay" if meshes else "inverse-distance"
        curves = factors == 1 and min(map(len, sheets)) > 1
        needs = {
            "multilinear": (grids, "every combination of the factors' values"),
            "delaunay": (meshes, "points that enclose a volume, in few factors (six at most)"),
            "pchip": (curves, "exactly one numeric factor, with two or more values"),
            "spline": (curves, "exactly one numeric factor, with two or more values"),
        }
        met, need = needs.get(self.method, (True, ""))
        if not met:
            raise FitError(f"The {self.method} metamodel needs {need}. Use linear or kriging.")
        return self.method


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FittedInterpolant(Fitted):
    """The means at the design points, their sampling errors, and the `scheme` that joins them.

    Beyond the points' hull the estimate keeps the value that it has on the hull.
    """

    scheme: str
    interpolation_error: bool
    points: Floats
    means: Floats
    std_errors: Floats
    degrees_of_freedom: Floats
    skewness: Floats
    crn: bool

    def mean(self, points: Floats) -> Floats:
        """The interpolated means."""
        return self._evaluate(self._mean_surfaces, points)

    def draw(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Interpolants through means that are drawn from their sampling errors."""
        if not np.isfinite(self.std_errors).all():
            return super().draw(points, count, rng)
        means = rng.normal(self.means, self.std_errors, (count, len(self.means)))
        return np.array([replace(self, means=row).mean(points) for row in means])

    def draws_allow_for(self) -> str:
        if not np.isfinite(self.std_errors).all():
            return super().draws_allow_for()
        return "simulation noise and numerical integration, but not the shape between the points"

    def interval(self, points: Floats, confidence: float) -> Prediction:
        """The estimate between its lower and upper surfaces."""
        estimate = self.mean(points)
        margins = noise.margins(self.std_errors, self.degrees_of_freedom, self.skewness, confidence)
        if not self.interpolation_error:
            # A spline through the half-widths could dip below zero.
            scheme = "multilinear" if self.scheme == "spline" else self.scheme
            half_width = self._evaluate(self._surfaces(scheme, margins[0]), points)
            return Prediction(estimate, estimate - half_width, estimate + half_width)
        low, high = self._limits(points, margins, confidence).T
        return Prediction(estimate, np.minimum(low, estimate), np.maximum(high, estimate))

    def explain(self) -> Explanation:
        """How the means are joined, and what the intervals allow for."""
        joined = (
            f"The metamodel passes through the means at {len(self.points)} design points and joins "
            f"them by {_DESCRIPTIONS[self.scheme]}."
        )
        intervals = (
            "Its intervals allow for the sampling error of the means and for interpolation error, "
            "which is judged from the curvature and roughness of the nearby means. Where the "
            "response bends, they lie to one side of the estimate. A feature that falls wholly "
            "between two points cannot be seen."
            if self.interpolation_error
            else "Its intervals allow for the sampling error of the means alone. Between design "
            "points they miss a curved response far more often than their level says."
        )
        return [joined, intervals]

    def _check_range(self, points: Floats) -> None:
        super()._check_range(points)
        unit = _numeric(self.space, points)
        in_range = np.abs(unit - 0.5).max(axis=1) <= 0.5 + 1e-9
        for levels, rows in _sheets(self.space, points):
            outside = rows[self._hulls[levels][1].excludes(unit[rows]) & in_range[rows]]
            if len(outside):
                warn(
                    f"{format_inputs(self.space.decode(points[outside[0]]))} is outside the region "
                    "that the design points enclose. The prediction is an extrapolation; its "
                    "interval may not hold. Simulate the corners of the ranges too."
                )
                return

    def _limits(self, points: Floats, margins: Floats, confidence: float) -> Floats:
        """Low and high: by the bracket between points along one factor, and else by the band."""
        unit, limits = _numeric(self.space, points), np.full((len(points), 2), np.nan)
        for levels, asked in _sheets(self.space, points):
            rows, hull = self._hulls[levels]
            if unit.shape[1] == 1 and len(rows) > 1:
                order, inside = np.argsort(hull.nodes[:, 0]), asked[~hull.excludes(unit[asked])]
                x, rows = hull.nodes[order, 0], rows[order]
                bracket = Bracket(x, self.means[rows], self.std_errors[rows], self.crn)
                limits[inside] = bracket.limits(unit[inside, 0], margins[:, rows], confidence)
        if (rest := np.isnan(limits[:, 0])).any():
            coordinates = _coordinates(self.space, points[rest])
            limits[rest] = self._band.limits(coordinates, margins, confidence)
        return limits

    @cached_property
    def _band(self) -> Band:
        from workbench.metamodels.interpolation.band import Band

        return Band(_coordinates(self.space, self.points), self.means, self.std_errors, self.crn)

    @cached_property
    def _hulls(self) -> dict[_Levels, tuple[Ints, Hull]]:
        nodes = _numeric(self.space, self.points)
        return {key: (rows, Hull(nodes[rows])) for key, rows in _sheets(self.space, self.points)}

    @cached_property
    def _mean_surfaces(self) -> dict[_Levels, Surface]:
        return self._surfaces(self.scheme, self.means)

    def _surfaces(self, scheme: str, values: Floats) -> dict[_Levels, Surface]:
        return {
            levels: SCHEMES[scheme](hull.nodes, values[rows, None])
            for levels, (rows, hull) in self._hulls.items()
        }

    def _evaluate(self, surfaces: dict[_Levels, Surface], points: Floats) -> Floats:
        unit, values = _numeric(self.space, points), np.empty(len(points))
        for levels, rows in _sheets(self.space, points):
            values[rows] = surfaces[levels](self._hulls[levels][1].pull(unit[rows]))[:, 0]
        return values


_Levels = tuple[float, ...]


def _categorical(space: Space) -> list[int]:
    return [column for column, factor in enumerate(space) if factor.levels]


def _sheets(space: Space, points: Floats) -> Iterator[tuple[_Levels, Ints]]:
    """Each combination of categorical levels among `points`, with its rows."""
    if not (columns := _categorical(space)):
        yield (), np.arange(len(points))
        return
    combinations, index = group_rows(points[:, columns])
    for number, levels in enumerate(combinations.tolist()):
        yield tuple(levels), np.flatnonzero(index == number)


def _require_every_level(space: Space, sheets: dict[_Levels, Ints]) -> None:
    factors = [space[column] for column in _categorical(space)]
    if len(sheets) < math.prod(len(factor.levels) for factor in factors):
        combinations = itertools.product(*(range(len(factor.levels)) for factor in factors))
        missing = next(levels for levels in combinations if levels not in sheets)
        raise FitError(
            f"There is no design point with {format_inputs(Space(tuple(factors)).decode(missing))}"
            ", and levels cannot be interpolated. Simulate it, or use kriging or a polynomial."
        )


def _numeric(space: Space, points: Floats) -> Floats:
    """Unit coordinates in the factors that have a range; one constant column if none has."""
    unit = np.delete(space.to_unit(points), _categorical(space), axis=1)
    return unit if unit.shape[1] else np.zeros((len(points), 1))


def _coordinates(space: Space, points: Floats) -> Floats:
    """Unit coordinates in which every two levels of a categorical factor are one apart."""
    from scipy.linalg import helmert

    columns = [
        helmert(len(factor.levels)).T[values.astype(int)] / math.sqrt(2)
        if factor.levels
        else factor.to_unit(values)[:, None]
        for factor, values in zip(space, points.T, strict=True)
    ]
    return np.hstack(columns)

"""The best point of any fitted metamodel, within its factors' ranges."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import scipy.optimize

from workbench.data.display import Explanation, Table, format_cell
from workbench.data.errors import FitError, require_confidence, warn
from workbench.data.interval import Interval
from workbench.data.types import Floats, Value
from workbench.metamodels.constraints.region import Region
from workbench.metamodels.protocol import Fitted

#: A region of whole values with no more points than this is searched in full.
_ENUMERATED = 100_000
_SCREENED = 8_192
_POPULATION = 64
_POLISHED = 8
_LINE = 101
_MAX_PASSES = 20
#: The loss where the metamodel has no finite value; elsewhere losses are of the order of 1.
_UNDEFINED = 1e100


@dataclass(frozen=True, repr=False)
class _Located:
    """As the last base of `Optimum`, this puts the point first among its fields."""

    point: dict[str, Value]


@dataclass(frozen=True, repr=False)
class Optimum(Interval, _Located):
    """The best point of a metamodel, with the estimate of the mean there and its interval.

    Parameters
    ----------
    point : dict
        The value of each factor.
    estimate, low, high : float
        The metamodel's estimate at the point, and its confidence limits.
    boundary : tuple of str
        The factors that are at an end of their range.
    response : str
        The name of the response.
    maximize : bool
        Whether the point is the highest, and not the lowest.
    confidence : float
        The confidence level of the limits.
    notes : tuple of str
        What else restricted the search or the estimate.
    """

    boundary: tuple[str, ...]
    response: str
    maximize: bool
    confidence: float
    notes: tuple[str, ...] = ()

    def explain(self) -> Explanation:
        """The optimum, and how far to trust it."""
        estimate, low, high = map(format_cell, self.rounded())
        rows = [(name, value, name in self.boundary) for name, value in self.point.items()]
        parts: list[str | Table] = [
            f"The {'highest' if self.maximize else 'lowest'} predicted {self.response} is "
            f"{estimate}, with a {100 * self.confidence:g}% interval of {low} to {high}.",
            Table("Optimum", ("factor", "value", "at an end of its range"), rows),
            *self.notes,
        ]
        if self.boundary:
            parts.append(
                f"The optimum is on the boundary in {', '.join(self.boundary)}. "
                "A wider range may hold a better point."
            )
        parts.append(
            "The search favours points at which the metamodel errs on the good side, so the "
            "estimate tends to flatter. Confirm it with fresh runs."
        )
        return parts


def optimize(fitted: Fitted, *, maximize: bool = False, confidence: float = 0.95) -> Optimum:
    """The point with the lowest predicted mean, or the highest. The search is deterministic.

    Differential evolution starts from the best of a Sobol sample and the corners. Its winner and
    the best of that sample are then polished, by scans along each factor and by L-BFGS-B.

    The search keeps out of the region where the model fails, and keeps the study's constraints and
    any sum of factors that was the same in all runs.

    Parameters
    ----------
    fitted : Fitted
        The metamodel, such as `result.metamodel`.
    maximize : bool
        Whether to seek the highest mean, and not the lowest.
    confidence : float
        The confidence level of the interval at the optimum.

    Returns
    -------
    Optimum
        The `point`, with the `estimate`, `low` and `high` there.

    Examples
    --------
    >>> import pandas as pd, workbench as wb
    >>> runs = pd.DataFrame({"x": [0, 1, 2, 4, 5], "cost": [10, 5, 2, 2, 5]})
    >>> round(wb.optimize(wb.fit(runs, "cost", metamodel="quadratic").metamodel).point["x"], 3)
    3.0
    """
    require_confidence(confidence)
    if fitted.caution:
        warn(fitted.caution)
    # Past a bound all points would tie, so the search follows the fit itself.
    space, best = fitted.space, _Search(fitted.unbounded, -1 if maximize else 1).run()
    predicted = fitted.interval(best[None], confidence)
    estimate, low, high = (float(part[0]) for part in vars(predicted).values())
    ends = tuple(
        f.name for f, x in zip(space, best, strict=True) if not f.levels and x in (f.low, f.high)
    )
    notes, bounds = fitted.unbounded.restrictions(), fitted.response_bounds
    if bounds and (low == bounds.low or high == bounds.high):
        notes.append(bounds.describe(fitted.response))
    if bounds and estimate in (bounds.low, bounds.high):
        notes.append("The estimate is at that bound, so other points may be as good.")
    found = (space.decode(best), estimate, low, high, ends)
    return Optimum(*found, fitted.response, maximize, confidence, tuple(notes))


class _Search:
    """Minimises `sign` times the mean. It moves in the unit cube, rounding what is discrete."""

    def __init__(self, fitted: Fitted, sign: int) -> None:
        self.fitted, self.space, self.sign = fitted, fitted.space, sign
        self.smooth = np.array([not factor.discrete for factor in self.space])
        self.origin, self.scale = 0.0, 1.0

    def run(self) -> Floats:
        """The best point, in the factors' own units."""
        sizes = [f.high - f.low + 1 if f.discrete else math.inf for f in self.space]
        if math.prod(sizes) <= _ENUMERATED:
            axes = [np.arange(factor.low, factor.high + 1) for factor in self.space]
            return self._ranked(np.array(list(itertools.product(*axes))))[0]
        sample = self.space.spread(_SCREENED)
        corners = np.array(list(itertools.product((0.0, 1.0), repeat=min(len(self.space), 13))))
        if corners.shape[1] == len(self.space):
            sample = np.vstack([sample, self.space.from_unit(corners)])
        if region := self.fitted.failed_region:
            # The edge of what is allowed runs through points at which the model worked.
            inside = np.abs(self.space.to_unit(region.worked) - 0.5).max(axis=1) <= 0.5
            sample = np.vstack([sample, region.worked[inside]])
        if studied := self.fitted.studied_region:
            sample = np.vstack([sample, studied.spread(_SCREENED // 8)])
        ranked = self._ranked(self._mixed(sample))
        leaders = self.space.to_unit(ranked[:_POPULATION])
        starts = [self._evolve(leaders), *leaders[:_POLISHED]]
        polished = self._points(np.array([*map(self._polish, starts)]))
        best = self._ranked(np.vstack([polished, ranked[:1]]))[0]
        return self._follow_edge(best, studied) if studied else best

    def _follow_edge(self, best: Floats, region: Region) -> Floats:
        """Improve on `best` by ever shorter random steps, each brought back into `region`.

        The other methods stall on a curved edge, and cannot move along an equality at all.
        """
        rng, widths = np.random.default_rng(0), [f.high - f.low for f in self.space]
        for step in np.geomspace(0.2, 1e-6, 30):
            moved = region.project(best + step * rng.normal(0, widths, (_POPULATION, len(best))))
            best = self._ranked(np.vstack([best, moved]))[0]
        return best

    def _mixed(self, points: Floats) -> Floats:
        sums = self.fitted.fixed_sums
        return points if sums is None else sums.project(points)

    def _points(self, unit: Floats) -> Floats:
        return self._mixed(self.space.from_unit(unit))

    def _signed(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = self.sign * self.fitted.mean(points)
        return np.where(self.fitted.allows(points), values, np.nan)

    def _ranked(self, points: Floats) -> Floats:
        """Points from the best down. Their values set the scale of the loss."""
        values = self._signed(points)
        defined = np.isfinite(values)
        if not defined.any() and not self.fitted.allows(points).any():
            reasons = " ".join(self.fitted.restrictions())
            raise FitError(f"No point within the ranges is allowed. {reasons} Widen the ranges.")
        if not defined.any():
            raise FitError(f"{self.fitted.name} has no finite value in the ranges. Fit another.")
        self.origin = values[defined].min()
        self.scale = np.median(values[defined]) - self.origin or np.ptp(values[defined]) or 1.0
        return points[np.argsort(np.where(defined, values, np.inf), kind="stable")]

    def _loss(self, unit: Floats) -> Floats:
        losses = (self._signed(self._points(unit)) - self.origin) / self.scale
        return np.where(np.isfinite(losses), losses, _UNDEFINED)

    def _evolve(self, population: Floats) -> Floats:
        return scipy.optimize.differential_evolution(
            lambda columns: self._loss(columns.T),
            [(0, 1)] * len(self.space),
            strategy="randtobest1bin",
            maxiter=300,
            tol=0,
            atol=1e-9,
            rng=0,
            polish=False,
            init=population,
            updating="deferred",
            vectorized=True,
        ).x

    def _polish(self, unit: Floats) -> Floats:
        loss = math.inf
        for _ in range(_MAX_PASSES):
            for column in range(len(unit)):
                unit = self._scan(unit, column)
            if self.smooth.any():
                unit = self._descend(unit)
            before, loss = loss, self._loss(unit[None])[0]
            if loss > before - 1e-12:
                break
        return unit

    def _scan(self, unit: Floats, column: int) -> Floats:
        """The best point along one factor: across its range, and the whole values next door."""
        factor = self.space[column]
        steps = np.append(unit[column], np.linspace(0, 1, _LINE))
        if factor.discrete:
            near = factor.from_unit(steps[:1]) + np.arange(-_LINE, _LINE)
            steps = np.append(steps, factor.to_unit(np.clip(near, factor.low, factor.high)))
        line = np.tile(unit, (len(steps), 1))
        line[:, column] = steps
        return line[self._loss(line).argmin()]

    def _descend(self, unit: Floats) -> Floats:
        """A local minimum in the continuous factors, with each gradient from one prediction."""
        count = int(self.smooth.sum())
        nudges = 1e-6 * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])

        def loss_and_gradient(free: Floats) -> tuple[float, Floats]:
            probes = np.tile(unit, (len(nudges), 1))
            probes[:, self.smooth] = moved = np.clip(free + nudges, 0, 1)
            centre, up, down = np.split(self._loss(probes), [1, 1 + count])
            widths = (moved[1 : 1 + count] - moved[1 + count :]).diagonal()
            return centre[0], (up - down) / widths

        options = {"ftol": 1e-14, "gtol": 1e-9, "maxfun": 200}
        found = scipy.optimize.minimize(
            loss_and_gradient, unit[self.smooth], jac=True, bounds=[(0, 1)] * count, options=options
        )
        rivals = np.array([unit, unit])
        rivals[1, self.smooth] = found.x
        return rivals[self._loss(rivals).argmin()]

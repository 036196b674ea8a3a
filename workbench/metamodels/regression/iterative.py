"""A regression that is solved by iteration, from given starting values or from a search."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from workbench.data.display import format_inputs
from workbench.data.errors import FitError, InputError, unknown
from workbench.data.factors import Space
from workbench.data.limits import require_within
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.regression.fitted import Regression, require_points
from workbench.metamodels.regression.least_squares import MeanFunction, Problem
from workbench.metamodels.regression.starts import search
from workbench.metamodels.regression.weights import Weighting

_MAX_PARAMETERS = 50
#: Rival starts are compared on this many points, and only the winner is fitted to more.
ROUGH_POINTS = 2_000


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class NonlinearFit(Regression, MeanFunction):
    """A regression that is solved by iteration. A subclass gives its `values` and `slopes`."""

    def mean(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.values(points, self.estimates)

    def jacobian(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.slopes(points, self.estimates)

    def problem(self, points: Floats, means: Floats, weights: Floats) -> Problem:
        """The least-squares problem of this form on some data."""
        return Problem(self, len(self.names), points, means, weights)

    def solve(self, points: Floats, means: Floats, weights: Floats) -> Floats:
        with np.errstate(all="ignore"):
            found = self.problem(points, means, weights).solve(self.estimates)
        if found is None:
            raise self._stuck()
        return found

    def first_fit(self, samples: Samples, start: Mapping[str, float]) -> Self:
        """Fit from `start`, or from starts of our own where it is partial or leads nowhere."""
        for name in start:
            if name not in self.names:
                raise unknown("parameter", name, self.names)
        require_points(samples, len(self.names), self.name, self.variances)
        weighting = self.weigh(samples)
        problem = self.problem(samples.points, samples.means, weighting.weights)
        problem = problem.condensed(ROUGH_POINTS)
        given = np.array([start.get(name, np.nan) for name in self.names], dtype=float)
        with np.errstate(all="ignore"):
            if start:
                whole = not np.isnan(given).any()
                starts = [given, problem.glide(given)] if whole else self.starts(problem, given)
                try:
                    return self.settle(problem, starts, samples, weighting)
                except FitError:
                    pass
            starts = self.starts(problem, np.full_like(given, np.nan))
            fitted = self.settle(problem, starts[:3], samples, weighting)
        if not start:
            return fitted
        note = f"The start {format_inputs(start)} led to no fit, so another was searched for."
        return replace(fitted, notes=(*fitted.notes, note))

    def starts(self, problem: Problem, given: Floats) -> list[Floats]:
        """Starting values, the most promising first, that complete those `given`."""
        return search(problem, given)

    def settle(
        self, problem: Problem, starts: Iterable[Floats], samples: Samples, weighting: Weighting
    ) -> Self:
        """The best proper fit that `starts` lead to; the earlier start wins a tie."""
        usable = [start for start in starts if problem.cost(start) < np.inf]
        if not usable:
            raise FitError(
                f"The fit of {self.name} does not converge: no parameters were found that make it "
                "finite at every point. Look for a logarithm or root of a negative number or a "
                "division by zero, or give starting values (--start)."
            )
        minima = [found for found in map(problem.solve, usable) if found is not None]
        least = min(map(problem.cost, minima), default=0.0) * (1 + 1e-6) + 1e-24
        errors: list[FitError] = []
        for found in sorted(minima, key=lambda found: max(problem.cost(found), least)):
            if errors and problem.cost(found) > 1.5 * least:
                break
            moved, rough = replace(self, estimates=found), len(problem.means) < len(samples)
            try:
                fitted = (moved.refit if rough else moved._with_covariance)(samples, weighting)
                return fitted.balanced(samples, weighting)
            except FitError as error:
                errors.append(error)
        raise errors[0] if errors else self._stuck()

    def _stuck(self) -> FitError:
        return FitError(
            f"The fit of {self.name} does not converge. Give starting values nearer the answer "
            "(--start), or try another form; --metamodel catalog ranks the usual curves."
        )


def require_form(name: str, parameters: Sequence[str], used: Sequence[str], space: Space) -> None:
    """Refuse a form with nothing to fit, or nothing to fit it to."""
    if not used:
        raise InputError(
            f"{name!r} uses none of the factors: {', '.join(space.names)}. Check their spelling, "
            "and put a name with spaces in backticks."
        )
    if not parameters:
        raise InputError(f"{name!r} has no parameter to fit. Add one, as a is in a*x.")
    require_within("parameters", len(parameters), _MAX_PARAMETERS, "Simplify the form.")

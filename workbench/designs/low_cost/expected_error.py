"""The expected integrated mean squared error of a design and its analysis.

Allen and Yu (2000), Eq. 2. The truth is a random cubic on the coded cube, and the noise of a run
has variance 1. Integrals over the cube are exact, from its moments. So is the expectation for
one form fitted to all the runs; draws estimate only what selecting and stopping add to that.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from workbench.data.errors import InputError
from workbench.data.options import require_count
from workbench.data.samples import group_rows
from workbench.data.types import Floats
from workbench.designs.low_cost.stopping import Rule, StartupFit, coefficient_rule
from workbench.metamodels.low_cost.rules import candidate_forms
from workbench.metamodels.regression.monomials import model_matrix, moment_matrix, monomials
from workbench.metamodels.regression.polynomial import Term

_BATCH = 5_000


@dataclass(frozen=True)
class Prior:
    """The true surfaces to expect, in standard deviations of the noise (Section 3.2).

    Second-order coefficients are Normal(0, b²), with b Uniform(0, `curvature`) for each surface,
    and third-order ones Normal(0, `cubic`²). The others do not matter, as every form has them.
    """

    curvature: float = 8.0
    cubic: float = 0.5

    def __post_init__(self) -> None:
        if not (0 <= self.curvature < math.inf and 0 <= self.cubic < math.inf):
            raise InputError("curvature and cubic are standard deviations. Give zero or more.")


@dataclass(frozen=True)
class Eimse:
    """An EIMSE and the chance of needing no follow-up runs, with Monte Carlo standard errors."""

    estimate: float
    std_error: float
    stop_probability: float
    stop_std_error: float
    expected_runs: float


class Cubic:
    """The terms of a cubic, lowest degree first, and `root`, which turns a polynomial's
    coefficients into a vector whose squared length is its mean square over the cube."""

    def __init__(self, factors: int) -> None:
        self.terms = monomials(factors, 3)
        self.degrees = np.sum(self.terms, axis=1)
        self.rows = {term: row for row, term in enumerate(self.terms)}
        self.root = np.linalg.cholesky(moment_matrix(self.terms)).T


cubic = cache(Cubic)


@dataclass(frozen=True, eq=False)
class Draws:
    """Simulated experiments, a column each: true `coefficients`, and the start-up runs' `noise`."""

    coefficients: Floats
    noise: Floats


class _Fit:
    """Least squares of one form at fixed runs, as matrices that act on the responses."""

    def __init__(self, runs: Floats, matrix: Floats, form: Sequence[Term]) -> None:
        basis = cubic(runs.shape[1])
        rows = [basis.rows[term] for term in form]
        distinct, index = group_rows(runs)
        averaging = index == np.arange(len(distinct))[:, None]
        averaging = averaging / np.sqrt(averaging.sum(axis=1, keepdims=True))
        q, r = np.linalg.qr(averaging @ matrix[:, rows], mode="complete")
        if len(distinct) < len(rows) or np.abs(r.diagonal()).min() < 1e-8:
            raise InputError(
                f"These {len(runs)} runs cannot estimate a form of {len(rows)} terms. "
                "Add distinct runs, or drop terms."
            )
        rotated = q.T @ averaging
        coefficients = np.linalg.solve(r[: len(rows)], rotated[: len(rows)])
        self.second_order = coefficients[basis.degrees[rows] == 2]
        self.lack_of_fit = rotated[len(rows) :]
        self.pure_error_df = len(runs) - len(distinct)
        self.reach = max(rows) + 1
        self.surface = basis.root[:, rows] @ coefficients


@dataclass(frozen=True, eq=False)
class Procedure:
    """A design in coded units, a row a run, with the way that it is analysed.

    Of the `forms` (lists of terms, a term being each factor's exponent) the one with the least
    sum of squared errors at the `startup` runs is selected. If there are `follow_up` runs and
    the `rule` does not stop, they are made and the full quadratic is fitted to all the runs.
    """

    startup: Floats
    forms: Sequence[Sequence[Term]]
    follow_up: Floats | None = None
    rule: Rule = coefficient_rule

    def __post_init__(self) -> None:
        if np.ndim(self.startup) != 2 or (
            self.follow_up is not None and np.shape(self.follow_up)[1:] != self.startup.shape[1:]
        ):
            raise InputError("Give runs as arrays with a row a run and a column a factor.")
        least, most = set(self._basis.terms[: self.startup.shape[1] + 1]), self._basis.rows.keys()
        if not self.forms or not all(least <= set(form) <= most for form in self.forms):
            raise InputError("Each form needs all first-order terms, and none past third order.")

    @classmethod
    def low_cost(
        cls, startup: Floats, follow_up: Floats, rule: Rule = coefficient_rule
    ) -> Procedure:
        """These runs, analysed with the low-cost method's candidate forms."""
        return cls(startup, candidate_forms(startup.shape[1]), follow_up, rule)

    @classmethod
    def quadratic(cls, runs: Floats) -> Procedure:
        """These runs, all made at once and fitted with the full quadratic."""
        return cls(runs, [monomials(runs.shape[1], 2)])

    @property
    def _basis(self) -> Cubic:
        return cubic(self.startup.shape[1])

    @cached_property
    def _runs(self) -> Floats:
        return self.startup if self.follow_up is None else np.vstack([self.startup, self.follow_up])

    @cached_property
    def _matrix(self) -> Floats:
        return model_matrix(self._runs, self._basis.terms)

    @cached_property
    def _candidates(self) -> list[_Fit]:
        return [_Fit(self.startup, self._matrix[: len(self.startup)], form) for form in self.forms]

    @cached_property
    def _final(self) -> _Fit:
        if self.follow_up is None:
            return self._candidates[0]
        return _Fit(self._runs, self._matrix, monomials(self.startup.shape[1], 2))

    @cached_property
    def _bias(self) -> Floats:
        return self._basis.root - self._final.surface @ self._matrix

    def baseline(self, prior: Prior) -> float:
        """The exact EIMSE if no choice is made: every run, and the last or only form to fit."""
        variances = np.array([0, 0, prior.curvature**2 / 3, prior.cubic**2])[self._basis.degrees]
        return float(np.square(self._final.surface).sum() + (self._bias**2 @ variances).sum())

    def draw(self, prior: Prior, count: int, rng: np.random.Generator) -> Draws:
        """Random numbers for `count` experiments, which procedures of one size can share."""
        degrees = self._basis.degrees
        coefficients = rng.standard_normal((len(degrees), count))
        coefficients[degrees < 2] = 0
        coefficients[degrees == 2] *= rng.uniform(0, prior.curvature, count)
        coefficients[degrees == 3] *= prior.cubic
        return Draws(coefficients, rng.standard_normal((len(self.startup), count)))

    def simulate(self, draws: Draws) -> tuple[Floats, Floats]:
        """For each draw, the expected error beyond the `baseline`, and the chance of stopping."""
        first = len(self.startup)
        responses = self._matrix[:first] @ draws.coefficients + draws.noise
        misfits = np.array([_squares(fit.lack_of_fit @ responses) for fit in self._candidates])
        selected = misfits.argmin(axis=0)
        # The root is triangular, so the rows past the last fitted term are alike for every fit.
        kept = slice(max(fit.reach for fit in [*self._candidates, self._final]))
        errors = self._basis.root[kept] @ draws.coefficients
        stop = np.ones(len(selected))
        for number, fit in enumerate(self._candidates):
            chosen = np.flatnonzero(selected == number)
            observed = responses[:, chosen]
            errors[:, chosen] -= fit.surface[kept] @ observed
            if self.follow_up is not None:
                degrees = len(fit.lack_of_fit), fit.pure_error_df
                summary = StartupFit(fit.second_order @ observed, misfits[number, chosen], *degrees)
                stop[chosen] = self.rule(summary)
        early, late = np.hsplit(self._final.surface[kept], [first])
        going_on = self._bias[kept] @ draws.coefficients
        going_on -= early @ draws.noise
        return stop * (_squares(errors) - _squares(going_on) - np.square(late).sum()), stop


def _squares(columns: Floats) -> Floats:
    return np.einsum("ij,ij->j", columns, columns)


def eimse(
    procedure: Procedure, prior: Prior | None = None, *, draws: int = 100_000, seed: int = 0
) -> Eimse:
    """The EIMSE of `procedure`, in variances of the noise. Its root is a plus-or-minus error."""
    require_count("draws", draws, 2)
    prior = prior or Prior()
    baseline, first = procedure.baseline(prior), len(procedure.startup)
    if procedure.follow_up is None and len(procedure.forms) == 1:
        return Eimse(baseline, 0.0, 1.0, 0.0, first)
    rng = np.random.default_rng(seed)
    sizes = [min(_BATCH, draws - start) for start in range(0, draws, _BATCH)]
    outcomes = np.hstack([procedure.simulate(procedure.draw(prior, size, rng)) for size in sizes])
    excess, stop = outcomes.mean(axis=1).tolist()
    excess_error, stop_error = (outcomes.std(axis=1, ddof=1) / math.sqrt(draws)).tolist()
    later = 0 if procedure.follow_up is None else len(procedure.follow_up)
    return Eimse(baseline + excess, excess_error, stop, stop_error, first + (1 - stop) * later)

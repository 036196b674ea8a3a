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

from workbench.data.display import Explanation
from workbench.data.errors import InputError
from workbench.data.interval import Interval
from workbench.data.options import require_count
from workbench.data.samples import group_rows
from workbench.data.types import Floats
from workbench.designs.low_cost.stopping import Rule, StartupFit, coefficient_rule
from workbench.metamodels.low_cost.rules import candidate_forms
from workbench.metamodels.regression.monomials import model_matrix, moment_matrix, monomials
from workbench.metamodels.regression.polynomial import Term

_DRAWS_AT_ONCE = 5_000
_NORMAL_95 = 1.959964


@dataclass(frozen=True)
class Prior:
    """The true surfaces over which an EIMSE is averaged: random cubics in coded units.

    Both arguments are in standard deviations of a run's noise. The first-order coefficients do not
    matter, because every form has them.

    Parameters
    ----------
    curvature : float, default 8
        Second-order coefficients are Normal(0, b²). Each surface has b Uniform(0, `curvature`).
    cubic : float, default 0.5
        The standard deviation of the third-order coefficients.

    References
    ----------
    Allen and Yu (2000), Section 3.2.
    """

    curvature: float = 8.0
    cubic: float = 0.5

    def __post_init__(self) -> None:
        if not (0 <= self.curvature < math.inf and 0 <= self.cubic < math.inf):
            raise InputError("curvature and cubic are standard deviations. Give zero or more.")


@dataclass(frozen=True, repr=False)
class Eimse(Interval):
    """An EIMSE with its 95% Monte Carlo interval, and the cost of the procedure.

    Parameters
    ----------
    estimate, low, high : float
        The EIMSE and its limits, in variances of a run's noise. All are equal where it is exact.
    std_error : float
        The Monte Carlo standard error of `estimate`.
    stop_probability, stop_std_error : float
        The chance of needing no follow-up runs, and its standard error.
    expected_runs : float
        The mean number of runs.
    """

    std_error: float
    stop_probability: float
    stop_std_error: float
    expected_runs: float

    def explain(self) -> Explanation:
        error = f"standard error {self.std_error:.3f}" if self.std_error else "exact"
        if self.stop_probability == 1:
            return [
                f"The EIMSE is {self.estimate:.3f} ({error}), with {self.expected_runs:g} runs."
            ]
        return [
            f"The EIMSE is {self.estimate:.3f} ({error}). The chance of stopping early is "
            f"{self.stop_probability:.3f}, so {self.expected_runs:.2f} runs are expected."
        ]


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
class RandomSurfaces:
    """True surfaces' `coefficients` and the `noise` of their start-up runs, a column a surface."""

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
    """A design in coded units, with the way that it is analysed.

    The form with the least sum of squared errors at the start-up runs is selected. If there are
    follow-up runs and the rule does not stop, they are made and the full quadratic is fitted.

    Parameters
    ----------
    startup : ndarray
        The first runs, with a row for each run and a column for each factor.
    forms : sequence of sequence of tuple of int
        The candidate polynomials. Each is a list of terms, and a term is every factor's exponent.
    follow_up : ndarray, optional
        The runs that may follow.
    rule : callable, optional
        The stopping rule: by default the coefficient diagnostic, or else `lack_of_fit_rule(alpha)`.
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
        """Runs that are analysed with the low-cost method's candidate forms.

        Parameters
        ----------
        startup, follow_up : ndarray
            The runs of the two stages, in coded units.
        rule : callable, optional
            The stopping rule; by default the coefficient diagnostic.

        Returns
        -------
        Procedure
        """
        return cls(startup, candidate_forms(startup.shape[1]), follow_up, rule)

    @classmethod
    def quadratic(cls, runs: Floats) -> Procedure:
        """Runs that are all made at once, and fitted with the full quadratic.

        Parameters
        ----------
        runs : ndarray
            The runs in coded units.

        Returns
        -------
        Procedure
        """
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
        """The exact EIMSE if every run is made and the last or only form is fitted.

        Parameters
        ----------
        prior : Prior
            The true surfaces.

        Returns
        -------
        float
        """
        variances = np.array([0, 0, prior.curvature**2 / 3, prior.cubic**2])[self._basis.degrees]
        return float(np.square(self._final.surface).sum() + (self._bias**2 @ variances).sum())

    def draw(self, prior: Prior, count: int, rng: np.random.Generator) -> RandomSurfaces:
        """Random true surfaces and noise, which procedures of one size can share.

        Parameters
        ----------
        prior : Prior
            The distribution of the surfaces.
        count : int
            How many to draw.
        rng : numpy.random.Generator
            The source of random numbers.

        Returns
        -------
        RandomSurfaces
        """
        degrees = self._basis.degrees
        coefficients = rng.standard_normal((len(degrees), count))
        coefficients[degrees < 2] = 0
        coefficients[degrees == 2] *= rng.uniform(0, prior.curvature, count)
        coefficients[degrees == 3] *= prior.cubic
        return RandomSurfaces(coefficients, rng.standard_normal((len(self.startup), count)))

    def simulate(self, draws: RandomSurfaces) -> tuple[Floats, Floats]:
        """Apply the procedure to each of some true surfaces.

        Parameters
        ----------
        draws : RandomSurfaces
            The surfaces and their noise, from `draw`.

        Returns
        -------
        excess, stop : ndarray
            For each surface, the expected error beyond `baseline`, and the chance of stopping.
        """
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
    """The expected integrated mean squared error of a design and its analysis.

    Its square root is the plus-or-minus error of a prediction, in standard deviations of a run.

    Parameters
    ----------
    procedure : Procedure
        The runs, the candidate forms and the stopping rule.
    prior : Prior, optional
        The true surfaces to average over; by default, the paper's.
    draws : int, default 100000
        Simulated experiments. One form at fixed runs needs none, and its result is exact.
    seed : int, default 0
        The seed of the draws.

    Returns
    -------
    Eimse
        An interval, with `std_error`, `stop_probability`, `stop_std_error` and `expected_runs`.

    References
    ----------
    Allen and Yu (2000), Eq. 2.

    Examples
    --------
    >>> from workbench.designs import BoxBehnken
    >>> round(eimse(Procedure.quadratic(BoxBehnken().coded(4))).estimate ** 0.5, 2)
    0.78
    """
    require_count("draws", draws, 2)
    prior = prior or Prior()
    baseline, first = procedure.baseline(prior), len(procedure.startup)
    if procedure.follow_up is None and len(procedure.forms) == 1:
        return Eimse(baseline, baseline, baseline, 0.0, 1.0, 0.0, first)
    rng = np.random.default_rng(seed)
    sizes = [min(_DRAWS_AT_ONCE, draws - start) for start in range(0, draws, _DRAWS_AT_ONCE)]
    outcomes = np.hstack([procedure.simulate(procedure.draw(prior, size, rng)) for size in sizes])
    excess, stop = outcomes.mean(axis=1).tolist()
    excess_error, stop_error = (outcomes.std(axis=1, ddof=1) / math.sqrt(draws)).tolist()
    later = 0 if procedure.follow_up is None else len(procedure.follow_up)
    error, reach = baseline + excess, _NORMAL_95 * excess_error
    runs = first + (1 - stop) * later
    return Eimse(error, error - reach, error + reach, excess_error, stop, stop_error, runs)

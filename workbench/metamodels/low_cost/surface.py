"""The analysis of the low-cost response surface method (Allen and Yu, 2000, Section 2.1)."""

import math
from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from workbench.data.display import Explanation, Table, format_inputs
from workbench.data.errors import InputError, warn
from workbench.data.options import require_positive
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.low_cost.plans import MatchedPlan, match_plan
from workbench.metamodels.low_cost.rules import candidate_forms, default_goal, diagnostic
from workbench.metamodels.protocol import Prediction
from workbench.metamodels.regression.covariance import blocks
from workbench.metamodels.regression.monomials import model_matrix, monomials
from workbench.metamodels.regression.polynomial import Polynomial, PolynomialFit
from workbench.metamodels.regression.weights import check_weights


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LowCostFit(PolynomialFit):
    """The selected `form`, counted from 1, or the full quadratic once `followed_up`.

    `form_sse` and `diagnostic` come from the start-up runs. A form lacks some second-order terms,
    and its intervals allow for them, taking each to be about as large as the diagnostic: a column
    of `omitted` is the error that one of them leaves, as coefficients of the full quadratic.
    """

    form: int
    form_sse: tuple[float, ...]
    diagnostic: float
    goal: float | None
    followed_up: bool
    omitted: Floats

    def _own_interval(self, points: Floats, confidence: float) -> Prediction:
        plain = super()._own_interval(points, confidence)
        if self.followed_up:
            return plain
        coded, quadratic = 2 * self.space.to_unit(points) - 1, monomials(len(self.space), 2)
        errors = (model_matrix(coded[r], quadratic) @ self.omitted for r in blocks(len(coded)))
        bias = np.concatenate([np.linalg.norm(error, axis=1) for error in errors])
        # The diagnostic has a degree of freedom for each second-order coefficient.
        reach = special.stdtrit(sum(sum(term) == 2 for term in self.terms), (1 + confidence) / 2)
        half_width = np.hypot(plain.high - plain.estimate, reach * bias)
        return Prediction(plain.estimate, plain.estimate - half_width, plain.estimate + half_width)

    def explain(self) -> Explanation:
        rows = [
            (number, name, sse, number == self.form)
            for number, (name, sse) in enumerate(
                zip(reversed(self.space.names), self.form_sse, strict=True), start=1
            )
        ]
        columns = ("form", "first order only in", "SSE", "selected")
        table = Table("Candidate forms at the start-up runs", columns, rows)
        return [table, self.outcome(), *super().explain()]

    @property
    def follow_up_due(self) -> bool:
        """Whether the diagnostic calls for follow-up runs that have not been made."""
        return not self.followed_up and self.goal is not None and self.diagnostic > self.goal

    def outcome(self) -> str:
        """What the diagnostic found, in words."""
        text = f"The coefficient diagnostic of form {self.form} is {self.diagnostic:.4g}"
        text += "." if self.goal is None else f", against a goal of {self.goal:.4g}."
        if self.followed_up:
            return f"{text} With the follow-up runs, the full quadratic is fitted."
        if self.follow_up_due:
            text += (
                " The follow-up runs are due: raise the budget, or list them with "
                "`workbench suggest --design low-cost`."
            )
        else:
            text += " No follow-up runs are needed."
        return f"{text} Predictions' intervals allow for the terms that the form leaves out."


@dataclass(frozen=True, eq=False)
class _Selection:
    """Steps 2 and 3: the form with the least SSE, and the typical size of its curvature."""

    form: int
    form_sse: tuple[float, ...]
    diagnostic: float


@dataclass(frozen=True)
class LowCostSurface:
    """The low-cost method's metamodel: the best of a few partial quadratics.

    Once the follow-up runs are in, it is the full quadratic.

    Parameters
    ----------
    goal : float, optional
        The plus-or-minus error of prediction that you accept, in the response's units. By default,
        twice the standard deviation of a run.
    plan : str, optional
        "paper", "generated", or a file from `workbench generate`. By default, whichever of the
        first two the runs come from.
    weights : str, default "auto"
        How the points are weighted, as for `Polynomial`.

    References
    ----------
    Allen and Yu (2000), Low cost response surface methods for and from simulation optimization,
    Section 2.1.
    """

    goal: float | None = None
    plan: str | None = None
    weights: str = "auto"

    def __post_init__(self) -> None:
        check_weights(self.weights, None)
        if self.goal is not None:
            require_positive("goal", self.goal)

    def fit(self, samples: Samples) -> LowCostFit | PolynomialFit:
        """Select a form and fit it.

        Parameters
        ----------
        samples : Samples
            The runs of a plan, in any order.

        Returns
        -------
        Fitted
            A polynomial with its `form`, `diagnostic` and `goal`. If every run at a start-up point
            failed, it is a plain quadratic.
        """
        matched = match_plan(samples, self.plan)
        if lost := _lost(samples, matched):
            if not all(point in samples.failures for point in lost):
                raise InputError(
                    f"{len(lost)} of the low-cost design's start-up points have no run; the first "
                    f"is {format_inputs(samples.space.decode(lost[0]))}. List them with "
                    "`workbench suggest --design low-cost`, and add them."
                )
            return Polynomial(2, self.weights).fit(samples)
        fitted = self._analyse(samples, samples.take(~matched.later))
        if fitted.follow_up_due:
            warn(f"{samples.response}: {fitted.outcome()}")
        return fitted

    def _analyse(self, samples: Samples, startup: Samples) -> LowCostFit:
        selection = _select(startup)
        quadratic = self._quadratic(samples) if len(samples) > len(startup) else None
        goal: float | None
        if quadratic is None:
            goal, name = self._required_goal(startup), f"low-cost form {selection.form}"
            terms = candidate_forms(len(samples.space))[selection.form - 1]
            surface = Polynomial(weights=self.weights, terms=terms).fit(samples)
        else:
            surface, goal, name = quadratic, self._goal(startup), "low-cost full quadratic"
        inherited = {field.name: getattr(surface, field.name) for field in fields(surface)}
        inherited["name"] = name
        return LowCostFit(
            **inherited,
            **vars(selection),
            goal=goal,
            followed_up=quadratic is not None,
            omitted=selection.diagnostic * _omitted(surface, samples),
        )

    def needs_follow_up(self, samples: Samples, placement: MatchedPlan) -> bool:
        """Whether the diagnostic exceeds the goal, or a start-up point has failed (Step 3).

        Parameters
        ----------
        samples : Samples
            The runs so far.
        placement : MatchedPlan
            The plan that they come from.

        Returns
        -------
        bool
        """
        if _lost(samples, placement):
            return True
        startup = samples.take(~placement.later)
        return _select(startup).diagnostic > self._required_goal(startup)

    def _quadratic(self, samples: Samples) -> PolynomialFit | None:
        """The full quadratic, if enough of the follow-up runs are in."""
        try:
            terms = monomials(len(samples.space), 2)
            return Polynomial(weights=self.weights, terms=terms).fit(samples)
        except InputError:
            return None

    def _goal(self, startup: Samples) -> float | None:
        freedom = int((startup.counts - 1).sum())
        if self.goal is not None or not (squares := _pure_error(startup)):
            return self.goal
        # Where the whole plan is replicated, a run is the mean of its replications.
        return default_goal(math.sqrt(squares / freedom / np.median(startup.counts)), freedom)

    def _required_goal(self, startup: Samples) -> float:
        if (goal := self._goal(startup)) is None:
            cause = (
                "repeated runs are identical" if startup.counts.max() > 1 else "runs have no repeat"
            )
            raise InputError(
                f"The {cause} in {startup.response}, so there is no spread from which to set the "
                "prediction goal. State the plus-or-minus error that you accept, in the "
                "response's units: --option goal=NUMBER, or goal= in Python."
            )
        return goal


def _lost(samples: Samples, matched: MatchedPlan) -> list[tuple[float, ...]]:
    present = set(map(tuple, samples.points.tolist()))
    return [p for p in dict.fromkeys(map(tuple, matched.startup.tolist())) if p not in present]


def _pure_error(samples: Samples) -> float:
    return float(np.nansum((samples.counts - 1) * samples.variances))


def _select(startup: Samples) -> _Selection:
    forms = candidate_forms(len(startup.space))
    fits = [Polynomial(weights="none", terms=form).fit(startup) for form in forms]
    misfits = [startup.counts @ (startup.means - fit.mean(startup.points)) ** 2 for fit in fits]
    best = int(np.argmin(misfits))
    second_order = fits[best].estimates[np.sum(fits[best].terms, axis=1) == 2]
    size = diagnostic(second_order @ second_order, len(second_order))
    return _Selection(
        best + 1, tuple(float(m) + _pure_error(startup) for m in misfits), float(size)
    )


def _omitted(surface: PolynomialFit, samples: Samples) -> Floats:
    """Each term that `surface` lacks, less what a fit at these points makes of it."""
    quadratic = monomials(len(samples.space), 2)
    kept = [quadratic.index(term) for term in surface.terms]
    errors = np.delete(np.eye(len(quadratic)), kept, axis=1)
    values = model_matrix(2 * samples.space.to_unit(samples.points) - 1, quadratic) @ errors
    weights = surface.weigh(samples).weights
    for error, column in zip(errors.T, values.T, strict=True):
        error[kept] -= surface.solve(samples.points, column, weights)
    return errors

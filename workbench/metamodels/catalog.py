"""Curves of one factor that find their own starting values, and the choice among them."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from workbench.data.display import Table
from workbench.data.errors import FitError, InputError, WorkbenchError, unknown
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.expression import Node, constant, total
from workbench.metamodels.formula import parse
from workbench.metamodels.nonlinear import ROUGH_POINTS, FormulaFit, check_start
from workbench.metamodels.regression import require_points
from workbench.metamodels.starts import best_of
from workbench.metamodels.weights import Variances, Weighting, check_weights, weigh

#: Trial values of a curve's nonlinear parameters, by name, for the given values of the factor.
Guesses = Callable[[Floats], Iterator[dict[str, float]]]

#: A curve with exp(t*x) in it is measured from the low end of a range this many widths from 0.
_FAR = 5
_STEEPNESS = np.geomspace(0.5, 100, 9)


@dataclass(frozen=True)
class Shape:
    """A formula in `x`, and where to look for its parameters.

    `from_zero` curves need x >= 0; `shifts` ones keep their shape when x is shifted. In a ranking,
    the parameter named by `positive` must be so, or the curve is another one in disguise.
    """

    formula: str
    guesses: Guesses
    from_zero: bool = False
    shifts: bool = False
    positive: str = ""


def _steps(x: Floats, *signs: int) -> Iterator[tuple[float, float]]:
    """Places and rates for a step within the range of x or a little outside it."""
    low, width = x.min(), np.ptp(x)
    places = [*np.quantile(x, np.linspace(0, 1, 11)), *(low + width * np.linspace(-0.5, 1.5, 7))]
    for place, steepness, sign in itertools.product(places, _STEEPNESS, signs):
        yield place, sign * steepness / width


def _log_steps(x: Floats) -> Iterator[dict[str, float]]:
    return ({"t3": np.exp(-place), "t4": rate} for place, rate in _steps(np.log(x[x > 0]), 1))


def _growth(*signs: int) -> Guesses:
    return lambda x: ({"t2": np.exp(rate * at), "t3": rate} for at, rate in _steps(x, *signs))


def _richards(x: Floats) -> Iterator[dict[str, float]]:
    for guess, shape in itertools.product(_growth(1, -1)(x), (0.25, 1.0, 4.0)):
        yield {"t2": shape * guess["t2"], "t3": guess["t3"], "t5": shape}


def _arctan(x: Floats) -> Iterator[dict[str, float]]:
    return ({"t3": rate, "t4": -rate * place} for place, rate in _steps(x, 1))


def _rates(width: float) -> Iterator[dict[str, float]]:
    return ({"t2": sign * size / width} for size in np.geomspace(0.05, 300, 25) for sign in (1, -1))


def _poles(x: Floats) -> list[float]:
    """Places on both sides of the range, from very near it to far away."""
    gaps = np.ptp(x) * np.geomspace(1e-4, 1e3, 29)
    return [*(x.max() + gaps), *(x.min() - gaps), *(-gaps if x.min() >= 0 else ())]


def _queue(x: Floats) -> Iterator[dict[str, float]]:
    return ({"t2": 1 / pole} for pole in _poles(x))


CURVES = {
    "mmf": Shape("t2 + (t1-t2)/(1+(t3*x)^t4)", _log_steps, from_zero=True),
    "arctan": Shape("t1 + t2*atan(t3*x+t4)", _arctan),
    "logistic": Shape("t4 + t1/(1+t2*exp(-t3*x))", _growth(1), shifts=True),
    "weibull": Shape("t1 - (t1-t2)*exp(-(t3*x)^t4)", _log_steps, from_zero=True),
    "gompertz": Shape("t4 + t1*exp(-t2*exp(-t3*x))", _growth(1, -1), shifts=True),
    "richards": Shape("t4 + t1/(1+t2*exp(-t3*x))^(1/t5)", _richards, shifts=True),
    "exponential": Shape("t1*exp(t2*x) + t3", lambda x: _rates(np.ptp(x)), shifts=True),
    "power": Shape("t1*x^t2 + t3", lambda x: _rates(np.ptp(np.log(x[x > 0]))), from_zero=True),
    "michaelis-menten": Shape(
        "t1*x/(t2+x)", lambda x: ({"t2": -pole} for pole in _poles(x)), positive="t2"
    ),
    "queue-wait": Shape("t1*x/(1-t2*x)", _queue, positive="t2"),
    "queue-length": Shape("t1*x^2/(1-t2*x)", _queue),
}


@dataclass(frozen=True)
class Curve:
    """One of `CURVES`, by name."""

    name: str
    start: Mapping[str, float] | None = None
    weights: str = "auto"
    variances: Variances | None = None

    def __post_init__(self) -> None:
        if self.name not in CURVES:
            raise unknown("curve", self.name, CURVES)
        check_weights(self.weights, self.variances)
        check_start(self.start)

    def fit(self, samples: Samples) -> FormulaFit:
        """Fit by least squares."""
        _require_one_factor(samples, f"The {self.name} curve")
        if self.start:
            return self._draft(samples).first_fit(samples, self.start)
        return self._search(samples, weigh(samples, self.weights, self.variances))

    def _draft(self, samples: Samples) -> FormulaFit:
        shape, factor = CURVES[self.name], samples.space[0]
        if shape.from_zero and factor.low < 0:
            raise InputError(
                f"The {self.name} curve needs {factor.name} to be 0 or more. Try logistic, arctan "
                "or exponential, which take any range."
            )
        x = Node("factor", name=factor.name)
        if origin := self._origin(samples):
            x = total([x, constant(-origin)])
        tree = parse(shape.formula).substitute(lambda leaf: x if leaf.name == "x" else leaf)
        draft = FormulaFit.draft(self.name, tree, samples)
        require_points(samples, len(draft.names), self.name, self.variances)
        return replace(draft, weights=self.weights, variances=self.variances)

    def _origin(self, samples: Samples) -> float:
        low, high = samples.space[0].low, samples.space[0].high
        far = min(abs(low), abs(high)) > _FAR * (high - low)
        return low if far and CURVES[self.name].shifts else 0.0

    def _search(self, samples: Samples, weighting: Weighting) -> FormulaFit:
        draft = self._draft(samples)
        problem = draft.problem(samples.points, samples.means, weighting.weights)
        problem = problem.condensed(ROUGH_POINTS)
        with np.errstate(all="ignore"):
            guesses = CURVES[self.name].guesses(problem.points[:, 0] - self._origin(samples))
            trials = np.array([[guess.get(name, 1.0) for name in draft.names] for guess in guesses])
            starts = [s for s in best_of(problem, trials) if not replace(draft, estimates=s).pole()]
            fitted = draft.settle(problem, starts[:1], samples, weighting) if starts else None
        if fitted is None or fitted.pole():
            raise FitError(
                f"The {self.name} curve fits these data only by becoming infinite within the "
                "range. Try another; --metamodel catalog ranks them all."
            )
        return fitted


@dataclass(frozen=True)
class Catalog:
    """Fit every curve that applies, and keep the best by Schwarz's (1978) criterion, BIC."""

    weights: str = "auto"
    variances: Variances | None = None

    def __post_init__(self) -> None:
        check_weights(self.weights, self.variances)

    def fit(self, samples: Samples) -> FormulaFit:
        """The best curve, with the ranking in its `explain()`."""
        _require_one_factor(samples, "The catalog")
        require_points(samples, 2, "the simplest curve of the catalog", self.variances)
        weighting = weigh(samples, self.weights, self.variances)
        ranked, skipped = [], []
        for name in CURVES:
            try:
                fitted = self._candidate(name, samples, weighting)
            except WorkbenchError as error:
                skipped.append(f"{name} ({_why(error)})")
            else:
                ranked.append((*_score(fitted, samples, weighting), fitted))
        if not ranked:
            raise FitError("No curve of the catalog fits these data. Try a polynomial or kriging.")
        ranked.sort(key=lambda entry: entry[0])
        least, _, best = ranked[0]
        table = Table(
            "Curves of the catalog, the best first",
            ("curve", "formula", "parameters", "SSE", "BIC above the best"),
            [(f.name, CURVES[f.name].formula, len(f.names), s, b - least) for b, s, f in ranked],
            "Curves within about 2 of the best fit as well as it does."
            + (f" Left out: {', '.join(skipped)}." if skipped else ""),
        )
        return replace(best, notes=(table,))

    def _candidate(self, name: str, samples: Samples, weighting: Weighting) -> FormulaFit:
        fitted = Curve(name, None, self.weights, self.variances)._search(samples, weighting)
        positive = CURVES[name].positive
        if positive and fitted.estimates[fitted.names.index(positive)] < 0:
            raise FitError("bends the other way")
        return fitted


def _why(error: WorkbenchError) -> str:
    return "does not apply" if isinstance(error, InputError) else "no proper fit"


def _score(fitted: FormulaFit, samples: Samples, weighting: Weighting) -> tuple[float, float]:
    """BIC and the weighted sum of squares. Among exact fits, the one with fewest terms wins."""
    fit = fitted.linearise(samples, weighting)
    sse = fit.misfit + fit.pure_error
    rounding = 1e-20 * float(weighting.weights @ samples.means**2) + 1e-300
    count = fit.observations
    deviance = sse if weighting.kind == "known" else count * math.log(max(sse, rounding))
    return deviance + len(fitted.names) * math.log(count), sse


def _require_one_factor(samples: Samples, what: str) -> None:
    space = samples.space
    if len(space) > 1 or space[0].levels:
        raise InputError(
            f"{what} takes one factor with a range, and here there is {', '.join(space.names)}"
            f"{'' if len(space) > 1 else ', which has levels'}. Try a polynomial or a formula."
        )

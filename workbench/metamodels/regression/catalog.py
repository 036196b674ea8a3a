"""Curves of one factor that find their own starting values, and the choice among them."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from workbench.data.display import Table
from workbench.data.errors import FitError, InputError, WorkbenchError, unknown
from workbench.data.samples import Samples
from workbench.metamodels.formula.expression import Node, constant, total
from workbench.metamodels.formula.parser import parse
from workbench.metamodels.regression.curves import CURVES
from workbench.metamodels.regression.fitted import require_points
from workbench.metamodels.regression.iterative import ROUGH_POINTS
from workbench.metamodels.regression.nonlinear import FormulaFit, check_start
from workbench.metamodels.regression.starts import best_of_each_sign
from workbench.metamodels.regression.weights import Variances, Weighting, check_weights, weigh

#: A curve with exp(t*x) in it is measured from the low end of a range this many widths from 0.
_FAR = 5


@dataclass(frozen=True)
class Curve:
    """A named curve of one factor, which finds its own starting values.

    Parameters
    ----------
    name : str
        `mmf`, `arctan`, `logistic`, `weibull`, `gompertz`, `richards`, `exponential`, `power`,
        `michaelis-menten`, `queue-wait` or `queue-length`. Its parameters are `t1`, `t2` and so on.
    start : mapping, optional
        Starting values for some or all parameters, by name. The rest are searched for.
    weights : {"auto", "sample", "none"}, default "auto"
        `auto` weights by a smooth trend through the variances, as far as that leaves the fit
        unbiased. `sample` weights each point by its own sample variance, which is biased under
        skewed noise. `none` is ordinary least squares.
    variances : float or array, optional
        The known variance of one replication: one for all points, or one for each.

    Examples
    --------
    >>> import pandas as pd, workbench as wb
    >>> runs = pd.DataFrame({"x": [1, 2, 3, 4, 5, 6]}).eval("y = x / (1 - 0.1 * x)")
    >>> fitted = wb.fit(runs, "y", metamodel=wb.metamodels.Curve("queue-wait")).metamodel
    >>> round(fitted.parameters()["t2"].estimate, 6)
    0.1
    """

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
        """Fit by least squares.

        Parameters
        ----------
        samples : Samples
            The replications of one response.

        Returns
        -------
        FormulaFit
            The curve, with its `parameters()` and `formula()`.
        """
        _require_one_factor(samples, f"The {self.name} curve")
        if self.start:
            return self._draft(samples).first_fit(samples, self.start)
        weighting = weigh(samples, self.weights, self.variances)
        return self.rough(samples, weighting).refit(samples)

    def _draft(self, samples: Samples) -> FormulaFit:
        definition, factor = CURVES[self.name], samples.space[0]
        if definition.from_zero and factor.low < 0:
            raise InputError(
                f"The {self.name} curve needs {factor.name} to be 0 or more. Try logistic, arctan "
                "or exponential, which take any range."
            )
        x = Node("factor", name=factor.name)
        if origin := self._origin(samples):
            x = total([x, constant(-origin)])
        tree = parse(definition.formula).substitute(lambda leaf: x if leaf.name == "x" else leaf)
        draft = FormulaFit.draft(self.name, tree, samples)
        require_points(samples, len(draft.names), self.name, self.variances)
        return replace(draft, weights=self.weights, variances=self.variances)

    def _origin(self, samples: Samples) -> float:
        low, high = samples.space[0].low, samples.space[0].high
        far = min(abs(low), abs(high)) > _FAR * (high - low)
        return low if far and CURVES[self.name].shifts else 0.0

    def rough(self, samples: Samples, weighting: Weighting) -> FormulaFit:
        """The curve near its best estimates, as yet with no intervals."""
        draft = self._draft(samples)
        problem = draft.problem(samples.points, samples.means, weighting.weights)
        problem = problem.condensed(ROUGH_POINTS)
        with np.errstate(all="ignore"):
            guesses = CURVES[self.name].guesses(problem.points[:, 0] - self._origin(samples))
            trials = np.array([[guess.get(name, 1.0) for name in draft.names] for guess in guesses])
            for start in best_of_each_sign(problem, trials):
                if not (found := replace(draft, estimates=problem.descend(start)[0])).pole(samples):
                    return found
        raise FitError(
            f"The {self.name} curve fits these data only by becoming infinite within the range. "
            "Try another; --metamodel catalog ranks them all."
        )


@dataclass(frozen=True)
class Catalog:
    """Every curve of one factor that applies, of which the best by Schwarz's (1978) BIC is kept.

    Parameters
    ----------
    weights : {"auto", "sample", "none"}, default "auto"
        `auto` weights by a smooth trend through the variances, as far as that leaves the fit
        unbiased. `sample` weights each point by its own sample variance, which is biased under
        skewed noise. `none` is ordinary least squares.
    variances : float or array, optional
        The known variance of one replication: one for all points, or one for each.
    """

    weights: str = "auto"
    variances: Variances | None = None

    def __post_init__(self) -> None:
        check_weights(self.weights, self.variances)

    def fit(self, samples: Samples) -> FormulaFit:
        """Fit and rank the curves.

        Parameters
        ----------
        samples : Samples
            The replications of one response.

        Returns
        -------
        FormulaFit
            The best curve, with the ranking in its `explain()`.
        """
        for best in ranked_curves(self, samples):
            if best.temper == 1:
                return best
            # Weights that bias the best curve would bias the choice of it too.
            return next(ranked_curves(self, samples, temper=best.temper), best)
        raise FitError("No curve of the catalog fits these data. Try a polynomial or kriging.")


def ranked_curves(
    catalog: Catalog,
    samples: Samples,
    within: float = math.inf,
    temper: float = 1.0,
    hopeful: Callable[[FormulaFit], bool] = lambda rough: True,
) -> Iterator[FormulaFit]:
    """The curves that apply, from the best to those whose BIC is `within` so much of it.

    They are ranked with the weights raised to the power `temper`. Each is fitted in full only
    when its turn comes, and none is unless the rough fit of some curve is `hopeful`.
    """
    _require_one_factor(samples, "The catalog")
    require_points(samples, 2, "the simplest curve of the catalog", catalog.variances)
    weighting = weigh(samples, catalog.weights, catalog.variances)
    ranking = sorted(
        _entries(catalog, samples, weighting.tempered(temper)), key=lambda entry: entry.bic
    )
    worst = math.inf if any(hopeful(entry.curve) for entry in ranking) else -math.inf
    for place, entry in enumerate(ranking):
        if entry.bic > worst:
            return
        with suppress(FitError):
            curve = replace(entry.curve, temper=temper).refit(samples, weighting.tempered(temper))
            curve = curve.balanced(samples, weighting)
            if not curve.pole(samples):
                worst = min(worst, entry.bic + within)
                yield replace(curve, notes=(_table(ranking[place:]),))


class _Entry(NamedTuple):
    curve: FormulaFit
    sse: float
    bic: float


def _entries(catalog: Catalog, samples: Samples, weighting: Weighting) -> Iterator[_Entry]:
    for name, definition in CURVES.items():
        with suppress(WorkbenchError):
            curve = Curve(name, None, catalog.weights, catalog.variances).rough(samples, weighting)
            if (
                not definition.positive
                or curve.estimates[curve.names.index(definition.positive)] > 0
            ):
                yield _score(curve, samples, weighting)


def _score(curve: FormulaFit, samples: Samples, weighting: Weighting) -> _Entry:
    """Among fits that are exact but for rounding, the one with the fewest parameters wins."""
    within = (samples.counts - 1) @ (np.nan_to_num(samples.variances) / weighting.variances)
    sse = float(within + weighting.weights @ (samples.means - curve.mean(samples.points)) ** 2)
    rounding = 1e-20 * float(weighting.weights @ samples.means**2) + 1e-300
    count = int(samples.counts.sum()) if within else len(samples)
    deviance = sse if weighting.kind == "known" else count * math.log(max(sse, rounding))
    return _Entry(curve, sse, deviance + len(curve.names) * math.log(count))


def _table(ranking: list[_Entry]) -> Table:
    rows = [
        (curve.name, CURVES[curve.name].formula, len(curve.names), sse, bic - ranking[0].bic)
        for curve, sse, bic in ranking
    ]
    note = "Curves within about 2 of the best fit as well as it does."
    if left_out := [name for name in CURVES if name not in [row[0] for row in rows]]:
        note += f" These do not suit the range or the data: {', '.join(left_out)}."
    columns = ("curve", "formula", "parameters", "SSE", "BIC above the best")
    return Table("Curves of the catalog, the best first", columns, rows, note)


def _require_one_factor(samples: Samples, what: str) -> None:
    space = samples.space
    if len(space) > 1 or space[0].levels:
        raise InputError(
            f"{what} takes one factor with a range, and here there is {', '.join(space.names)}"
            f"{'' if len(space) > 1 else ', which has levels'}. Try a polynomial or a formula."
        )

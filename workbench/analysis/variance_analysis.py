"""The analysis of variance of a response surface, with blocks and lack of fit."""

from dataclasses import astuple, dataclass

import numpy as np
from scipy import special

from workbench.data.display import Explained, Explanation, Table
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.regression.covariance import triangle
from workbench.metamodels.regression.polynomial import PolynomialFit, Term

_GROUPS = ("mean", "blocks", "first order", "interactions", "pure quadratic", "higher order")
_COLUMNS = ("df", "sum of squares", "mean square", "F", "p-value")


@dataclass(frozen=True, repr=False)
class AnovaRow(Explained):
    """One row of an analysis of variance. `f` and `p_value` are None where there is no test."""

    df: int
    sum_of_squares: float
    mean_square: float
    f: float | None = None
    p_value: float | None = None

    def explain(self) -> Explanation:
        """The row as a table."""
        return [Table("", _COLUMNS, [astuple(self)])]


def anova(fitted: PolynomialFit, samples: Samples) -> dict[str, AnovaRow]:
    """Sequential sums of squares by group of terms, with the weights of the fit.

    The groups are tested against the `residual`, and its part `lack of fit` against its other
    part, `pure error`. Repeats that only repeat a value give no degrees of freedom.

    Parameters
    ----------
    fitted : Fitted
        A fitted polynomial.
    samples : Samples
        The samples that it was fitted to.

    Returns
    -------
    dict
        For each source of variation, its `df`, `sum_of_squares`, `mean_square`, `f` and `p_value`.
    """
    fitted = fitted.unbounded
    weighting = fitted.weigh(samples)
    linear = fitted.linearise(samples, weighting)
    groups = np.array([_GROUPS.index(_group(fitted.space, term)) for term in fitted.terms])
    order = np.argsort(groups, kind="stable")
    columns = np.column_stack([fitted.jacobian(samples.points)[:, order], samples.means])
    gains = triangle(columns, np.sqrt(weighting.weights))[: len(order), -1] ** 2
    # What is left of an exact fit is rounding error, which no test should be based on.
    misfit = linear.misfit if linear.misfit > 1e-26 * gains.sum() else 0.0
    lack_df, pure_df = len(samples) - len(order), linear.observations - len(samples)
    residual = _row(lack_df + pure_df, misfit + linear.pure_error)
    sources = {}
    for group in np.unique(groups[groups > 0]):
        own = gains[groups[order] == group]
        sources[_GROUPS[group]] = _row(len(own), float(own.sum()), residual)
    if residual.df:
        sources["residual"] = residual
    if lack_df and pure_df:
        pure = _row(pure_df, linear.pure_error)
        sources |= {"lack of fit": _row(lack_df, misfit, pure), "pure error": pure}
    return sources


def anova_table(fitted: PolynomialFit, samples: Samples) -> Table:
    """`anova` for a reader."""
    note = "Each sum of squares is what its terms add to those above."
    if fitted.weighting != "equal":
        note += " The sums are weighted, so the tests are approximate."
    if samples.crn:
        note += " The tests assume independent runs, which common random numbers are not."
    rows = [(name, *astuple(source)) for name, source in anova(fitted, samples).items()]
    return Table("Analysis of variance", ("source", *_COLUMNS), rows, note)


def _group(space: Space, term: Term) -> str:
    if any(power and factor.levels for factor, power in zip(space, term, strict=True)):
        return "blocks"
    if sum(term) == 2:
        return "pure quadratic" if max(term) == 2 else "interactions"
    return {0: "mean", 1: "first order"}.get(sum(term), "higher order")


def _row(df: int, squares: float, error: AnovaRow | None = None) -> AnovaRow:
    mean_square = squares / df if df else 0.0
    if error is None or not error.mean_square:
        return AnovaRow(df, squares, mean_square)
    ratio = mean_square / error.mean_square
    return AnovaRow(df, squares, mean_square, ratio, float(special.fdtrc(df, error.df, ratio)))

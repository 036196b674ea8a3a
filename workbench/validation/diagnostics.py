"""What informs a reader about a regression without deciding the verdict on it."""

from contextlib import suppress

import numpy as np

from workbench.data.display import Explanation, Table
from workbench.data.errors import WorkbenchError
from workbench.metamodels.regression.covariance import Linearisation
from workbench.metamodels.regression.fitted import Regression
from workbench.metamodels.regression.function import FunctionFit
from workbench.metamodels.regression.weights import equal_variance_p_value
from workbench.validation.bootstrap import bootstrap_check
from workbench.validation.prediction import Half, double_cross_validation, press
from workbench.validation.residuals import about_fit, residual_trend, within_points

#: Shapiro and Wilk's test is calibrated for samples up to this size.
_MAX_NORMAL_SAMPLE = 5_000
#: The bootstrap refits 200 times, which is cheap only for this many points or fewer.
_MAX_BOOTSTRAP_POINTS = 100
#: An assumption is doubted in the verdict itself only on evidence this strong.
_CLEARLY = 0.01


def diagnose(
    fitted: Regression, fit: Linearisation, confidence: float, *, valid: bool
) -> tuple[dict[str, float], Explanation, str]:
    """Statistics, tables for the report, and a caution for the verdict if one is due."""
    sse = fit.misfit + fit.pure_error
    spare = int(fit.samples.counts.sum()) - len(fitted.names)
    statistics = {"sse": sse} | ({"mse": sse / spare} if spare else {})
    details: list[str | Table] = []
    # A part of the data may be too little for the form; then these two are left out.
    with suppress(WorkbenchError):
        if (left_out := press(fitted, fit)) is not None and np.isfinite(left_out):
            statistics["press"] = left_out
    with suppress(WorkbenchError):
        if halves := double_cross_validation(fitted, fit.samples, fit.weighting):
            details.append(_halves_table(halves))
    cheap = len(fit.samples) <= _MAX_BOOTSTRAP_POINTS and not isinstance(fitted, FunctionFit)
    if cheap and (bootstrap := bootstrap_check(fitted, fit.samples)).passed is not None:
        details.append(f"Bootstrap: {bootstrap.finding}")
    if valid:
        details.append(_bonferroni_table(fitted, confidence))
    rows = [*_normality(fit), *_equal_variance(fit)]
    if rows:
        note = "These inform, and do not decide the verdict."
        details.append(Table("Assumptions", ("question", "test", "p-value"), rows, note))
    return statistics, details, _remark(fitted, fit, rows) if valid else ""


def _halves_table(halves: tuple[Half, ...]) -> Table:
    first, second = (half.fitted.parameters() for half in halves)
    rows = [(name, first[name].estimate, second[name].estimate) for name in first]
    for place, where in enumerate(("its own half", "the other half")):
        rows.append((f"R² on {where}", halves[0].r_squared[place], halves[1].r_squared[place]))
    note = "Each half of the data is fitted alone. A sound fit gives two similar columns."
    return Table("Double cross-validation", ("", "first half", "second half"), rows, note)


def _bonferroni_table(fitted: Regression, confidence: float) -> Table:
    each = 1 - (1 - confidence) / len(fitted.parameters())
    return Table(
        "Bonferroni intervals",
        ("parameter", "estimate", "low", "high"),
        [(name, p.estimate, p.low, p.high) for name, p in fitted.parameters(each).items()],
        f"All of them hold together with at least {100 * confidence:g}% confidence.",
    )


def _normality(fit: Linearisation) -> list[tuple[str, str, float]]:
    from scipy.stats import shapiro

    scores = within_points(fit.samples) if fit.pure_error else about_fit(fit)
    if len(scores) < 8:
        return []
    scores = scores[:: -(-len(scores) // _MAX_NORMAL_SAMPLE)]
    if np.ptp(scores) < 1e-6:
        return []
    return [("Is the noise normal?", "Shapiro-Wilk", float(shapiro(scores).pvalue))]


def _equal_variance(fit: Linearisation) -> list[tuple[str, str, float]]:
    question = "Is the variance the same everywhere?"
    if np.count_nonzero(fit.spread) > 1:
        return [(question, "Bartlett", equal_variance_p_value(fit.samples))]
    if fit.weighting.kind == "equal" and fit.misfit and len(fit.samples) - fit.basis.shape[1] >= 8:
        return [(question, "trend in the squared residuals", residual_trend(fit).p_value)]
    return []


def _remark(fitted: Regression, fit: Linearisation, rows: list[tuple[str, str, float]]) -> str:
    unequal = any(p < _CLEARLY for question, _, p in rows if "variance" in question)
    if not unequal or fit.weighting.kind != "equal" or fit.paired:
        return ""
    if fitted.weights == "auto" and len(fit.singles):
        return (
            "But the noise is not the same everywhere. The intervals allow for that by the "
            "residuals, which is rough where the noise is large. Replicate to firm them up."
        )
    mend = "Replicate" if fitted.weights == "auto" else "Use --weights auto"
    return (
        "But the noise is not the same everywhere, so the intervals are too narrow where it is "
        f"large. {mend} to allow for that."
    )

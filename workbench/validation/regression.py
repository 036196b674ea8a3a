"""The tests that decide the verdict on a regression, and their findings in plain words."""

import numpy as np

from workbench.data.display import Explanation, format_inputs
from workbench.data.errors import WorkbenchError
from workbench.data.samples import Samples
from workbench.metamodels.regression.covariance import Linearisation
from workbench.metamodels.regression.fitted import Regression
from workbench.metamodels.regression.nonlinear import FormulaFit
from workbench.metamodels.regression.polynomial import PolynomialFit
from workbench.metamodels.regression.weights import weigh
from workbench.validation.diagnostics import diagnose
from workbench.validation.lack_of_fit import PATTERN, FTest, paired_test, rao_test, weighted_test
from workbench.validation.residuals import pattern_test, replicated_pattern_test
from workbench.validation.verdict import Check

#: Residuals below this share of the response's size are rounding error.
_ROUNDING = 1e-11
#: With replications at some points only, the residuals are tested too if this many points are not.
_MANY_SINGLES = 20


def examine(
    fitted: Regression, samples: Samples, confidence: float
) -> tuple[tuple[Check, ...], dict[str, float], Explanation, str]:
    """The checks, statistics and details of a regression, and a remark to follow the verdict."""
    fit = fitted.linearise(samples, fitted.weigh(samples))
    checks = deciding_checks(fitted, fit, confidence)
    valid = any(check.passed for check in checks) and all(c.passed is not False for c in checks)
    statistics, details, remark = diagnose(fitted, fit, confidence, valid=valid)
    return checks, statistics, details, remark


def deciding_checks(fitted: Regression, fit: Linearisation, confidence: float) -> tuple[Check, ...]:
    """The checks on which the verdict rests."""
    return *_pole(fitted, fit.samples), *_form_checks(fitted, fit, 1 - confidence)


def _fairly_weighted(fitted: Regression, fit: Linearisation) -> tuple[Regression, Linearisation]:
    """Weights more equal than the variances would mislead the tests, which are about the form."""
    samples, levelled = fit.samples, fitted.weights == "none" or fitted.temper < 1
    if not levelled or (weighting := weigh(samples)).kind == "equal":
        return fitted, fit
    try:
        moved = fitted.moved_to(samples.points, samples.means, weighting.weights)
        return moved, moved.linearise(samples, weighting)
    except WorkbenchError:
        return fitted, fit


def _pole(fitted: Regression, samples: Samples) -> list[Check]:
    if not (isinstance(fitted, FormulaFit) and fitted.pole(samples)):
        return []
    finding = "The formula is infinite or undefined somewhere in the range. Try another form."
    return [Check("Finite in the range", False, finding)]


def _form_checks(fitted: Regression, fit: Linearisation, alpha: float) -> list[Check]:
    samples = fit.samples
    if len(samples) == len(fitted.names):
        why = "It has as many parameters as there are points, so it fits any data. Add points."
        return [Check("Lack of fit", None, why)]
    residuals = fit.residuals / np.sqrt(fit.weighting.weights)
    if np.abs(residuals).max() <= _ROUNDING * np.abs(samples.means).max():
        return [Check("Lack of fit", True, "The metamodel passes through every mean exactly.")]
    tests = _tests(*_fairly_weighted(fitted, fit))
    level = alpha / max(sum(isinstance(test, FTest) for test in tests.values()), 1)
    if fit.pure_error and not samples.crn:
        # It is far more lenient than the test above, and so needs no share of the level.
        tests["Rao's test"] = _rao(fitted, samples)
    return [
        Check(name, None, test) if isinstance(test, str) else _judge(test, level, fitted, fit)
        for name, test in tests.items()
    ]


def _tests(fitted: Regression, fit: Linearisation) -> dict[str, FTest | str]:
    samples = fit.samples
    if fit.paired:
        return {"Lack of fit": paired_test(fitted, fit)}
    if samples.crn and (fit.pure_error or samples.counts.max() == 1):
        why = (
            "The points share random numbers, so their errors move together, and no test applies "
            "without the replications that measure this. Run three or more at each point."
        )
        return {"Lack of fit": why}
    if not fit.pure_error and fit.weighting.kind != "known":
        return {
            PATTERN: pattern_test(fit),
            "Lack of fit": "It needs replications that differ, to measure the noise.",
        }
    tests: dict[str, FTest | str] = {"Lack of fit": weighted_test(fit)}
    singles = np.count_nonzero(samples.counts == 1)
    if singles >= _MANY_SINGLES or (singles and (samples.counts - 1).sum() < 3):
        tests[PATTERN] = pattern_test(fit)
    elif not singles and fitted.weights == "auto" and (pattern := replicated_pattern_test(fit)):
        # Weights that are asked for by name keep their classical test, at the whole level.
        tests[PATTERN] = pattern
    return tests


def _rao(fitted: Regression, samples: Samples) -> FTest | str:
    try:
        return rao_test(fitted, samples)
    except WorkbenchError:
        return "The fit does not converge with the weights that it needs."


def _judge(test: FTest, level: float, fitted: Regression, fit: Linearisation) -> Check:
    passed = test.p_value >= level
    chance = f"p = {test.p_value:.2g}" if test.p_value >= 1e-4 else "p < 0.0001"
    replicated = test.name != PATTERN
    if passed and replicated:
        finding = f"The means lie no further from the fit than noise explains ({test}, {chance})."
    elif passed:
        finding = f"No smooth pattern is left in the residuals ({test}, {chance})."
    else:
        fault = "is more than noise explains" if replicated else "follows a pattern"
        finding = f"Its misfit {fault} ({test}, {chance}). {_size(fit)} {_advice(fitted)}"
    return Check(test.name, passed, finding, float(test.statistic), test.p_value)


def _size(fit: Linearisation) -> str:
    samples = fit.samples
    residuals = fit.residuals / np.sqrt(fit.weighting.weights)
    typical, worst = np.sqrt(np.mean(residuals**2)), int(np.argmax(np.abs(fit.residuals)))
    span = np.ptp(samples.means)
    share = f", {100 * typical / span:.2g}% of their range" if typical < span else ""
    where = format_inputs(samples.space.decode(samples.points[worst]))
    side = "low" if residuals[worst] > 0 else "high"
    return (
        f"It misses the means by {typical:.3g} (root mean square{share}), most clearly at "
        f"{where}, where it is {abs(residuals[worst]):.3g} too {side}."
    )


def _advice(fitted: Regression) -> str:
    option = "a higher degree" if isinstance(fitted, PolynomialFit) else "another form"
    curves = len(fitted.space) == 1 and not fitted.space[0].levels and not fitted.notes
    return f"Try {option}, a narrower range, or the metamodel {'catalog or ' * curves}auto."

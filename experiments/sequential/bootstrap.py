"""The paper's validation by the bootstrap of R², with a control that it ought to reject."""

from dataclasses import replace

from workbench.data.samples import Samples
from workbench.metamodels import Polynomial
from workbench.metamodels.misfit import inverse_variances, mse
from workbench.metamodels.regression.fitted import Regression
from workbench.report.reproduction import PaperCheck
from workbench.validation.bootstrap import bootstrap_r_squared


def bootstrap_conclusion(name: str, fitted: Regression, samples: Samples, seed: int) -> PaperCheck:
    """A pass counts only if the same test rejects a first-degree polynomial through the cliff."""
    line = Polynomial(1, variances=fitted.weigh(samples).variances).fit(samples)
    test, control = (bootstrap_r_squared(form, samples, seed=seed) for form in (fitted, line))
    evidence = (
        f"The test {'accepts' if test.accepted else 'rejects'} our fit, whose R² is "
        f"{test.observed:.5f}. It {'accepts' if control.accepted else 'rejects'} a linear fit "
        f"through the cliff, whose R² is {control.observed:.2f}."
    )
    check = PaperCheck(name, 1.0, float(test.accepted), 0.5, "agrees", "", "conclusion")
    check = replace(check, evidence=evidence)
    if not test.accepted:
        return replace(check, status="differs", reason="The paper's test accepts its own fit.")
    if not control.accepted:
        return check
    return check.inconclusive(
        "So a pass shows nothing. With the weights r/s² our fit has an MSE of "
        f"{mse(fitted, samples, inverse_variances(samples)):.3g}, where a correct form has about 1."
    )


def unexplained(fitted: Regression, samples: Samples) -> float:
    """1 - R², by the paper's weighted definition."""
    return 1 - bootstrap_r_squared(fitted, samples, resamples=2).observed

"""The one entry point of validation: run the tests that suit a fit, and give the verdict."""

from collections.abc import Sequence

import numpy as np

from workbench.data.display import Explanation, percent
from workbench.data.errors import require_confidence
from workbench.data.samples import Samples
from workbench.metamodels.protocol import Fitted, Metamodel
from workbench.metamodels.regression.fitted import Regression
from workbench.validation.agreement import agreement
from workbench.validation.corners import corner_caution
from workbench.validation.regression import examine
from workbench.validation.tails import tail_of
from workbench.validation.verdict import Check, Validation


def validate(
    metamodel: Metamodel, fitted: Fitted, samples: Samples, confidence: float = 0.95
) -> Validation:
    """Test `fitted`, which `metamodel` made from `samples`.

    A correct metamodel is rejected about as often as 1 - `confidence`.
    """
    require_confidence(confidence)
    details: Explanation = ()
    if isinstance(fitted, Regression):
        checks, statistics, details, remark = examine(fitted.unbounded, samples, confidence)
        agrees = agreement(fitted, samples, confidence)
        # A form that passes through the means by construction is not validated by that.
        if not agrees.passed or any(check.passed for check in checks):
            checks = (*checks, agrees)
    else:
        from workbench.validation.holdout import holdout_checks

        (checks, statistics), remark = holdout_checks(metamodel, fitted, samples, confidence), ""
    deviations = np.sqrt(samples.variances[samples.counts > 1])
    if len(deviations) > 1 and deviations.min() > 0:
        statistics = {**statistics, "het": float(deviations.max() / deviations.min())}
    valid, verdict = _verdict(fitted, checks, confidence)
    # The misses of a rejected fit would pass for noise.
    tail = tail_of(samples, fitted if valid else None)
    caution = tail.caution() if tail else ""
    if tail and caution:
        statistics = {**statistics, "runs_needed": tail.needed}
    corner = corner_caution(samples, fitted) if valid else ""
    verdict = " ".join(filter(None, (verdict, remark, caution, corner)))
    return Validation(valid, verdict, checks, statistics, details)


def _verdict(fitted: Fitted, checks: Sequence[Check], confidence: float) -> tuple[bool, str]:
    subject = f"the metamodel of {fitted.response} ({fitted.name})"
    if failed := [check for check in checks if check.passed is False]:
        return False, f"Rejected: {subject} does not match the runs. {failed[0].finding}"
    if not (passed := sum(bool(check.passed) for check in checks)):
        why = checks[0].finding if checks else ""
        return False, f"Not validated: these runs cannot show whether {subject} is right. {why}"
    tests = {1: "the one check that applies", 2: "both checks"}.get(passed, f"all {passed} checks")
    return True, (
        f"Valid: {subject} agrees with the runs. It passed {tests} at {percent(confidence)} "
        "confidence."
    )

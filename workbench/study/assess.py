"""The one fit path: samples to a metamodel with its verdict, for studies and tables alike."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace

from threadpoolctl import threadpool_limits

from workbench.data.errors import FitError, InputError, warn
from workbench.data.samples import Samples
from workbench.metamodels.bounds import Bounds, BoundsSpec, all_within, infer_bounds, make_bounds
from workbench.metamodels.constraints.region import Region
from workbench.metamodels.failures import FailedRegion
from workbench.metamodels.protocol import Fitted, Metamodel, amended
from workbench.metamodels.regression.fitted import Regression
from workbench.metamodels.sums import FixedSums
from workbench.study.findings import ValidatedFit
from workbench.validation.precision import relative_error
from workbench.validation.validate import validate
from workbench.validation.verdict import Validation

#: A form is in doubt if any check has a p-value below this. The level is far above the verdict's,
#: because a false doubt costs only wider intervals.
_DOUBT = 0.25


def one_thread() -> AbstractContextManager[object]:
    """Linear algebra on one thread.

    Our matrices are small, so threads only wait on each other and on the workers. It also keeps
    rounding, and with it the points that a design picks, the same on any number of cores.
    """
    return threadpool_limits(1, user_api="blas")


def assess(
    metamodel: Metamodel,
    samples: Samples,
    confidence: float,
    bounds: BoundsSpec = None,
    region: Region | None = None,
) -> ValidatedFit:
    """Fit and validate. A metamodel that does not pass carries the verdict with it.

    It also carries the response's `bounds`, which by default are inferred from the runs, the
    `region` that the study kept to, where the model fails, and the sums of factors that are fixed.
    """
    with one_thread():
        fitted = _restricted(metamodel.fit(samples), samples, make_bounds(bounds), region)
        validation = validate(metamodel, fitted, samples, confidence)
        plain, fitted = fitted, _hedged(fitted, samples, validation)
    if not validation.valid:
        fitted = amended(fitted, caution=validation.verdict)
    elif fitted is not plain:
        doubt = "The runs leave some doubt of its form, so its intervals are widened."
        validation = replace(validation, verdict=f"{validation.verdict} {doubt}")
    return ValidatedFit(samples, fitted, validation)


def _restricted(
    fitted: Fitted, samples: Samples, bounds: Bounds | None, region: Region | None
) -> Fitted:
    if bounds is None:
        bounds = fitted.response_bounds or infer_bounds(samples)
    elif not all_within(samples, bounds.low, bounds.high):
        warn(f"Not all runs of {samples.response} are {bounds}, as --bounds says. Check it.")
    return amended(
        fitted,
        response_bounds=bounds,
        failed_region=FailedRegion.of(samples),
        fixed_sums=FixedSums.of(samples),
        studied_region=region if region and region.constraints else None,
    )


def _hedged(fitted: Fitted, samples: Samples, validation: Validation) -> Fitted:
    """Noise can hide a wrong form from the verdict, so a hint of one widens the intervals."""
    in_doubt = any(one.p_value is not None and one.p_value < _DOUBT for one in validation.checks)
    return fitted.doubted(samples) if in_doubt and isinstance(fitted, Regression) else fitted


def is_precise(
    metamodel: Metamodel,
    samples: Mapping[str, Samples],
    precision: float,
    confidence: float,
    region: Region | None = None,
) -> bool:
    """Whether every response has a valid fit within `precision`. A misfit's band proves nothing."""
    for one in samples.values():
        try:
            fitted = _restricted(metamodel.fit(one), one, None, region)
        except (FitError, InputError):
            return False  # Too few points as yet; the last fit reports a fault that stays.
        if not relative_error(fitted, confidence, one) <= precision:
            return False
        if not (validation := validate(metamodel, fitted, one, confidence)).valid:
            return False
        hedged = _hedged(fitted, one, validation)
        if hedged is not fitted and not relative_error(hedged, confidence) <= precision:
            return False
    return True

"""The one fit path: samples to a metamodel with its verdict, for studies and tables alike."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace

from threadpoolctl import threadpool_limits

from workbench.data.errors import FitError, InputError
from workbench.data.samples import Samples
from workbench.metamodels.protocol import Metamodel
from workbench.study.findings import ValidatedFit
from workbench.validation.precision import relative_error
from workbench.validation.validate import validate


def one_thread() -> AbstractContextManager[object]:
    """Linear algebra on one thread.

    Our matrices are small, so threads only wait on each other and on the workers. It also keeps
    rounding, and with it the points that a design picks, the same on any number of cores.
    """
    return threadpool_limits(1, user_api="blas")


def assess(metamodel: Metamodel, samples: Samples, confidence: float) -> ValidatedFit:
    """Fit and validate. A metamodel that does not pass carries the verdict with it."""
    with one_thread():
        fitted = metamodel.fit(samples)
        validation = validate(metamodel, fitted, samples, confidence)
    if not validation.valid:
        fitted = replace(fitted, caution=validation.verdict)
    return ValidatedFit(samples, fitted, validation)


def is_precise(
    metamodel: Metamodel, samples: Mapping[str, Samples], precision: float, confidence: float
) -> bool:
    """Whether every response has a valid fit within `precision`. A misfit's band proves nothing."""
    for one in samples.values():
        try:
            fitted = metamodel.fit(one)
        except (FitError, InputError):
            return False  # Too few points as yet; the last fit reports a fault that stays.
        if not relative_error(fitted, confidence) <= precision:
            return False
        if not validate(metamodel, fitted, one, confidence).valid:
            return False
    return True

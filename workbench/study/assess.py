"""The one fit path: samples to a metamodel with its verdict, for studies and tables alike."""

from collections.abc import Mapping
from dataclasses import replace

from workbench.data.errors import FitError, InputError
from workbench.data.samples import Samples
from workbench.metamodels.protocol import Metamodel
from workbench.study.findings import Finding
from workbench.validation.precision import relative_error
from workbench.validation.validate import validate


def assess(metamodel: Metamodel, samples: Samples, confidence: float) -> Finding:
    """Fit and validate. A metamodel that does not pass carries the verdict with it."""
    fitted = metamodel.fit(samples)
    validation = validate(metamodel, fitted, samples, confidence)
    if not validation.valid:
        fitted = replace(fitted, caution=validation.verdict)
    return Finding(samples, fitted, validation)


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

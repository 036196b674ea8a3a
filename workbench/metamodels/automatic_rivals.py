"""The simpler metamodels that the automatic one compares its kriging with."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from workbench.data.errors import FitError, InputError
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.catalog import Catalog
from workbench.metamodels.interpolation import Interpolant
from workbench.metamodels.polynomial import Polynomial
from workbench.metamodels.protocol import Fitted
from workbench.metamodels.regression import Regression

#: A formula with more parameters than this is not simple.
_MOST_PARAMETERS = 30
_MOST_INTERPOLATED = 60


def formulas(samples: Samples, variances: Floats) -> Iterator[tuple[Regression, Floats]]:
    """Low polynomials and the catalog's best curve, each with its leave-one-out errors."""
    factors = len(samples.space)
    degrees = [n for n in range(4) if math.comb(factors + n, n) <= _MOST_PARAMETERS]
    methods: list[Polynomial | Catalog] = [Polynomial(n, variances=variances) for n in degrees]
    for method in [*methods, Catalog(variances=variances)]:
        with suppress(FitError, InputError):  # Not every form suits every set of points.
            fitted = method.fit(samples)
            leverage = (fitted.linearise(samples, fitted.weigh(samples)).basis ** 2).sum(axis=1)
            if len(fitted.names) <= len(samples) - 2 and leverage.max() < 1 - 1e-12:
                errors = (samples.means - fitted.mean(samples.points)) / (1 - leverage)
                yield replace(fitted, notes=()), errors


def interpolants(samples: Samples) -> Iterator[tuple[Fitted, Floats]]:
    """On one factor, straight lines and a monotone cubic, with errors that are NaN at the ends."""
    space = samples.space
    if len(space) > 1 or space[0].levels or not 6 <= len(samples) <= _MOST_INTERPOLATED:
        return
    # Only the means matter here, and unit variances spare each refit from estimating the noise.
    plain = replace(samples, variances=np.ones(len(samples)), counts=np.full(len(samples), 2))
    plain = replace(plain, values=None, replications=None)
    for method in ("linear", "pchip"):
        errors = np.full(len(samples), np.nan)
        for row in np.argsort(samples.points[:, 0])[1:-1]:
            others = Interpolant(method, False).fit(plain.take(np.arange(len(samples)) != row))
            errors[row] = samples.means[row] - others.mean(samples.points[[row]])[0]
        yield Interpolant(method).fit(samples), errors

"""The response surface that a classical design supports, at whatever stage it has reached."""

from contextlib import suppress
from dataclasses import dataclass, replace

from workbench.data.errors import InputError
from workbench.data.samples import Samples
from workbench.metamodels.regression.monomials import monomials
from workbench.metamodels.regression.polynomial import Polynomial, PolynomialFit


@dataclass(frozen=True)
class EstimableSurface:
    """The full quadratic if the points can estimate it; else with no squares; else a plane."""

    weights: str = "auto"

    def fit(self, samples: Samples) -> PolynomialFit:
        """Fit the richest of the three."""
        with suppress(InputError):
            return Polynomial(2, self.weights).fit(samples)
        blocks = [i for i, factor in enumerate(samples.space) if factor.levels]
        terms = monomials(len(samples.space), 2)
        products = [t for t in terms if max(t) < 2 and not any(t[i] for i in blocks)]
        with suppress(InputError):
            fitted = Polynomial(weights=self.weights, terms=products).fit(samples)
            return replace(fitted, name="first-order polynomial with interactions")
        return Polynomial(1, self.weights).fit(samples)

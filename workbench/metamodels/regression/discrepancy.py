"""How far the truth may lie from a regression's form, and the intervals that allow for it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.protocol import Fitted, Prediction


@dataclass(frozen=True, eq=False)
class Discrepancy:
    """A `kriging` of a form's residuals, in units of the form's standard errors.

    In those units a quiet region keeps narrow intervals. No unit is below `floor`, since a form
    can be sure and wrong, as one through the origin is there.
    """

    kriging: Fitted
    floor: float

    @classmethod
    def of(cls, samples: Samples, estimates: Floats, errors: Floats) -> Self:
        """For a form that has these `estimates` and standard `errors` at the samples' points."""
        from workbench.metamodels.kriging.metamodel import Kriging

        floor = float(np.quantile(errors, 0.25))
        units, rows, values = np.maximum(errors, floor), samples.index, samples.values
        with np.errstate(all="ignore"):
            residuals = replace(
                samples,
                means=(samples.means - estimates) / units,
                variances=samples.variances / units / units,
                values=None if values is None else (values - estimates[rows]) / units[rows],
                uncorrected=None,
            )
        # What a wrong form leaves is often sharp in one place, as at a jump or near a pole.
        return cls(Kriging("matern32", warp=True, link=False).fit(residuals), floor)

    @np.errstate(invalid="ignore")
    def widen(
        self, own: Prediction, errors: Floats, points: Floats, confidence: float
    ) -> Prediction:
        """The form's `own` interval, stretched to hold for the form plus the discrepancy too."""
        gap, units = self.kriging.interval(points, confidence), np.maximum(errors, self.floor)
        centre = own.estimate + units * gap.estimate
        low = centre - np.hypot(own.estimate - own.low, units * (gap.estimate - gap.low))
        high = centre + np.hypot(own.high - own.estimate, units * (gap.high - gap.estimate))
        return Prediction(own.estimate, np.fmin(own.low, low), np.fmax(own.high, high))

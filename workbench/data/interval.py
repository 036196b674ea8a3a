"""The one interval type."""

from dataclasses import dataclass, replace
from typing import Self

from workbench.data.display import Explained, Explanation, Rounded, Table, rounded


@dataclass(frozen=True, repr=False)
class Interval(Explained):
    """An estimate and the limits of its confidence interval.

    Parameters
    ----------
    estimate : float
        The point estimate.
    low, high : float
        The confidence limits, which need not lie equally far from the estimate.
    """

    estimate: float
    low: float
    high: float

    @classmethod
    def around(cls, estimate: float, half_width: float) -> Self:
        """The interval that reaches `half_width` to each side of `estimate`."""
        return cls(estimate, estimate - half_width, estimate + half_width)

    @property
    def half_width(self) -> float:
        """The distance from the estimate to the farther limit."""
        return max(self.high - self.estimate, self.estimate - self.low)

    def within(self, least: float, most: float) -> Self:
        """A copy with the estimate and both limits brought between `least` and `most`."""
        held = {name: min(max(value, least), most) for name, value in self.limits().items()}
        return replace(self, **held)

    def limits(self) -> dict[str, float]:
        """The `estimate`, `low` and `high`, as JSON output gives every interval."""
        return {"estimate": self.estimate, "low": self.low, "high": self.high}

    def rounded(self) -> tuple[Rounded, Rounded, Rounded]:
        """The `estimate`, `low` and `high`, printing with the digits that the width justifies."""
        return rounded(self.estimate, self.low, self.high)

    def explain(self) -> Explanation:
        """The three numbers as a table."""
        return [Table("", ("estimate", "low", "high"), [self.rounded()])]

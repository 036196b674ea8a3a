"""What a fitted metamodel estimates: the mean response, and its own coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from workbench.data.display import Explanation, Table, rounded
from workbench.data.interval import Interval

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Interval):
    """The estimated mean response, and a confidence interval for the true mean.

    Parameters
    ----------
    estimate : float or ndarray
        The estimate: a number for one point, and an array for an array of points.
    low, high : float or ndarray
        The confidence limits, in the same shape.
    """

    estimate: Any
    low: Any
    high: Any

    # Arrays have no single truth value, so predictions compare by identity.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def half_width(self) -> Any:
        """The distance from each estimate to its farther limit."""
        return np.maximum(self.high - self.estimate, self.estimate - self.low)

    def to_frame(self) -> pd.DataFrame:
        """The prediction as a table.

        Returns
        -------
        pandas.DataFrame
            A row a point, with the columns `estimate`, `low` and `high`.
        """
        import pandas as pd

        return pd.DataFrame({name: np.ravel(column) for name, column in self.limits().items()})

    def explain(self) -> Explanation:
        """A table of the first points."""
        rows = np.column_stack([np.ravel(column) for column in self.limits().values()])
        note = f"The first {_ROWS_SHOWN} of {len(rows):,} points." * (len(rows) > _ROWS_SHOWN)
        return [
            Table(
                "",
                list(self.limits()),
                [rounded(*row) for row in rows[:_ROWS_SHOWN].tolist()],
                note,
            )
        ]


@dataclass(frozen=True, repr=False)
class _ParameterFields:
    """As the last base of `Parameter`, this sets the order of its fields."""

    estimate: float
    std_error: float
    low: float
    high: float


@dataclass(frozen=True, repr=False)
class Parameter(Interval, _ParameterFields):
    """An estimated coefficient, with its confidence interval.

    Parameters
    ----------
    estimate : float
        The estimate.
    std_error : float
        Its standard error.
    low, high : float
        The confidence limits.
    """

    def explain(self) -> Explanation:
        """The four numbers as a table."""
        estimate, low, high = self.rounded()
        row = (estimate, self.std_error, low, high)
        return [Table("", ("estimate", "std error", "low", "high"), [row])]

"""The `Metamodel` protocol, and the immutable predictor that fitting one gives."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from workbench.data.display import Explanation, explanation_html
from workbench.data.errors import InputError, require_confidence, warn
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.data.types import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Prediction:
    """The estimated mean response, and a confidence interval for the true mean.

    Each is a number for one point, and an array for an array of points.
    """

    estimate: Any
    low: Any
    high: Any

    def to_frame(self) -> pd.DataFrame:
        """A row a point."""
        import pandas as pd

        return pd.DataFrame({name: np.ravel(column) for name, column in vars(self).items()})


@dataclass(frozen=True)
class Parameter:
    """An estimated coefficient, with its confidence interval."""

    estimate: float
    std_error: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Fitted(ABC):
    """A fitted metamodel.

    A subclass is a frozen dataclass that implements `interval`. Its fields are what is saved, so
    they hold numbers, text, arrays, tuples, dicts, tables and other fitted metamodels, no more.
    `caution` is set where validation did not pass, and every prediction then warns with it.
    """

    name: str
    space: Space
    response: str
    caution: str = ""

    @abstractmethod
    def interval(self, points: Floats, confidence: float) -> Prediction:
        """Predict at an array of points, with no checks."""

    def mean(self, points: Floats) -> Floats:
        """The estimates alone; worth overriding where they are cheaper than the interval."""
        return self.interval(points, 0.95).estimate

    def parameters(self, confidence: float = 0.95) -> dict[str, Parameter]:
        """The coefficients, where the metamodel has any."""
        return {}

    def formula(self) -> str | None:
        """The mean as an expression in the factors' names and units, where there is one."""
        return None

    def explain(self) -> Explanation:
        """What was fitted and why, for the report."""
        return []

    def portable(self) -> Fitted:
        """This metamodel in a form that can be saved without code."""
        return self

    def predict(
        self,
        points: Mapping[str, Any] | pd.DataFrame | None = None,
        /,
        *,
        confidence: float = 0.95,
        **factors: Any,
    ) -> Prediction:
        """Predict at a value or an array for each factor, given by keyword, mapping or table."""
        require_confidence(confidence)
        if points is not None and not hasattr(points, "keys"):
            raise InputError(f"Name each factor, as in predict({self.space.names[0]}=...).")
        if points is not None:
            names = points if isinstance(points, Mapping) else set(points) & set(self.space.names)
            factors = {name: points[name] for name in names} | factors
        encoded = self.space.encode(factors)
        self._check_range(encoded)
        if self.caution:
            warn(self.caution)
        shape = np.broadcast_shapes(*(np.shape(values) for values in factors.values()))
        flat = self.interval(encoded, confidence)
        parts = (flat.estimate, flat.low, flat.high)
        return Prediction(*(part.reshape(shape) if shape else float(part[0]) for part in parts))

    def _check_range(self, points: Floats) -> None:
        for factor, values in zip(self.space, points.T, strict=True):
            slack = 1e-9 * (factor.high - factor.low)
            outside = values[(values < factor.low - slack) | (values > factor.high + slack)]
            if len(outside):
                where = (
                    f"{factor.name}={outside[0]:g} is outside the studied range, "
                    f"{factor.low:g} to {factor.high:g}"
                )
                if factor.log and outside.min() <= 0:
                    raise InputError(f"{where}, and has no logarithm. Give a value above zero.")
                warn(f"{where}. The prediction is an extrapolation; its interval may not hold.")

    def export(self, language: str = "python") -> str:
        """The formula as `python` source, as `latex`, or as a `spreadsheet` formula."""
        from workbench.metamodels.formula.export import export

        return export(self, language)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the metamodel as JSON, for `load_metamodel`."""
        from workbench.metamodels.storage import save_metamodel

        save_metamodel([self], path)

    def __repr__(self) -> str:
        return f"<{self.name} metamodel of {self.response} over {', '.join(self.space.names)}>"

    def _repr_html_(self) -> str:
        lines = [repr(self).strip("<>"), self.caution, self.formula()]
        return explanation_html([*filter(None, lines), *self.explain()])


@runtime_checkable
class Metamodel(Protocol):
    """A way to fit."""

    def fit(self, samples: Samples) -> Fitted:
        """A new predictor; neither the samples nor this object change."""

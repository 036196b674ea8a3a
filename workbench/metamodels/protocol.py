"""The `Metamodel` protocol, and the immutable predictor that fitting one gives."""

from __future__ import annotations

import copy
import functools
import inspect
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from workbench.data.display import Explained, Explanation
from workbench.data.errors import InputError, require_confidence, warn
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.bounds import Bounds, BoundsSpec, make_bounds
from workbench.metamodels.doubts import constraint_text, doubts
from workbench.metamodels.encoding import write_metamodels
from workbench.metamodels.estimates import Parameter as Parameter
from workbench.metamodels.estimates import Prediction as Prediction
from workbench.metamodels.failures import FailedRegion
from workbench.metamodels.formula.export import export
from workbench.metamodels.sums import FixedSums

if TYPE_CHECKING:
    import pandas as pd

    from workbench.metamodels.constraints.region import Region


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fitted(Explained, ABC):
    """A fitted metamodel.

    A subclass is a frozen dataclass that implements `interval`; the other methods have defaults.
    Its fields are what is saved, so they hold numbers, text, arrays, tuples, dicts, tables and
    other fitted metamodels, no more. It gives the first three fields, and a study sets the rest.

    Parameters
    ----------
    name : str
        What kind of metamodel it is, for a reader.
    space : Space
        The factors.
    response : str
        The name of the response.
    caution : str
        The verdict, where validation did not pass. Every prediction then warns with it.
    response_bounds : Bounds
        The values that the response can take. Whatever a subclass's `interval` and `mean` return
        is brought within them.
    failed_region : FailedRegion, optional
        Where the model fails.
    fixed_sums : FixedSums, optional
        The sums of factors that were the same in every run, as in a mixture.
    studied_region : Region, optional
        The constraints on the factors that the study kept to.
    """

    name: str
    space: Space
    response: str
    caution: str = ""
    response_bounds: Bounds = field(default_factory=Bounds)
    failed_region: FailedRegion | None = None
    fixed_sums: FixedSums | None = None
    studied_region: Region | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name in ("interval", "mean"):
            method = inspect.getattr_static(cls, name)
            if inspect.isfunction(method) and not hasattr(method, "keeps_bounds"):
                setattr(cls, name, _within_bounds(method))

    @abstractmethod
    def interval(self, points: Floats, confidence: float) -> Prediction:
        """Predict at an array of points, with no checks and no warnings.

        Parameters
        ----------
        points : ndarray
            A row a point and a column a factor, with a level given as its index.
        confidence : float
            The confidence level of each interval.

        Returns
        -------
        Prediction
            Arrays with a value for each point.
        """

    def mean(self, points: Floats) -> Floats:
        """The estimates alone; worth overriding where they are cheaper than the interval.

        Parameters
        ----------
        points : ndarray
            A row a point, as for `interval`.

        Returns
        -------
        ndarray
            The estimated mean at each point.
        """
        return self.interval(points, 0.95).estimate

    def parameters(self, confidence: float = 0.95) -> dict[str, Parameter]:
        """The coefficients, where the metamodel has any.

        Parameters
        ----------
        confidence : float
            The confidence level of each interval.

        Returns
        -------
        dict
            For each name, the `estimate`, `std_error`, `low` and `high`.
        """
        return {}

    def formula(self) -> str | None:
        """The mean as an expression in the factors' names and units.

        Returns
        -------
        str or None
            The expression, without the response's bounds; None if there is none.
        """
        return None

    def portable(self) -> Fitted:
        """This metamodel in a form that can be saved without code.

        Returns
        -------
        Fitted
            One of the workbench's own kinds; by default, this one itself.
        """
        return self

    def draw(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Mean responses that the samples leave plausible, for the intervals of Sobol indices.

        Parameters
        ----------
        points : ndarray
            A row a point, as for `interval`.
        count : int
            How many responses to draw.
        rng : numpy.random.Generator
            The source of random numbers.

        Returns
        -------
        ndarray
            A row a response and a column a point. By default the estimates are the only row.
        """
        return self.mean(points)[None]

    def draws_allow_for(self) -> str:
        """The errors that `draw` reflects.

        Returns
        -------
        str
            Words to follow "The intervals allow for".
        """
        return "numerical integration only, not the metamodel's own error"

    def leave_one_out(self) -> tuple[Floats, Floats] | None:
        """The errors of predicting each point from the others, where there is a closed form.

        Returns
        -------
        tuple of ndarray, or None
            Each point's mean less its prediction, in any unit, and the variance of that error. By
            default None, and validation then refits without some of the points.
        """
        return None

    def too_few_runs(self) -> bool:
        """Whether the fit rests on so little that a narrow band may only mean a missed feature.

        Returns
        -------
        bool
            If true, a study does not stop on its precision. By default false.
        """
        return False

    def with_bounds(self, bounds: BoundsSpec) -> Self:
        """This metamodel with other bounds on its predictions.

        Parameters
        ----------
        bounds : str or pair
            `(low, high)` or `"LOW:HIGH"`, where either end may be left open; `"none"` to lift
            them; or `"auto"` or None to keep them.

        Returns
        -------
        Fitted
            A copy; this one does not change.
        """
        made = make_bounds(bounds)
        return self if made is None else amended(self, response_bounds=made)

    @functools.cached_property
    def unbounded(self) -> Self:
        """This metamodel as it was fitted, with no bounds on its predictions."""
        return self.with_bounds("none")

    def fails(self, points: Floats) -> NDArray[np.bool_]:
        """Where the model is taken to fail, or was not to be run, so that a plot shows nothing.

        Parameters
        ----------
        points : ndarray
            A row a point, as for `interval`.

        Returns
        -------
        ndarray of bool
            For each point, whether most runs failed at the nearest point that was tried, or it
            breaks an inequality that the study kept to.
        """
        failed, studied = self.failed_region, self.studied_region
        blank = np.zeros(len(points), dtype=bool) if failed is None else failed.fails(points)
        if studied is None:
            return blank
        inequalities = tuple(one for one in studied.constraints if one.relation != "==")
        return blank | ~replace(studied, constraints=inequalities).holds(points)

    def allows(self, points: Floats) -> NDArray[np.bool_]:
        """Which points may be recommended.

        Parameters
        ----------
        points : ndarray
            A row a point, as for `interval`.

        Returns
        -------
        ndarray of bool
            For each point, whether it keeps the study's constraints and the fixed sums, and is
            neither where the model fails nor in the gap between there and where it worked.
        """
        failed = self.failed_region
        safe = np.ones(len(points), dtype=bool) if failed is None else ~failed.may_fail(points)
        if self.fixed_sums:
            safe &= self.fixed_sums.hold(points)
        if self.studied_region:
            safe &= self.studied_region.holds(points)
        return safe

    def restrictions(self) -> list[str]:
        """What restricts the predictions, in words.

        Returns
        -------
        list of str
            A sentence each on any bounds, failed region, fixed sums and constraints.
        """
        said = [self.response_bounds.describe(self.response)] if self.response_bounds else []
        said += [part.describe() for part in (self.failed_region, self.fixed_sums) if part]
        if self.studied_region:
            said.append(
                f"The study kept to {constraint_text(self.studied_region)}, and so does the search "
                "for an optimum."
            )
        return said

    def predict(
        self,
        points: Mapping[str, Any] | pd.DataFrame | None = None,
        /,
        *,
        confidence: float = 0.95,
        **factors: Any,
    ) -> Prediction:
        """Predict the mean response, and warn of each reason to doubt the answer.

        Parameters
        ----------
        points : mapping or pandas.DataFrame, optional
            A value or an array of values for each factor's name.
        confidence : float
            The confidence level of each interval.
        **factors
            The same by keyword.

        Returns
        -------
        Prediction
            The `estimate`, `low` and `high`: numbers for one point, and arrays for arrays.

        Examples
        --------
        >>> import pandas as pd, workbench as wb
        >>> runs = pd.DataFrame({"x": [1, 1, 2, 2, 3, 3], "y": [2.9, 3.1, 4.9, 5.1, 6.9, 7.1]})
        >>> round(wb.fit(runs, "y", metamodel="poly1").metamodel.predict(x=2.5).estimate, 6)
        6.0
        """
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
        flat, bounds = self.unbounded.interval(encoded, confidence), self.response_bounds
        parts = (flat.estimate, flat.low, flat.high)
        if bounds:
            parts = bounds.confine(*parts)
        if bounds.inferred and (moved := parts[0] != flat.estimate).any():
            own = self.unbounded._own_interval(encoded[moved], confidence)
            if ((own.high < bounds.low) | (own.low > bounds.high)).any():
                warn(f"The fit itself goes past a bound. {bounds.describe(self.response)}")
        return Prediction(*(part.reshape(shape) if shape else float(part[0]) for part in parts))

    def _own_interval(self, points: Floats, confidence: float) -> Prediction:
        """The interval without any allowance for this being the wrong kind of metamodel."""
        return self.interval(points, confidence)

    def _check_range(self, points: Floats) -> None:
        """Warn of points at which the metamodel may not hold. A subclass may know of more."""
        for doubt in doubts(
            points, self.space, self.failed_region, self.fixed_sums, self.studied_region
        ):
            warn(doubt)

    def export(self, language: str = "python") -> str:
        """The formula at full precision, held by any bound that it crosses within the ranges.

        Parameters
        ----------
        language : {"python", "latex", "spreadsheet"}
            A module with a function `predict` that needs only NumPy; an equation; or a formula
            that reads the factors from the cells A2, B2 and so on.

        Returns
        -------
        str
            The text.
        """
        if (formula := self.formula()) is None:
            raise InputError(
                f"The {self.name} metamodel has no formula to export. Fit a polynomial, a curve "
                "or a formula, or save this one and use `workbench predict`."
            )
        if bounds := self.response_bounds:
            # Stretched, so that the probes take in the faces and corners of the region.
            probes = self.space.from_unit(1.2 * self.space.to_unit(self.space.spread(4096)) - 0.1)
            values = self.unbounded.mean(probes)
            if (values < bounds.low).any():
                formula = f"max({bounds.low!r}, {formula})"
            if (values > bounds.high).any():
                formula = f"min({bounds.high!r}, {formula})"
        return export(formula, self.space, self.response, language, self.caution)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the metamodel as JSON, for `load_metamodel`.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        write_metamodels([savable(self)], path)

    def _shown(self) -> Explanation:
        title = f"{self.name} metamodel of {self.response} over {', '.join(self.space.names)}"
        lines = [title, self.caution, self.formula(), *self.restrictions()]
        return [*filter(None, lines), *self.explain()]


@runtime_checkable
class Metamodel(Protocol):
    """A way to fit: any object with this one method."""

    def fit(self, samples: Samples) -> Fitted:
        """Fit a new predictor; neither the samples nor this object change.

        Parameters
        ----------
        samples : Samples
            The replications of one response.

        Returns
        -------
        Fitted
            The fitted metamodel.
        """


_F = TypeVar("_F", bound=Fitted)


def amended(fitted: _F, **changes: Any) -> _F:
    """A copy with other values for fields of `Fitted` itself, whatever a subclass's `__init__`."""
    twin = copy.copy(fitted)
    vars(twin).pop("unbounded", None)
    vars(twin).update(changes)
    return twin


def savable(fitted: Fitted) -> Fitted:
    """The portable form of `fitted`, with all that the study attached to it."""
    attached = [one.name for one in fields(Fitted) if one.name not in ("name", "space", "response")]
    return amended(
        fitted.unbounded.portable(), **{name: getattr(fitted, name) for name in attached}
    )


def _within_bounds(method: Callable[..., Any]) -> Callable[..., Any]:
    """`method`, run on the unbounded metamodel, with its result brought within the bounds."""

    @functools.wraps(method)
    def bounded(self: Fitted, *arguments: Any, **keywords: Any) -> Any:
        if not (bounds := getattr(self, "response_bounds", None)):
            return method(self, *arguments, **keywords)
        found = method(self.unbounded, *arguments, **keywords)
        if isinstance(found, Prediction):
            return Prediction(*bounds.confine(found.estimate, found.low, found.high))
        return bounds.clip(found)

    vars(bounded)["keeps_bounds"] = True
    return bounded

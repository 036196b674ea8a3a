"""The result of fitting a distribution to measured durations."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from workbench.data.display import Explained, Explanation, Table, percent
from workbench.data.interval import Interval
from workbench.data.types import Floats
from workbench.inputs.distributions import Constant, Distribution, Empirical
from workbench.inputs.fitting.candidates import LEVEL, Candidate
from workbench.inputs.fitting.families import FAMILIES

_VALUES_TO_PASTE = 30


@dataclass(frozen=True, eq=False, repr=False)
class InputFit(Explained):
    """A distribution fitted to measured durations, as `wb.fit_input` returns it.

    Parameters
    ----------
    name : str
        The column.
    values : ndarray
        The measurements used, in the log's order.
    unit : str or None
        Their unit, if the log wrote them as times; None for plain numbers.
    family : str
        The chosen family, "empirical" if none fits, or "constant".
    distribution : Distribution
        The distribution to use in a model.
    candidates : tuple of Candidate
        The families tried, best first, each with its `distribution`, `bic` and `p_value`.
    mean : Interval
        The mean of the measurements, with Student's interval.
    confidence : float
        The level of that interval.
    step : float
        The step to which the values are taken to be rounded, or 0.
    diagnostics : dict
        A remark for each of "rounding", "zeros", "drift", "correlation", "humps", "few" and
        "misfit" that was found.
    notes : tuple of str
        How the log was read.
    call : str
        Python that repeats this fit; empty if the data came from no file.
    """

    name: str
    values: Floats
    unit: str | None
    family: str
    distribution: Distribution
    candidates: tuple[Candidate, ...]
    mean: Interval
    confidence: float
    step: float
    diagnostics: Mapping[str, str]
    notes: tuple[str, ...] = ()
    call: str = ""

    @property
    def code(self) -> str:
        """The Python to paste into a model."""
        if self.family != "empirical":
            return python(self.distribution)
        if len(self.values) <= _VALUES_TO_PASTE:
            return f"wb.Empirical([{', '.join(f'{value:.6g}' for value in self.values)}])"
        return f"{self.call}.distribution" if self.call else "wb.Empirical(values)"

    def refit(self, values: ArrayLike) -> Distribution:
        """The chosen family fitted to other values, with no test.

        Parameters
        ----------
        values : array_like
            Measurements like these, such as a resample of `values`.

        Returns
        -------
        Distribution
        """
        ordered = np.sort(np.asarray(values, dtype=float))
        if ordered[0] == ordered[-1]:
            return Constant(float(ordered[0]))
        if self.family not in FAMILIES:
            return Empirical(ordered)
        family = FAMILIES[self.family]
        return family.build(*family.fit(ordered, self.step))

    def resample(self, stream: Generator) -> Distribution:
        """The fit to one bootstrap resample of the measurements.

        Parameters
        ----------
        stream : numpy.random.Generator
            The source of the resample.

        Returns
        -------
        Distribution
        """
        return self.refit(stream.choice(self.values, len(self.values)))

    def summary(self) -> dict[str, Any]:
        """The fit as plain data, as `workbench inputs --json` gives it.

        Returns
        -------
        dict
        """
        rivals = [
            {"family": one.family, "parameters": _parameters(one.distribution)}
            | {"code": python(one.distribution), "bic": one.bic, "statistic": one.statistic}
            | {"p_value": one.p_value, "distance": one.distance, "fits": not one.fault}
            for one in self.candidates
        ]
        return {
            "column": self.name,
            "count": len(self.values),
            "unit": self.unit,
            "mean": self.mean.limits(),
            "sd": float(self.values.std(ddof=1)),
            "family": self.family,
            "parameters": _parameters(self.distribution),
            "code": self.code,
            "candidates": rivals,
            "diagnostics": dict(self.diagnostics),
            "notes": list(self.notes),
        }

    def explain(self) -> Explanation:
        """The choice, the line to paste, the rivals and the diagnostics.

        Returns
        -------
        list of paragraphs and tables
        """
        mean, unit = self.mean, f" {self.unit}" if self.unit else ""
        rows = [
            (python(one.distribution, 4)[3:], round(one.bic - self.candidates[0].bic, 1),
             f"{one.p_value:.2g}" if one.p_value >= LEVEL else f"< {LEVEL}",
             "chosen" if one.family == self.family else one.fault)
            for one in self.candidates
        ]  # fmt: skip
        note = (
            "BIC is the excess over the best; under 2 the data cannot tell two families apart. "
            "p is from the Anderson–Darling test, allowing for the estimated parameters."
        )
        table = Table(f"Candidates for {self.name}", ("distribution", "BIC", "p", ""), rows, note)
        return [
            f"{self.name}: {self.family}, from {len(self.values):,} values with mean "
            f"{mean.estimate:.4g}{unit} ({percent(self.confidence)} interval {mean.low:.4g} to "
            f"{mean.high:.4g}) and standard deviation {self.values.std(ddof=1):.4g}.",
            f"Paste: {self.code}",
            *[table] * bool(rows),
            *self.diagnostics.values(),
            *self.notes,
        ]


def python(distribution: Distribution, digits: int = 5) -> str:
    """A distribution as the Python that makes it."""
    parameters = _parameters(distribution)
    # Ends that lie close together need more digits to stay apart.
    while len({f"{value:.{digits}g}" for value in parameters.values()}) < len(
        {*parameters.values()}
    ):
        digits += 2
    listed = ", ".join(f"{name}={value:.{digits}g}" for name, value in parameters.items())
    return f"wb.{type(distribution).__name__}({listed})"


def _parameters(distribution: Any) -> dict[str, float]:
    if isinstance(distribution, Empirical):
        return {}
    return {one.name: float(getattr(distribution, one.name)) for one in fields(distribution)}

"""A distribution for measured durations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from workbench.data.display import Explained, Explanation, Table, percent
from workbench.data.errors import InputError, unknown
from workbench.data.interval import Interval
from workbench.data.types import Floats
from workbench.inputs.distributions import Constant, Distribution, Empirical
from workbench.inputs.fitting import diagnostics
from workbench.inputs.fitting.candidates import LEVEL, Candidate, choose, try_family
from workbench.inputs.fitting.families import FAMILIES

MIN_VALUES = 5
_VALUES_TO_PASTE = 30
#: Stray zeros up to this share are left out of a family's fit, whose mean they barely change.
_STRAY_ZEROS = 0.01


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


def fit_durations(
    name: str, values: Floats, unit: str | None, family: str | None, confidence: float, seed: int
) -> InputFit:
    """Fit every family to `values`, and choose one unless the user has named a `family`."""
    from scipy.special import stdtrit

    if family not in (None, "empirical", *FAMILIES):
        raise unknown("family", family, (*FAMILIES, "empirical"))
    if len(values) < MIN_VALUES:
        raise InputError(
            f"{name!r} has {len(values)} values, too few to fit; at least {MIN_VALUES} are needed. "
            "Measure more, or state a wb.Triangular from an expert's least, likeliest and greatest."
        )
    step, candidates, found = 0.0, [], dict[str, str | None]()
    distribution: Distribution = Constant(float(values[0]))
    chosen = "constant"
    if np.ptp(values):
        values, step, found["zeros"], fittable = _settle_zeros(values, family)
        ordered = np.sort(values)
        found["rounding"] = diagnostics.rounding(ordered, step, f" {unit}" if unit else "")
        found["humps"] = diagnostics.humps(ordered, step)
        found |= diagnostics.order(values)
        candidates = _rank(ordered, step, seed) if fittable and family != "empirical" else []
        best, found["misfit"] = _pick(candidates, family, bool(found["humps"]))
        chosen, distribution = ("empirical", Empirical(values))
        if best is not None:
            chosen, distribution = best.family, best.distribution
    found["few"] = diagnostics.few(values)
    error = values.std(ddof=1) / math.sqrt(len(values))
    half_width = float(stdtrit(len(values) - 1, (1 + confidence) / 2) * error)
    mean = Interval.around(float(values.mean()), half_width)
    remarks = {kind: text for kind, text in found.items() if text}
    return InputFit(
        name, values, unit, chosen, distribution, tuple(candidates), mean, confidence, step, remarks
    )


def _settle_zeros(values: Floats, family: str | None) -> tuple[Floats, float, str | None, bool]:
    """The values to use, their rounding, a remark on zeros, and whether a family can fit them."""
    step, zeros = diagnostics.rounding_step(np.sort(values)), int(np.sum(values == 0))
    count = f"{zeros:,} of the {len(values):,} values {'is' if zeros == 1 else 'are'} zero"
    if not zeros:
        return values, step, None, True
    if diagnostics.rounding_explains_zeros(values, step):
        return values, step, f"{count}, which was read as less than {step / 2:.3g}.", True
    rest = values[values > 0]
    if (zeros <= _STRAY_ZEROS * len(values) or family in FAMILIES) and len(np.unique(rest)) > 1:
        remark = f"{count}, which no family gives. Zeros were left out, which raises the mean."
        return rest, diagnostics.rounding_step(np.sort(rest)), remark, True
    remark = (
        f"{count}, more than rounding explains, so the values themselves are used. If zeros are "
        "slips, remove them. If they are jobs that skip this step, route those past it and fit "
        "the rest."
    )
    return values, 0.0, remark, False


def _rank(ordered: Floats, step: float, seed: int) -> list[Candidate]:
    streams = np.random.default_rng(seed).spawn(len(FAMILIES))
    pairs = zip(FAMILIES.values(), streams, strict=True)
    tried = (try_family(family, ordered, step, stream) for family, stream in pairs)
    return sorted(filter(None, tried), key=lambda one: one.bic)


def _pick(
    ranked: Sequence[Candidate], family: str | None, humped: bool
) -> tuple[Candidate | None, str | None]:
    """The candidate to use, if any, and a remark if its fit is in doubt."""
    if family == "empirical" or not (ranked or family):
        return None, None
    if family is None:
        best = None if humped else choose(ranked)
    elif (best := next((one for one in ranked if one.family == family), None)) is None:
        raise InputError(f"No {family} distribution is near these values. Leave out --family.")
    if best is None:
        return None, (
            "No family fits, so the model will draw from the measured values themselves. It will "
            "never see a time longer than the longest measured."
        )
    if best.fault or best.p_value < 0.05:
        return best, (
            f"The values differ from the {best.family} distribution ({best.fault or 'not rejected'}; "
            f"p ≤ {best.p_value:.2g}, largest gap in probability {best.distance:.2g}). Look at the "
            "Q-Q plot, or give --family empirical."
        )
    return best, None

"""`Comparison`: what the runs say about a set of scenarios."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from workbench.data.display import Explained, Explanation, Table, format_cell, percent
from workbench.data.errors import unknown
from workbench.data.interval import Interval
from workbench.data.types import Inputs
from workbench.decisions.comparison.sentences import about_differences, about_pairing
from workbench.decisions.wording import cells, listing, span
from workbench.output.over_time import Period, explain_periods

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class ScenarioMean(Interval):
    """A scenario's mean response, and how it differs from the baseline's.

    Parameters
    ----------
    estimate, low, high : float
        The mean and its confidence limits; NaN where too few runs succeeded.
    difference : Interval
        This scenario's mean minus the baseline's. It is exactly zero for the baseline.
    over_time : tuple of Period
        The mean in each period of `every`.
    with_inputs, difference_with_inputs : Interval or None
        Where an input was fitted to measurements, the two intervals with their sampling error.
    """

    difference: Interval
    over_time: tuple[Period, ...] = ()
    with_inputs: Any = None
    difference_with_inputs: Any = None

    def summary(self) -> dict[str, Any]:
        """The intervals as plain data.

        Returns
        -------
        dict
            What `--json` prints for one response of one scenario.
        """
        found: dict[str, Any] = {**self.limits(), "difference": self.difference.limits()}
        if self.over_time:
            found["over_time"] = [period.summary() for period in self.over_time]
        if self.with_inputs:
            found["with_inputs"] = self.with_inputs.summary()
        if self.difference_with_inputs:
            found["difference"]["with_inputs"] = self.difference_with_inputs.summary()
        return found


@dataclass(frozen=True)
class ScenarioResult:
    """One scenario of a comparison.

    Parameters
    ----------
    name : str
        What it is called.
    inputs : mapping
        The inputs that it sets.
    replications : int
        How many runs it got, failed ones too.
    responses : mapping of str to ScenarioMean
        Each response's mean and its difference from the baseline.
    """

    name: str
    inputs: Inputs
    replications: int
    responses: Mapping[str, ScenarioMean]


@dataclass(frozen=True, repr=False, kw_only=True)
class Comparison(Explained):
    """Scenarios side by side. `comparison[name]` is one of them.

    For each response, the scenarios' means hold together at the stated confidence, and so do their
    differences from the baseline.

    Parameters
    ----------
    scenarios : tuple of ScenarioResult
        In the order given.
    baseline : str
        The scenario from which differences are taken.
    confidence : float
        The confidence level.
    goal : {"min", "max"} or None
        Which end of the first response is best, if a best was sought.
    indifference : float or None
        The largest difference in the first response that does not matter.
    best : str or None
        The contender with the best mean, if a best was sought. It is proved only if `settled`.
    contenders : tuple of str
        The scenarios that may still be the best, the leader first.
    settled : bool
        Whether `best` is the best, or within `indifference` of it. Where no best was sought,
        whether each difference in the first response has a known sign or is within `indifference`.
    runs_to_settle : int or None
        About how many more runs would settle the best, if the means stay as they are.
    paired : bool
        Whether the differences pair the runs that have the same number.
    pairing_gain : float or None
        How many times the runs a typical difference would need without pairing.
    reopened : tuple of str
        The scenarios whose difference from the baseline, or from `best`, is clear for the model
        but not once the measurements' sampling error is allowed for. They make it unsettled.
    remarks : tuple of str
        Further notes on the method, such as what control variates gained.
    cautions : tuple of str
        Reasons to read the result with care.
    """

    scenarios: tuple[ScenarioResult, ...]
    baseline: str
    confidence: float
    goal: str | None = None
    indifference: float | None = None
    best: str | None = None
    contenders: tuple[str, ...] = ()
    settled: bool = False
    runs_to_settle: int | None = None
    paired: bool = False
    pairing_gain: float | None = None
    reopened: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def responses(self) -> tuple[str, ...]:
        """The responses' names. The first is the one by which a best is chosen."""
        return tuple(self.scenarios[0].responses)

    @property
    def replications(self) -> int:
        """The number of runs, over all scenarios."""
        return sum(scenario.replications for scenario in self.scenarios)

    def __getitem__(self, name: str) -> ScenarioResult:
        for scenario in self.scenarios:
            if scenario.name == str(name):
                return scenario
        raise unknown("scenario", name, (scenario.name for scenario in self.scenarios))

    @property
    def answer(self) -> str:
        """The conclusion in words. Its first sentence is the answer."""
        response = self.responses[0]
        means = {one.name: one.responses[response] for one in self.scenarios}
        if self.best is None:
            changes = {name: m.difference for name, m in means.items() if name != self.baseline}
            text = about_differences(response, self.baseline, changes)
        else:
            text = self._about_best(f"Its mean is {span(means[self.best])}.")
        if self.reopened:
            text = (
                f"For the inputs as fitted, {text[0].lower()}{text[1:]} The measurements behind "
                f"them leave open how {listing(self.reopened)} would compare in the real system."
            )
        return text

    def summary(self) -> dict[str, Any]:
        """The result as plain data.

        Returns
        -------
        dict
            What `workbench compare --json` prints.
        """
        scenarios = [
            {
                "name": one.name,
                "inputs": dict(one.inputs),
                "replications": one.replications,
                "responses": {name: mean.summary() for name, mean in one.responses.items()},
            }
            for one in self.scenarios
        ]
        keys = (
            "baseline best contenders settled runs_to_settle replications confidence goal "
            "indifference paired pairing_gain reopened cautions"
        )
        rest = {key: getattr(self, key) for key in keys.split()}
        return {"answer": self.answer, "scenarios": scenarios, **rest}

    def to_frame(self) -> pd.DataFrame:
        """The means and differences as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each response of each scenario.
        """
        import pandas as pd

        return pd.DataFrame(
            {"scenario": one.name, "response": name, "replications": one.replications}
            | mean.limits()
            | {f"difference_{key}": value for key, value in mean.difference.limits().items()}
            for name in self.responses
            for one in self.scenarios
            for mean in [one.responses[name]]
        )

    def explain(self) -> Explanation:
        """The answer, a table for each response, and how the intervals were made."""
        parts = [part for name in self.responses for part in response_tables(self, name)]
        return [self.answer, *parts, *method_notes(self), *self.cautions]

    def _about_best(self, mean: str) -> str:
        response, level = self.responses[0], percent(self.confidence)
        end = "lowest" if self.goal == "min" else "highest"
        if self.settled or (self.reopened and len(self.contenders) == 1):
            zone = f", or is within {self.indifference:g} of it" if self.indifference else ""
            return f"“{self.best}” has the {end} {response}{zone}, at {level} confidence. {mean}"
        if len(self.contenders) == 1:
            return f"“{self.best}” has the {end} {response} of those that ran reliably. {mean}"
        if self.runs_to_settle is None:
            mend = "More runs are unlikely to tell them apart"
        else:
            mend = f"About {format_cell(self.runs_to_settle)} more runs would settle it"
        if not self.indifference:
            mend += "; --indifference says what difference is too small to matter"
        return (
            f"The {end} {response} is not settled: at {level} confidence it belongs to "
            f"{listing(self.contenders, 'or')}. “{self.best}” leads. {mend}."
        )


def response_tables(comparison: Comparison, response: str) -> list[str | Table]:
    """One response's means and differences; then those with input uncertainty, and its periods."""
    each = {one.name: one.responses[response] for one in comparison.scenarios}
    level, base = f"{percent(comparison.confidence)} interval", comparison.baseline
    rows = [
        (name, comparison[name].replications, *cells(mean))
        + ((None, "baseline") if name == base else cells(mean.difference))
        for name, mean in each.items()
    ]
    columns = ("scenario", "runs", "mean", level, "difference", level)
    parts: list[str | Table] = [Table(response, columns, rows)]
    if wider := {name: mean for name, mean in each.items() if mean.with_inputs}:
        rows = [
            (name, cells(m.with_inputs)[1], d and cells(d)[1])
            for name, m in wider.items()
            for d in [m.difference_with_inputs]
        ]
        title = f"{response}, allowing for the measurements"
        parts.append(Table(title, ("scenario", "mean", "difference"), rows))
        for name, mean in wider.items():
            about = mean.difference_with_inputs or mean.with_inputs
            what = "the mean of" if about is mean.with_inputs else "the difference of"
            parts += [f"For {what} “{name}”: {' '.join(about.notes)}"] * bool(about.notes)
    for name, mean in each.items():
        parts += explain_periods(f"{response} in {name}", mean.over_time, comparison.confidence)
    return parts


def method_notes(comparison: Comparison) -> list[str]:
    """How to read the intervals, and what narrowed them."""
    note = (
        f"For each response, the means hold together at {percent(comparison.confidence)} "
        "confidence, and so do the differences."
    )
    if comparison.paired and len({one.replications for one in comparison.scenarios}) > 1:
        note += " A difference uses only the runs that its scenario shares with the baseline."
    return [note, *about_pairing(comparison.pairing_gain), *comparison.remarks]

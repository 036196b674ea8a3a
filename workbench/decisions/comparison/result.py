"""`Comparison`: what the runs say about a set of scenarios."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from workbench.data.display import Explained, Explanation, Table, format_cell, percent
from workbench.data.errors import unknown
from workbench.data.interval import Interval
from workbench.data.types import Inputs
from workbench.decisions.wording import cells, listing, span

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
    """

    difference: Interval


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
            if scenario.name == name:
                return scenario
        raise unknown("scenario", name, (scenario.name for scenario in self.scenarios))

    @property
    def answer(self) -> str:
        """The conclusion in words. Its first sentence is the answer."""
        return self._about_best() if self.best else self._about_differences()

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
                "responses": {
                    name: mean.limits() | {"difference": mean.difference.limits()}
                    for name, mean in one.responses.items()
                },
            }
            for one in self.scenarios
        ]
        keys = (
            "baseline best contenders settled runs_to_settle replications confidence goal "
            "indifference paired pairing_gain cautions"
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
        return [self.answer, *map(self.table, self.responses), *self.notes(), *self.cautions]

    def table(self, response: str) -> Table:
        """One response's means and differences, for display.

        Parameters
        ----------
        response : str
            The response's name.

        Returns
        -------
        Table
            A row a scenario.
        """
        rows = []
        for one in self.scenarios:
            mean = one.responses[response]
            base = one.name == self.baseline
            change = (None, "baseline") if base else cells(mean.difference)
            rows.append((one.name, one.replications, *cells(mean), *change))
        level = f"{percent(self.confidence)} interval"
        return Table(response, ("scenario", "runs", "mean", level, "difference", level), rows)

    def notes(self) -> list[str]:
        """How to read the intervals.

        Returns
        -------
        list of str
            Paragraphs.
        """
        notes = [
            f"For each response, the means hold together at {percent(self.confidence)} "
            "confidence, and so do the differences."
        ]
        if self.paired and len({one.replications for one in self.scenarios}) > 1:
            notes[0] += (
                " A difference uses only the runs that its scenario shares with the baseline."
            )
        if (gain := self.pairing_gain) is not None:
            if math.isinf(gain):
                effect = "removed all noise from a typical difference"
            elif gain >= 1.2:
                effect = (
                    f"made each run worth about {float(f'{gain:.2g}'):,g} for a typical difference"
                )
            else:
                effect = "did not help. They do once each source of randomness has its own stream"
            notes.append(f"Common random numbers {effect}.")
        return notes

    def _about_best(self) -> str:
        assert self.best is not None
        response, level = self.responses[0], percent(self.confidence)
        end = "lowest" if self.goal == "min" else "highest"
        mean = f"Its mean is {span(self[self.best].responses[response])}."
        if self.settled:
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

    def _about_differences(self) -> str:
        response = self.responses[0]
        others = {
            one.name: one.responses[response].difference
            for one in self.scenarios
            if one.name != self.baseline
        }
        if len(others) == 1:
            ((name, change),) = others.items()
            if change.low > 0:
                return f"“{name}” raises {response} by {span(change)} against “{self.baseline}”."
            if change.high < 0:
                fall = Interval(-change.estimate, -change.high, -change.low)
                return f"“{name}” lowers {response} by {span(fall)} against “{self.baseline}”."
            return (
                f"The runs show no clear difference in {response} between “{name}” and "
                f"“{self.baseline}”: it is {span(change)}."
            )
        lower = sorted((n for n in others if others[n].high < 0), key=lambda n: others[n].estimate)
        higher = [name for name, change in others.items() if change.low > 0]
        unclear = [name for name in others if name not in (*lower, *higher)]
        groups = {"lower in": lower, "higher in": higher, "not clearly different in": unclear}
        parts = [f"{words} {listing(names)}" for words, names in groups.items() if names]
        return f"Against “{self.baseline}”, {response} is {'; '.join(parts)}."

"""`Estimate`: what `simulate` gives."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from workbench.data.display import Explanation, Table, percent, rounded
from workbench.data.errors import unknown
from workbench.data.interval import Interval
from workbench.output.over_time import Period, explain_periods
from workbench.output.series.opening import WarmupCurve


@dataclass(frozen=True, repr=False, kw_only=True)
class WithInputs(Interval):
    """An interval that allows for the measurements' sampling error as well as the simulation's.

    Attributes
    ----------
    shares : mapping of str to float
        Each fitted input's share of the variance that the measurements cause.
    from_data : float
        The share of all the variance that is due to the measurements, and not to the simulation.
    unstable : float
        The share of resamples under which the system grows without settling, or fails.
    replications : int
        Those that this interval took, beside the ordinary ones.
    notes : tuple of str
        What would narrow it most, and any reason to doubt it.
    """

    shares: Mapping[str, float]
    from_data: float
    unstable: float
    replications: int
    notes: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """What `--json` prints for it."""
        return dict(vars(self))

    def explain(self, response: str = "The estimate") -> Explanation:
        """The interval with each input's share, and then the notes."""
        columns = ("low", "high", *(f"share of {name}" for name in self.shares))
        row = (
            *rounded(self.estimate, self.low, self.high)[1:],
            *(f"{share:.0%}" for share in self.shares.values()),
        )
        return [Table(f"{response}, allowing for the measurements", columns, [row]), *self.notes]


@dataclass(frozen=True, repr=False, kw_only=True)
class Estimate(Interval):
    """A response's estimate with its confidence interval, and how it was come by.

    With several responses this is the first one's, and `estimate[name]` gives any of them.

    Attributes
    ----------
    estimate, low, high, half_width : float
        The estimate and its interval at the level `confidence`.
    response, statistic : str
        What was estimated.
    replications, failed : int
        How many gave a number, which is 1 for one long run, and how many did not.
    observations : int or None
        Those kept in each replication; None where the model or a time sets the length.
    warmup : int
        The observations deleted from each.
    reached : bool
        False if a precision was asked for and is not met; `notes` then says why.
    notes : tuple of str
        What a reader must know before trusting the interval.
    warmup_time : float or None
        The time before which all is deleted, where the warm-up is in model time.
    variance_ratio : float or None
        How many plain replications each one is worth, where control variates corrected them.
    gain : str or None
        That in words.
    p10, p90 : float
        One replication in ten is below the first, and one in ten above the second. They are NaN
        with fewer than nine replications.
    over_time : tuple of Period
        With `every`, each period's `start`, `end`, `estimate`, `low`, `high`, `p10` and `p90`.
    with_inputs : WithInputs or None
        Where an input was fitted to measurements, the `low` and `high` that allow for their
        sampling error too, and each input's `shares` of it.
    fitted_inputs : mapping
        The distribution or the rates that the model was given for each such input.
    """

    response: str
    confidence: float
    replications: int
    observations: int | None
    warmup: int
    failed: int = 0
    reached: bool = True
    notes: tuple[str, ...] = ()
    statistic: str = "mean"
    warmup_time: float | None = None
    variance_ratio: float | None = None
    gain: str | None = None
    p10: float = field(default=math.nan, compare=False)
    p90: float = field(default=math.nan, compare=False)
    over_time: tuple[Period, ...] = ()
    with_inputs: WithInputs | None = None
    fitted_inputs: Mapping[str, Any] = field(default_factory=dict, compare=False)
    warmup_curve: WarmupCurve | None = field(default=None, compare=False)
    others: tuple[Estimate, ...] = field(default=(), compare=False)

    @property
    def responses(self) -> Mapping[str, Estimate]:
        """The estimate of each response, by name."""
        return {one.response: one for one in (self, *self.others)}

    def __getitem__(self, response: str) -> Estimate:
        if response not in self.responses:
            raise unknown("response", response, self.responses)
        return self.responses[response]

    def summary(self) -> dict[str, Any]:
        """What `--json` prints: the first response's keys, and each one's under `responses`."""
        each = {name: one._summary() for name, one in self.responses.items()}
        reached = all(one.reached for one in self.responses.values())
        return each[self.response] | {"reached": reached, "responses": each}

    def _summary(self) -> dict[str, Any]:
        apart = ("over_time", "with_inputs", "fitted_inputs", "warmup_curve", "others")
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in apart}
        if self.over_time:
            own["over_time"] = [period.summary() for period in self.over_time]
        if self.with_inputs is not None:
            own["with_inputs"] = self.with_inputs.summary()
        if self.fitted_inputs:
            own["fitted_inputs"] = {name: repr(one) for name, one in self.fitted_inputs.items()}
        return {"response": self.response, **self.limits(), "half_width": self.half_width} | own

    def all_notes(self) -> list[str]:
        """The notes on every response; one that holds for only some says for which."""
        each = self.responses
        notes = {note: note for one in each.values() for note in one.notes}
        for note in notes:
            names = [name for name, one in each.items() if note in one.notes]
            plain = len(names) == len(each) or note.startswith(names[0])
            notes[note] = note if plain else f"{', '.join(names)}: {note}"
        return list(notes.values())

    def answer(self) -> str:
        """This response's result in a sentence or two."""
        estimate, low, high = rounded(self.estimate, self.low, self.high)
        of = "" if self.statistic == "mean" or "(" in self.response else f" ({self.statistic})"
        text = f"{self.response}{of} is {estimate}"
        if not math.isnan(self.low):
            text += f" ({percent(self.confidence)} interval {low} to {high})"
        if self.with_inputs is not None:
            _, low, high = rounded(self.estimate, self.with_inputs.low, self.with_inputs.high)
            text += f", or {low} to {high} allowing for the measurements of the inputs"
        if self.p10 < self.p90:
            _, low, high = rounded(self.estimate, self.p10, self.p90)
            text += f". One run in ten is below {low}, and one in ten above {high}"
        return f"{text}."

    def effort(self) -> str:
        """What was simulated, in a sentence."""
        count = self.replications + self.failed
        text = f"From {count:,} replication{'s' * (count != 1)}"
        if self.observations:
            text += f" of {self.observations:,} observations"
        text += f", after a warm-up of {self.warmup:,}" * bool(self.warmup)
        if self.warmup_time:
            text += f", after a warm-up to time {self.warmup_time:g}"
        if self.with_inputs is not None:
            text += f", and {self.with_inputs.replications:,} at resampled inputs"
        fits = [f"{name} is fitted as {one!r}" for name, one in self.fitted_inputs.items()]
        gains = filter(None, (one.gain for one in self.responses.values()))
        return " ".join([". ".join([text, *fits]) + ".", *gains])

    def details(self) -> Explanation:
        """Each response's periods, and what its measured inputs add."""
        parts: list[str | Table] = []
        for name, one in self.responses.items():
            parts += explain_periods(name, one.over_time, self.confidence)
            parts += one.with_inputs.explain(name) if one.with_inputs else ()
        return parts

    def explain(self) -> Explanation:
        """The answers, what they took, the notes and the details."""
        answers = [one.answer() for one in self.responses.values()]
        return [*answers, self.effort(), *self.all_notes(), *self.details()]

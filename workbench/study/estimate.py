"""`Estimate`: what `simulate` gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from workbench.data.display import Explanation, Table, percent
from workbench.data.errors import unknown
from workbench.data.interval import Interval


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
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "others"}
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

    def explain(self) -> Explanation:
        """The estimates as a table, and then the notes."""
        columns = ("response", "estimate", "low", "high", "replications", "observations", "warm-up")
        rows = [
            (name, one.estimate, one.low, one.high, one.replications, one.observations, one.warmup)
            for name, one in self.responses.items()
        ]
        title = f"Estimates with {percent(self.confidence)} intervals"
        if not self.others:
            title = (
                f"{self.response} ({self.statistic}), with a {percent(self.confidence)} interval"
            )
        return [Table(title, columns, rows), *self.all_notes()]

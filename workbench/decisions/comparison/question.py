"""The question behind `compare`, and its conclusion from any table of runs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from workbench.data.errors import InputError, require_confidence, unknown
from workbench.data.factors import Factor, Space
from workbench.data.interval import Interval
from workbench.data.options import require_count, require_positive
from workbench.data.request import Request
from workbench.data.samples import Samples
from workbench.data.types import Floats, Inputs, Ints
from workbench.decisions.comparison.cautions import cautions, reliable
from workbench.decisions.comparison.controls import dropped_note, for_differences
from workbench.decisions.comparison.differences import JointIntervals, pairing_gain
from workbench.decisions.comparison.result import Comparison, ScenarioMean, ScenarioResult
from workbench.decisions.comparison.scenarios import Scenario
from workbench.decisions.comparison.screening import SAME_AFTER, Screen, gaps
from workbench.decisions.runs import by_number
from workbench.designs.question import Question
from workbench.output.controls.gain import gain_note

#: The runs of each scenario where no best is sought, and before any is dropped where one is.
REPLICATIONS, FIRST_STAGE = 30, 10
#: The default budget of a selection, for each scenario.
BUDGET_EACH = 200
#: Each round adds this share of the contenders' runs, so that rounds are few.
_GROWTH = 0.1


@dataclass(frozen=True)
class Compare(Question[Comparison]):
    """Run `scenarios` equally often or, with `best`, until all but one are beaten.

    The arguments are those of `workbench.compare`. A point is the index of a scenario.
    """

    scenarios: Sequence[Scenario]
    baseline: str | None = None
    best: str | None = None
    indifference: float | None = None
    replications: int | None = None
    confidence: float = 0.95
    paired: bool = True

    def __post_init__(self) -> None:
        require_confidence(self.confidence)
        if self.baseline is not None and self.baseline not in self._names:
            raise unknown("baseline", self.baseline, self._names)
        if self.best not in (None, "min", "max"):
            raise InputError(f"best is min or max, not {self.best!r}.")
        if self.indifference is not None:
            require_positive("indifference", self.indifference)
        if self.replications is not None:
            require_count("replications", self.replications, least=2)
        index = Factor("scenario", 0, len(self.scenarios) - 1, integer=True)
        object.__setattr__(self, "space", Space((index,)))

    @cached_property
    def _names(self) -> list[str]:
        return [scenario.name for scenario in self.scenarios]

    @property
    def _base(self) -> int:
        return self._names.index(self.baseline or self._names[0])

    def budget(self, given: int | None) -> int:
        """The budget to run with. Refuses one that cannot pay for the first round."""
        count = len(self.scenarios)
        if given is None:
            each = self.replications or REPLICATIONS
            return count * (max(BUDGET_EACH, 2 * each) if self.best else each)
        require_count("budget", given)
        if given < (least := count * (self.replications or 2)):
            raise InputError(
                f"A budget of {given:,} is too small for {count} scenarios with "
                f"{self.replications or 2} runs each. Raise it to {least:,} or more."
            )
        return given

    def inputs(self, point: tuple[float, ...]) -> Inputs:
        return self.scenarios[round(point[0])].inputs

    def ask(self, samples: Mapping[str, Samples], budget: int | None) -> list[Request]:
        attempts, count = self._attempts(samples), len(self.scenarios)
        if not attempts.any():
            room = math.inf if budget is None else budget // count
            usual = FIRST_STAGE if self.best else REPLICATIONS if budget is None else room
            rows, each = np.arange(count), self.replications or min(usual, room)
        elif self.best:
            losses = self._losses(self._table(self._used(next(iter(samples.values())), attempts)))
            rows = self._contenders(losses, attempts, sequential=True)
            if len(rows) < 2 or _identical(losses[rows]):
                return []
            each = math.ceil(_GROWTH * attempts.max())
            each = each if budget is None else min(each, budget // len(rows))
        else:
            return []
        return [Request((float(row),), int(each)) for row in rows if each]

    def conclude(self, samples: Mapping[str, Samples]) -> Comparison:
        attempts = self._attempts(samples)
        used = {name: self._used(one, attempts) for name, one in samples.items()}
        tables = {name: self._table(one) for name, one in used.items()}
        notes = (
            gain_note(one) if one is samples[name] else dropped_note(name)
            for name, one in used.items()
        )
        found = self.conclude_tables(tables, attempts, sequential=bool(self.best))
        return replace(found, remarks=tuple(filter(None, notes)))

    def conclude_tables(
        self, tables: Mapping[str, Floats], attempts: Ints, *, sequential: bool = False
    ) -> Comparison:
        """The comparison from a table for each response: a row a scenario, a column a run."""
        count, base = len(self.scenarios), self._base
        means, changes = (
            JointIntervals(n, self.confidence, sequential) for n in (count, count - 1)
        )

        def summarise(table: Floats, row: int) -> ScenarioMean:
            change = Interval(0.0, 0.0, 0.0)
            if row != base:
                change = changes.difference(table[row], table[base], self.paired)
            mean = means.mean(table[row])
            return ScenarioMean(mean.estimate, mean.low, mean.high, change)

        results = tuple(
            ScenarioResult(
                name, inputs, int(attempts[row]), {r: summarise(t, row) for r, t in tables.items()}
            )
            for row, (name, inputs) in enumerate(self.scenarios)
        )
        response, table = next(iter(tables.items()))
        zone = self.indifference or 0.0
        differences = [
            one.responses[response].difference for one in results if one != results[base]
        ]
        comparison = Comparison(
            scenarios=results,
            baseline=self._names[base],
            confidence=self.confidence,
            goal=self.best,
            indifference=self.indifference,
            settled=all(
                d.low > 0 or d.high < 0 or -zone < d.low <= d.high < zone for d in differences
            ),
            paired=self.paired,
            pairing_gain=pairing_gain(table, base) if self.paired else None,
            cautions=tuple(cautions(self._names, tables, attempts, base, ranked=bool(self.best))),
        )
        return self._select(comparison, table, attempts, sequential) if self.best else comparison

    def _select(
        self, comparison: Comparison, table: Floats, attempts: Ints, sequential: bool
    ) -> Comparison:
        losses = self._losses(table)
        if not len(rows := self._contenders(losses, attempts, sequential)):
            return replace(comparison, settled=False)
        rows = rows[np.argsort(np.nanmean(losses[rows], axis=1), kind="stable")]
        screen, found = self._screen(sequential), gaps(losses[rows], self.paired)
        settled = len(rows) == 1
        if self.indifference and not sequential:
            # Multiple comparisons with the best (Hsu 1984): no rival can lead by more than this.
            reach = screen.margin(found.error, found.freedom) + found.mean
            settled = bool((reach[0, 1:] <= self.indifference).all())
        return replace(
            comparison,
            best=self._names[rows[0]],
            contenders=tuple(self._names[row] for row in rows),
            settled=settled and bool(reliable(losses, attempts).all()),
            runs_to_settle=None if settled else screen.runs_to_settle(found, 0),
        )

    def _screen(self, sequential: bool) -> Screen:
        return Screen(len(self.scenarios), self.confidence, self.indifference, sequential)

    def _contenders(self, losses: Floats, attempts: Ints, sequential: bool) -> Ints:
        """The rows not yet beaten. A scenario that missed the last round was beaten before it."""
        running = reliable(losses, attempts)
        if sequential:
            running &= attempts == attempts.max()
        if len(rows := np.flatnonzero(running)) < 2:
            return rows
        return rows[self._screen(sequential).survivors(gaps(losses[rows], self.paired))]

    def _losses(self, table: Floats) -> Floats:
        return -table if self.best == "max" else table

    def _attempts(self, samples: Mapping[str, Samples]) -> Ints:
        rows = range(len(self.scenarios))
        return np.array(
            [max((s.attempts((r,)) for s in samples.values()), default=0) for r in rows]
        )

    def _used(self, samples: Samples, attempts: Ints) -> Samples:
        """With or without control variates, whichever tells the scenarios still running apart."""
        running = np.flatnonzero(attempts == attempts.max()).tolist()
        running.sort(key=lambda row: row != self._base)
        return for_differences(samples, running) if self.paired else samples

    def _table(self, samples: Samples) -> Floats:
        return by_number(samples, [(row,) for row in range(len(self.scenarios))])


def _identical(losses: Floats) -> bool:
    shared = losses[:, np.isfinite(losses).all(axis=0)]
    return shared.shape[1] >= SAME_AFTER and not np.ptp(shared, axis=0).any()

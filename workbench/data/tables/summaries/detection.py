"""Telling summary rows from runs, by a table's structure.

A summary row is set apart by a mark, such as a word where the run's number belongs, and its values
are a statistic of other rows. With both it is left out. With only one of them, in a place where
summaries stand, the table is refused until the user says which it is.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NoReturn

import numpy as np

from workbench.data.errors import InputError
from workbench.data.tables.columns import Columns
from workbench.data.tables.sheet import Sheet, TableFormat
from workbench.data.tables.summaries.aggregates import Aggregates, Match, Scopes
from workbench.data.tables.summaries.marks import (
    SUMMARY_WORD,
    Mark,
    Where,
    find_marks,
    names_a_statistic,
)
from workbench.data.types import Ints

#: The chance of an accident below which equal values prove a summary, by where its mark is.
_PROOF = {Where.COUNTER: 0.02, Where.FACTOR: 0.02, Where.LABELS: 1e-3}
_CENTRAL = ("mean", "sum")
_ROWS_TO_TRY = 12
_ROWS_TO_STUDY = 2_000
_CLOSING_ROWS = 8


def leave_out_summaries(
    columns: Columns,
    form: TableFormat,
    responses: Sequence[int],
    factors: Sequence[int],
    parts: Sequence[Ints] | None = None,
) -> list[str]:
    """Take summary rows and those that the user skips out of use, and say which they were.

    `parts` are sets of rows that are judged apart, such as each response of long format.
    """
    sheet = columns.sheet
    columns.excuse(sheet.chosen(form.skip_rows, "--skip-rows"))
    kept = sheet.chosen(form.keep_rows, "--keep-rows")
    summaries: list[int] = []
    unnumbered: list[int] = []
    for part in [np.arange(len(sheet.rows))] if parts is None else parts:
        rows = part[columns.live[part]]
        if len(rows) > 2 and not kept[rows].all():
            found = _Detector(columns, rows, responses, factors, set(np.flatnonzero(kept).tolist()))
            summaries += found.summaries()
            unnumbered += found.unnumbered
    columns.excuse(summaries)
    notes = left_out(sheet, summaries)
    if unnumbered:
        notes.append(
            f"Kept, though not numbered like the others: {sheet.listed(sorted(unnumbered))} of "
            f"{sheet.source}. To leave a row out, give --skip-rows."
        )
    return notes


def leave_out_labelled(columns: Columns, factors: Sequence[int]) -> list[str]:
    """In a table with no results to compare, take out rows that a word marks as summaries."""
    marks, _ = find_marks(columns, np.flatnonzero(columns.live), [], factors)
    rows = sorted(
        row for row, mark in marks.items() if mark.where and names_a_statistic(mark.label)
    )
    columns.excuse(rows)
    return [f"Left out as summaries of other rows: {columns.sheet.listed(rows)}."] if rows else []


def left_out(sheet: Sheet, summaries: Sequence[int]) -> list[str]:
    """The note on summary rows, if there are any."""
    count = f" ({len(summaries):,} in all)" * (len(summaries) > 8)
    note = (
        f"Left out as summaries of other rows: {sheet.listed(sorted(summaries))} of "
        f"{sheet.source}{count}. To keep a row, give --keep-rows."
    )
    return [note] if summaries else []


def refuse(sheet: Sheet, rows: Sequence[int], why: str) -> NoReturn:
    """Ask the user whether `rows` are summaries."""
    numbers = ",".join(map(str, sheet.rows[rows[:40]])) + ",..." * (len(rows) > 40)
    raise InputError(
        f"{sheet.source}, row {sheet.rows[rows[0]]} {why}, so it may be a summary. If it is, "
        f"give --skip-rows {numbers}; if not, --keep-rows {numbers} or --keep-rows all."
    )


class _Detector:
    """The rows of one response, of which those with no mark are taken for runs."""

    def __init__(
        self,
        columns: Columns,
        rows: Ints,
        responses: Sequence[int],
        factors: Sequence[int],
        kept: set[int],
    ) -> None:
        self.columns, self.sheet, self.rows, self.kept = columns, columns.sheet, rows, kept
        self.responses, self.factors = responses, factors
        numeric = [column for column in factors if columns.is_numeric(column)]
        self.aggregates = Aggregates(columns, responses, numeric)
        marks, self.numbered = find_marks(columns, rows, responses, factors)
        self.marks = {row: mark for row, mark in sorted(marks.items()) if row not in kept}
        self.unnumbered: list[int] = []
        self._points = cache(lambda: [columns.codes(column) for column in factors])

    def summaries(self) -> list[int]:
        """The summary rows."""
        proven, matches = self._prove()
        # A label that proved nothing is a run's, and that run counts in the sums of others.
        if idle := [
            r for r, m in self.marks.items() if m.where is Where.LABELS and r not in matches
        ]:
            for row in idle:
                if row == self.rows[-1] and self._is_closing_total(row):
                    refuse(self.sheet, [row], "has a label that no other row has")
                del self.marks[row]
            proven, matches = self._prove()
        for block in self._blocks():
            if proven.intersection(block):
                rest = [row for row in block if row not in proven]
                rest = [row for row in rest if self.marks[row].label or self._has_result(row)]
                proven.update(row for row in rest if not self._is_at_a_point(row))
            for row in (row for row in block if row not in proven):
                self._settle(row, block, matches.get(row), proven)
        self.runs = np.setdiff1d(self.rows, list(proven), assume_unique=True)
        if not self.numbered[-1] and not proven.intersection(self.rows[-1:].tolist()):
            proven.update(self._unmarked_closing())
        if not self.numbered.any() and not proven:
            self._refuse_unmarked_means()
        return list(proven)

    def _prove(self) -> tuple[set[int], dict[int, Match]]:
        """The marked rows that are surely summaries, and what each marked row equals."""
        self.runs = np.setdiff1d(self.rows, list(self.marks), assume_unique=True)
        self.scopes = Scopes(self.runs, list(self.marks), self._points)
        kinds: dict[Mark, list[int]] = defaultdict(list)
        for row, mark in self.marks.items():
            kinds[mark].append(row)
        proven: set[int] = set()
        matches: dict[int, Match] = {}
        for mark, rows in kinds.items():
            found: dict[int, Match] = {}
            for tried, row in enumerate(rows, 1):
                if (match := self._match(row, turn=(tried - 1, len(rows)))) is not None:
                    found[row] = match
                if tried == _ROWS_TO_TRY and len(found) < tried / 2:
                    break
            named, most = names_a_statistic(mark.label), len(found) >= 0.75 * len(rows)
            chance = math.prod(match.chance for match in found.values())
            if most and chance < _PROOF[mark.where] * (10 if named else 1):
                proven.update(found)
            if most or mark.where is not Where.LABELS:
                matches |= found
            if mark.where is not Where.LABELS:
                rest = (row for row in rows[:_ROWS_TO_STUDY] if row not in proven)
                proven.update([row for row in rest if self._is_no_run(row, named, row in found)])
        return proven, matches

    def _is_no_run(self, row: int, named: bool, matched: bool) -> bool:
        """Whether a marked row is a summary, though its responses alone do not prove it.

        They may be stale, since runs get edited; a caption or a row of units has none.
        """
        mark = self.marks[row]
        if named and mark.where is Where.COUNTER:
            return matched or not self._is_at_a_point(row)
        if named:
            return self._match(row, slack=0.05) is not None
        used = (c for c in (*self.responses, *self.factors) if self.columns.is_numeric(c))
        if row == self.rows[0] and mark.label not in ("", "#"):
            return all(math.isnan(self.columns.parsed(column)[0][row]) for column in used)
        return row > self.runs[-1:].sum() and self.aggregates.sums_a_factor(row, self.runs)

    def _match(self, row: int, slack: float = 0.0, turn: tuple[int, int] = (0, 1)) -> Match | None:
        best = None
        for others in self.scopes.of(row, *turn):
            match = self.aggregates.match(row, others, slack)
            if match is not None and (best is None or match.chance < best.chance):
                best = match
            if best is not None and best.chance < 0.1:
                break
        return best

    def _is_at_a_point(self, row: int, runs: Ints | None = None) -> bool:
        """Whether each of a row's factors has a value that one of the `runs` has."""
        points, runs = self._points(), self.runs if runs is None else runs
        return bool(points) and all((codes[runs] == codes[row]).any() for codes in points)

    def _is_closing_total(self, row: int) -> bool:
        """Whether a row's label names a statistic, and is neither a level nor a remark."""
        mark = self.marks[row]
        cells = self.sheet.columns[mark.column]
        is_level = (cells[self.rows] == cells[row]).sum() > 1
        is_remark = self.columns.blank(mark.column)[self.rows].any()
        return names_a_statistic(mark.label) and not (is_level or is_remark)

    def _blocks(self) -> list[list[int]]:
        """The marked rows, in groups with no run between them."""
        blocks: dict[int, list[int]] = defaultdict(list)
        for row, at in zip(self.marks, np.searchsorted(self.runs, list(self.marks)), strict=True):
            blocks[at].append(row)
        return list(blocks.values())

    def _settle(self, row: int, block: list[int], match: Match | None, proven: set[int]) -> None:
        """Decide a marked row that its own values did not prove to be a summary."""
        mark = self.marks[row]
        beside = bool(proven.intersection(block))
        worded = bool(mark.label) and "#" not in mark.label
        if match is not None and match.chance > 0.2 and not (beside or worded):
            match = None  # Runs tie as often as this.
        if beside and (match is not None or (mark.where and names_a_statistic(mark.label))):
            proven.add(row)  # A minimum or a median, among other statistics.
        elif mark.where is Where.FACTOR:
            return  # It is refused, or left out, when the factor is read.
        elif match is not None and (mark.where is Where.COUNTER or SUMMARY_WORD.search(mark.label)):
            refuse(
                self.sheet, [row], f"is set apart, and equals the {match.statistic} of other rows"
            )
        elif mark.where is Where.COUNTER and self._has_result(row):
            outer = not len(self.runs) or not self.runs[0] < row < self.runs[-1]
            recurs = worded and sum(other == mark for other in self.marks.values()) > 1
            if (worded and (outer or beside or recurs)) or (
                not mark.label and (outer or beside) and not self._is_at_a_point(row)
            ):
                refuse(self.sheet, [row], "is not numbered like the others")
            self.unnumbered.append(row)

    def _has_result(self, row: int) -> bool:
        return any(math.isfinite(self.columns.parsed(c)[0][row]) for c in self.responses)

    def _unmarked_closing(self) -> list[int]:
        """Closing rows that bear no mark, where the first is the sum or mean of all above it."""
        for size in range(len(self.runs) - 1, max(len(self.runs) - _CLOSING_ROWS, 3), -1):
            row, above = int(self.runs[size]), self.runs[:size]
            match = None if row in self.kept else self.aggregates.match(row, above, among=_CENTRAL)
            closing = self.runs[size:].tolist()
            if match is None or not match.chance < (0.02 if match.whole else 1e-4):
                if row not in self.kept and self.aggregates.sums_a_factor(row, above):
                    refuse(self.sheet, closing, "holds the sum of a factor over the rows above it")
                continue
            values = np.abs(self.columns.parsed(self.responses[0])[0])
            # A series that doubles at each row also ends with about the sum of the rest.
            if match.statistic == "sum" and values[row] > 2.5 * np.nanmax(values[above]):
                if len(closing) == 1 and (match.whole or size > 20):
                    return closing
            elif match.whole and self._is_at_a_point(row, above) and values[row] in values[above]:
                continue  # A centre point, run again.
            refuse(self.sheet, closing, f"equals the {match.statistic} of the rows above it")
        return []

    def _refuse_unmarked_means(self) -> None:
        """Refuse a table in which each point's last row is the mean of its others."""
        if not self.factors:
            return
        runs = self.runs[:5_000]
        changes = np.any([np.diff(codes[runs]) != 0 for codes in self._points()], axis=0)
        groups = np.split(runs, np.flatnonzero(changes) + 1)
        chance = 1.0
        for group in groups[:_ROWS_TO_TRY]:
            match = self.aggregates.match(int(group[-1]), group[:-1], among=_CENTRAL)
            if match is None or int(group[-1]) in self.kept or len(groups) < 2:
                return
            chance *= match.chance
        if chance < 1e-4:
            refuse(
                self.sheet,
                [group[-1] for group in groups],
                "equals a statistic of its point's rows",
            )

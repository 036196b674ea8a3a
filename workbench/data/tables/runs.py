"""What one run is: rows for the steps or the agents of a run become one replication."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.data.errors import InputError
from workbench.data.tables.columns import Columns
from workbench.data.tables.roles import CLOCK, PERIOD, Role, role, squeeze
from workbench.data.tables.sheet import TableFormat
from workbench.data.types import Floats, Ints


@dataclass(frozen=True)
class Counters:
    """The columns that tell runs apart, and those that count within a run."""

    runs: tuple[int, ...]
    scenarios: tuple[int, ...]
    step: int | None
    agent: int | None

    @classmethod
    def of(cls, columns: Columns, form: TableFormat, used: Collection[int]) -> "Counters":
        """Those that the user named; else those not `used` that have the usual names."""
        sheet = columns.sheet
        step = sheet.find(form.step) if form.step else None

        def usual(wanted: Role) -> tuple[int, ...]:
            free = (c for c in range(len(sheet.names)) if c not in used and c != step)
            return tuple(c for c in free if role(sheet.names[c]) is wanted)

        if form.run == "none":
            return cls((), (), None, None)
        runs = (sheet.find(form.run),) if form.run else usual(Role.RUN)
        if step is None:
            steps = (c for c in usual(Role.STEP) if c not in runs and columns.is_numeric(c))
            whole = [c for c in steps if not np.nansum(columns.parsed(c)[0] % 1)]
            # NetLogo's own counter, ahead of a reporter such as `ticks`.
            step = min(whole, key=lambda c: not sheet.names[c].startswith("["), default=None)
        if not (form.run or form.step):
            _require_one_meaning(columns, runs)
        ids = (c for c in usual(Role.ROW) if runs and squeeze(sheet.names[c]) == "id")
        agent = next((c for c in (*usual(Role.AGENT), *ids) if c not in runs), None)
        return cls(runs, usual(Role.SCENARIO), step, agent)


def _require_one_meaning(columns: Columns, runs: Sequence[int]) -> None:
    """An `iteration` that varies within a `run` may count its steps, or its replications."""
    names = {squeeze(columns.sheet.names[column]): column for column in runs}
    outer = next((c for name, c in names.items() if name.startswith("run")), None)
    if outer is None or (inner := names.get("iteration")) is None:
        return
    held = np.isfinite(columns.parsed(inner)[0])
    groups = join([columns.codes(outer)[held]], int(held.sum()))
    if held.any() and not is_constant_within(groups, columns.codes(inner)[held]):
        run, iteration = columns.sheet.names[outer], columns.sheet.names[inner]
        raise InputError(
            f"{iteration!r} varies within each {run!r}. If it counts a run's steps, give --step "
            f"{iteration}; if it counts replications, give --run none."
        )


def join(codes: Iterable[Any], size: int) -> Ints:
    """One code from 0 for each combination of `codes`, in order of first appearance."""
    import pandas as pd

    joined = np.zeros(size, dtype=np.int64)
    for one in codes:
        own, distinct = pd.factorize(one, use_na_sentinel=False)
        joined = pd.factorize(joined * len(distinct) + own)[0]
    return joined


def is_constant_within(groups: Ints, values: Any) -> bool:
    """Whether each of the `groups`, numbered as by `join`, holds one value."""
    return bool(join([groups, values], len(groups)).max() == groups.max())


class Runs:
    """Groups the `rows` of one response, which lie at `points`, into runs."""

    def __init__(
        self, columns: Columns, counters: Counters, form: TableFormat, rows: Ints, points: Floats
    ) -> None:
        self._columns, self._counters, self._form = columns, counters, form
        self._rows, self._points = rows, points
        self._names = columns.sheet.names
        self.notes: list[str] = []

    def collapse(self, values: Floats, spare: Sequence[int]) -> tuple[Ints, Floats]:
        """Each run's first place among the rows, and its value. `spare` columns are not in use."""
        size = len(self._rows)
        runs = self._identify()
        if runs is None or runs.max() + 1 == size:
            if self._form.per_run and runs is None:
                raise InputError("--per-run needs the column that numbers the runs. Give --run.")
            return np.arange(size), values
        within = [c for c in spare if not is_constant_within(runs, self._codes(c))]
        step, agent = self._inner(runs, within)
        how = self._form.per_run
        if how is None and step is None and agent is None:
            if self._are_separate(runs, within):
                return np.arange(size), values
            if not is_constant_within(runs, values):
                raise self._ambiguity(runs)
        count = runs.max() + 1
        firsts = np.unique(runs, return_index=True)[1]
        taken, values = self._reduce(runs, values, step, agent)
        self.notes.append(f"{size:,} rows were read as {count:,} runs, {taken}.")
        return firsts, values

    def _codes(self, column: int) -> Ints:
        return self._columns.codes(column)[self._rows]

    def _numbers(self, column: int) -> Floats:
        return self._columns.parsed(column)[0][self._rows]

    def _identify(self) -> Ints | None:
        """The run of each row, or None if nothing tells runs apart."""
        counters, size = self._counters, len(self._rows)
        ids = [codes for codes in map(self._codes, counters.runs) if np.ptp(codes)]
        for column in counters.runs:
            if self._columns.blank(column)[self._rows].any():  # Such rows share no number.
                ids.append(np.where(self._columns.blank(column)[self._rows], self._rows, -1))
        self._ids = join(ids, size)
        if ids and self._ids.max() + 1 == size:
            return self._ids
        if not ids and counters.step is None and counters.agent is None:
            return None
        self._ids = join([self._ids, *map(self._codes, counters.scenarios)], size)
        runs = join([self._ids, *self._points.T], size)
        inner = [column for column in (counters.step, counters.agent) if column is not None]
        if not inner or (not ids and counters.step is None):
            return runs if ids else self._restarts(runs, inner[0])
        if join([runs, *map(self._codes, inner)], size).max() + 1 == size and ids:
            return runs
        restarted = self._restarts(runs, inner[0]) if len(inner) == 1 or not ids else None
        return restarted if restarted is not None else runs if ids else None

    def _restarts(self, groups: Ints, counter: int) -> Ints | None:
        """Runs that start wherever a `counter` falls back, if it otherwise climbs evenly."""
        order = np.argsort(groups, kind="stable")
        same = np.diff(groups[order]) == 0
        steps = np.diff(self._numbers(counter)[order])
        rises = steps[same & (steps > 0)]
        even = len(rises) > 3 and np.mean(rises == np.median(rises)) >= 0.8
        if not (self._form.step or (even and len(rises) >= np.sum(same & (steps < 0)))):
            return None
        if counter == self._counters.agent and not (same & (steps < 0)).any():
            return None  # It may as well number the runs.
        starts = ~same | (steps < 0) | ((steps == 0) & (self._counters.agent is None))
        runs = np.empty(len(groups), dtype=np.int64)
        runs[order] = np.concatenate([[0], np.cumsum(starts)])
        return join([runs], len(runs))

    def _inner(self, runs: Ints, within: Sequence[int]) -> tuple[int | None, int | None]:
        """The step and the agent counter, where they vary within a run."""
        step, agent = (
            None if column is None or is_constant_within(runs, self._codes(column)) else column
            for column in (self._counters.step, self._counters.agent)
        )
        clocks = (c for c in within if CLOCK.fullmatch(squeeze(self._names[c])))
        for clock in clocks if step is None and self._is_global() else ():
            # Steps fall at the same times in all runs. Events do not.
            if 2 * (join([self._codes(clock)], len(runs)).max() + 1) <= len(runs):
                step = clock
        if step is not None and agent is not None:
            once = join([runs, self._codes(agent)], len(runs)).max() + 1 == len(runs)
            step = None if once and not self._form.step else step  # A log of who left when.
        return step, agent

    def _is_global(self) -> bool:
        """Whether each run number belongs to one point, and does not start again at the next."""
        return all(is_constant_within(self._ids, column) for column in self._points.T)

    def _are_separate(self, runs: Ints, within: Sequence[int]) -> bool:
        """Whether a replication counter merely goes round again, as in a second batch of runs."""
        names = [self._names[column] for column in within]
        timed = any(p.fullmatch(squeeze(name)) for name in names for p in (CLOCK, PERIOD))
        order = np.argsort(join(self._points.T, len(runs)), kind="stable")
        adjacent = (np.diff(runs[order]) == 0).any()
        if self._form.run or self._is_global() or timed or adjacent:
            return False
        differ = f" They differ in {', '.join(names)}, which no factor covers." if names else ""
        self.notes.append(
            f"Some rows share their factors and their {self._id_names()}, and were read as "
            f"separate runs.{differ} If they are parts of one run, give --per-run."
        )
        return True

    def _id_names(self) -> str:
        return " and ".join(repr(self._names[column]) for column in self._counters.runs)

    def _ambiguity(self, runs: Ints) -> InputError:
        shared = self._rows[runs == np.argmax(np.bincount(runs) > 1)]
        sheet = self._columns.sheet
        return InputError(
            f"{sheet.source}, {sheet.listed(shared)}: these share their factors and their "
            f"{self._id_names()}. If they are parts of one run, give --per-run last, mean or sum. "
            "If each is a run, give --run none, or name the column that differs with --factor."
        )

    def _reduce(
        self, runs: Ints, values: Floats, step: int | None, agent: int | None
    ) -> tuple[str, Floats]:
        """How each run's rows became one value, and those values."""
        import pandas as pd

        how = self._form.per_run
        if step is not None and how in (None, "last"):
            steps = pd.Series(self._numbers(step))
            last = (steps == steps.groupby(runs).transform("max")).to_numpy()
            ends = steps[last].min(), steps[last].max()
            at = f"{ends[0]:g}" if ends[0] == ends[1] else f"from {ends[0]:g} to {ends[1]:g}"
            taken = f"each at its last {self._names[step]!r} ({at})"
            runs, values, count = runs[last], values[last], runs.max() + 1
            if not is_constant_within(join([runs], len(runs)), values):
                if agent is None and how is None:
                    self._rows = self._rows[last]
                    raise self._ambiguity(runs)
                taken += ", as the mean of its rows there"
            means = pd.Series(values).groupby(runs).mean().reindex(range(count))
            return f"{taken}. Change that with --per-run", means.to_numpy()
        groups = pd.Series(values).groupby(runs)
        if how is None:
            if is_constant_within(runs, values):
                return "each with the one value that its rows share", groups.first().to_numpy()
            assert agent is not None
            over = f"each as the mean over its {self._names[agent]!r}. Change that with --per-run"
            return over, groups.mean().to_numpy()
        options = {"min_count": 1} if how == "sum" else {"skipna": False} if how == "last" else {}
        return f"each as the {how} of its rows", getattr(groups, how)(**options).to_numpy()

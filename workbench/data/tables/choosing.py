"""Which columns are the factors, where the user has not said."""

from collections.abc import Collection, Sequence

import numpy as np

from workbench.data.errors import InputError
from workbench.data.tables import netlogo
from workbench.data.tables.columns import Columns
from workbench.data.tables.roles import Role, role
from workbench.data.tables.runs import Counters, is_constant_within, join
from workbench.data.types import Ints


def candidates(columns: Columns, counters: Counters, used: Collection[int]) -> list[int]:
    """The columns that are not `used`, and are not counters or remarks by their names."""
    names = columns.sheet.names
    counting = (*counters.runs, counters.step, counters.agent)
    return [
        column
        for column, name in enumerate(names)
        if column not in (*used, *counting) and role(name) not in (Role.ROW, Role.RUN, Role.NOTE)
    ]


def likely_factors(columns: Columns, free: Sequence[int], *, sifted: bool) -> list[int]:
    """Those of the `free` columns that are not, by their look, outputs, remarks or row numbers.

    Until the summary rows are `sifted` out, they may account for a factor's blanks.
    """
    names = columns.sheet.names
    if netlogo.RUN in names and netlogo.STEP in names:
        before = [column for column in free if column < names.index(netlogo.STEP)]
        free = before if any(np.ptp(columns.codes(column)) for column in before) else free
    if names[:1] == ["Scenario"] and "" in names[2:]:  # JaamSim leaves room after each output.
        free = [column for column in free if column < names.index("", 2) - 1]
    free = [column for column in free if _is_filled(columns, column, sifted)] or free
    for column in (column for column in free if len(free) > 1 and _names_rows(columns, column)):
        rest = [other for other in free if other != column]
        size = len(columns.live)
        # Beside factors that never repeat, 1, 2, 3... may be a factor itself.
        varied = any(1 < columns.codes(other).max() + 1 <= 0.75 * size for other in rest)
        if varied or (
            not columns.is_numeric(column) and any(np.ptp(columns.codes(c)) for c in rest)
        ):
            free = rest
    return list(free)


def _is_filled(columns: Columns, column: int, sifted: bool) -> bool:
    filled = ~columns.blank(column)[columns.live]
    if filled.sum() > (0.4 if columns.is_numeric(column) else 0.8) * len(filled):
        return True
    levels = len(np.unique(columns.codes(column)[columns.live][filled]))
    return not sifted and 2 <= levels <= filled.sum() / 2 and filled.mean() > 0.15


def _names_rows(columns: Columns, column: int) -> bool:
    """Whether a column holds 1, 2, 3... down the table, or a different label in every row."""
    size = columns.live.sum()
    if not columns.is_numeric(column):
        return size > 5 and len(np.unique(columns.codes(column)[columns.live])) == size
    numbers = columns.parsed(column)[0][~columns.excused]
    held = numbers[np.isfinite(numbers)]
    return len(held) > 5 and held[0] in (0, 1) and bool((np.diff(held) == 1).all())


def choose_factors(
    columns: Columns, counters: Counters, free: Sequence[int], rows: Ints
) -> tuple[list[str], list[str]]:
    """The names of the `free` columns that the design varied over `rows`, and a note on them."""
    names, likely = columns.sheet.names, likely_factors(columns, free, sifted=True)
    codes = {column: columns.codes(column)[rows] for column in likely}
    codes = {column: own for column, own in codes.items() if len(own) and np.ptp(own)}
    if not codes and counters.step is not None and np.ptp(columns.codes(counters.step)):
        return [names[counters.step]], []
    if not codes:
        raise InputError(f"No other column of {columns.sheet.source} varies, so it has no factor.")
    varying = len(codes)
    if varying > 1:
        ids = [columns.codes(column)[rows] for column in counters.runs]
        inner = [columns.codes(c)[rows] for c in (counters.step, counters.agent) if c is not None]
        labels = [own for column, own in codes.items() if column in counters.scenarios]
        if inputs := {c: own for c, own in codes.items() if c not in counters.scenarios}:
            chosen = _designed(inputs, ids, inner, labels)
            points = join(chosen.values(), len(rows))
            # A scenario's name is a factor only if the other columns do not tell scenarios apart.
            extra = [c for c in counters.scenarios if c in codes]
            extra = [c for c in extra if not is_constant_within(points, codes[c])]
            codes = {column: codes[column] for column in sorted([*chosen, *extra])}
    found = [names[column] for column in codes]
    note = f"The factors were taken to be {', '.join(found)}. Choose with --factor."
    return found, [note] * (varying > 1 or len(likely) < len(free))


def _designed(
    codes: dict[int, Ints], ids: Sequence[Ints], inner: Sequence[Ints], labels: Sequence[Ints]
) -> dict[int, Ints]:
    """The columns without those that the counters show to be outputs."""
    size = len(next(iter(codes.values())))
    runs = join([*ids, *labels], size)
    if ids and runs.max() + 1 < size:
        # What changes within a run is no input, provided that the run's number is its own.
        fixed = {column: own for column, own in codes.items() if is_constant_within(runs, own)}
        if fixed:
            firsts = np.unique(runs, return_index=True)[1]
            kept = _designed(
                {column: own[firsts] for column, own in fixed.items()},
                [own[firsts] for own in ids],
                [],
                [own[firsts] for own in labels],
            )
            return {column: codes[column] for column in kept}
    for counter in (own for own in ids if np.ptp(own)):
        # A replication's number comes once at each point, which tells how many points there are.
        count = np.bincount(join([counter, *inner], size)).max()
        chosen: dict[int, Ints] = {}
        for column, own in codes.items():
            if join([*chosen.values(), own], size).max() < count:
                chosen[column] = own
        if chosen and join(chosen.values(), size).max() + 1 == count:
            return chosen
    return codes

"""The cells that set a row apart from the runs around it, and so may mark it as a summary."""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from workbench.data.tables.columns import Columns
from workbench.data.tables.header import fold
from workbench.data.tables.roles import Role, role
from workbench.data.types import Ints

#: These words support what a table's structure shows. None of them drops a row by itself.
SUMMARY_WORD = re.compile(
    r"\b(?:(?:sub)?tota+l[es]?|totalt|sum|summ[ae]|suma|som|somme|somma|gesamt\w*|ergebnis|razem|"
    r"celkem|overall|mean|average|avg|mittel\w*|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde?|"
    r"medel\w*|średnia|m[eé]dian[ae]?|min|max|minimum|maximum|sd|st\.? ?d(?:ev)?|std\w*|"
    r"standard\w*|variance|half.?width|count|итого|всего|сумма|среднее)\b"
    r"|[合总總小][计計]|平均|합계|평균",
    re.I,
)
_QUALIFIERS = r"\b(?:grand|sub|g[eé]n[eé]ral|geral|dev\w*|error|of|all|runs)\b"
_LABELS_TO_STUDY = 5_000


class Where(IntEnum):
    """The kind of column that holds a mark, from the least telling to the most."""

    LABELS = 0  # An unusual label in a column of text, or a word in a column not in use.
    FACTOR = 1  # A word or a blank in a numeric factor.
    COUNTER = 2  # The same in a column that counts, or a number in a column with no name.


class Mark(NamedTuple):
    """A cell that sets its row apart. `label` is its text without numbers, which a kind shares."""

    where: Where
    column: int
    label: str


def names_a_statistic(label: str) -> bool:
    """Whether a label, such as `Grand total`, says nothing else; `max demand` does."""
    rest = SUMMARY_WORD.sub("", label)
    return rest != label and not re.search(r"[^\W\d]", re.sub(_QUALIFIERS, "", rest))


def is_counter(columns: Columns, column: int, rows: Ints) -> bool:
    """Whether a column numbers the rows or the runs, by its name or by counting 1, 2, 3..."""
    if not columns.is_numeric(column):
        return False
    numbers = columns.parsed(column)[0][rows]
    held = numbers[np.isfinite(numbers)]
    name = columns.sheet.names[column]
    if name and role(name) in (Role.ROW, Role.RUN):
        return len(held) > 1 and np.mean(held % 1 == 0) > 0.5
    steps = np.diff(held)
    counts = (steps == 1) | ((steps < 0) & (held[1:] == held[:1]))
    return len(held) > 2 and held[0] in (0, 1) and counts.mean() >= 0.75


def find_marks(
    columns: Columns, rows: Ints, responses: Sequence[int], factors: Sequence[int]
) -> tuple[dict[int, Mark], Any]:
    """The most telling mark of each of `rows` that has one, and a mask of those that are numbered.

    A row that bears its number like the others is a run, whatever else it holds.
    """
    names = columns.sheet.names
    others = [column for column in range(len(names)) if column not in responses]
    counters = [c for c in others if c not in factors and is_counter(columns, c, rows)]
    # A plain index is given to summary rows as well, so it vouches for none.
    numbered = np.full(len(rows), any(role(names[column]) is Role.RUN for column in counters))
    found: list[tuple[Where, int, Any]] = []
    for column in counters:
        numbers = columns.parsed(column)[0][rows]
        odd = ~(numbers % 1 == 0)
        numbered &= ~odd
        if len(numbers) > 5 and numbers[-1] == numbers[:-1].sum():
            odd[-1], numbered[-1] = True, False
        found.append((Where.COUNTER, column, odd))
    for column in (column for column in others if column not in counters):
        found += [
            (where, column, odd & (~numbered | (where is Where.COUNTER)))
            for where, odd in _odd_cells(columns, column, rows, responses, factors)
        ]
    marks: dict[int, Mark] = {}
    for where, column, odd in sorted(found, key=lambda one: one[0]):
        cells = columns.sheet.columns[column]
        for row in rows[odd].tolist():
            label = "" if cells.dtype.kind == "f" else _without_numbers(cells[row])
            if label or row not in marks or not marks[row].label:
                marks[row] = Mark(where, column, label)
            else:  # The blank is the more telling, and the word beside it names the kind.
                marks[row] = marks[row]._replace(where=where)
    return marks, numbered


def _odd_cells(
    columns: Columns, column: int, rows: Ints, responses: Sequence[int], factors: Sequence[int]
) -> Iterator[tuple[Where, Any]]:
    if not columns.is_numeric(column):
        yield Where.LABELS, _odd_labels(columns.sheet.columns[column], rows)
        if column in factors:
            yield Where.FACTOR, columns.blank(column)[rows]
        return
    numbers, words = (array[rows] for array in columns.parsed(column))
    held = np.isfinite(numbers)
    if column in factors:
        yield Where.FACTOR, ~held
    elif not columns.sheet.names[column] and column - 1 in responses and held.mean() < 0.4:
        yield Where.COUNTER, held
    else:
        yield Where.LABELS, words


def _odd_labels(cells: Any, rows: Ints) -> Any:
    """A mask of labels that stand alone: they name a statistic, or are rare or scattered."""
    import pandas as pd

    odd = np.zeros(len(rows), dtype=bool)
    places = np.arange(len(rows))
    if len(set(cells[rows[: 2 * _LABELS_TO_STUDY]].tolist())) > _LABELS_TO_STUDY:
        places = places[-_LABELS_TO_STUDY:]  # Names or times, which only a closing row interrupts.
    codes, labels = pd.factorize(cells[rows[places]].astype(object))
    kinds, texts = pd.factorize(np.array([_without_numbers(label) for label in labels], object))
    kinds = kinds[codes]
    sizes = np.bincount(kinds, minlength=len(texts))
    paired = np.bincount(kinds[1:][np.diff(kinds) == 0], minlength=len(texts)) > 0
    lone = (2 * sizes <= sizes.max()) | (~paired & paired.any())
    if "" in texts or 2 * np.sum(sizes == 1) > len(places):
        lone[:] = False  # Remarks, or names that all differ.
    named = np.array([bool(SUMMARY_WORD.search(text)) for text in texts], dtype=bool)
    odd[places] = (lone | named)[kinds]
    return odd


def _without_numbers(text: str) -> str:
    return fold(re.sub(r"[-+]?\d[\d.,]*(?:e[-+]?\d+)?", "#", text)).removeprefix("# ")

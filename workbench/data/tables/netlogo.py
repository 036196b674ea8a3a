"""NetLogo BehaviorSpace's spreadsheet layout, turned into its table layout.

The spreadsheet has a block of columns for each run. Its rows give the run's number, then each
variable, then summaries under labels in brackets, and last the reporters' values step by step.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from workbench.data.errors import InputError

RUN, STEP = "[run number]", "[step]"
_DATA = ("[all run data]", "[final value]", "[initial & final values]")


def is_spreadsheet(row: Sequence[str]) -> bool:
    """Whether `row` opens the spreadsheet layout."""
    return len(row) > 1 and row[0].strip() == RUN and row[1].strip().isdigit()


def as_table(
    source: str, rows: Iterable[list[str]], first: int
) -> tuple[list[str], Iterator[tuple[int, list[str]]]]:
    """The header, and a numbered row for each run and step. `rows` start at row number `first`."""
    numbered = [(n, row) for n, row in enumerate(rows, first) if "".join(row).strip()]
    runs = numbered[0][1]
    for _, row in numbered:
        row += [""] * (len(runs) - len(row))
    labels = [row[0].strip() for _, row in numbered]
    variables = []
    for label, (_, row) in zip(labels[1:], numbered[1:], strict=True):
        if label.startswith("["):
            break
        variables.append(row)
    at = next((i for i, label in enumerate(labels) if label in _DATA), None)
    if at is not None and numbered[at + 1 :]:
        reporters, data = numbered[at][1], numbered[at + 1 :]
    elif "[reporter]" in labels and "[final]" in labels:
        reporters, data = (
            numbered[labels.index("[reporter]")][1],
            [numbered[labels.index("[final]")]],
        )
    else:
        raise InputError(f"{source} holds no reporter's values. Add a reporter to the experiment.")
    filled = (column for column in range(1, len(runs)) if runs[column].strip())
    blocks = [list(block) for _, block in groupby(filled, runs.__getitem__)]
    names = [reporters[column] for column in blocks[0]]
    counted = STEP in names  # Before version 6.4 the steps are not listed.

    def body() -> Iterator[tuple[int, list[str]]]:
        for block in blocks:
            settings = [row[block[0]] for row in (runs, *variables)]
            steps = [(n, [row[column] for column in block]) for n, row in data]
            taken = [(n, values) for n, values in steps if any(values)] or steps[:1]
            for step, (number, values) in enumerate(taken):
                yield number, settings + [str(step)] * (not counted) + values

    return [RUN, *(row[0] for row in variables), *[STEP] * (not counted), *names], body()

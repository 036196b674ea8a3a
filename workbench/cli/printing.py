"""Results to standard output; everything else to standard error."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from workbench.data.display import Explanation, Table, format_cell
from workbench.data.errors import InputError


@contextmanager
def working(resumable_in: object = None) -> Iterator[None]:
    """Send whatever a model prints, from Python, C or a worker, to standard error.

    Where the runs are stored in the folder `resumable_in`, Ctrl-C says so.
    """
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    except KeyboardInterrupt as stop:
        if resumable_in is not None:
            stop.add_note(
                f"finished runs are kept in {resumable_in}. Run the same command to resume."
            )
        raise
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def show(explanation: Explanation, data: Mapping[str, Any] | Sequence[Any], as_json: bool) -> None:
    """Print `data` as JSON, or else `explanation` for people."""
    if as_json:
        from workbench.data.tables.writing import to_json

        sys.stdout.write(to_json(data))
        return
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)
    for part in explanation:
        if isinstance(part, Table):
            console.print(_rich_table(part))
        else:
            console.print(part, soft_wrap=not console.is_terminal)


def show_rows(columns: Mapping[str, Any], as_json: bool, out: Path | None = None) -> None:
    """Print columns as a JSON list of rows or as CSV; with `out`, write the CSV there."""
    import numpy as np

    from workbench.data.files import replacing
    from workbench.data.tables.writing import save_csv, write_csv

    arrays = [np.asarray(column) for column in columns.values()]
    if out is not None:
        if out.exists():
            raise InputError(f"{out} exists, and may hold runs. Choose another --out.")
        with replacing(out) as draft:
            save_csv(draft, list(columns), arrays)
    if as_json:
        rows = zip(*(array.tolist() for array in arrays), strict=True)
        show([], [dict(zip(columns, row, strict=True)) for row in rows], as_json=True)
    elif out is None:
        write_csv(sys.stdout, list(columns), arrays)


def tell(label: str, message: object) -> None:
    """A warning or an error, on standard error."""
    print(f"{label}: {message}", file=sys.stderr)


def _rich_table(table: Table) -> Any:
    from rich import box
    from rich.table import Table as RichTable
    from rich.text import Text

    shown = RichTable(
        title=Text(table.title, style="bold"),
        title_justify="left",
        caption=Text(table.note) if table.note else None,
        caption_justify="left",
        box=box.SIMPLE_HEAD,
        min_width=min(max(len(table.title), len(table.note)), 72),
    )
    for name, numeric in zip(table.columns, table.numeric, strict=True):
        shown.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in table.rows:
        shown.add_row(*(Text(format_cell(cell)) for cell in row))
    return shown

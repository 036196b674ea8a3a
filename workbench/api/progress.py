"""The progress bar, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Bar(NamedTuple):
    """`advance(n)` counts finished replications; `expect(n)` says how many there will be.

    `observe(done, n)` turns it to counting the observations of one long run.
    """

    advance: Callable[[int], None] = lambda count: None
    expect: Callable[[int], None] = lambda count: None
    observe: Callable[[int, int], None] = lambda done, count: None


@contextmanager
def progress_bar(shown: bool, total: int | None, label: str = "Simulating") -> Iterator[Bar]:
    """A bar that is drawn if `shown`, and only on a terminal or in a notebook."""
    if not shown:
        yield Bar()
        return
    from rich.console import Console

    console = Console(stderr=True)
    console.file = sys.stderr  # The real one: sys.stderr is silenced while a model runs.
    if not (console.is_terminal or console.is_jupyter):
        yield Bar()
        return
    from rich import progress

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as display:
        task = display.add_task(label, total=total)
        yield Bar(
            advance=lambda count: display.advance(task, count),
            expect=lambda count: display.update(task, total=total or count),
            observe=lambda done, count: display.update(
                task, completed=done, total=count, description="Observing one long run"
            ),
        )

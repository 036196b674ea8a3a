"""`workbench reproduce`: the papers' experiments, beside their published results."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from workbench.cli import options as o
from workbench.cli.printing import show, working
from workbench.data.display import Explanation, Table
from workbench.data.errors import unknown

if TYPE_CHECKING:
    from workbench.report.reproduction import Reproduction


def reproduce(
    names: Annotated[
        list[str] | None, Argument(metavar="[NAME]...", help="The experiments; by default, all.")
    ] = None,
    full: Annotated[
        bool, o.option("--full", None, "Use the papers' own sizes, and more repeats.")
    ] = False,
    engine: Annotated[
        str | None,
        o.option("--engine", "simpy|compiled", "With simpy, run the SimPy models at small sizes."),
    ] = None,
    out: o.Out = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    as_json: o.Json = False,
) -> None:
    """Do the papers' experiments again, and write a report on each."""
    from importlib.metadata import entry_points

    from workbench.api.folder import REPORT, Folder
    from workbench.api.progress import progress_bar
    from workbench.data.options import require_count
    from workbench.report.reproduction_page import index_page, reproduction_page
    from workbench.simulation.loading.models import ENGINES

    known = {entry.name: entry for entry in entry_points(group="workbench.experiments")}
    for name in names or ():
        if name not in known:
            raise unknown("experiment", name, known)
    if engine is not None and engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    require_count("seed", seed := seed or 0, least=0)
    out = out or Path("reproduction")
    index = Folder(out, [REPORT])
    folders = {name: Folder(out / name, [REPORT]) for name in names or known}
    options = {"full": full, "seed": seed, "workers": workers, **o.given(engine=engine)}
    done = {}
    with working(), progress_bar(True, len(folders), "Reproducing") as bar:
        for name, folder in folders.items():
            done[name] = known[name].load()(**options)
            page = reproduction_page(done[name], seed)
            folder.write({REPORT: page.html, **page.files})
            bar.advance(1)
    index.write({REPORT: index_page(done)}, clear=False)
    data = {
        "checks": [{"experiment": n, **asdict(c)} for n, one in done.items() for c in one.checks],
        "sizes": {name: one.sizes for name, one in done.items() if one.sizes},
        "engines": {name: one.engine for name, one in done.items()},
    }
    show([*_overview(done), f"Report: {out / REPORT}"], data, as_json)


def _overview(done: Mapping[str, Reproduction]) -> Explanation:
    from workbench.report.reproduction import STATUSES

    counts = Counter((name, c.kind, c.status) for name, one in done.items() for c in one.checks)
    verdicts = [status for status in STATUSES if status != "erratum"]
    conclusions = [
        (name, one.engine, *(counts[name, "conclusion", status] for status in verdicts))
        for name, one in done.items()
    ]
    numbers = [(name, *(counts[name, "number", status] for status in STATUSES)) for name in done]
    failed = [
        f"Not reproduced ({name}): {check.name}."
        for name, one in done.items()
        for check in one.conclusions
        if check.status == "differs"
    ]
    return [
        Table("The papers' conclusions", ("experiment", "engine", *verdicts), conclusions),
        *failed,
        *[""] * bool(failed),
        Table("The papers' numbers", ("experiment", *STATUSES), numbers),
        *(f"{name}: {one.sizes}" for name, one in done.items() if one.sizes),
    ]

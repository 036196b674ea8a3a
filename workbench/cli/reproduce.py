"""`workbench reproduce`: the papers' experiments, beside their published figures."""

from collections import Counter
from dataclasses import asdict
from importlib.metadata import entry_points
from pathlib import Path
from typing import Annotated

from typer import Argument

from workbench.cli import options as o
from workbench.cli.printing import show, working
from workbench.data.display import Table
from workbench.data.errors import unknown

STATUSES = ("agrees", "differs", "erratum")


def reproduce(
    names: Annotated[
        list[str] | None, Argument(metavar="[NAME]...", help="The experiments; by default, all.")
    ] = None,
    full: Annotated[bool, o.option("--full", None, "Use the papers' own sizes.")] = False,
    out: o.Out = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    as_json: o.Json = False,
) -> None:
    """Do the papers' experiments again, and write a report on each."""
    from workbench.api.folder import REPORT, Folder
    from workbench.api.progress import progress_bar
    from workbench.report.reproduction_page import index_page, reproduction_page

    known = {entry.name: entry for entry in entry_points(group="workbench.experiments")}
    for name in names or ():
        if name not in known:
            raise unknown("experiment", name, known)
    out = out or Path("reproduction")
    index = Folder(out, [REPORT])
    folders = {name: Folder(out / name, [REPORT]) for name in names or known}
    done = {}
    with working(), progress_bar(True, len(folders), "Reproducing") as bar:
        for name, folder in folders.items():
            done[name] = known[name].load()(full=full, seed=seed or 0, workers=workers)
            page = reproduction_page(done[name], seed or 0)
            folder.write({REPORT: page.html, **page.files})
            bar.advance(1)
    index.write({REPORT: index_page(done)}, clear=False)
    checks = [{"experiment": n, **asdict(check)} for n, one in done.items() for check in one.checks]
    counts = Counter((check["experiment"], check["status"]) for check in checks)
    rows = [(name, *(counts[name, status] for status in STATUSES)) for name in done]
    sizes = {name: one.sizes for name, one in done.items() if one.sizes}
    lines = [f"{name}: {text}" for name, text in sizes.items()]
    table = Table("Checks against the papers", ("experiment", *STATUSES), rows)
    show([table, *lines, f"Report: {out / REPORT}"], {"checks": checks, "sizes": sizes}, as_json)

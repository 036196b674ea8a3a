"""The pages of `workbench reproduce`: one for each paper, and their index."""

from collections.abc import Mapping, Sequence

from workbench.data.display import Table
from workbench.report.page import Page
from workbench.report.reproduction import PaperCheck, Reproduction, tally
from workbench.report.sections import versions

_CONCLUSIONS = (
    "A conclusion agrees if it holds in most repeats and the 95% interval of their mean lies on "
    "its side of the limit. It differs if both point the other way. Where the paper gives only "
    "words, the limit is our choice."
)
_NUMBERS = (
    "A number is inconclusive if its tolerance is as large as the published value. An erratum is "
    "a slip that the paper's own numbers show, and our result is judged by the corrected value."
)


def reproduction_page(reproduction: Reproduction, seed: int) -> Page:
    """One paper's conclusions, then its numbers, then its tables and figures."""
    conclusions = [
        (check.name, check.status, f"{check.evidence} {check.reason}".strip())
        for check in reproduction.conclusions
    ]
    numbers = [
        (check.name, check.paper, check.corrected, check.ours, check.tolerance, check.status)
        for check in reproduction.numbers
    ]
    columns = ("check", "paper", "corrected", "ours", "tolerance", "status")
    facts = [("engine", reproduction.engine), ("seed", str(seed)), *versions().items()]
    tables = {
        "conclusions": Table(
            "Conclusions", ("the paper concludes", "status", "evidence"), conclusions, _CONCLUSIONS
        ),
        "differences": _differences(reproduction.numbers),
        "checks": Table("Checks", columns, numbers, _NUMBERS),
        "repeat": Table("Engine, seed and versions", ("name", "value"), facts),
    }
    filled = {name: [table] if table.rows else [] for name, table in tables.items()}
    return Page().render("reproduction.html", reproduction=reproduction, **filled)


def _differences(checks: Sequence[PaperCheck]) -> Table:
    by_reason: dict[tuple[str, str], list[str]] = {}
    for check in checks:
        if check.status != "agrees":
            by_reason.setdefault((check.status, check.reason), []).append(check.name)
    rows = [("; ".join(names), status, why) for (status, why), names in sorted(by_reason.items())]
    return Table("Differences", ("check", "status", "reason"), rows)


def index_page(reproductions: Mapping[str, Reproduction]) -> str:
    """A list of the papers, with links to their pages."""
    conclusions = [check for one in reproductions.values() for check in one.conclusions]
    total = f"Of {len(conclusions)} conclusions in all, {tally(conclusions)}." * bool(conclusions)
    return Page().render("index.html", papers=reproductions, total=total).html

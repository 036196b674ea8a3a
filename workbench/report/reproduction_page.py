"""The pages of `workbench reproduce`: one for each paper, and their index."""

from collections import Counter
from collections.abc import Mapping

from workbench.data.display import Table
from workbench.report.page import Page
from workbench.report.reproduction import Reproduction
from workbench.report.sections import versions


def reproduction_page(reproduction: Reproduction, seed: int) -> Page:
    """One paper's tables and figures, after the checks and the reasons for each difference."""
    checks = reproduction.checks
    rows = [
        (check.name, check.paper, check.ours, check.tolerance, check.status) for check in checks
    ]
    by_reason: dict[tuple[str, str], list[str]] = {}
    for check in checks:
        if check.status != "agrees":
            by_reason.setdefault((check.status, check.reason), []).append(check.name)
    reasons = [("; ".join(names), status, why) for (status, why), names in by_reason.items()]
    return Page().render(
        "reproduction.html",
        reproduction=reproduction,
        tally=_tally(reproduction),
        differences=[Table("Differences", ("check", "status", "reason"), reasons)]
        if reasons
        else [],
        checks=[Table("Checks", ("check", "paper", "ours", "tolerance", "status"), rows)],
        repeat=[
            Table(
                "Seed and versions", ("name", "value"), [("seed", str(seed)), *versions().items()]
            )
        ],
    )


def index_page(reproductions: Mapping[str, Reproduction]) -> str:
    """A list of the papers, with links to their pages."""
    papers = [(name, one, _tally(one)) for name, one in reproductions.items()]
    return Page().render("index.html", papers=papers).html


def _tally(reproduction: Reproduction) -> str:
    counts = Counter(check.status for check in reproduction.checks)
    return (
        f"Of {counts.total()} checks, {counts['agrees']} agree with the paper. Slips in the paper: "
        f"{counts['erratum']}. Other differences: {counts['differs']}."
    )

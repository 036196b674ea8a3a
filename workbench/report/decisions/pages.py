"""The reports of `compare` and `optimize`. The heading of each is its answer."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from workbench.data.display import Table, format_inputs
from workbench.decisions.comparison.result import Comparison
from workbench.decisions.optimization.result import Decision, details, tradeoff_table
from workbench.report.decisions.plots import plot_alternatives, plot_comparison, plot_frontier
from workbench.report.page import Page
from workbench.report.reproduction import Picture
from workbench.report.sections import versions
from workbench.report.style import new_figure

Section = tuple[str, Sequence[str | Table | Picture]]
#: A full stop that is followed by a space, and is not within a quoted name.
_SENTENCE_END = re.compile(r"(?<=\.) (?![^“]*”)")


def comparison_page(comparison: Comparison, source: str, settings: Mapping[str, Any]) -> Page:
    """The answer, a figure and a table for each response, and the scenarios' inputs."""
    sections: list[Section] = []
    for response in comparison.responses:
        height = min(1.3 + 0.32 * len(comparison.scenarios), 14)
        figure, axes = new_figure(1, 2, (9.6, height), sharey=True)
        plot_comparison(comparison, response, differences=False, ax=axes[0])
        plot_comparison(comparison, response, ax=axes[1])
        axes[1].tick_params(labelleft=False)
        caption = f"The mean of {response} in each scenario, and its difference from the baseline."
        if comparison.best and response == comparison.responses[0]:
            caption += " Scenarios in grey are beaten."
        sections.append(
            (response, [Picture(response, caption, figure), comparison.table(response)])
        )
    method: list[str | Table] = [*comparison.notes()]
    if any(one.inputs for one in comparison.scenarios):
        rows = [(one.name, format_inputs(one.inputs) or "none") for one in comparison.scenarios]
        method.append(Table("Scenarios", ("scenario", "inputs that it sets"), rows))
    shown = {key: value for key, value in settings.items() if key != "scenarios"}
    folded = [("The method and the scenarios", method), _repeat(shown)]
    effort = f"This rests on {comparison.replications:,} runs of {source}."
    firm = comparison.settled or not comparison.goal
    return _page(comparison.answer, effort, firm, comparison.cautions, sections, folded)


def decision_page(decision: Decision, source: str, settings: Mapping[str, Any]) -> Page:
    """The answer, the evidence for it, the alternatives, and the trade-offs."""
    evidence: list[str | Table | Picture] = [*details(decision)]
    if decision.alternatives and not decision.tradeoffs:
        figure, ax = new_figure(size=(6.4, 1.6 + 0.35 * len(decision.alternatives)))
        plot_alternatives(decision, ax)
        caption = f"{decision.objective} at the chosen point and at its alternatives."
        evidence.append(Picture("alternatives", caption, figure))
    sections: list[Section] = [("The evidence", evidence)]
    for frontier in decision.tradeoffs:
        figure, ax = new_figure()
        plot_frontier(decision, frontier.constraint, ax)
        caption = f"The best {decision.objective} for each limit on {frontier.quantity}."
        parts = [Picture("trade-off", caption, figure), tradeoff_table(decision, frontier)]
        sections.append((f"The price of {frontier.constraint}", parts))
    effort = f"This rests on {decision.replications:,} runs of {source}."
    folded = [_repeat(settings)]
    return _page(decision.answer, effort, decision.feasible, decision.cautions, sections, folded)


def _repeat(settings: Mapping[str, Any]) -> Section:
    rows = [(name, _spelled(value)) for name, value in settings.items()]
    used = ", ".join(f"{name} {version}" for name, version in versions().items())
    return "To repeat this", [Table("Settings", ("setting", "value"), rows, used)]


def _spelled(value: Any) -> str:
    if isinstance(value, Mapping):
        return format_inputs(value)
    return "; ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _page(
    answer: str,
    effort: str,
    firm: bool,
    cautions: Sequence[str],
    sections: Sequence[Section],
    folded: Sequence[Section],
) -> Page:
    headline, *rest = _SENTENCE_END.split(answer, maxsplit=1)
    return Page().render(
        "decision.html",
        headline=headline,
        rest=" ".join([*rest, effort]),
        firm=firm,
        cautions=cautions,
        sections=sections,
        folded=folded,
    )

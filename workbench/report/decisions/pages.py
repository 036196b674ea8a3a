"""The reports of `compare` and `optimize`. Each opens with its answer."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from workbench.data.display import Explanation, Table, format_inputs
from workbench.decisions.comparison.result import Comparison, method_notes, response_tables
from workbench.decisions.optimization.result import Decision, details, tradeoff_table
from workbench.output.series.opening import WarmupCurve
from workbench.report.decisions.plots import plot_alternatives, plot_comparison, plot_frontier
from workbench.report.figures.network import network_pictures
from workbench.report.figures.picture import Picture, draw
from workbench.report.figures.runs import over_time_picture, warmup_pictures
from workbench.report.figures.style import COLOURS
from workbench.report.page import Page
from workbench.report.sections import repeat_tables
from workbench.study.wiring import Wiring

Folded = tuple[str, Sequence[str | Table | Picture]]
#: A full stop that is followed by a space, and is not within a quoted name.
_SENTENCE_END = re.compile(r"(?<=\.) (?![^“]*”)")


class Section(NamedTuple):
    """Pictures side by side, and the words and tables under them."""

    heading: str
    pictures: Sequence[Picture]
    parts: Explanation


def comparison_page(
    comparison: Comparison,
    source: str,
    settings: Mapping[str, Any],
    warmup: WarmupCurve | None = None,
    wiring: Wiring | None = None,
) -> Page:
    """The answer, the figures and tables of each response, and the scenarios' inputs."""
    sections: list[Section] = []
    periods: list[str | Table] = []
    for response in comparison.responses:
        each = {one.name: one.responses[response].over_time for one in comparison.scenarios}
        each = {name: steps for name, steps in each.items() if steps}
        tables = response_tables(comparison, response)
        pictures = _comparison_pictures(comparison, response)
        periods += tables[len(tables) - len(each) :]
        if each:
            leading = dict.fromkeys([comparison.baseline, *comparison.contenders, *each])
            shown = {name: each[name] for name in list(leading)[: len(COLOURS)] if name in each}
            pictures.append(over_time_picture(shown, response, comparison.confidence))
        heading = response if len(comparison.responses) > 1 else ""
        sections.append(Section(heading, pictures, tables[: len(tables) - len(each)]))
    inputs = [(one.name, format_inputs(one.inputs) or "none") for one in comparison.scenarios]
    listed = [Table("Scenarios", ("scenario", "inputs that it sets"), inputs)]
    folded: list[Folded] = [
        ("The periods", periods),
        ("The scenarios", listed if any(one.inputs for one in comparison.scenarios) else []),
        ("The network", network_pictures(wiring)),
        ("The warm-up", warmup_pictures(warmup)),
        ("To repeat this", repeat_tables({k: v for k, v in settings.items() if k != "scenarios"})),
    ]
    sections.append(Section("How to read this", [], method_notes(comparison)))
    firm = comparison.settled or not (comparison.goal or comparison.reopened)
    return _page(f"Scenarios of {source}", comparison, firm, sections, folded)


def _comparison_pictures(comparison: Comparison, response: str) -> list[Picture]:
    size = (5.2, min(1.2 + 0.36 * len(comparison.scenarios), 14))
    plot = partial(plot_comparison, comparison, response)
    means = f"The mean of {response} in each scenario."
    if comparison.best and response == comparison.responses[0]:
        means += " Scenarios in grey are beaten."
    differences = "The difference from the baseline. An interval across zero shows no clear change."
    return [
        draw(response, means, partial(plot, differences=False), size),
        draw(f"{response}-differences", differences, plot, size),
    ]


def decision_page(
    decision: Decision,
    source: str,
    settings: Mapping[str, Any],
    warmup: WarmupCurve | None = None,
    notes: Sequence[str] = (),
    wiring: Wiring | None = None,
) -> Page:
    """The answer, the evidence for it, the alternatives, and the trade-offs."""
    pictures = []
    for frontier in decision.tradeoffs:
        caption = f"The best value of {decision.objective} under each limit on {frontier.quantity}."
        plot = partial(plot_frontier, decision, frontier.constraint)
        pictures.append(draw("trade-off", caption, plot, (6.4, 3.8)))
    if decision.alternatives and not pictures:
        caption = f"{decision.objective} at the chosen point and at its alternatives."
        size = (6.4, 1.2 + 0.35 * len(decision.alternatives))
        pictures.append(draw("alternatives", caption, partial(plot_alternatives, decision), size))
    sections = [
        Section("", pictures, []),
        Section("The evidence", [], [*details(decision), *notes]),
    ]
    prices: list[Folded] = [
        (f"The price of {frontier.constraint}", [tradeoff_table(decision, frontier)])
        for frontier in decision.tradeoffs
    ]
    folded: list[Folded] = [
        *prices,
        ("The network", network_pictures(wiring)),
        ("The warm-up", warmup_pictures(warmup)),
        ("To repeat this", repeat_tables(settings)),
    ]
    return _page(f"Optimisation of {source}", decision, decision.feasible, sections, folded)


def _page(
    title: str,
    result: Comparison | Decision,
    firm: bool,
    sections: Sequence[Section],
    folded: Sequence[Folded],
) -> Page:
    headline, *rest = _SENTENCE_END.split(result.answer, maxsplit=1)
    return Page().render(
        "decision.html",
        title=title,
        headline=headline,
        rest=" ".join([*rest, f"The answer rests on {result.replications:,} runs."]),
        firm=firm,
        cautions=result.cautions,
        sections=sections,
        folded=folded,
    )

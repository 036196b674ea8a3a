"""`report.html` for `simulate`: the estimates, the periods of time, and the warm-up."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from workbench.data.display import Table
from workbench.data.samples import Samples
from workbench.output.over_time import explain_periods
from workbench.report import sections
from workbench.report.figures.network import network_pictures
from workbench.report.figures.picture import Picture, draw
from workbench.report.figures.runs import over_time_picture, plot_runs, warmup_pictures
from workbench.report.page import Page
from workbench.study.estimate import Estimate
from workbench.study.wiring import Wiring


def estimate_page(
    estimate: Estimate,
    samples: Mapping[str, Samples],
    settings: Mapping[str, Any],
    wiring: Wiring | None,
) -> Page:
    """The report, with its figures and tables as files."""
    each = estimate.responses
    pictures = [_picture(one, samples[name]) for name, one in each.items()]
    periods: list[str | Table] = []
    with_inputs: list[str | Table] = []
    for name, one in each.items():
        periods += explain_periods(name, one.over_time, estimate.confidence)
        with_inputs += one.with_inputs.explain(name) if one.with_inputs else ()
    return Page().render(
        "estimate.html",
        title=f"{', '.join(each)} from {settings['model']}",
        answers=[one.answer() for one in each.values()],
        pictures=list(filter(None, pictures)),
        effort=estimate.effort(),
        notes=estimate.all_notes(),
        with_inputs=with_inputs,
        folded=[
            ("The periods", periods),
            ("The network", network_pictures(wiring)),
            ("The warm-up", warmup_pictures(estimate.warmup_curve)),
            ("To repeat this", sections.repeat_tables(settings)),
        ],
    )


def _picture(one: Estimate, samples: Samples) -> Picture | None:
    if one.over_time:
        return over_time_picture({"": one.over_time}, one.response, one.confidence)
    if one.replications < 2:
        return None
    caption = f"{one.response} in each replication, and the interval for its mean."
    return draw(f"{one.response}-runs", caption, partial(plot_runs, samples, one), (6.4, 3.0))

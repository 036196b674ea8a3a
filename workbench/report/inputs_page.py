"""The page of `workbench inputs`."""

from collections.abc import Sequence

from workbench.data.display import Table
from workbench.inputs.fitting import InputFit, RatesFit
from workbench.report.figures.inputs import plot_input, plot_order, plot_quantiles
from workbench.report.figures.picture import Picture
from workbench.report.figures.style import new_figure
from workbench.report.page import Page


def inputs_page(fits: Sequence[InputFit | RatesFit]) -> Page:
    """For each fit: the answer and the line to paste, what spoils it, its figures and its table."""
    sections = []
    for fit in fits:
        answer, _, *rest = fit.explain()
        sections.append(
            {
                "title": fit.name if isinstance(fit, InputFit) else f"Arrivals: {fit.name}",
                "answer": answer,
                "code": fit.code,
                "remarks": [part for part in rest if isinstance(part, str)],
                "parts": [*_pictures(fit), *(part for part in rest if isinstance(part, Table))],
            }
        )
    return Page().render("inputs.html", sections=sections)


def _pictures(fit: InputFit | RatesFit) -> list[Picture]:
    if isinstance(fit, RatesFit):
        figure, ax = new_figure(size=(9.6, 4.0))
        plot_input(fit, ax)
        caption = "The arrival rate in each interval of the period."
        return [Picture(name=f"rates of {fit.name}", caption=caption, figure=figure)]
    figure, (left, right) = new_figure(1, 2)
    plot_input(fit, left)
    plot_quantiles(fit, right)
    series, ax = new_figure(size=(9.6, 2.6))
    plot_order(fit, ax)
    fitted = "Histogram and Q-Q plot. Points above the line on the right are longer than the fit."
    ordered = "The values in the log's order, and the mean of each stretch, which shows any drift."
    return [
        Picture(name=f"fit of {fit.name}", caption=fitted, figure=figure),
        Picture(name=f"order of {fit.name}", caption=ordered, figure=series),
    ]

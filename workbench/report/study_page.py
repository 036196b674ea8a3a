"""`report.html` for a study or a fit: the verdict first, then the evidence."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from workbench.analysis.second_order import explain_surface, is_surface
from workbench.analysis.sensitivity import Sensitivity, sensitivity
from workbench.data.display import Table, percent
from workbench.data.errors import InputError
from workbench.data.tables.writing import plain_data
from workbench.report import sections
from workbench.report.explorer import explorer_data
from workbench.report.page import Page
from workbench.report.plots import plot_contour, plot_fit, plot_residuals, thinned
from workbench.report.regression_plots import plot_normal
from workbench.report.reproduction import Picture
from workbench.report.sensitivity_plots import plot_sensitivity
from workbench.report.style import new_figure
from workbench.report.surface_plots import plot_surface
from workbench.study.findings import Findings, ValidatedFit

_PROFILES_DRAWN = 8
_HALF_WIDTH = (5.2, 3.6)


def study_page(findings: Findings) -> Page:
    """The report, with its figures and tables as files."""
    settings = [(name, _spelled(value)) for name, value in plain_data(findings.settings).items()]
    return Page().render(
        "study.html",
        findings=findings,
        level=percent(findings.confidence),
        responses=[_response(finding, findings) for finding in findings.responses.values()],
        effort=sections.effort(findings),
        runs=[
            *sections.replication_parts(findings),
            *findings.design,
            *sections.failure_parts(findings),
        ],
        repeat=[
            Table("Settings", ("setting", "value"), settings),
            Table("Versions", ("package", "version"), list(sections.versions().items())),
        ],
    )


def _response(finding: ValidatedFit, findings: Findings) -> dict[str, Any]:
    fitted, samples = finding.metamodel, finding.samples
    indices, ranked = None, list(fitted.space.names)
    if len(ranked) > 1 and not fitted.fixed_sums:
        indices = sensitivity(fitted, confidence=findings.confidence)
        shares = {name: np.nan_to_num(index.estimate) for name, index in indices.total.items()}
        ranked.sort(key=lambda name: -shares[name])
    explorer = explorer_data(finding, findings.rounds, findings.confidence)
    return {
        "finding": finding,
        "headline": sections.headline(finding),
        "accuracy": sections.accuracy(finding, findings.confidence),
        "equation": sections.equation(finding),
        "pictures": _fit_pictures(finding, findings.confidence, indices, ranked),
        "explorer": explorer | {"ranked": [fitted.space.place(name) for name in ranked]},
        "about": [
            *sections.parameter_table(finding, findings.confidence),
            *fitted.explain(),
            *explain_surface(fitted, samples),
            *(indices.explain() if indices else ()),
        ],
        "diagnostics": _diagnostic_pictures(finding),
        "tests": [
            sections.check_table(finding),
            sections.measure_table(finding),
            *finding.validation.details,
        ],
        "points": [sections.point_table(finding, findings)],
    }


def _fit_pictures(
    finding: ValidatedFit, confidence: float, indices: Sensitivity | None, ranked: list[str]
) -> list[Picture]:
    """The fit along each of the `ranked` factors, the one that matters most first."""
    fitted, samples = finding.metamodel, finding.samples
    names, response = fitted.space.names, fitted.response
    if indices is None:
        caption = f"{response} against {names[0]}."
        draw = _drawer(f"{response}-fit", caption, (6.4, 4.0))
        return [draw(plot_fit, fitted, samples, confidence=confidence)]
    ranges = [name for name in ranked if not fitted.space[fitted.space.place(name)].levels]
    pair = tuple(name for name in names if name in (ranges if len(ranges) > 1 else ranked)[:2])
    contour = plot_surface if len(ranges) > 1 and is_surface(fitted) else plot_contour
    caption = f"{response} over {pair[0]} and {pair[1]}. Dots are design points, sized by runs."
    shares = f"Each factor's share of the variation in {response}."
    pictures = [
        _drawer(f"{response}-contour", caption)(contour, fitted, samples, factors=pair),
        _drawer(f"{response}-sensitivity", shares)(plot_sensitivity, indices),
    ]
    profiles = [
        _drawer(f"{response}-fit-{name}", f"{response} along {name}.")(
            plot_fit, fitted, samples, factor=name, confidence=confidence
        )
        for name in ranked[:_PROFILES_DRAWN]
    ]
    # On one scale, a factor that hardly matters looks flat.
    axes = [picture.figure.axes[0] for picture in profiles]
    limits = [ax.get_ylim() for ax in axes]
    for ax in axes:
        ax.set_ylim(np.min(limits), np.max(limits))
    return [*pictures, *profiles]


def _diagnostic_pictures(finding: ValidatedFit) -> list[Picture]:
    fitted, samples = finding.metamodel, thinned(finding.samples)
    pictures = []
    # An interpolant passes through every mean, and has no residuals to show.
    if not np.allclose(fitted.mean(samples.points), samples.means, rtol=1e-9, atol=0):
        caption = "Residuals. A pattern is a shape that the metamodel has missed."
        draw = _drawer(f"{fitted.response}-residuals", caption)
        pictures.append(draw(plot_residuals, fitted, samples))
    caption = "Normal probability plot. Points on the line mean normal noise."
    with suppress(InputError):  # With no replications, only a regression has errors to plot.
        pictures.append(_drawer(f"{fitted.response}-normal", caption)(plot_normal, samples, fitted))
    return pictures


def _drawer(
    name: str, caption: str, size: tuple[float, float] = _HALF_WIDTH
) -> Callable[..., Picture]:
    """A function that calls a plot function on a new figure, and gives the picture."""

    def draw(plot: Callable[..., Any], *arguments: Any, **options: Any) -> Picture:
        figure, ax = new_figure(size=size)
        plot(*arguments, **options, ax=ax)
        return Picture(name, caption, figure)

    return draw


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name} = {_spelled(item)}" for name, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_spelled, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)

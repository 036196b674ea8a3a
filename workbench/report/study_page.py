"""`report.html` for a study or a fit: the answer first, then the explorer, then the evidence."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from workbench.analysis.second_order import explain_surface, is_surface
from workbench.analysis.sensitivity import Sensitivity, sensitivity
from workbench.data.display import percent
from workbench.data.errors import InputError
from workbench.output.series.opening import warmup_curve
from workbench.report import answers, sections
from workbench.report.explorer import explorer_data
from workbench.report.figures.metamodel import plot_contour, plot_fit, plot_residuals, thinned
from workbench.report.figures.network import network_pictures
from workbench.report.figures.picture import Picture, draw
from workbench.report.figures.regression import plot_normal
from workbench.report.figures.runs import warmup_pictures
from workbench.report.figures.sensitivity import plot_sensitivity
from workbench.report.figures.surface import plot_surface
from workbench.report.page import Page
from workbench.study.findings import Findings, ValidatedFit

_PROFILES_DRAWN = 8


def study_page(findings: Findings) -> Page:
    """The report, with its figures and tables as files."""
    fits = list(findings.responses.values())
    responses = [_response(fit, findings) for fit in fits]
    # Sliders that move one factor at a time would leave a mixture's region at the first step.
    explorable = not any(fit.metamodel.fixed_sums for fit in fits)
    explorer = explorer_data(fits, findings.rounds, findings.confidence) if explorable else None
    return Page().render(
        "study.html",
        findings=findings,
        level=percent(findings.confidence),
        responses=responses,
        explorer=explorer and explorer | {"ranked": responses[0]["ranked"]},
        effort=sections.effort(findings),
        runs=[
            *sections.replication_parts(findings),
            *warmup_pictures(warmup_curve(fits[0].samples, findings.plans)),
            *findings.design,
            *sections.failure_parts(findings),
        ],
        network=network_pictures(findings.wiring),
        repeat=sections.repeat_tables(findings.settings),
    )


def _response(fit: ValidatedFit, findings: Findings) -> dict[str, Any]:
    fitted, samples, confidence = fit.metamodel, fit.samples, findings.confidence
    indices, ranked = None, list(fitted.space.names)
    # Factors that are tied to each other have no such indices.
    if len(ranked) > 1 and not (fitted.fixed_sums or fitted.studied_region):
        indices = sensitivity(fitted, confidence=confidence)
        shares = {name: np.nan_to_num(index.estimate) for name, index in indices.total.items()}
        ranked.sort(key=lambda name: -shares[name])
    return {
        "name": fitted.response,
        "validation": fit.validation,
        "answer": answers.answer(fit, confidence, indices),
        "headline": sections.headline(fit),
        "accuracy": answers.accuracy(fit, confidence),
        "restrictions": fitted.restrictions(),
        "equation": answers.equation(fit, confidence),
        "ranked": [fitted.space.place(name) for name in ranked],
        "shares": _share_pictures(fitted.response, indices),
        "curves": _curve_pictures(fit, confidence, ranked),
        "about": [
            *sections.parameter_table(fit, confidence),
            *fitted.explain(),
            *explain_surface(fitted, samples),
            *(indices.explain() if indices else ()),
        ],
        "diagnostics": _diagnostic_pictures(fit),
        "tests": [sections.check_table(fit), sections.measure_table(fit), *fit.validation.details],
        "points": [sections.point_table(fit, findings)],
    }


def _share_pictures(response: str, indices: Sensitivity | None) -> list[Picture]:
    if indices is None:
        return []
    caption = f"Each factor's share of the variation in {response}."
    size = (5.2, 1.3 + 0.3 * len(indices.total))
    return [draw(f"{response}-sensitivity", caption, partial(plot_sensitivity, indices), size)]


def _curve_pictures(fit: ValidatedFit, confidence: float, ranked: list[str]) -> list[Picture]:
    """What the explorer shows, as figures for a paper; the factor that matters most first."""
    fitted, samples = fit.metamodel, fit.samples
    names, response = fitted.space.names, fitted.response
    profile = partial(plot_fit, fitted, samples, confidence=confidence)
    if len(names) == 1:
        return [draw(f"{response}-fit", f"{response} against {names[0]}.", profile, (6.4, 4.0))]
    profiles = [
        draw(f"{response}-fit-{name}", f"{response} along {name}.", partial(profile, factor=name))
        for name in ranked[:_PROFILES_DRAWN]
    ]
    # On one scale, a factor that hardly matters looks flat.
    axes = [picture.figure.axes[0] for picture in profiles]
    limits = [ax.get_ylim() for ax in axes]
    for ax in axes:
        ax.set_ylim(np.min(limits), np.max(limits))
    if fitted.fixed_sums:
        return profiles
    ranges = [name for name in ranked if not fitted.space[fitted.space.place(name)].levels]
    pair = tuple(name for name in names if name in (ranges if len(ranges) > 1 else ranked)[:2])
    plot: Any = plot_surface if len(ranges) > 1 and is_surface(fitted) else plot_contour
    caption = f"{response} over {pair[0]} and {pair[1]}. Dots are design points, sized by runs."
    contour = draw(f"{response}-contour", caption, partial(plot, fitted, samples, factors=pair))
    return [contour, *profiles]


def _diagnostic_pictures(fit: ValidatedFit) -> list[Picture]:
    fitted, samples = fit.metamodel, thinned(fit.samples)
    pictures = []
    # An interpolant passes through every mean, and has no residuals to show.
    if not np.allclose(fitted.mean(samples.points), samples.means, rtol=1e-9, atol=0):
        caption = "Residuals. A pattern is a shape that the metamodel has missed."
        plot = partial(plot_residuals, fitted, samples)
        pictures.append(draw(f"{fitted.response}-residuals", caption, plot))
    caption = "Normal probability plot. Points on the line mean normal noise."
    with suppress(InputError):  # With no replications, only a regression has errors to plot.
        plot = partial(plot_normal, samples, fitted.unbounded)
        pictures.append(draw(f"{fitted.response}-normal", caption, plot))
    return pictures

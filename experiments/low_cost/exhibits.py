"""The tables and the figure of Allen and Yu (2000), beside ours."""

import math
from collections.abc import Mapping

import numpy as np

from workbench.data.display import Table
from workbench.designs import Prior, Procedure, eimse
from workbench.designs.low_cost.expected_error import Eimse
from workbench.metamodels import shipped_plans
from workbench.metamodels.low_cost.surface import LowCostFit
from workbench.report.figures.picture import Picture
from workbench.report.figures.style import COLOURS, new_figure

from .paper import FIGURE_1, RULES, TABLE_4, TABLE_5, UNPRINTED


def example_table(fits: Mapping[str, LowCostFit]) -> Table:
    """The analysis of Table 3."""
    rows = [(name, f.form, *f.form_sse, f.diagnostic, f.formula()) for name, f in fits.items()]
    sums = [f"SSE {form}" for form in range(1, 5)]
    columns = ("response", "form", *sums, "diagnostic", "in engineering units")
    return Table("The worked example", columns, rows)


def table_4(ours: Mapping[tuple[int, str], Eimse]) -> Table:
    """The stopping rules, by the number of factors."""
    rows = []
    for factors, published in TABLE_4.items():
        for rule, (error, stop) in zip(RULES, published, strict=True):
            found = _rounded(ours[factors, rule])
            rows.append((factors, rule, error, *found[:2], stop, found[2]))
    columns = ("factors", "rule", "EIMSE, paper", "ours", "std error", "P(stop), paper", "ours")
    return Table("Table 4: three rules for stopping", columns, rows, UNPRINTED)


def table_5(ours: Mapping[str, Eimse]) -> Table:
    """The rival methods."""
    rows = [
        (name, round(ours[name].expected_runs, 2), root, round(math.sqrt(ours[name].estimate), 2))
        for name, (root, _) in TABLE_5.items()
    ]
    columns = ("method", "expected runs", "root EIMSE, paper", "ours")
    return Table("Table 5: eleven methods for four factors", columns, rows)


def generated_table(draws: int, seed: int) -> Table:
    """Every plan that comes with the package."""
    rows = []
    for factors in TABLE_4:
        for name, plan in shipped_plans(factors).items():
            found = eimse(Procedure.low_cost(plan.startup, plan.follow_up), draws=draws, seed=seed)
            rows.append((factors, name, len(plan.startup), len(plan.follow_up), *_rounded(found)))
    columns = ("start-up", "follow-up", "EIMSE", "std error", "P(stop)", "expected runs")
    return Table("The paper's plans beside generated ones", ("factors", "plan", *columns), rows)


def _rounded(found: Eimse) -> list[float]:
    figures = found.estimate, found.std_error, found.stop_probability, found.expected_runs
    return [round(figure, 3) for figure in figures]


def figure_1(methods: Mapping[str, Procedure], draws: int, seed: int) -> Picture:
    """Error and cost against curvature."""
    figure, (left, right) = new_figure(1, 2)
    curvatures = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12])
    for name, colour, marker in zip(FIGURE_1, COLOURS, "osD^", strict=False):
        found = [eimse(methods[name], Prior(c), draws=draws, seed=seed) for c in curvatures]
        style = {"color": colour, "marker": marker, "markersize": 4}
        left.plot(curvatures, [math.sqrt(one.estimate) for one in found], label=name, **style)
        right.plot(curvatures, [one.expected_runs for one in found], **style)
    left.set(xlabel="L, the largest curvature", ylabel="root EIMSE", ylim=(0, 1.7))
    right.set(xlabel="L, the largest curvature", ylabel="expected runs", ylim=(0, 30))
    figure.legend(loc="outside upper center", ncols=len(FIGURE_1), frameon=False)
    caption = "Figure 1: the error of prediction of four methods for four factors, and their cost."
    return Picture("figure-1", caption, figure)

"""Allen and Yu (2000): the low-cost method's worked example, Tables 4 and 5, and Figure 1."""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from workbench.data.display import Table
from workbench.data.errors import WorkbenchWarning
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.designs.classical.optimal import DOptimal, IVOptimal, MinimumBias
from workbench.designs.classical.standard import BoxBehnken, CentralComposite, SmallComposite
from workbench.designs.low_cost.expected_error import Eimse, Prior, Procedure, eimse
from workbench.designs.low_cost.stopping import Rule, coefficient_rule, lack_of_fit_rule
from workbench.metamodels.low_cost.plans import shipped_plans
from workbench.metamodels.low_cost.rules import candidate_forms
from workbench.metamodels.low_cost.surface import LowCostFit, LowCostSurface
from workbench.metamodels.regression.monomials import monomials
from workbench.report.reproduction import Comparison, Picture, Reproduction, compare
from workbench.report.style import COLOURS, new_figure

# Table 3: the ranges, and the two responses at the start-up runs in the plan's order.
SPACE = Space.of({"A": (1, 2), "B": (1.7, 2.1), "C": (10, 20), "D": (5, 10)})
RESPONSES = {
    "profit": [55.95, 101.76, 101.23, 52.93, 59.93, 80.54, 60.87, 72.02, 102.70, 51.36, 59.42,
               81.94, 81.94, 81.94],
    "lead time": [15.39, 19.92, 21.02, 18.55, 13.42, 15.90, 14.70, 13.51, 22.81, 23.79, 26.33,
                  13.50, 13.50, 13.50],
}  # fmt: skip
GOAL = 5.0
# The form, the diagnostic and the coded coefficients, whose printed digits set the tolerance.
EXAMPLE = {
    "profit": (1, 5.0, {
        "intercept": "72.0", "A": "9.0", "B": "14.1", "C": "13.4", "D": "11.8", "A^2": "8.52",
        "B^2": "-6.15", "C^2": "0.86", "A*B": "3.95", "A*C": "-0.462", "B*C": "-0.744",
    }),
    "lead time": (3, 3.8, {
        "intercept": "14.63", "A": "0.821", "B": "1.49", "C": "-0.302", "D": "-3.66",
        "A^2": "-0.453", "C^2": "-1.666", "D^2": "7.89", "A*C": "-2.221", "A*D": "-0.307",
        "C*D": "1.36",
    }),
}  # fmt: skip

RULES = {
    "F test at 0.05": lack_of_fit_rule(0.05),
    "F test at 0.25": lack_of_fit_rule(0.25),
    "diagnostic": coefficient_rule,
}
# EIMSE and the chance of stopping, by the number of factors, in the order of RULES.
TABLE_4 = {
    3: [(10.0, 0.89), (5.1, 0.57), (1.2, 0.15)],
    4: [(13.1, 0.84), (8.0, 0.59), (1.4, 0.17)],
    5: [(25.6, 0.84), (15.7, 0.59), (2.3, 0.15)],
}
# The paper does not say how many draws it took. Its figures are allowed the error of this many.
PAPER_DRAWS = 10_000

UNPRINTED = "The paper does not print its five-factor plan, so ours is a generated one."
COMPUTED = (
    "The paper does not print this design. Ours is the best that our search finds for the same "
    "criterion and runs. The criterion is not the EIMSE, so two searches need not agree on that."
)
# Root EIMSE, and what explains a gap.
TABLE_5 = {
    "D-optimal, form 1": (9.7, COMPUTED),
    "saturated D-optimal, form 1": (6.3, COMPUTED),
    "IV-optimal, form 1": (5.6, COMPUTED),
    "minimum bias, form 1": (3.7, COMPUTED),
    "saturated D-optimal, quadratic": (1.6, COMPUTED),
    "small composite, two stages": (1.5, ""),
    "central composite, two stages": (
        1.4,
        "The paper gives no axial distance. Ours is face-centred, as in the one-stage row, which "
        "agrees. A cube drawn in to 1/√2 gives 1.44 here, but 0.81 in that row.",
    ),
    "IV-optimal, quadratic": (1.2, COMPUTED),
    "low-cost": (1.2, ""),
    "central composite": (0.9, ""),
    "Box-Behnken": (
        0.9,
        "Our figure is exact for the standard 27 runs under the paper's assumptions, and an "
        "independent simulator gives 0.78 too.",
    ),
}
FIGURE_1 = ("small composite, two stages", "small composite", "low-cost", "Box-Behnken")


def reproduce(*, full: bool = False, seed: int = 0, workers: int | None = None) -> Reproduction:
    """Do the paper again. It simulates no model, and so leaves `workers` unused."""
    draws = 1_000_000 if full else 50_000
    fits = {response: fit_example(response) for response in RESPONSES}
    methods = four_factor_methods()
    rule_checks, rule_table = _table_4(draws, seed)
    method_checks, method_table = _table_5(methods, draws, seed)
    return Reproduction(
        title="Low-cost response surface methods",
        citation="Allen, T. and Yu, L. (2000). Low cost response surface methods for and from "
        "simulation optimization.",
        checks=[*_example_checks(fits), *rule_checks, *method_checks],
        content=[
            "Errors are in standard deviations of a run's noise. The true surface is a random "
            "cubic: second-order coefficients are Normal(0, b²) with b Uniform(0, L), L = 8, and "
            "third-order ones are Normal(0, 0.5²).",
            _example_table(fits),
            rule_table,
            method_table,
            _figure_1(methods, draws // 5, seed),
            _generated_table(draws, seed),
        ],
        sizes=f"Each simulated EIMSE uses {draws:,} draws, and each point of the figure a fifth "
        "as many. A design with one stage and one form needs none: its EIMSE is exact.",
    )


def fit_example(response: str) -> LowCostFit:
    """The low-cost analysis of one response of Table 3."""
    runs = SPACE.from_unit((shipped_plans(4)["paper"].startup + 1) / 2)
    samples = Samples.from_rows(SPACE, runs, RESPONSES[response], response)
    with warnings.catch_warnings(action="ignore", category=WorkbenchWarning):
        fitted = LowCostSurface(goal=GOAL).fit(samples)
    assert isinstance(fitted, LowCostFit)
    return fitted


def four_factor_methods() -> dict[str, Procedure]:
    """The rows of Table 5, and the small composite design in one stage."""
    cube = Space.of(dict.fromkeys("ABCD", (-1, 1)))
    form, quadratic = candidate_forms(4)[0], monomials(4, 2)
    for_form = {
        "D-optimal, form 1": DOptimal(points=12, terms=form),
        "saturated D-optimal, form 1": DOptimal(points=11, repeats=1, terms=form),
        "IV-optimal, form 1": IVOptimal(points=12, terms=form),
        "minimum bias, form 1": MinimumBias(points=12, terms=form),
    }
    for_quadratic = {
        "saturated D-optimal, quadratic": DOptimal(points=15, repeats=1),
        "IV-optimal, quadratic": IVOptimal(points=16),
        "small composite": SmallComposite(),
        "central composite": CentralComposite(),
        "Box-Behnken": BoxBehnken(),
    }
    methods = {name: Procedure(d.runs(cube), [form]) for name, d in for_form.items()}
    methods |= {name: Procedure(d.runs(cube), [quadratic]) for name, d in for_quadratic.items()}
    interactions = [term for term in quadratic if max(term) < 2]
    for name, first in {
        "small composite": monomials(4, 1),
        "central composite": interactions,
    }.items():
        startup, axial = np.vsplit(methods[name].startup, [-8])
        methods[f"{name}, two stages"] = Procedure(startup, [first], axial, lack_of_fit_rule(0.25))
    return methods | {"low-cost": _low_cost(4, "paper")}


def _low_cost(factors: int, name: str, rule: Rule = coefficient_rule) -> Procedure:
    plan = shipped_plans(factors)[name]
    return Procedure.low_cost(plan.startup, plan.follow_up, rule)


def _example_checks(fits: dict[str, LowCostFit]) -> Iterator[Comparison]:
    slip = (
        "The paper's own coefficients give 5.05, which it prints as 5.0 and so stops. That is "
        "above the goal of 5, and its rule calls for the follow-up runs."
    )
    for response, (form, diagnostic, coefficients) in EXAMPLE.items():
        fitted, name = fits[response], f"Example, {response}"
        yield compare(f"{name}: form", form, fitted.form, 0)
        yield compare(
            f"{name}: diagnostic", diagnostic, fitted.diagnostic, 0.05, slip, erratum=True
        )
        coded = fitted.coded_parameters()
        for term, printed in coefficients.items():
            # A whole unit of the last digit, since the responses in Table 3 are rounded too.
            digit = 10.0 ** -len(printed.partition(".")[2])
            yield compare(f"{name}: {term}", float(printed), coded[term].estimate, digit)


def _example_table(fits: dict[str, LowCostFit]) -> Table:
    rows = [(name, f.form, *f.form_sse, f.diagnostic, f.formula()) for name, f in fits.items()]
    sums = [f"SSE {form}" for form in range(1, 5)]
    columns = ("response", "form", *sums, "diagnostic", "in engineering units")
    return Table("The worked example", columns, rows)


def _margin(std_error: float, draws: int) -> float:
    """Three standard errors of the gap between an estimate of ours and the paper's."""
    return 3 * std_error * math.sqrt(1 + draws / PAPER_DRAWS)


def _table_4(draws: int, seed: int) -> tuple[list[Comparison], Table]:
    checks, rows = [], []
    for factors, published in TABLE_4.items():
        plan, reason = ("paper", "") if factors < 5 else ("generated", UNPRINTED)
        for (rule_name, rule), (error, stop) in zip(RULES.items(), published, strict=True):
            ours = eimse(_low_cost(factors, plan, rule), draws=draws, seed=seed)
            name = f"Table 4, {factors} factors, {rule_name}"
            wide = _margin(ours.std_error, draws)
            narrow = 3 * math.hypot(ours.stop_std_error, math.sqrt(stop * (1 - stop) / PAPER_DRAWS))
            checks += [
                compare(f"{name}: EIMSE", error, ours.estimate, 0.05 + wide, reason),
                compare(f"{name}: P(stop)", stop, ours.stop_probability, 0.005 + narrow, reason),
            ]
            rows.append((factors, rule_name, error, *_rounded(ours)[:2], stop, _rounded(ours)[2]))
    columns = ("factors", "rule", "EIMSE, paper", "ours", "std error", "P(stop), paper", "ours")
    return checks, Table("Table 4: three rules for stopping", columns, rows, UNPRINTED)


def _table_5(
    methods: dict[str, Procedure], draws: int, seed: int
) -> tuple[list[Comparison], Table]:
    checks, rows = [], []
    for name, (paper, reason) in TABLE_5.items():
        ours = eimse(methods[name], draws=draws, seed=seed)
        root = math.sqrt(ours.estimate)
        tolerance = 0.05 + _margin(ours.std_error / (2 * root), draws)
        checks.append(compare(f"Table 5, {name}: root EIMSE", paper, root, tolerance, reason))
        rows.append((name, round(ours.expected_runs, 2), paper, round(root, 2)))
    columns = ("method", "expected runs", "root EIMSE, paper", "ours")
    return checks, Table("Table 5: eleven methods for four factors", columns, rows)


def _generated_table(draws: int, seed: int) -> Table:
    rows = []
    for factors in TABLE_4:
        for name, plan in shipped_plans(factors).items():
            found = eimse(_low_cost(factors, name), draws=draws, seed=seed)
            rows.append((factors, name, len(plan.startup), len(plan.follow_up), *_rounded(found)))
    columns = ("start-up", "follow-up", "EIMSE", "std error", "P(stop)", "expected runs")
    return Table("The paper's plans beside generated ones", ("factors", "plan", *columns), rows)


def _rounded(found: Eimse) -> list[float]:
    figures = found.estimate, found.std_error, found.stop_probability, found.expected_runs
    return [round(figure, 3) for figure in figures]


def _figure_1(methods: dict[str, Procedure], draws: int, seed: int) -> Picture:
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

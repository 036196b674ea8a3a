"""The low-cost method's worked example and its expected errors, judged against the paper."""

import math
import warnings
from collections.abc import Iterator, Mapping

import numpy as np
from scipy import stats

from workbench.data.errors import WorkbenchWarning
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.designs import (
    BoxBehnken,
    CentralComposite,
    DOptimal,
    IVOptimal,
    MinimumBias,
    Prior,
    Procedure,
    SmallComposite,
    eimse,
    lack_of_fit_rule,
)
from workbench.designs.low_cost.expected_error import Eimse
from workbench.designs.low_cost.stopping import Rule, coefficient_rule
from workbench.metamodels import LowCostSurface, shipped_plans
from workbench.metamodels.low_cost.rules import candidate_forms
from workbench.metamodels.low_cost.surface import LowCostFit
from workbench.metamodels.regression.monomials import monomials
from workbench.report.reproduction import NUMBER_LEVEL, PaperCheck, Reproduction, compare, conclude

from . import exhibits, paper
from .paper import EXAMPLE, GOAL, PAPER_DRAWS, RESPONSES, RULES, SPACE, TABLE_4, TABLE_5

#: The conclusions are judged on this many sets of draws.
REPEATS = 10
_QUANTILE = stats.norm.ppf((1 + NUMBER_LEVEL) / 2)


def reproduce(
    *, full: bool = False, seed: int = 0, workers: int | None = None, engine: str = "compiled"
) -> Reproduction:
    """Do the paper again. It simulates no model, and so uses neither `workers` nor `engine`."""
    draws = 1_000_000 if full else 50_000
    fits = {response: fit_example(response) for response in RESPONSES}
    rules, methods = stopping_rules(), four_factor_methods()
    by_rule = {key: eimse(one, draws=draws, seed=seed) for key, one in rules.items()}
    by_method = {key: eimse(one, draws=draws, seed=seed) for key, one in methods.items()}
    return Reproduction(
        title="Low-cost response surface methods",
        citation=paper.CITATION,
        checks=[
            *conclusions(rules, methods, draws // (2 * REPEATS), seed),
            *example_checks(fits),
            *table_4_checks(by_rule, draws),
            *_table_5_checks(by_method, draws),
        ],
        content=[
            "Errors are in standard deviations of a run's noise. The true surface is a random "
            "cubic: second-order coefficients are Normal(0, b²) with b Uniform(0, L), L = 8, and "
            "third-order ones are Normal(0, 0.5²).",
            exhibits.example_table(fits),
            exhibits.table_4(by_rule),
            exhibits.table_5(by_method),
            exhibits.figure_1(methods, draws // 5, seed),
            exhibits.generated_table(draws, seed),
        ],
        sizes=f"Each EIMSE in the tables uses {draws:,} random surfaces. That of a design with one "
        "stage and one form is exact.",
        not_implemented=paper.NOT_IMPLEMENTED,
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
    return methods | {"low-cost": _low_cost(4)}


def stopping_rules() -> dict[tuple[int, str], Procedure]:
    """The cells of Table 4, by the number of factors and the rule."""
    rules = (lack_of_fit_rule(0.05), lack_of_fit_rule(0.25), coefficient_rule)
    return {
        (factors, name): _low_cost(factors, rule)
        for factors in TABLE_4
        for name, rule in zip(RULES, rules, strict=True)
    }


def _low_cost(factors: int, rule: Rule = coefficient_rule) -> Procedure:
    """With the paper's plan where it prints one."""
    plan = next(iter(shipped_plans(factors).values()))
    return Procedure.low_cost(plan.startup, plan.follow_up, rule)


def conclusions(
    rules: Mapping[tuple[int, str], Procedure],
    methods: Mapping[str, Procedure],
    draws: int,
    seed: int,
) -> Iterator[PaperCheck]:
    """What Sections 3.2 to 6 conclude. Each is a ratio of root EIMSEs, or of chances."""

    def repeat(procedure: Procedure, prior: Prior | None = None) -> list[Eimse]:
        return [eimse(procedure, prior, draws=draws, seed=1000 * seed + r) for r in range(REPEATS)]

    def roots(*procedures: Procedure, prior: Prior | None = None) -> Floats:
        """In each repeat, the least root EIMSE among `procedures`."""
        return np.sqrt([[one.estimate for one in repeat(p, prior)] for p in procedures]).min(axis=0)

    ratios = [
        roots(rules[factors, "diagnostic"]) / roots(*(rules[factors, name] for name in RULES[:2]))
        for factors in TABLE_4
    ]
    claim = "The coefficient diagnostic gives much smaller errors than an F test"
    yield conclude(claim, "Its error over the F test's", np.max(ratios, axis=0), "below", 0.7)
    low_cost, small = methods["low-cost"], methods["small composite, two stages"]
    error, measure = roots(low_cost), "Its error over the least of theirs"
    claim = "The method is more accurate than the small composite design, in one stage or two"
    yield conclude(claim, measure, error / roots(small, methods["small composite"]), "below", 1)
    stops = [[one.stop_probability for one in repeat(method)] for method in (low_cost, small)]
    claim = "It stops early more often than the small composite design"
    yield conclude(claim, "The ratio of the chances", np.divide(stops[0], stops[1]), "above", 1)
    cheap = [methods[name] for name in TABLE_5 if "optimal" in name or "bias" in name]
    yield conclude(
        "It is as accurate as any computed design of up to 18 runs",
        measure,
        error / roots(*cheap),
        "below",
        1.09,  # The paper prints a tie at 1.2, which may hide 1.25 against 1.15.
        "Our IV-optimal design for the full quadratic does better than the paper's, which is not "
        "printed. It needs all 18 runs, where the low-cost method may stop at 14.",
    )
    for name in ("central composite", "Box-Behnken"):
        yield conclude(
            f"The 27 runs of the {name} design lower the error by no more than 30%",
            "That design's error over the low-cost method's",
            roots(methods[name]) / error,
            "above",
            0.7,
            TABLE_5[name][1],
        )
    change = roots(low_cost, prior=Prior(curvature=16)) / roots(low_cost, prior=Prior(curvature=4))
    claim, measure = "Its error hardly depends on the curvature", "The change from L = 4 to L = 16"
    yield conclude(claim, measure, np.abs(change - 1), "below", 0.1)


def example_checks(fits: Mapping[str, LowCostFit]) -> Iterator[PaperCheck]:
    """The forms, diagnostics and coefficients of the worked example."""
    yield paper.DIAGNOSTIC.check(fits["profit"].diagnostic, paper.DIAGNOSTIC.rounding)
    name = "Example, lead time: diagnostic"
    yield compare(name, EXAMPLE["lead time"][1], fits["lead time"].diagnostic, 0.05)
    for response, (form, _, coefficients) in EXAMPLE.items():
        fitted, name = fits[response], f"Example, {response}"
        yield compare(f"{name}: form", form, fitted.form, 0)
        coded = fitted.coded_parameters()
        for term, printed in coefficients.items():
            # A whole unit of the last digit, since the responses in Table 3 are rounded too.
            digit = 10.0 ** -len(printed.partition(".")[2])
            yield compare(f"{name}: {term}", float(printed), coded[term].estimate, digit)


def _margin(std_error: float, draws: int) -> float:
    """How far sampling error may put an estimate of ours from the paper's."""
    return _QUANTILE * std_error * math.sqrt(1 + draws / PAPER_DRAWS)


def table_4_checks(found: Mapping[tuple[int, str], Eimse], draws: int) -> Iterator[PaperCheck]:
    """Each tolerance is the paper's rounding plus sampling error."""
    for (factors, rule), ours in found.items():
        error, stop = TABLE_4[factors][RULES.index(rule)]
        name = f"Table 4, {factors} factors, {rule}"
        reason = "" if "paper" in shipped_plans(factors) else paper.UNPRINTED
        wide = _margin(ours.std_error, draws)
        narrow = _QUANTILE * math.sqrt(ours.stop_std_error**2 + stop * (1 - stop) / PAPER_DRAWS)
        yield compare(f"{name}: EIMSE", error, ours.estimate, 0.05 + wide, reason)
        yield compare(f"{name}: P(stop)", stop, ours.stop_probability, 0.005 + narrow, reason)


def _table_5_checks(found: Mapping[str, Eimse], draws: int) -> Iterator[PaperCheck]:
    for name, (printed, reason) in TABLE_5.items():
        root = math.sqrt(found[name].estimate)
        tolerance = 0.05 + _margin(found[name].std_error / (2 * root), draws)
        yield compare(f"Table 5, {name}: root EIMSE", printed, root, tolerance, reason)

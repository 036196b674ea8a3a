"""Plausible bugs, applied in memory one at a time. Each must be caught."""

import inspect
import runpy
import textwrap
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from workbench.designs import Fill, LeaveOneOut, eimse
from workbench.designs.low_cost.expected_error import Procedure
from workbench.designs.sequential import fill, leave_one_out
from workbench.metamodels import misfit, simultaneous
from workbench.metamodels.low_cost import rules
from workbench.metamodels.regression.fitted import Regression
from workbench.validation.lack_of_fit import rao_statistic
from workbench.validation.prediction import press
from workbench_experiments.interpolation import experiment as interpolation
from workbench_experiments.low_cost import experiment as low_cost
from workbench_experiments.nonlinear import experiment as nonlinear
from workbench_experiments.options import Options


def edit(function, old, new):
    """The bug that changes one piece of a function's source, for every module that imports it."""

    def apply(monkeypatch):
        source = textwrap.dedent(inspect.getsource(function))
        assert source.count(old) == 1, f"{function.__name__} no longer has {old!r} once"
        constants = compile(source.replace(old, new), "<mutant>", "exec").co_consts
        (code,) = (c for c in constants if getattr(c, "co_name", "") == function.__name__)
        monkeypatch.setattr(function, "__code__", code)

    return apply


def weights_by_deviation(monkeypatch):
    weigh = Regression.weigh

    def wrongly(self, samples):
        right = weigh(self, samples)
        return replace(right, weights=samples.counts / np.sqrt(right.variances))

    monkeypatch.setattr(Regression, "weigh", wrongly)


def press_leaves_nothing_out(monkeypatch):
    monkeypatch.setattr(press, "__code__", (lambda _, fit: fit.misfit + fit.pure_error).__code__)


@cache
def car_center_runs():
    experiments = nonlinear.simulate(Options(workers=1), 6)
    return nonlinear.fit_forms(experiments[0]), experiments


def car_center():
    return nonlinear.numbers(nonlinear.measure_all(*car_center_runs()))


def worked_example():
    return low_cost.example_checks({r: low_cost.fit_example(r) for r in low_cost.RESPONSES})


def stopping_rules():
    procedure = low_cost.stopping_rules()[key := (3, "diagnostic")]
    return low_cost.table_4_checks({key: eimse(procedure, draws=20_000)}, 20_000)


def statuses(checks):
    return {check.name: check.status for check in checks()}


sound_statuses = cache(statuses)

CAUGHT_BY_REPRODUCE = {
    "weights r/s in place of r/s²": (weights_by_deviation, car_center),
    "a PRESS that leaves nothing out": (press_leaves_nothing_out, car_center),
    "q for q - 1": (edit(rules.diagnostic, "(count - 1)", "count"), worked_example),
    "Rao's F with r for r - 1": (
        edit(rao_statistic, "(replications - 1)", "replications"),
        nonlinear.arithmetic,
    ),
    "intervals without Bonferroni's factor": (
        edit(simultaneous.half_width_factor, "(2 * parameters)", "2"),
        nonlinear.arithmetic,
    ),
    "a goal without c4": (edit(rules.default_goal, "spread / c4", "spread"), stopping_rules),
    "the worst form is selected": (
        edit(Procedure.simulate, "misfits.argmin", "misfits.argmax"),
        stopping_rules,
    ),
    "the flatter gap is halved": (
        edit(leave_one_out._along, "slopes[i - 1] > slopes[i]", "slopes[i - 1] < slopes[i]"),
        interpolation.design_checks,
    ),
    "gamma for 4 gamma": (
        edit(LeaveOneOut._refined, "4 * self.gamma", "self.gamma"),
        interpolation.design_checks,
    ),
}


@pytest.mark.parametrize(("bug", "checks"), CAUGHT_BY_REPRODUCE.values(), ids=CAUGHT_BY_REPRODUCE)
def test_a_bug_turns_a_check_to_differs(bug, checks, monkeypatch):
    before = sound_statuses(checks)
    bug(monkeypatch)
    after = statuses(checks)
    assert any(before[name] in ("agrees", "erratum") and after[name] == "differs" for name in after)


def test_our_wrong_diagnostic_is_not_charged_to_the_paper(monkeypatch):
    CAUGHT_BY_REPRODUCE["q for q - 1"][0](monkeypatch)
    found = [status for name, status in statuses(worked_example).items() if "diagnostic" in name]
    assert found == ["differs", "differs"]


STOPPING_MSE = "designs/test_fill.py:test_the_stopping_mse_has_the_papers_weights"
CAUGHT_BY_A_UNIT_TEST = {
    "the fill design's stopping MSE without its r": (
        edit(Fill._mse, "inverse_variances(samples)", "1 / samples.variances"),
        STOPPING_MSE,
    ),
    "that MSE with weights r/s": (
        edit(misfit.inverse_variances, ".min())", ".min()) ** 0.5"),
        STOPPING_MSE,
    ),
    "an MSE that ignores the parameters": (
        edit(misfit.mse, " - len(fitted.parameters())", ""),
        STOPPING_MSE,
    ),
    "a mesh whose response is not scaled": (
        edit(fill._heights, " / (np.ptp(heights) or 1.0)", ""),
        "designs/test_fill.py:test_one_factor_halves_the_largest_scaled_gap",
    ),
    "variances reported as standard errors": (
        edit(simultaneous.simultaneous_intervals, "=one.std_error,", "=one.std_error**2,"),
        "metamodels/test_simultaneous.py:test_it_follows_the_papers_formula",
    ),
}


@pytest.mark.parametrize(("bug", "test"), CAUGHT_BY_A_UNIT_TEST.values(), ids=CAUGHT_BY_A_UNIT_TEST)
def test_a_bug_fails_a_unit_test(bug, test, monkeypatch):
    file, name = test.split(":")
    unit_test = runpy.run_path(Path(__file__).parents[1] / "workbench" / file)[name]
    unit_test()
    bug(monkeypatch)
    with pytest.raises(AssertionError):
        unit_test()

"""Several responses, their statistics, missing values, growth, and constraints on factors."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import workbench as wb
from workbench.output.series.growth import grows

HABITS = Path(__file__).parents[2] / "cases/models/habits.py"
pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
#: M/M/1 at a load of 0.5, where a wait exceeds t with probability exp(-t / 2) / 2.
EXACT = {"wait": 1, "quantile(wait, 0.9)": 2 * np.log(5), "above(wait, 2)": 0.5 / np.e}


@pytest.mark.parametrize("length", [{}, {"observations": 20_000}])
def test_simulate_reaches_the_precision_on_every_response(length):
    found = wb.simulate("mm1", response=list(EXACT), precision=0.03, confidence=0.999, **length)
    assert list(found.summary()["responses"]) == list(EXACT)
    for name, exact in EXACT.items():
        one = found[name]
        assert one.reached and abs(one.estimate - exact) <= one.half_width <= 0.03 * one.estimate


def test_a_named_statistic_is_that_of_the_same_runs():
    both = wb.simulate("mm1", response=["wait", "quantile(wait, 0.9)"], controls="off")
    alone = wb.simulate("mm1", statistic="quantile:0.9", controls="off")
    assert both["quantile(wait, 0.9)"].estimate == alone.estimate


def test_a_share_of_runs_can_be_asked_of_a_summary_but_a_quantile_cannot():
    def model(seed):
        return {"cost": np.random.default_rng(seed).normal()}

    found = wb.simulate(model, response="above(cost, 1)", replications=2000, confidence=0.999)
    assert found.low < stats.norm.sf(1) < found.high
    with pytest.raises(wb.InputError, match="summarises a series"):
        wb.simulate(model, response="quantile(cost, 0.5)")


@pytest.mark.parametrize("name", ["quantile(wait)", "quantile(wait, 2)", "above(wiat, 2)"])
def test_a_response_that_cannot_be_read_is_refused(name):
    with pytest.raises(wb.InputError, match="wait"):
        wb.simulate("mm1", response=name)


def test_a_missing_value_is_missing_for_its_own_response_only(tmp_path):
    model, responses = f"{HABITS}:one_missing", ["wait", "long_wait"]
    study = wb.Study(model, {"x": (1, 2)}, responses, points=5, replications=200, metamodel="poly1")
    result = study.run(out=tmp_path)
    for name, exact in zip(responses, (1.5, 2.5), strict=True):
        band = result[name].metamodel.predict(x=1.5, confidence=0.999)
        assert band.low < exact < band.high < band.low + 0.7
    table = result.to_frame()
    assert len(table) == 1000 and (table.long_wait.isna() == (table.wait <= 1)).all()
    assert any("long_wait is missing" in caution for caution in result.findings.cautions)
    found = wb.simulate(model, response=responses, replications=50)
    assert found.replications == 50 > found["long_wait"].replications


def test_simulate_warns_of_a_fixed_seed():
    (note,) = wb.simulate(f"{HABITS}:fixed_seed").notes
    assert "ignores its seed" in note


def test_a_models_own_series_that_keeps_growing_gets_a_caution():
    def growing(demand):
        notes = wb.simulate(f"{HABITS}:overloaded", set={"demand": demand}).notes
        return any("keeps growing" in note for note in notes)

    assert growing(2.0) and not growing(0.7)


def test_the_caution_on_growth_names_the_overloaded_points():
    fixed = {"warmup": 100, "observations": 1000, "points": [0.5, 0.6, 0.7, 0.8, 1.2]}
    result = wb.Study("mm1", {"rho": (0.5, 1.2)}, **fixed, metamodel="linear").run()
    (caution,) = [caution for caution in result.findings.cautions if "growing" in caution]
    assert "at rho=1.2, without" in caution


@pytest.mark.parametrize("runs", [1, 5, 50])
def test_noise_and_a_transient_that_settles_are_not_taken_for_growth(runs):
    rng, settling = np.random.default_rng(runs), 10 * (1 - np.exp(-np.arange(16) / 2))
    noise = rng.lognormal(0, 1, (300, runs, 16))
    assert sum(grows(one) + grows(settling + one) for one in noise) <= 2


@pytest.mark.parametrize("design", ["auto", "lhs", "grid"])
@pytest.mark.parametrize("constraint", ["a < b", "a + b == 1"])
def test_nothing_is_simulated_outside_a_constraint_on_factors(design, constraint):
    def model(seed, a: float, b: float):
        assert a < b if "<" in constraint else a + b == pytest.approx(1)
        return a + 2 * b + np.random.default_rng(seed).normal(0, 0.05)

    study = wb.Study(model, {"a": (0, 1), "b": (0, 1)}, design=design, subject_to=constraint)
    samples = study.sample(60, workers=1)
    assert not samples.failures and len(samples) >= 5 and np.ptp(samples.points[:, 0]) > 0.6


def test_a_budget_past_the_limit_is_refused_at_once():
    with pytest.raises(wb.InputError, match="Too many replications"):
        wb.Study("mm1", {"rho": (0.1, 0.5)}).run(budget=10**9)

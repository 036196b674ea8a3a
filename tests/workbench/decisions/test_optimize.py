import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.api.optimizing import optimize, optimize_model
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.decisions.optimization.evidence import Evidence
from workbench.decisions.optimization.problem import DecisionProblem
from workbench.decisions.optimization.seed_effects import seed_effects

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
SKEWED = runpy.run_path(str(Path(__file__).parents[2] / "cases/models/skewed.py"))
CALLS = []


def desk(seed, staff: int = 3, load: float = 1.0, rule: str = "fifo"):
    """The wait is 12 × load / staff, and half of that under the rule `short`."""
    CALLS.append((seed, staff, load))
    if staff < 2:
        raise RuntimeError("overloaded")
    mean = 12 * load / staff / (2 if rule == "short" else 1)
    return {"wait": mean * np.random.default_rng(seed).gamma(100, 0.01)}


def run(factors, objective, subject_to=(), model=desk, **settings):
    CALLS.clear()
    settings = {"budget": 100, "workers": 1} | settings
    return optimize_model(model, factors, objective, subject_to=subject_to, **settings)


def test_the_least_staff_is_confirmed_on_fresh_seeds_and_the_next_is_shown_to_fail():
    found = run({"staff": (2, 12)}, "staff", "wait <= 2.2")
    (wait,) = found.constraints
    assert found.point == {"staff": 6} and found.feasible and found.settled
    assert wait.status == "met" and wait.low < 2 < wait.high < 2.2
    search, fresh = CALLS[: found.replications - found.runs], CALLS[-found.runs :]
    assert not {call[0] for call in search} & {call[0] for call in fresh}
    assert found.alternatives[0].point == {"staff": 5} and found.alternatives[0].ruled_out
    prices = {
        step.point["staff"]: step.constraints[0].estimate for step in found.tradeoffs[0].steps
    }
    assert prices[5] == pytest.approx(2.4, rel=0.1)


def test_a_point_exactly_on_the_limit_is_undecided_and_a_safe_one_is_chosen():
    found = run({"staff": (2, 12)}, "staff", "wait <= 2")
    assert found.point == {"staff": 7} and found.feasible and not found.settled
    assert "staff=6 would be better, but is undecided" in found.answer


def test_with_nothing_feasible_the_nearest_is_shown():
    found = run({"staff": (2, 6)}, "staff", "wait <= 1")
    assert found.point == {"staff": 6} and found.constraints[0].status == "not met"
    assert not (found.attainable or found.settled) and found.answer.startswith("No point in the")


def test_levels_and_set_prices_enter_the_objective_and_failures_are_avoided():
    cost = 'load*staff + 2*(rule == "short")'
    found = run({"staff": (1, 12), "rule": "fifo,short"}, cost, "wait <= 1.7", set={"load": 1})
    assert found.point == {"staff": 4, "rule": "short"} and found.estimate == 6
    assert run({"staff": (1, 6)}, "staff", "wait <= 99").point == {"staff": 2}


def test_one_continuous_factor_gives_a_threshold(tmp_path):
    settings = {"maximize": True, "out": tmp_path}
    found = run({"load": (0.1, 2)}, "load", "wait <= 5", **settings)
    assert found.point["load"] < 1.25 and found.feasible
    assert 1.2 < found.threshold.low < 1.25 < found.threshold.high < 1.3
    assert f'"answer">Choose load={found.point["load"]:g}' in (tmp_path / "report.html").read_text(
        "utf-8"
    )
    again = run({"load": (0.1, 2)}, "load", "wait <= 5", **settings)
    assert not CALLS and again.summary() == found.summary()


def test_shares_add_up_in_every_run_and_the_mix_is_found():
    def blend(seed, a: float, b: float, c: float):
        CALLS.append(a + b + c)
        gap = (a - 0.2) ** 2 + (b - 0.3) ** 2 + (c - 0.5) ** 2
        return {"gap": gap + np.random.default_rng(seed).normal(0, 0.5)}

    found = run(dict.fromkeys("abc", (0, 1)), "gap", "a + b + c == 1", blend)
    assert np.allclose(CALLS, 1) and found.low < 0.01 and found.high > 0
    # The noise is far larger than the signal, but common random numbers take it out.
    assert list(found.point.values()) == pytest.approx([0.2, 0.3, 0.5], abs=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_noise_that_all_points_share_does_not_move_the_best_point(seed):
    def bowl(seed, x: float, y: float):
        return {"gap": (x - 0.2) ** 2 + (y - 0.6) ** 2 + np.random.default_rng(seed).normal(0, 5)}

    found = run(dict.fromkeys("xy", (0, 1)), "gap", model=bowl, seed=seed)
    assert list(found.point.values()) == pytest.approx([0.2, 0.6], abs=0.03)


def test_a_model_without_noise_needs_few_runs():
    def exact(seed, staff: int):
        return {"wait": 12 / staff}

    found = run({"staff": (1, 30)}, "staff", "wait <= 2", exact, budget=1000)
    assert found.point == {"staff": 6} and found.feasible and found.replications < 80


@pytest.mark.parametrize(
    ("objective", "subject_to", "message"),
    [
        ("wait", "rho > 0.95", "No point"),
        ("rho", "rho < 0.5", "nothing to simulate"),
        ("wait < 5", (), "is a comparison"),
        ("rho", "quantile(wait, 90) < 5", "between 0 and 1"),
    ],
)
def test_a_mistake_is_refused_before_any_run(objective, subject_to, message, tmp_path):
    with pytest.raises(wb.InputError, match=message):
        run({"rho": (0.1, 0.9)}, objective, subject_to, "mm1", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("objective", "meant"), [("staf", "staff"), ("wiat", "wait")])
def test_a_misspelt_name_stops_the_first_run_that_can_show_it(objective, meant):
    with pytest.raises(wb.InputError, match=f"Did you mean '{meant}'"):
        run({"staff": (2, 9)}, objective, "wait <= 5")
    assert len(CALLS) == 1


def test_an_input_in_a_formula_needs_its_value_stated():
    with pytest.raises(wb.InputError, match="--set load=VALUE"):
        run({"staff": (2, 9)}, "staff * load", "wait <= 5")


def evidence_of(points, values):
    space = Space.of({"x": (0, 1)})
    problem = DecisionProblem.of(space, "x", "y <= 1")
    evidence = Evidence(problem, {"y": Samples.from_rows(space, points, values)})
    return evidence.interval(problem.targets[0].quantity, (0.5,), evidence.runs[0.5,], 0.95)


def test_a_rare_loss_seen_next_door_widens_the_interval_but_a_busier_point_does_not():
    noise, points = np.random.default_rng(0).normal(0, 0.3, 60), [0.5] * 30 + [0.6] * 30
    assert evidence_of(points, noise + 40 * (np.arange(60) == 45)).high > 40 / 60
    assert evidence_of(points, np.r_[noise[:30], 50 + 30 * noise[30:]]).high < 0.2


def test_an_event_that_never_came_gets_the_exact_binomial_limit():
    found = evidence_of([0.5] * 30 + [0.9] * 4, [0] * 30 + [1, 0, 1, 1])
    assert found.high == pytest.approx(1 - 0.025 ** (1 / 30))


def test_seed_effects_are_recovered():
    rng, places = np.random.default_rng(0), np.linspace(0, 1, 12)
    rows, numbers = (
        np.concatenate([rng.choice(12, 6, False) for _ in range(20)]),
        np.arange(120) // 6,
    )
    effects = rng.normal(0, 3, 20)[numbers]
    values = 5 * np.sin(4 * places[rows]) + effects + rng.normal(0, 0.3, 120)
    found, error = seed_effects(values, rows, numbers, np.abs(places - places[:, None]))
    assert (found - effects).std() < 2 * 0.3 / np.sqrt(6)
    assert error == pytest.approx(effects.std() / np.sqrt(20), rel=0.1)


@pytest.fixture(scope="module")
def surfaces():
    x, y = np.tile(np.mgrid[0:2:5j, 0:2:5j].reshape(2, -1), 4)
    noise = np.random.default_rng(0).normal(0, 0.01, (2, 100))
    runs = pd.DataFrame({"x": x, "y": y, "gain": x + y + noise[0], "risk": x**2 + y**2 + noise[1]})
    return wb.fit(runs, ["gain", "risk"], metamodel="quadratic")


def test_saved_metamodels_give_the_constrained_optimum_from_the_safe_side(surfaces):
    found = optimize(surfaces, maximize=True, subject_to="risk <= 2")
    x, y = found.point.values()
    assert (x, y) == pytest.approx((1, 1), abs=0.02) and x**2 + y**2 < 2
    assert found.feasible and found.replications == 0
    assert not optimize(surfaces, subject_to="risk <= -1").attainable
    with pytest.raises(wb.InputError, match="Did you mean 'risk'"):
        optimize(surfaces, subject_to="rsk <= 2")


def test_a_metamodel_that_failed_validation_meets_nothing():
    x = np.repeat(np.linspace(0, 1, 9), 5)
    runs = pd.DataFrame({"x": x, "y": np.exp(4 * x) + np.random.default_rng(0).normal(0, 0.1, 45)})
    found = optimize(wb.fit(runs, "y", metamodel="poly1"), objective="-x", subject_to="y <= 30")
    assert found.constraints[0].status == "undecided" and found.cautions


@pytest.mark.slow
def test_a_limit_that_only_rare_losses_break_is_seldom_called_met():
    """Without its losses `spike` would meet the limit everywhere; with them it does nowhere."""

    def spike(seed, x: float):
        return {"y": SKEWED["spike"](seed, x)}

    found = [
        run({"x": (0.2, 0.3)}, "-x", "y <= 7.1", spike, budget=150, seed=seed) for seed in range(50)
    ]
    truths = [SKEWED["spike_mean"](one.point["x"]) for one in found]
    waits = [one.constraints[0] for one in found]
    assert sum(one.feasible for one in found) <= 5  # At 5%, more than 5 has a chance of 4%.
    assert sum(not w.low <= t <= w.high for w, t in zip(waits, truths, strict=True)) <= 5


def idle(seed, staff: int = 3):
    """A wait that is zero in most runs, the more often with more staff."""
    rng = np.random.default_rng(seed)
    return {"wait": rng.exponential(10) * (rng.random() < 4 / staff**2)}


def lows(found):
    options = [found, *found.alternatives, *found.tradeoffs[0].steps]
    return [one.constraints[0].low for one in options]


def test_no_limit_of_a_wait_is_below_zero_unless_the_bounds_are_lifted():
    study = wb.Study(idle, {"staff": (2, 12)})
    held, free = (
        study.optimize("staff", subject_to="wait <= 2", budget=120, workers=1, bounds=bounds)
        for bounds in (None, "none")
    )
    assert min(lows(held)) == 0 > min(lows(free))
    assert held.point == free.point and held.feasible == free.feasible


def test_an_inferred_bound_does_not_make_a_constraint_met():
    def cost(seed, x: float = 0.0):
        return {"y": 100.0 * (np.random.default_rng(seed).random() < 0.02) + 1e-6}

    found = run({"x": (0, 1)}, "x", "y >= 0", model=cost, budget=200)
    lifted = run({"x": (0, 1)}, "x", "y >= 0", model=cost, budget=200, bounds="none")
    assert found.constraints[0].status == lifted.constraints[0].status


def test_runs_that_are_left_after_a_failed_finalist_go_to_a_safe_point():
    found = [
        run({"staff": (2, 12)}, "staff", "wait <= 2", model=idle, budget=60, seed=seed)
        for seed in range(6)
    ]
    assert all(one.feasible or one.replications > 56 for one in found)

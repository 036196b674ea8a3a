from functools import partial

import numpy as np
import pytest
from scipy import stats

import workbench as wb

simulate = partial(wb.simulate, workers=1)


def test_replications_give_a_t_interval_that_reaches_further_on_the_side_of_the_skew():
    made = []

    def model(seed):
        made.append(np.random.default_rng(seed).random())
        return made[-1]

    found = simulate(model, confidence=0.9)
    assert found.replications == len(made) == 10 and found.response == "y"
    expected = stats.ttest_1samp(made, 0).confidence_interval(0.9)
    widened = (expected.low - found.low, found.high - expected.high)
    short, long = widened if stats.skew(made) > 0 else widened[::-1]
    assert short == pytest.approx(0) and long > 0


@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({}, 1),
        ({"response": "queue_length"}, 0.5),
        ({"response": "utilisation", "warmup_time": 50}, 0.5),
        ({"statistic": "quantile:0.9"}, 2 * np.log(5)),
        ({"statistic": "above:2"}, 0.5 / np.e),
        ({"observations": "auto"}, 1),
    ],
)
def test_one_long_run_agrees_with_queueing_theory(options, truth):
    found = simulate("mm1", precision=0.03, confidence=0.999, **options)
    assert found.reached and found.replications == 1
    assert abs(found.estimate - truth) <= found.half_width <= 0.03 * found.estimate


@pytest.mark.parametrize("length", [{"observations": 500}, {"until": 1000}])
def test_a_given_length_is_replicated_to_the_precision(length):
    found = simulate("mm1", precision=0.05, **length)
    assert found.replications >= 20 and found.half_width <= 0.05 * found.estimate


def test_the_quasi_independent_run_is_made_once():
    found = simulate("mm1", observations="auto")
    assert found.replications == 1 and found.observations % 4000 == 0
    assert found.low < found.estimate < found.high


def test_a_model_that_cannot_be_continued_is_run_again_longer():
    lengths = []

    def model(seed, observations):
        lengths.append(observations)
        return np.random.default_rng(seed).random(observations)

    found = simulate(model, precision=0.002)
    assert found.reached and found.observations > 200_000
    assert sum(lengths) < 5 * found.observations


def test_a_budget_caps_either_way_of_pursuing_a_precision():
    calls = []
    found = simulate(lambda seed: calls.append(seed) or seed % 7, precision=0.001, budget=33)
    assert not found.reached and found.replications == len(calls) == 33
    found = simulate("mm1", precision=0.001, budget=5)
    assert not found.reached and found.observations == 10_000
    assert "not reached" in " ".join(part for part in found.explain() if isinstance(part, str))


def test_overload_names_its_point():
    with pytest.raises(wb.NoSteadyStateError, match=r"rho=1\.1 has no steady state"):
        simulate("mm1", set={"rho": 1.1}, precision=0.05)
    with pytest.raises(wb.NoSteadyStateError):
        simulate("mm1", set={"rho": 1.1}, precision=0.05, warmup=100)


@pytest.mark.parametrize("seed", range(6))
def test_failures_are_counted_even_if_the_pilot_is_one(seed):
    def model(seed):
        value = np.random.default_rng(seed).random()
        return value if value > 0.4 else np.nan

    found = simulate(model, precision=0.05, seed=seed)
    assert found.reached and found.failed > 0 and "may bias" in found.notes[-1]
    assert found.estimate == pytest.approx(0.7, abs=0.07)


def test_a_model_that_raises_late_in_the_long_run_gets_a_clear_error():
    def model(seed, observations):
        return np.random.default_rng(seed).random(observations) + 1 // (observations < 50_000)

    with pytest.raises(wb.SimulationError, match="ZeroDivisionError in its long run"):
        simulate(model, precision=0.0005)


def test_one_replication_has_no_interval():
    found = simulate("mm1", replications=1)
    assert np.isnan(found.low) and "no interval" in found.notes[0]


@pytest.mark.parametrize(
    "options",
    [
        {"replications": 0},
        {"replications": 5, "precision": 0.1},
        {"replications": 5, "budget": 4},
        {"precision": 5},
        {"budget": -1},
    ],
)
def test_bad_requests_are_refused(options):
    with pytest.raises(wb.InputError):
        simulate("mm1", **options)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.output import find_warmup, mser, welch


def decaying(seed, rows=1, count=2000):
    noise = np.random.default_rng(seed).standard_normal((rows, count))
    return 5 + 10 * np.exp(-np.arange(count) / 50) + noise


@given(st.integers(0, 1000))
def test_mser_is_the_minimum_of_its_definition(seed):
    values = decaying(seed, count=603)[0]
    means = values[:600].reshape(-1, 5).mean(axis=1)
    scores = [means[d:].var() / (len(means) - d) for d in range(61)]
    assert mser(values) == 5 * np.argmin(scores)


@given(st.integers(0, 100), st.sampled_from([-1e6, -1, 1e-6, 40]), st.sampled_from([0, 1e3]))
def test_warmups_do_not_depend_on_units(seed, scale, shift):
    runs = decaying(seed, rows=3, count=4000)
    other = scale * (runs + shift)
    assert mser(other) == mser(runs)
    assert welch(other).warmup == welch(runs).warmup
    assert find_warmup(other[0]) == find_warmup(runs[0])


def test_welch_averages_follow_the_formula():
    runs = decaying(0, rows=4, count=100)
    means = runs.mean(axis=0)
    expected = [means[j - min(j, 7) : j + min(j, 7) + 1].mean() for j in range(93)]
    assert welch(runs, window=7).averages == pytest.approx(expected)


def test_welch_deletes_until_the_transient_is_lost_in_the_noise():
    # The transient is 1 after 115 observations, and 0.0005 after 500.
    found = [welch(decaying(seed, rows=10)) for seed in range(40)]
    assert all(115 < one.warmup < 500 for one in found)
    assert sum(one.settled for one in found) >= 38


def test_welch_says_when_a_run_has_not_settled():
    assert not welch(decaying(0, rows=5) + np.arange(2000) / 200).settled


def test_a_constant_needs_no_warmup():
    assert mser(np.full(100, 0.1)) == welch(np.full((3, 100), 0.1)).warmup == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mser([1, 2, 3]), "at least 10"),
        (lambda: mser([np.nan] * 50), "NaN"),
        (lambda: welch([[1.0] * 30, [1.0] * 31]), "equal length"),
        (lambda: welch(np.zeros((2, 100)), window=26), "quarter"),
        (lambda: find_warmup(np.zeros((5, 5))), "shape"),
    ],
)
def test_bad_arrays_are_refused(call, words):
    with pytest.raises(wb.InputError, match=words):
        call()


def test_a_long_queue_is_waited_out_and_is_not_taken_for_growth(waits):
    # 3,000 customers drain at 1/9 for each arrival: 27,000 arrivals, give or take 2,100.
    assert all(find_warmup(waits(0.9, seed, queue=3000)) > 31_000 for seed in range(10))


def test_a_transient_that_starts_at_the_steady_level_is_found():
    steps = np.arange(100_000)
    values = 20 * np.exp(-(((steps - 3000) / 500) ** 2)) + np.random.default_rng(0).random(100_000)
    assert find_warmup(values) > 4000


def test_light_traffic_costs_a_short_pilot(waits):
    draw, asked = waits(0.5, 0), []
    assert find_warmup(lambda count: asked.append(count) or draw(count)) == 400
    assert sum(asked) == 4000


@pytest.mark.parametrize("rho", [1.02, 1.1, 3])
def test_overload_has_no_steady_state(waits, rho):
    for seed in range(5):
        with pytest.raises(wb.NoSteadyStateError, match="keeps growing"):
            find_warmup(waits(rho, seed))


@pytest.mark.parametrize("curve", [np.negative, np.sqrt, np.square, lambda t: np.exp(t / 1000)])
def test_other_shapes_of_growth_have_none_either(curve):
    with pytest.raises(wb.NoSteadyStateError, match="keeps growing"):
        find_warmup(curve(np.arange(70_000.0)))


def test_a_buffer_that_fills_and_a_cycle_do_settle():
    steps, noise = np.arange(200_000), np.random.default_rng(0).standard_normal(200_000)
    assert 12_000 < find_warmup(np.minimum(steps / 100, 120) + 10 * noise) < 35_000
    assert find_warmup(np.sin(steps / 100) + noise) < 2000


@pytest.mark.parametrize(
    ("rho", "seeds"), [(0.95, 20), pytest.param(0.98, 200, marks=pytest.mark.slow)]
)
def test_heavy_traffic_is_not_taken_for_overload(waits, rho, seeds):
    relaxation = rho / (1 - rho**0.5) ** 2
    assert np.median([find_warmup(waits(rho, seed)) for seed in range(seeds)]) > relaxation

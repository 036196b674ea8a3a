from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import workbench as wb
from workbench.output import (
    batch_means,
    one_at_a_time,
    replicate_to_precision,
    run_to_precision,
    t_interval,
    two_stage,
)


def coverage(intervals, truth):
    return np.mean([interval.low <= truth <= interval.high for interval in intervals])


@given(st.integers(2, 50), st.floats(0.5, 0.999))
def test_the_t_interval_is_scipys(count, confidence):
    values = np.random.default_rng(count).exponential(size=count)
    found = t_interval(values, confidence)
    expected = stats.ttest_1samp(values, 0).confidence_interval(confidence)
    assert (found.low, found.high) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::workbench.data.errors.WorkbenchWarning")
def test_batch_means_cover_where_the_naive_interval_fails(autoregression):
    runs = [autoregression(0.9, 20_001, seed) for seed in range(300)]
    assert 0.86 < coverage([batch_means(run, 0.9) for run in runs], 0) < 0.97
    assert coverage([t_interval(run, 0.9) for run in runs], 0) < 0.4
    assert batch_means(runs[0]).estimate == pytest.approx(runs[0].mean())


def test_batch_means_warn_of_a_short_run(autoregression):
    with pytest.warns(wb.WorkbenchWarning, match="correlated"):
        batch_means(autoregression(0.99, 2000, 0))


slow = partial(pytest.param, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("rho", "queue", "precision"),
    [(0.5, 0, 0.15), slow(0.8, 0, 0.15), slow(0.9, 113, 0.15), slow(0.9, 0, 0.05)],
)
def test_long_runs_cover_the_mean_wait(waits, rho, queue, precision):
    runs = [run_to_precision(waits(rho, s, queue), precision, confidence=0.9) for s in range(400)]
    assert coverage(runs, rho / (1 - rho)) >= 0.87
    assert all(run.reached and run.half_width <= precision * run.estimate for run in runs)
    if precision == 0.05:
        assert np.mean([run.observations for run in runs]) < 2 * 480_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statistic", "truth"), [("quantile:0.9", np.log(7) / 0.3), ("above:5", 0.7 * np.exp(-1.5))]
)
def test_long_runs_cover_other_statistics(waits, statistic, truth):
    run = partial(run_to_precision, precision=0.1, confidence=0.9, statistic=statistic)
    assert coverage([run(waits(0.7, seed)) for seed in range(400)], truth) >= 0.87


def test_replications_cover_a_skewed_mean():
    draws = (partial(np.random.default_rng(seed).exponential, 1) for seed in range(400))
    found = [replicate_to_precision(draw, 0.15, confidence=0.9) for draw in draws]
    assert coverage(found, 1) >= 0.87
    assert all(one.half_width <= 0.15 * one.estimate for one in found)


@pytest.mark.parametrize("pursue", [run_to_precision, replicate_to_precision])
class TestHardCases:
    def test_a_constant(self, pursue):
        found = pursue(lambda count: np.full(count, 0.1), 0.05)
        assert (found.low, found.estimate, found.high) == (0.1, 0.1, 0.1)
        assert found.reached and "no variation" in found.notes[0]

    def test_a_mean_of_zero(self, pursue):
        draw = np.random.default_rng(0).standard_normal
        found = pursue(draw, 0.05)
        assert not found.reached and "absolute precision" in found.notes[0]
        found = pursue(draw, 0.05, absolute_precision=0.1)
        assert found.reached and found.half_width <= 0.1

    def test_a_rare_outcome_is_not_taken_for_none(self, pursue):
        found = pursue(partial(np.random.default_rng(0).binomial, 1, 0.04), 0.2)
        assert found.reached and found.estimate == pytest.approx(0.04, rel=0.35)

    def test_a_cap_is_used_up_and_marked(self, pursue):
        found = pursue(np.random.default_rng(0).random, 1e-4, cap=5000)
        assert not found.reached and "after 5,000" in found.notes[0]
        assert found.estimate == pytest.approx(0.5, abs=0.02)

    def test_a_goal_far_out_of_reach_is_given_up(self, pursue):
        generator, asked = np.random.default_rng(0), []
        assert not pursue(lambda n: asked.append(n) or generator.random(n), 1e-9).reached
        assert sum(asked) < 200_000

    @pytest.mark.parametrize("goal", [(None, None), (0,), (5,), (np.nan,), (None, -1), ("5%",)])
    def test_a_bad_goal(self, pursue, goal):
        with pytest.raises(wb.InputError, match="precision"):
            pursue(np.ones, *goal)


def test_a_finished_array_gives_what_it_can(waits):
    values = waits(0.5, 0)(20_000)
    found = run_to_precision(values, 0.001, warmup=1000)
    assert not found.reached and found.observations == 19_000
    assert found.estimate == pytest.approx(values[1000:].mean())


def test_two_stage_counts():
    assert two_stage([0.3, 0.6, 3.01, 0], 10).tolist() == [10, 20, 101, 10]
    assert two_stage([1, 4], [10, 50], target=0.1).tolist() == [10, 50]
    assert two_stage([0, 0], 5).tolist() == [5, 5]


@given(st.integers(0, 1000))
def test_leaping_ends_where_one_at_a_time_does(seed):
    values, target = np.random.default_rng(seed).exponential(size=3000), 0.001
    expected = next(r for r in range(5, 3000) if values[:r].var(ddof=1) / r <= target)
    count, looks = 5, 0
    while (wanted := one_at_a_time([values[:count].var(ddof=1)], count, target)[0]) > count:
        count, looks = wanted, looks + 1
    assert count == expected and looks < 30

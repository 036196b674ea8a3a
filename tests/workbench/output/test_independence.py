import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import workbench as wb
from workbench.output import conover, quasi_independent, runs_test
from workbench.output.series.independence import memory, run_lengths, von_neumann


@given(st.lists(st.integers(), unique=True, min_size=2, max_size=60))
def test_run_lengths_match_a_walk_through_the_values(values):
    lengths, start, place = [], 0, 0
    while place + 1 < len(values):
        if values[place] > values[place + 1]:
            lengths.append(place - start + 1)
            start = place = place + 2
        else:
            place += 1
    falls = np.array([a > b for a, b in zip(values, values[1:], strict=False)])  # noqa: RUF007
    assert run_lengths(falls).tolist() == lengths


@pytest.mark.parametrize("floor", [-np.inf, 0.5], ids=["distinct", "mostly tied"])
def test_the_runs_tests_reject_independent_data_at_their_nominal_rate(floor):
    generator = np.random.default_rng(0)
    draws = (np.maximum(generator.standard_normal(4000), floor) for _ in range(2000))
    rates = (np.array([runs_test(values, generator) for values in draws]) < 0.1).mean(axis=0)
    assert rates == pytest.approx([0.1, 0.1], abs=3 * np.sqrt(0.09 / 2000))


def test_the_runs_tests_reject_correlated_and_monotone_data(autoregression):
    assert max(runs_test(autoregression(0.5, 4000, 0))) < 1e-4
    assert max(runs_test(np.arange(4000))) < 1e-4


def test_von_neumann_has_its_level_and_sees_correlation(autoregression):
    p_values = [von_neumann(autoregression(0, 128, seed)) for seed in range(1000)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.001
    assert von_neumann(autoregression(0.6, 128, 0)) < 0.001


def test_memory_is_that_of_theory(autoregression):
    assert memory(autoregression(0.9, 200_000, 0)) == pytest.approx(1.9 / 0.1, rel=0.12)


def test_the_quasi_independent_run_stops_at_the_first_lag_that_passes(autoregression):
    values = autoregression(0.9, 4_096_000, 0)
    found = quasi_independent(values)
    passes = [min(runs_test(values[lag - 1 :: lag][:4000])) > 0.1 for lag in 2 ** np.arange(11)]
    assert found.passed and found.lag == 2 ** passes.index(True) >= 8
    assert found.observations == 4000 * found.lag
    assert found.means == pytest.approx(values[: found.observations].reshape(20, -1).mean(axis=1))


def test_the_quasi_independent_run_ends_on_a_constant_and_on_growth(waits):
    assert quasi_independent(lambda count: np.full(count, 0.1)).means.tolist() == [0.1] * 20
    with pytest.raises(wb.NoSteadyStateError):
        quasi_independent(waits(1.1, 0))


FIRST, SECOND = [10.8, 11.1, 10.4, 10.1, 11.3], [10.8, 10.5, 11.0, 10.9, 10.8, 10.7, 10.8]


@given(st.sampled_from([1, -0.1, 1e-9, 3e7]), st.sampled_from([0, 0.7, -1000.3]))
def test_conover_gives_the_published_value_in_any_units(scale, shift):
    test = conover([scale * (np.array(group) + shift) for group in (FIRST, SECOND)])
    assert test.statistic**0.5 == pytest.approx(2.32733, abs=5e-6)
    assert test.p_value == pytest.approx(2 * stats.norm.sf(2.32733), rel=1e-4)


def test_conover_on_means_allows_for_the_counts():
    generator = np.random.default_rng(0)
    trials = [[generator.normal(0, n**0.5, n) for n in (50, 100, 400)] for _ in range(400)]
    rate = np.mean([conover(groups, of_means=True).p_value < 0.05 for groups in trials])
    assert rate == pytest.approx(0.05, abs=0.033)
    assert conover(trials[0]).p_value < 1e-6


def test_conover_on_constants_and_on_too_little():
    assert conover([[0.1] * 3, [7.7] * 9]).p_value == 1
    with pytest.raises(wb.InputError, match="two or more"):
        conover([FIRST])

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from workbench.decisions.comparison.differences import JointIntervals, pairing_gain
from workbench.decisions.comparison.screening import Screen, anytime_critical, gaps


@pytest.mark.parametrize("paired", [True, False])
def test_gaps_are_those_of_scipys_t_tests(paired):
    losses = np.random.default_rng(0).normal([[0], [1]], [[1], [3]], (2, 12))
    losses[1, 4] = np.nan
    test = stats.ttest_rel if paired else lambda *a, **k: stats.ttest_ind(*a, equal_var=False, **k)
    theirs, ours = test(*losses, nan_policy="omit"), gaps(losses, paired)
    assert ours.mean[0, 1] / ours.error[0, 1] == pytest.approx(theirs.statistic)
    assert ours.freedom[0, 1] == pytest.approx(theirs.df)


def test_the_anytime_limit_holds_over_every_look_where_students_does_not():
    values, counts = np.random.default_rng(0).normal(size=(4000, 300)), np.arange(2, 301)
    means = values.cumsum(axis=1)[:, 1:] / counts
    variances = ((values**2).cumsum(axis=1)[:, 1:] - counts * means**2) / (counts - 1)
    size = np.abs(means) / np.sqrt(variances / counts)
    assert 0.03 < (size > anytime_critical(counts - 1, 0.1)).any(axis=1).mean() < 0.1
    assert (size > stats.t.ppf(0.95, counts - 1)).any(axis=1).mean() > 0.5


def test_the_margin_is_kim_and_nelsons_triangle():
    runs, variance, zone, risk = 20, 2.0, 0.5, 0.98 * 0.05 / 9
    eta = ((2 * risk) ** (-2 / (runs - 1)) - 1) / 2
    triangle = zone / (2 * runs) * (2 * eta * (runs - 1) * variance / zone**2 - runs)
    assert Screen(10, 0.95, zone).margin(np.sqrt(variance / runs), runs - 1) == pytest.approx(
        triangle
    )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(1e-6, 1e6), st.booleans())
def test_survivors_follow_the_order_and_ignore_the_units(seed, scale, paired):
    rng = np.random.default_rng(seed)
    losses, order = rng.normal(rng.normal(size=(6, 1)), 1, (6, 25)), rng.permutation(6)
    kept = Screen(6, 0.9, 0.4).survivors(gaps(losses, paired))
    moved = Screen(6, 0.9, 0.4 * scale).survivors(gaps(scale * (losses[order] + 7), paired))
    assert (moved == kept[order]).all() and kept[losses.mean(axis=1).argmin()]


@pytest.mark.parametrize("paired", [True, False])
def test_differences_of_skewed_runs_hold_together(paired):
    rng, family, covered = np.random.default_rng(1), JointIntervals(4, 0.9), []
    for _ in range(400):
        base, *others = rng.exponential([[1], [2], [2], [3], [1]], (5, 30))
        found = [family.difference(other, base, paired) for other in others]
        covered.append(all(d.low <= t <= d.high for d, t in zip(found, (1, 1, 2, 0), strict=True)))
    assert np.mean(covered) > 0.9 - 2 * 0.015


def test_the_gain_of_pairing_is_one_over_one_minus_the_correlation():
    table = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 5000).T
    assert pairing_gain(table, 0) == pytest.approx(5, rel=0.1)

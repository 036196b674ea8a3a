import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import workbench as wb
from workbench.data.errors import InputError, WorkbenchWarning
from workbench.inputs.fitting import diagnostics, fit_input
from workbench.inputs.fitting.candidates import try_family
from workbench.inputs.fitting.families import FAMILIES

pytestmark = pytest.mark.filterwarnings("ignore::workbench.data.errors.WorkbenchWarning")
TRUTHS = {
    "exponential": stats.expon(0, 5),
    "gamma": stats.gamma(3, 0, 2),
    "lognormal": stats.lognorm(0.6, 0, 7),
    "weibull": stats.weibull_min(2, 0, 8),
    "normal": stats.norm(20, 3),
    "uniform": stats.uniform(2, 7),
    "triangular": stats.triang(0.2, 2, 10),
}


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize("name", ["exponential", "gamma", "lognormal", "weibull"])
def test_the_estimates_are_scipy_s(name, random):
    truth, family = TRUTHS[name], FAMILIES[name]
    values = np.sort(truth.rvs(300, random))
    ours = family.arguments(*family.fit(values, 0))
    assert ours == pytest.approx(truth.dist.fit(values, floc=0), rel=1e-3)


@pytest.mark.parametrize("name", ["gamma", "lognormal", "weibull"])
@pytest.mark.filterwarnings("ignore:divide by zero")
def test_rounded_values_are_fitted_as_scipy_fits_intervals(name, random):
    truth, family = TRUTHS[name], FAMILIES[name]
    values = np.sort(truth.rvs(300, random) / 4).round() * 4
    intervals = stats.CensoredData.interval_censored((values - 2).clip(0), values + 2)
    ours = family.arguments(*family.fit(values, 4))
    assert ours == pytest.approx(truth.dist.fit(intervals, floc=0), rel=0.005)


@pytest.mark.parametrize("name", TRUTHS)
def test_a_large_sample_gives_its_own_family_and_a_line_that_draws_it(name, random):
    fit = fit_input(TRUTHS[name].rvs(4_000, random))
    pasted = eval(fit.code, {"wb": wb})
    assert fit.family == name and type(pasted) is type(fit.distribution)
    assert stats.kstest(pasted.sample(random, 20_000), TRUTHS[name].cdf).statistic < 0.03


def test_the_p_value_agrees_with_scipy_s_bootstrap_and_not_with_the_naive_test(random):
    values = np.sort(random.gamma(1.25, 4, 150))
    ours = try_family(FAMILIES["exponential"], values, 0, random)
    theirs = stats.goodness_of_fit(
        stats.expon, values, known_params={"loc": 0}, n_mc_samples=1_999, rng=random
    )
    assert ours.statistic == pytest.approx(theirs.statistic)
    error = np.sqrt(theirs.pvalue * (1 - theirs.pvalue) / 199)
    assert ours.p_value == pytest.approx(theirs.pvalue, abs=3 * error + 0.005)


@pytest.mark.slow
@pytest.mark.parametrize("step", [0, 1])
@pytest.mark.parametrize("name", TRUTHS)
def test_the_test_holds_its_level_with_estimated_parameters(name, step, random):
    samples = np.sort(TRUTHS[name].rvs((120, 80), random))
    tried = (try_family(FAMILIES[name], x.round() if step else x, step, random) for x in samples)
    rejected = np.mean([one.p_value <= 0.2 for one in tried])
    # A test that ignored the estimation would reject about one in a hundred.
    assert rejected == pytest.approx(0.2, abs=3.3 * np.sqrt(0.2 * 0.8 / 120))


def test_rounding_is_noticed_and_leaves_the_mean_unbiased(random):
    fit = fit_input(random.exponential(1.0, 20_000).round())
    assert (fit.family, fit.step) == ("exponential", 1) and "rounding" in fit.diagnostics
    # The rounded values themselves have the mean 0.96.
    assert fit.distribution.mean == pytest.approx(1, abs=3 / np.sqrt(20_000))


def test_values_heaped_on_fives_are_noticed(random):
    values = random.gamma(4, 6, 400)
    heaped = np.where(random.random(400) < 0.5, 5 * (values / 5).round(), values.round())
    assert "multiples of 5" in fit_input(heaped).diagnostics["rounding"]


@pytest.mark.parametrize("digits", [2, 12])
def test_many_zeros_stay_in_the_distribution(random, digits):
    values = (random.gamma(3, 2, 300) * (random.random(300) > 0.3)).round(digits)
    fit = fit_input(values)
    assert fit.family == "empirical" and "zeros" in fit.diagnostics
    assert fit.distribution.expectation() == pytest.approx(values.mean())


def test_a_stray_zero_is_left_out_and_said(random):
    with pytest.warns(WorkbenchWarning, match="1 of the 301 values is zero"):
        fit = fit_input([*random.lognormal(2, 0.8, 300), 0])
    assert fit.family == "lognormal" and len(fit.values) == 300


def test_two_humps_and_rare_long_times_fall_back_on_the_values(random):
    short, long = random.gamma(9, 0.5, 200), random.gamma(25, 0.8, 200)
    fit = fit_input(np.where(random.random(200) < 0.6, short, long))
    assert fit.family == "empirical" and "humps" in fit.diagnostics
    short[100] = 90
    assert fit_input(short).distribution.expectation() == pytest.approx(short.mean())


def test_drift_and_correlation_are_told_apart(random):
    assert set(diagnostics.order(random.gamma(4, np.linspace(1, 2, 400)))) == {"drift"}
    noise = random.normal(size=401)
    assert set(diagnostics.order(np.exp(noise[1:] + noise[:-1]))) == {"correlation"}
    assert "sorted" in diagnostics.order(np.sort(noise))["drift"]


def test_sound_samples_seldom_get_a_remark(random):
    samples = [truth.rvs(200, random) for truth in TRUTHS.values() for _ in range(40)]
    assert np.mean([bool(diagnostics.order(x)) for x in samples]) < 0.05  # Two tests at 1%.
    assert np.mean([bool(diagnostics.humps(np.sort(x), 0)) for x in samples]) < 0.02


def test_few_values_are_noticed_and_a_constant_is_one():
    assert "few" in fit_input([3.1, 4.7, 2.2, 8.4, 5.0, 3.3]).diagnostics
    assert fit_input([4.0] * 40).distribution == wb.Constant(4.0)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1, 2, 3], {}, "too few"),
        ([1, 2, 3, -4, 5, 6], {}, "row 4.*negative"),
        ([[1, 2], [3, 4]], {}, "one list"),
        ([], {}, "no row"),
        (range(1, 9), {"family": "gama"}, "Did you mean 'gamma'"),
        (range(1, 9), {"every": 5}, "--arrivals"),
        ({"a": [2, 5, 3, 7, 4], "b": [3, 1, 4, 1, 5]}, {}, "among a, b"),
    ],
)
def test_what_cannot_be_fitted_is_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        fit_input(data, **options)


def test_a_stated_family_is_used_and_its_misfit_is_said(random):
    fit = fit_input(random.gamma(6, 1, 200), family="exponential")
    assert fit.family == "exponential" and "rejected" in fit.diagnostics["misfit"]


@pytest.mark.parametrize("family", ["gamma", "empirical"])
def test_resampled_fits_vary_as_the_sample_s_mean_does(random, family):
    fit = fit_input(random.gamma(3, 2, 100), family=family)
    assert fit.refit(fit.values).expectation() == pytest.approx(fit.distribution.expectation())
    means = [fit.resample(random).expectation() for _ in range(300)]
    assert np.std(means) == pytest.approx(stats.sem(fit.values), rel=3 / np.sqrt(600))


@pytest.mark.slow
@settings(max_examples=5)
@given(st.sampled_from([1e-4, 1 / 60, 3600.0]), st.integers(0, 1_000))
def test_the_unit_and_the_order_change_nothing_else(scale, seed):
    random = np.random.default_rng(seed)
    values = random.gamma(2, 3, 60)
    first, second = fit_input(values), fit_input(random.permutation(values) * scale)
    assert second.family == first.family
    expected = first.distribution.expectation() * scale
    assert second.distribution.expectation() == pytest.approx(expected, rel=0.002)

"""Fits of responses whose few large runs carry much of the mean."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import workbench as wb
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.automatic.metamodel import Automatic
from workbench.metamodels.kriging.metamodel import Kriging
from workbench.metamodels.kriging.scaled import Scaled
from workbench.metamodels.regression.catalog import Catalog
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.metamodels.skewness import reaches
from workbench.metamodels.storage import load_metamodel
from workbench.metamodels.variance import Scatter, Terms, fit_variance

CASES = Path(__file__).parents[2] / "cases"
MODELS = runpy.run_path(str(CASES / "models" / "skewed.py"))
SPACE = Space.of({"x": (0.2, 0.8)})
GRID = np.linspace(0.2, 0.8, 20)


def runs_of(model, seed, each=10):
    x = np.repeat(GRID, each)
    return Samples.from_rows(SPACE, x, [MODELS[model]([seed, i], at) for i, at in enumerate(x)])


def variance_fit(means, noise):
    samples = Samples.from_rows(SPACE, np.repeat(GRID, noise.shape[1]), noise.ravel())
    terms = Terms.of(SPACE.to_unit(samples.points), [0], np.log(means))
    fit = fit_variance(terms, Scatter.of(samples, 1.0))
    return fit, fit.logs(terms)


def test_the_dispersion_is_half_the_kurtosis_less_one():
    noise = np.random.default_rng(0).exponential(size=(20, 2000))
    # The kurtosis is 9, and its estimate from 40,000 runs has a standard error of 0.45.
    assert variance_fit(np.ones(20), noise)[0].dispersion == pytest.approx(4, abs=0.7)


@pytest.mark.parametrize("power", [0, 1, 2, 4])
def test_the_variance_follows_any_power_of_the_mean(power):
    means = np.geomspace(0.1, 10, 20)
    noise = means[:, None] ** (power / 2) * np.random.default_rng(0).normal(size=(20, 20))
    # One point's own log variance would be off by 0.32.
    assert np.std(variance_fit(means, noise)[1] - power * np.log(means)) < 0.2


def test_rare_events_leave_the_variance_nearly_flat():
    rng = np.random.default_rng(0)
    noises = rng.normal(0, 0.3, (40, 20, 10)) + 40 * (rng.random((40, 20, 10)) < 0.04)
    # The points' own log variances differ by 7.5, between those with an event and those without.
    assert np.median([np.ptp(variance_fit(np.ones(20), noise)[1]) for noise in noises]) < 1


@pytest.mark.parametrize("metamodel", [Automatic(), Kriging(), Polynomial(), Catalog()], ids=repr)
def test_a_fit_keeps_the_plain_average_of_the_runs(metamodel):
    samples = runs_of("jams", 0)
    average = metamodel.fit(samples).mean(samples.points).mean()
    assert average == pytest.approx(samples.values.mean(), rel=0.03)


def test_sample_weights_lose_most_of_the_jams():
    samples = runs_of("jams", 0)
    average = Polynomial(weights="sample").fit(samples).mean(samples.points).mean()
    assert average < 0.7 * samples.values.mean()


def test_a_wrong_form_is_not_fitted_to_the_quiet_points_alone():
    x = np.repeat(GRID, 5)
    values = np.exp(12 * x) * np.random.default_rng(0).normal(1, 0.05, len(x))
    fitted = Polynomial(1).fit(Samples.from_rows(SPACE, x, values))
    assert fitted.mean(x[:, None]) == pytest.approx(np.polyval(np.polyfit(x, values, 1), x))
    assert "raised to the power 0" in fitted.explain()[0]


def test_the_longer_reach_mends_the_misses_on_the_side_of_the_tail():
    runs = np.random.default_rng(0).exponential(size=(20_000, 30))
    errors = (1 - runs.mean(axis=1)) / stats.sem(runs, axis=1)
    plain, longer = reaches(29, 2 / 30**0.5, 0.9)
    assert plain == pytest.approx(stats.t.ppf(0.95, 29))
    assert np.mean(errors > plain) > 0.09
    assert np.mean(errors > longer) == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("metamodel", [Kriging(), Polynomial()], ids=repr)
@settings(max_examples=3)
@given(scale=st.sampled_from([-1.0, -1e6, 1e-6]))
def test_skewed_intervals_follow_a_change_of_units_or_sign(metamodel, scale):
    samples = runs_of("spike", 1)
    scaled = Samples.from_rows(SPACE, samples.points[samples.index], scale * samples.values)
    before, after = (metamodel.fit(one).interval(GRID[:, None], 0.9) for one in (samples, scaled))
    assert (before.high - before.estimate > 1.1 * (before.estimate - before.low)).all()
    assert (after.high if scale > 0 else after.low) / scale == pytest.approx(before.high, rel=0.01)


@pytest.mark.parametrize("metamodel", [Automatic(), Polynomial()], ids=repr)
def test_a_saved_fit_keeps_its_skewed_intervals(metamodel, tmp_path):
    fitted = metamodel.fit(runs_of("jams", 1))
    fitted.save(tmp_path / "metamodel.json")
    assert vars(load_metamodel(tmp_path).predict(x=0.7)) == vars(fitted.predict(x=0.7))


def test_summaries_alone_are_fitted_without_bias_too():
    samples = runs_of("spike", 2)
    fitted = Automatic().fit(replace(samples, values=None, replications=None))
    assert fitted.mean(samples.points).mean() == pytest.approx(samples.values.mean(), rel=0.01)


def test_repeated_zeros_do_not_make_a_rare_event_exact():
    x = np.r_[GRID, GRID[:8]]
    fitted = Kriging().fit(Samples.from_rows(SPACE, x, 9.0 * np.isin(np.arange(28), [11, 17])))
    band = fitted.predict(x=GRID[11])
    assert band.estimate < 4.5 and band.high > band.low + 1


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize(
    ("table", "point", "truth", "runs"),
    [
        ("steep_edge", {"servers": 2}, 4.9, (2.2, 23.2)),
        ("steep_corner", {"gap": 3, "nurses": 5}, 2.0, (2.0, 5.6)),
    ],
)
def test_a_steep_noisy_extreme_is_not_taken_for_noise(table, point, truth, runs):
    band = wb.fit(CASES / "tables" / f"{table}.csv", "wait").metamodel.predict(point)
    assert band.low < truth < band.high and runs[0] < band.estimate < runs[1]


@pytest.mark.slow
@pytest.mark.parametrize(("metamodel", "seeds"), [(Automatic(), 40), (Polynomial(), 200)], ids=repr)
def test_fits_of_rare_losses_are_unbiased_and_cover(metamodel, seeds):
    truth = MODELS["spike_mean"](GRID)
    bands = [metamodel.fit(runs_of("spike", s)).interval(GRID[:, None], 0.9) for s in range(seeds)]
    errors = [np.mean(band.estimate - truth) for band in bands]
    hits = [np.mean((band.low < truth) & (truth < band.high)) for band in bands]
    assert abs(np.mean(errors)) < 3 * stats.sem(errors)
    assert np.mean(hits) > 0.9 - 3 * stats.sem(hits)


@pytest.mark.parametrize("metamodel", [Automatic(), Kriging()], ids=repr)
@pytest.mark.parametrize("struck", [(147,), (147, 195), (20, 155)], ids=str)
def test_a_lone_catastrophe_is_not_fitted_as_a_peak(metamodel, struck):
    x = np.repeat(GRID, 10)
    values = np.random.default_rng(0).normal(20, 1, 200) + 400 * np.isin(range(200), struck)
    band = metamodel.fit(Samples.from_rows(SPACE, x, values)).interval(GRID[:, None], 0.9)
    # A struck point's own mean is 60. A point that was spared could have been struck as well.
    assert band.estimate.max() < 40 and (band.high > values.mean()).mean() > 0.8


def test_one_long_excursion_of_a_busy_queue_leaves_the_quiet_end_narrow():
    x = np.repeat(GRID, 10)
    values = x**2 / (0.85 - x) * np.random.default_rng(0).gamma(100, 0.01, 200)
    values[-5] *= 6
    band = Automatic().fit(Samples.from_rows(SPACE, x, values)).predict(x=0.2)
    assert band.low < 0.04 / 0.65 < band.high < 2 * 0.04 / 0.65


def test_a_steep_edge_that_the_fit_rounds_off_does_not_raise_the_region():
    """The fit is set against the same runs' trapezoid rule, which takes most of the noise out."""
    space, loads = Space.of({"load": (0.1, 0.95)}), np.linspace(0.1, 0.95, 20)
    fine, x = 0.1 + 0.85 * (np.arange(200)[:, None] + 0.5) / 200, np.repeat(loads, 10)
    rng, ratios = np.random.default_rng(0), []
    for _ in range(20):
        samples = Samples.from_rows(space, x, x / (1 - x) * rng.lognormal(-0.5, 1, len(x)))
        joined = np.interp(fine[:, 0], loads, samples.means)
        ratios.append(Kriging().fit(samples).mean(fine).mean() / joined.mean())
    assert np.mean(ratios) < 1 + 2 * np.std(ratios) / np.sqrt(len(ratios))


def test_runs_that_crowd_into_a_corner_count_for_little_of_the_region():
    even = Scaled.of(runs_of("jams", 0))
    assert even.even_counts == pytest.approx([5, *[10] * 18, 5], rel=0.15)
    x = np.r_[GRID, np.linspace(0.79, 0.799, 20)]
    crowded = Scaled.of(Samples.from_rows(SPACE, x, np.arange(40.0)))
    assert crowded.even_counts[20:].sum() < 3 and (crowded.even_counts[1:19] == 1).all()


@pytest.mark.parametrize("metamodel", ["auto", "kriging"])
def test_a_link_that_flattens_for_one_large_run_does_not_soar(metamodel):
    """The true mean is 4.5 at most, and the largest mean of a point's runs is 10.6."""
    factors = {"promised": (10.0, 14.0), "spread": (1.5, 3.0)}
    result = wb.fit(CASES / "tables/one_late_delivery.csv", "penalty", factors, metamodel=metamodel)
    assert result.metamodel.mean(result.samples.space.spread(8192)).max() < 2 * 10.6

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.regression.catalog import Curve
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.metamodels.regression.weights import equal_variance_p_value, variance_trend, weigh

SPACE = Space.of({"x": (0.1, 0.9)})


def queue(random, counts, points=10, shared=0.0, even=False):
    """Means x/(1-x), with noise that grows with them unless it is `even`."""
    counts = np.resize(counts, points)
    x = np.repeat(np.linspace(0.1, 0.9, points), counts)
    common = random.normal(size=counts.max())[np.concatenate([np.arange(c) for c in counts])]
    noise = shared * common + np.sqrt(1 - shared**2) * random.normal(size=len(x))
    y = x / (1 - x) + 0.1 * noise * (1 if even else x / (1 - x))
    return Samples.from_rows(SPACE, x, y, crn=shared > 0)


@pytest.mark.parametrize(("counts", "kind"), [(1, "equal"), (3, "trend"), (30, "trend")])
def test_no_point_is_weighted_by_its_own_variance_unless_asked(counts, kind):
    assert weigh(queue(np.random.default_rng(0), counts)).kind == kind


@pytest.mark.slow
def test_two_replications_a_point_cover_the_noisy_end():
    random, x, covered = np.random.default_rng(0), np.repeat(np.linspace(0.1, 0.9, 10), 2), []
    for _ in range(1500):
        y = (1 + 20 * (1 - x) ** 2) * (1 + 0.07 * random.normal(size=len(x)))
        band = Polynomial(2).fit(Samples.from_rows(SPACE, x, y)).interval(np.array([[0.1]]), 0.95)
        covered.append(band.low[0] < 1 + 20 * 0.9**2 < band.high[0])
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(covered))


def test_bartletts_test_is_scipys():
    samples = queue(np.random.default_rng(0), (3, 6), even=True)
    peer = stats.bartlett(*map(samples.at, range(len(samples))))
    assert equal_variance_p_value(samples) == pytest.approx(peer.pvalue)


def test_with_many_replications_the_trend_is_a_gamma_regression():
    x = np.linspace(0.1, 0.9, 7)
    spread = np.exp(5 * x - 2 * x**3) * (1 + 1e-3 * np.cos(40 * x))
    trend = variance_trend(SPACE, x[:, None], spread, np.full(7, 4000.0))
    peer = sm.GLM(spread, np.vander(x, 5), sm.families.Gamma(sm.families.links.Log())).fit()
    np.testing.assert_allclose(trend.variances, peer.fittedvalues, rtol=1e-3)


@pytest.mark.parametrize("counts", [2, 5, 40])
def test_points_that_never_vary_keep_a_finite_weight_and_an_interval(counts):
    x = np.repeat(np.linspace(0.1, 0.9, 9), counts)
    y = np.where(x > 0.35, x + 0.1 * np.random.default_rng(0).normal(size=len(x)), x.round(3))
    samples = Samples.from_rows(SPACE, x, y)
    assert np.ptp(np.log10(weigh(samples).weights)) < 6
    band = Polynomial(1).fit(samples).predict(x=0.1)
    assert band.low < 0.1 < band.high


def test_repeating_a_deterministic_run_adds_no_confidence():
    x = np.linspace(0.1, 0.9, 6)
    once, often = (
        Polynomial(1).fit(Samples.from_rows(SPACE, np.repeat(x, k), np.repeat(np.exp(x), k)))
        for k in (1, 20)
    )
    assert often.predict(x=0.5).high == pytest.approx(once.predict(x=0.5).high)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        {"counts": 1, "even": True},
        {"counts": 2},
        {"counts": 5},
        {"counts": 5, "even": True},
        {"counts": 30},
        {"counts": (1, 4), "points": 20},
        {"counts": 6, "shared": 0.9},
    ],
    ids=str,
)
def test_intervals_cover_the_true_mean(design):
    random, x, trials = np.random.default_rng(1), np.array([0.1, 0.5, 0.9]), 400
    first, covered = Curve("queue-wait").fit(queue(random, **design)), []
    for _ in range(trials):
        band = first.refit(queue(random, **design)).predict(x=x)
        covered.append((band.low < x / (1 - x)) & (x / (1 - x) < band.high))
    # Three standard errors below 95%; and above 99.5% the intervals would be needlessly wide.
    assert np.mean(covered, axis=0).min() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / trials)
    assert np.mean(covered) < 0.995


@pytest.mark.parametrize("counts", [3, 30])
def test_sample_weights_are_the_replications_over_their_variance(counts):
    samples = queue(np.random.default_rng(0), counts)
    columns = sm.add_constant(samples.points)
    peer = sm.WLS(samples.means, columns, samples.counts / samples.variances).fit()
    fitted = Polynomial(1, weights="sample").fit(samples)
    np.testing.assert_allclose(fitted.mean(samples.points), peer.fittedvalues)


def test_single_runs_with_uneven_noise_get_the_larger_of_hc3_and_pooled_errors():
    samples = queue(np.random.default_rng(0), 1, points=200)
    terms, ends = np.vander(samples.points[:, 0], 7), np.array([[0.1], [0.9]])
    pooled, robust = (
        sm.OLS(samples.means, terms).fit(cov_type=kind).get_prediction(np.vander(ends[:, 0], 7))
        for kind in ("nonrobust", "HC3")
    )
    fitted = Polynomial(6).fit(samples)
    assert fitted.mean(ends) == pytest.approx(pooled.predicted_mean)
    assert fitted.std_error(ends) == pytest.approx([pooled.se_mean[0], robust.se_mean[1]], rel=0.05)
    assert Polynomial(6, "none").fit(samples).std_error(ends) == pytest.approx(pooled.se_mean)


def test_single_runs_cover_the_noisy_end():
    random, x, covered = np.random.default_rng(1), np.linspace(0.1, 0.9, 60), []
    for _ in range(200):
        y = 5 * x + (random.gamma(8, 1 / 8, 60) - 1) / (1 - x) ** 1.5
        band = Polynomial(2).fit(Samples.from_rows(SPACE, x, y)).interval(np.array([[0.9]]), 0.9)
        covered.append(band.low[0] < 4.5 < band.high[0])
    # Three standard errors below 90%. One pooled variance covers about half the time.
    assert np.mean(covered) > 0.9 - 3 * np.sqrt(0.09 / 200)

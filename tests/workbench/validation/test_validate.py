from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.oneway import anova_oneway

from workbench.data.display import Table
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.regression.nonlinear import Nonlinear
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.validation import diagnostics
from workbench.validation.regression import deciding_checks
from workbench.validation.residuals import replicated_pattern_test
from workbench.validation.validate import validate

SPACE = Space.of({"x": (0, 1)})


def draw(counts, points=8, bend=0.0, growth=0.0, shared=0.0, random=None):
    """A line with an optional `bend`, and noise that may grow with x or be `shared`."""
    random, counts = random or np.random.default_rng(0), np.resize(counts, points)
    x = np.repeat(np.linspace(0, 1, points), counts)
    common = random.normal(size=counts.max())[np.concatenate([np.arange(c) for c in counts])]
    noise = shared * common + np.sqrt(1 - shared**2) * random.normal(size=len(x))
    y = 10 * x + bend * x**2 + (1 + growth * x) * noise
    return Samples.from_rows(SPACE, x, y, crn=shared > 0)


def judge(samples, metamodel=None):
    metamodel = metamodel or Polynomial(1)
    return validate(metamodel, metamodel.fit(samples), samples)


def check(validation, name):
    return next(check for check in validation.checks if check.name == name)


def tables(validation):
    return {part.title: part for part in validation.details if isinstance(part, Table)}


def test_with_one_variance_lack_of_fit_is_the_classical_f_test():
    samples = draw((2, 4))
    x = samples.points[samples.index, 0]
    line = sm.OLS(samples.values, sm.add_constant(x)).fit()
    cells = sm.OLS(samples.values, np.eye(len(samples))[samples.index]).fit()
    validation = judge(samples, Polynomial(1, "none"))
    found = check(validation, "Lack of fit")
    assert (found.statistic, found.p_value) == pytest.approx(cells.compare_f_test(line)[:2])
    assert validation.statistics["sse"] == pytest.approx(line.ssr)
    assert validation.statistics["mse"] == pytest.approx(line.mse_resid)


def test_with_replications_the_pattern_is_the_added_terms_over_pure_error():
    samples = draw(3, points=20, bend=2)
    x = samples.points[samples.index, 0]
    line, quintic = (sm.OLS(samples.values, np.vander(x, size)).fit() for size in (2, 6))
    cells = sm.OLS(samples.values, np.eye(len(samples))[samples.index]).fit()
    ratio = (line.ssr - quintic.ssr) / 4 / cells.mse_resid
    fitted = Polynomial(1, "none").fit(samples)
    found = replicated_pattern_test(fitted.linearise(samples, fitted.weigh(samples)))
    expected = ratio, stats.f.sf(ratio, 4, cells.df_resid)
    assert (found.statistic, found.p_value) == pytest.approx(expected)


@pytest.mark.slow
def test_a_smooth_misfit_under_skewed_noise_is_found_more_often_than_by_lack_of_fit_alone():
    def rejections(mean, seed):
        x = np.repeat(np.linspace(0, 1, 20), 10)
        values = mean(x) * np.random.default_rng(seed).lognormal(-0.32, 0.8, len(x))
        samples = Samples.from_rows(SPACE, x, values)
        fitted = Polynomial(2).fit(samples)
        checks = deciding_checks(fitted, fitted.linearise(samples, fitted.weigh(samples)), 0.95)
        alone = next(one for one in checks if one.name == "Lack of fit")
        return any(one.passed is False for one in checks), alone.p_value < 0.05

    right = np.mean([rejections(lambda x: 1 + 4 * x**2, seed) for seed in range(200)], axis=0)
    wave = np.mean([rejections(lambda x: 3 + 1.5 * np.sin(9 * x), s) for s in range(200)], axis=0)
    assert right[0] < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 200)
    assert wave[0] > wave[1] + 3 * np.sqrt(2 * 0.25 / 200)


def test_with_own_variances_a_flat_fit_is_judged_much_as_by_welch():
    samples = draw(40, growth=4)
    samples = Samples.from_rows(
        SPACE, x := samples.points[samples.index], samples.values - 9 * x[:, 0]
    )
    peer = anova_oneway([samples.at(row) for row in range(len(samples))])
    found = check(judge(samples, Polynomial(0, weights="sample")), "Lack of fit")
    assert found.statistic == pytest.approx(peer.statistic, rel=0.03)


def test_rao_press_and_het_follow_the_papers_formulas():
    samples, (n, r, m) = draw(25, growth=3), (8, 25, 2)
    x, rows = samples.points[:, 0], samples.values.reshape(n, r)
    deviations = rows.std(axis=1, ddof=1)

    def errors(values, kept):
        line = np.polyval(np.polyfit(x, kept.mean(axis=1), 1, w=1 / deviations), x)
        return np.sum(((values - line) / deviations) ** 2)

    validation = judge(samples, Polynomial(1, weights="sample"))
    rao = r * (r - n + m) / ((n - m) * (r - 1)) * errors(rows.mean(axis=1), rows)
    press = sum(errors(rows[:, j], np.delete(rows, j, axis=1)) for j in range(r))
    assert check(validation, "Rao's test").p_value == pytest.approx(stats.f.sf(rao, 6, 19))
    assert validation.statistics["press"] == pytest.approx(press)
    assert validation.statistics["sse"] == pytest.approx(errors(rows.T, rows))
    assert validation.statistics["het"] == pytest.approx(deviations.max() / deviations.min())


def test_without_replications_press_leaves_out_each_point():
    samples = draw(1, points=12)
    peer = sm.OLS(samples.means, sm.add_constant(samples.points)).fit().get_influence()
    assert judge(samples).statistics["press"] == pytest.approx(peer.ess_press)


def test_under_common_random_numbers_raos_test_is_hotellings():
    samples = draw(12, shared=0.9, growth=1)
    contrasts = np.diff(samples.values.reshape(8, 12), 2, axis=0)
    mean = contrasts.mean(axis=1)
    hotelling = 12 * mean @ np.linalg.solve(np.cov(contrasts), mean)
    expected = stats.f.sf(hotelling * (12 - 6) / (6 * 11), 6, 12 - 6)
    assert check(judge(samples), "Rao's test").p_value == pytest.approx(expected)


@pytest.mark.parametrize(
    "design",
    [{"counts": 1, "points": 20}, {"counts": 3}, {"counts": 30}, {"counts": 4, "shared": 0.8}],
    ids=str,
)
def test_a_rejection_says_how_large_the_misfit_is_and_what_to_try(design):
    validation = judge(draw(bend=40, **design))
    assert not validation.valid
    assert validation.verdict.startswith("Rejected")
    assert "% of their range" in validation.verdict
    assert "a higher degree" in validation.verdict
    assert "Bonferroni intervals" not in tables(validation)


def test_a_missing_interaction_is_found_without_replications():
    space = Space.of(dict.fromkeys("abcd", (-1, 1)))
    points = space.spread(64)
    y = (
        points.sum(axis=1)
        + points[:, 1] * points[:, 3]
        + np.random.default_rng(0).normal(0, 0.2, 64)
    )
    assert check(judge(Samples.from_rows(space, points, y)), "Residual pattern").p_value < 1e-3


@pytest.mark.parametrize(
    ("samples", "why"),
    [
        (draw(5, points=2), "as many parameters as there are points"),
        (draw(1, points=4), "5 points or more"),
        (draw(1, shared=0.8), "share random numbers"),
        (draw(2, shared=0.8), "share random numbers"),
        (replace(draw(9, shared=0.8), values=None, replications=None), "share random numbers"),
    ],
)
def test_an_untested_fit_is_not_valid(samples, why):
    validation = judge(samples)
    assert not validation.valid
    assert validation.verdict.startswith("Not validated")
    assert why in validation.verdict


@pytest.mark.parametrize("samples", [draw(5, shared=1.0), draw(12, shared=1.0)])
def test_noise_that_cancels_altogether_is_no_misfit(samples):
    assert judge(samples).valid


def test_a_deterministic_response_is_valid_only_in_its_own_form():
    x = np.repeat(np.linspace(0, 1, 10), 3)
    samples = Samples.from_rows(SPACE, x, 1 + x**2)
    assert judge(samples, Polynomial(2)).valid
    assert not judge(samples, Polynomial(1)).valid


def test_a_pole_between_the_points_is_rejected():
    x = np.linspace(0, 1, 8)
    validation = judge(Samples.from_rows(SPACE, x, 1 / (x - 0.5)), Nonlinear("a/(x - b)"))
    assert not validation.valid
    assert "infinite" in validation.verdict


def test_a_pole_in_a_corner_without_points_is_no_fault():
    space = Space.of({"arrival": (1, 3), "service": (2, 4)})
    points = np.array([(a, s) for a in (1, 2, 3) for s in (2, 3, 4) if a < s], dtype=float)
    samples = Samples.from_rows(space, points, 1 / (points[:, 1] - points[:, 0]))
    assert judge(samples, Nonlinear("a/(service - b*arrival)")).valid


def test_summaries_get_the_same_tests():
    samples = draw(12, growth=3)
    assert judge(replace(samples, values=None, replications=None)).checks == judge(samples).checks


def test_details_hold_both_halves_and_intervals_that_hold_together():
    samples = draw(6)
    found, fitted = tables(judge(samples)), Polynomial(1).fit(samples)
    first = samples.keep(samples.replications < 3)
    slope = np.polyfit(first.points[:, 0], first.means, 1)[0]
    assert found["Double cross-validation"].rows[1][1] == pytest.approx(slope)
    assert found["Bonferroni intervals"].rows[1][3] == fitted.parameters(0.975)["x"].high


def test_unequal_noise_that_the_fit_ignores_is_pointed_out():
    assert "Use --weights auto" in judge(draw(9, growth=9), Polynomial(1, "none")).verdict
    assert "Replicate" in judge(draw(1, points=200, growth=9)).verdict


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        {"counts": 1, "points": 25},
        {"counts": 1, "points": 60, "growth": 5},
        {"counts": 2, "growth": 5},
        {"counts": 5},
        {"counts": 10, "points": 4, "growth": 2},
        {"counts": 30, "growth": 5},
        {"counts": (1, 1, 4), "points": 36, "growth": 2},
        {"counts": 4, "shared": 0.8, "growth": 2},
        {"counts": 12, "shared": 0.8, "growth": 2},
    ],
    ids=str,
)
def test_a_correct_form_is_rejected_about_one_time_in_twenty(design, monkeypatch):
    monkeypatch.setattr(diagnostics, "_MAX_BOOTSTRAP_POINTS", 0)
    random, trials = np.random.default_rng(1), 400
    rejected = sum(not judge(draw(**design, random=random)).valid for _ in range(trials))
    assert stats.binom.ppf(0.001, trials, 0.03) <= rejected <= stats.binom.isf(0.001, trials, 0.05)

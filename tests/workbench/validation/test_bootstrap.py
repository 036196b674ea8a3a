from dataclasses import replace

import numpy as np
import pytest

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.interpolation.metamodel import Interpolant
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.validation.bootstrap import bootstrap_check, bootstrap_r_squared

X = np.linspace(0, 1, 8)
LINE = Polynomial(1, weights="none")


def observe(truth, replications=10, noise=None):
    if noise is None:
        noise = np.random.default_rng(0).normal(0, 0.2, (len(X), replications))
    values = truth(X)[:, None] + noise
    return Samples.from_rows(Space.of({"x": (0, 1)}), np.repeat(X, replications), values.ravel())


@pytest.mark.parametrize("replications", [10, 3000])
def test_it_matches_a_bootstrap_done_by_hand(replications):
    samples, rng = observe(np.exp, replications), np.random.default_rng(1)
    result = bootstrap_r_squared(LINE.fit(samples), samples, resamples=400)
    assert result.observed == pytest.approx(np.corrcoef(X, samples.means)[0, 1] ** 2)
    means = [rng.choice(samples.at(i), (400, replications)).mean(axis=1) for i in range(len(X))]
    by_hand = [np.corrcoef(X, row)[0, 1] ** 2 for row in np.transpose(means)]
    # Each 5% quantile of 400 has a standard error of about 0.15 standard deviations.
    assert result.low == pytest.approx(np.quantile(by_hand, 0.05), abs=0.6 * np.std(by_hand))


def test_a_wrong_form_passes_and_the_finding_says_that_it_may():
    samples = observe(lambda x: 5 * np.sin(6 * x))
    check = bootstrap_check(LINE.fit(samples), samples)
    assert check.passed and check.statistic < 0.6
    assert "no evidence" in check.finding


def test_a_fit_that_stopped_short_of_the_least_squares_is_rejected():
    samples = observe(np.exp)
    fitted = LINE.fit(samples)
    assert (
        bootstrap_check(replace(fitted, estimates=fitted.estimates + 0.2), samples).passed is False
    )


def test_noise_that_all_points_share_leaves_r_squared_alone():
    samples = replace(observe(np.exp, noise=np.arange(10.0)), crn=True)
    result = bootstrap_r_squared(LINE.fit(samples), samples)
    assert result.resampled == pytest.approx(result.observed)
    assert result.accepted


def test_it_does_not_apply_to_single_runs_or_interpolants():
    single, samples = observe(np.exp, 1), observe(np.exp)
    assert bootstrap_check(LINE.fit(single), single).passed is None
    assert bootstrap_check(Interpolant().fit(samples), samples).passed is None
    with pytest.raises(InputError, match="replications that differ"):
        bootstrap_r_squared(LINE.fit(single), single)

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from workbench.data.errors import InputError, WorkbenchWarning
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.interpolation.metamodel import Interpolant
from workbench.metamodels.regression.nonlinear import Nonlinear
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.metamodels.simultaneous import simultaneous_intervals

X = np.linspace(0, 4, 8)
TRUTH = {"a": 5.0, "b": 0.8, "c": 1.0}
DECAY = Nonlinear("a*exp(-b*x) + c", TRUTH)


def observe(noise):
    values = (5 * np.exp(-0.8 * X) + 1)[:, None] + (0.1 + 0.1 * X)[:, None] * noise
    return Samples.from_rows(Space.of({"x": (0, 4)}), np.repeat(X, noise.shape[1]), values.ravel())


@pytest.fixture
def samples():
    return observe(np.random.default_rng(0).normal(size=(8, 20)))


def test_it_follows_the_papers_formula():
    n, r, m = 8, 20, 3
    samples = observe(np.random.default_rng(0).normal(size=(n, r)))
    basis, weights = np.vander(X, m, increasing=True), r / samples.variances
    covariance = np.linalg.inv(basis.T * weights @ basis)
    estimates = covariance @ (basis.T * weights @ samples.means)
    rao = (r - n + m) / ((n - m) * (r - 1)) * weights @ (samples.means - basis @ estimates) ** 2
    widening = (1 + rao * (n - m) / (r - n + m)) / (1 + (n - m) / (r - 1))
    reach = stats.t.isf(0.1 / (2 * m), r - n + m - 1) * np.sqrt(np.diag(covariance) * widening)
    found = simultaneous_intervals(Polynomial(2, "none").fit(samples), samples, 0.9).values()
    assert [one.std_error**2 for one in found] == pytest.approx(np.diag(covariance))
    assert [one.low for one in found] == pytest.approx(estimates - reach)
    assert [one.high for one in found] == pytest.approx(estimates + reach)


def coverage(draw, replications, repeats=1_000):
    rng, held, fitted = np.random.default_rng(1), 0, None
    for _ in range(repeats):
        samples = observe(draw(rng, (8, replications)))
        fitted = fitted or DECAY.fit(samples)
        found = simultaneous_intervals(fitted, samples)
        held += all(found[name].low <= value <= found[name].high for name, value in TRUTH.items())
    return held / repeats


@pytest.mark.slow
@pytest.mark.parametrize("replications", [10, 30])
def test_the_intervals_hold_all_parameters_together(replications):
    normal = coverage(lambda rng, size: rng.normal(size=size), replications)
    skewed = coverage(lambda rng, size: rng.exponential(size=size) - 1, replications)
    print(f"{replications} replications: normal {normal}, exponential {skewed}")
    assert normal > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 1_000)


def test_a_fit_that_failed_validation_warns(samples):
    with pytest.warns(WorkbenchWarning, match="not valid"):
        simultaneous_intervals(replace(DECAY.fit(samples), caution="It is not valid."), samples)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda s: s.keep(s.replications < 8), "more than the 8 points, and there are 8"),
        (lambda s: s.keep(np.arange(160) > 0), "19 to 20"),
        (lambda s: replace(s, crn=True), "share their random numbers"),
        (lambda s: replace(s, variances=s.variances * (X > 0)), "varies at every point"),
        (lambda s: replace(s, space=Space.of({"z": (0, 4)})), "factors are x"),
    ],
)
def test_samples_that_break_its_conditions_are_refused(samples, change, words):
    with pytest.raises(InputError, match=words):
        simultaneous_intervals(DECAY.fit(samples), change(samples))


def test_it_needs_a_regression(samples):
    with pytest.raises(InputError, match="need a regression"):
        simultaneous_intervals(Interpolant().fit(samples), samples)

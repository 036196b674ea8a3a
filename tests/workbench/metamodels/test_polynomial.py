from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.metamodels.storage import load_metamodel

LINE = Space.of({"x": (10, 20)})


def noisy_line(replications, spread=lambda x: 1.0, points=8):
    x = np.repeat(np.linspace(10, 20, points), replications)
    y = 3 + 2 * x + spread(x) * np.random.default_rng(0).normal(size=len(x))
    return x, y, Samples.from_rows(LINE, x, y)


def table(parameters):
    return np.array([list(vars(p).values()) for p in parameters.values()])


@pytest.mark.parametrize("replications", [1, 3, [1, 4, 1, 1, 2, 7, 1, 1]])
def test_unweighted_fit_is_ordinary_least_squares_on_the_rows(replications):
    x, y, samples = noisy_line(replications)
    fitted = Polynomial(2, weights="none").fit(samples)
    peer = sm.OLS(y, np.vander(x, 3, increasing=True)).fit()
    assert list(fitted.parameters()) == ["intercept", "x", "x^2"]
    expected = np.column_stack([peer.params, peer.bse, peer.conf_int(0.1)])
    np.testing.assert_allclose(table(fitted.parameters(0.9)), expected, rtol=1e-8)
    band = fitted.predict(x=12.0)
    np.testing.assert_allclose(
        [band.low, band.high], peer.get_prediction([1, 12, 144]).conf_int()[0]
    )


def test_known_variances_give_generalised_least_squares():
    x, y, samples = noisy_line([2, 3, 4, 5, 1, 2, 3, 4], lambda x: x - 9)
    fitted = Polynomial(1, variances=(samples.points[:, 0] - 9) ** 2).fit(samples)
    peer = sm.WLS(y, sm.add_constant(x), (x - 9) ** -2.0).fit(
        cov_type="fixed scale", cov_kwds={"scale": 1}
    )
    expected = np.column_stack([peer.params, peer.bse, peer.conf_int()])
    np.testing.assert_allclose(table(fitted.parameters()), expected, rtol=1e-8)


def test_summaries_give_the_fit_of_the_rows():
    samples = noisy_line(5, lambda x: x - 9)[2]
    summaries = replace(samples, values=None, replications=None)
    first, second = (table(Polynomial().fit(s).parameters()) for s in (samples, summaries))
    np.testing.assert_array_equal(first, second)


def test_degree_ten_is_exact_far_from_zero():
    x = np.linspace(1e6, 1e6 + 50, 30)
    y = np.polynomial.Chebyshev([0] * 10 + [1], (x[0], x[-1]))(x)
    fitted = Polynomial(10).fit(Samples.from_rows(Space.of({"x": (x[0], x[-1])}), x, y))
    np.testing.assert_allclose(fitted.predict(x=x).estimate, y, atol=1e-8)


def test_log_and_categorical_factors_have_coefficients_in_their_own_units(tmp_path):
    space = Space.of({"size": (1, 1000, "log"), "load": (2, 6), "rule": ("a", "b", "c")})
    size, load, rule = (points := space.spread(32)).T
    y = 1 + 2 * np.log(size) * load - load**2 + 5 * (rule == 2)
    Polynomial().fit(Samples.from_rows(space, points, y)).save(tmp_path / "fit.json")
    found = load_metamodel(tmp_path / "fit.json").parameters()
    large = {name: p.estimate for name, p in found.items() if abs(p.estimate) > 1e-9}
    assert large == pytest.approx({"intercept": 1, "log(size)*load": 2, "load^2": -1, "rule=c": 5})


def test_listed_terms_are_the_only_ones():
    space = Space.of({"a": (0, 2), "b": (0, 2)})
    a, b = (points := space.spread(16)).T
    samples = Samples.from_rows(space, points, 4 + 3 * (a - 1) * (b - 1))
    fitted = Polynomial(terms=[(0, 0), (1, 1)]).fit(samples)
    coded = {name: p.estimate for name, p in fitted.coded_parameters().items()}
    assert coded == pytest.approx({"intercept": 4, "a*b": 3})
    assert fitted.parameters()["a"].estimate == pytest.approx(-3)


def test_a_two_valued_factor_gets_no_square():
    space = Space.of({"x": (0, 1), "servers": (1, 2, "int")})
    points = space.spread(16)
    fitted = Polynomial().fit(Samples.from_rows(space, points, np.sin(points.sum(axis=1))))
    assert set(fitted.names) == {"intercept", "x", "servers", "x^2", "x*servers"}


def test_many_rows_are_folded_without_loss():
    x, y, samples = noisy_line(1, points=120_001)
    estimates = table(Polynomial(1).fit(samples).parameters())[:, 0]
    np.testing.assert_allclose(estimates, np.polyfit(x, y, 1)[::-1])


@given(st.integers(-30, 30), st.integers(-30, 30), st.randoms())
def test_units_and_order_change_nothing(x_power, y_power, random):
    x, y, samples = noisy_line(4, lambda x: x - 9)
    order, wide, tall = random.sample(range(len(x)), len(x)), 10.0**x_power, 10.0**y_power
    space = Space.of({"x": (10 * wide, 20 * wide)})
    scaled = Polynomial().fit(Samples.from_rows(space, x[order] * wide, y[order] * tall))
    expected = Polynomial().fit(samples).predict(x=13).high
    assert scaled.predict(x=13 * wide).high / tall == pytest.approx(expected)


def test_points_that_cannot_give_the_terms_are_refused():
    with pytest.raises(InputError, match="4 parameters need 4 distinct points and there are 3"):
        Polynomial(3).fit(noisy_line(2, points=3)[2])
    with pytest.raises(InputError, match="one of them to measure the noise"):
        Polynomial(2).fit(noisy_line(1, points=3)[2])
    together = np.repeat(np.arange(9.0), 2).reshape(-1, 2)
    samples = Samples.from_rows(Space.of({"a": (0, 8), "b": (0, 8)}), together, np.arange(9))
    with pytest.raises(InputError, match="cannot tell apart the terms a, b"):
        Polynomial(1).fit(samples)


@pytest.mark.parametrize(
    "options",
    [
        {"degree": -1},
        {"degree": 1.5},
        {"weights": "equal"},
        {"variances": 0},
        {"variances": [1, 2]},
        {"variances": 1, "weights": "none"},
        {"terms": [(1, 1)]},
        {"terms": []},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        Polynomial(**options).fit(noisy_line(2)[2])

import functools
import math

import numpy as np
import pytest
from scipy.optimize import curve_fit

from workbench.data.errors import FitError, InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.regression.nonlinear import Nonlinear
from workbench.metamodels.storage import load_metamodel

DECAY = "a*exp(-b*x)+c"


def decay(x, a, b, c):
    return a * np.exp(-b * x) + c


def scalar_decay(x, a, b, c):
    return a * math.exp(-b * x) + c


def decaying(low=0.0, high=1.0, height=1.0, rate=4.0, replications=2):
    x = np.repeat(np.linspace(low, high, 15), replications)
    truth = (height * math.exp(rate * low / (high - low)), rate / (high - low), 0.3 * height)
    y = decay(x, *truth) + 0.01 * height * np.random.default_rng(0).normal(size=len(x))
    return Samples.from_rows(Space.of({"time": (low, high)}), x, y), curve_fit(decay, x, y, truth)


@pytest.mark.parametrize(
    "scale",
    [
        {"height": 5_000},
        {"high": 1e6},
        {"high": 1e-9, "height": -1e-12},
        {"high": 1e12, "height": 1e15, "rate": -2},
        {"low": 2000, "high": 2100},
        {"low": -50, "high": -10, "rate": 12},
    ],
    ids=str,
)
def test_a_decay_needs_no_start_at_any_scale(scale):
    samples, (estimates, _) = decaying(**scale)
    fitted = Nonlinear(DECAY, weights="none").fit(samples)
    np.testing.assert_allclose(fitted.estimates, estimates, rtol=1e-4)


@pytest.mark.parametrize("form", [DECAY, decay, scalar_decay])
def test_formulas_and_functions_give_scipys_covariance_and_are_saved(form, tmp_path):
    samples, (estimates, covariance) = decaying(high=1e4)
    fitted = Nonlinear(form, weights="none").fit(samples)
    np.testing.assert_allclose(fitted.estimates, estimates, rtol=1e-6)
    np.testing.assert_allclose(fitted.covariance, covariance, rtol=1e-3)
    fitted.save(tmp_path / "fit.json")
    loaded, at = load_metamodel(tmp_path / "fit.json"), np.array([0, 1234.5, 1e4])
    np.testing.assert_allclose(loaded.predict(time=at).low, fitted.predict(time=at).low, rtol=1e-5)
    assert loaded.parameters() == fitted.parameters()
    assert (loaded.formula() is None) == (form is scalar_decay) == ("table" in loaded.explain()[0])


@pytest.mark.parametrize(
    "form",
    [
        "k*`arrival rate`^p/n",
        lambda x, k, p: k * x[0] ** p / x[1],
        lambda x, /, k=1.0, *, p=1.0, label="text": k * np.where(x[0] > 0, x[0] ** p, 0) / x[1],
    ],
)
def test_several_factors_reach_a_form(form):
    space = Space.of({"arrival rate": (1, 5), "n": (1, 4, "int")})
    rate, n = (points := space.spread(16)).T
    fitted = Nonlinear(form).fit(Samples.from_rows(space, points, 3 * rate**1.5 / n))
    assert dict(zip(fitted.names, fitted.estimates, strict=True)) == pytest.approx(
        {"k": 3, "p": 1.5}
    )


def test_arguments_named_after_factors_receive_them_and_bound_ones_stay_fixed():
    def form(a, b, time, c):
        return decay(time, a, b, c)

    fitted = Nonlinear(functools.partial(form, c=0.3)).fit(decaying()[0])
    assert fitted.names == ("a", "b")
    np.testing.assert_allclose(fitted.estimates, [1, 4], rtol=0.03)


def test_levels_enter_a_formula_by_value_or_by_name():
    space = Space.of({"servers": (1, 2, 8), "rule": ("fifo", "lifo")})
    points = np.array([(i, j) for i in range(3) for j in range(2)])
    y = 8 / np.array([1, 2, 8])[points[:, 0]] + 3 * points[:, 1]
    fitted = Nonlinear('a/servers + b*(rule == "lifo")').fit(Samples.from_rows(space, points, y))
    np.testing.assert_allclose(fitted.estimates, [8, 3])


def test_a_start_picks_the_minimum_and_may_be_partial():
    x = np.linspace(0, 5, 40)
    samples = Samples.from_rows(Space.of({"x": (0, 5)}), x, 2 * np.sin(3 * x))
    for start, expected in (({"a": -1, "w": -3.1}, [-2, -3]), ({"w": 3.1}, [2, 3])):
        np.testing.assert_allclose(Nonlinear("a*sin(w*x)", start).fit(samples).estimates, expected)


def test_a_hopeless_start_is_replaced_and_said_to_be():
    samples, (estimates, _) = decaying(low=1, high=1e6)
    fitted = Nonlinear(DECAY, {"a": 1, "b": -1, "c": 1}, "none").fit(samples)
    np.testing.assert_allclose(fitted.estimates, estimates, rtol=1e-5)
    assert "led to no fit" in fitted.explain()[-1]


def test_a_refit_is_a_fresh_fit():
    metamodel, other = Nonlinear(DECAY), decaying(rate=6, replications=5)[0]
    refitted, fresh = metamodel.fit(decaying()[0]).refit(other), metamodel.fit(other)
    assert refitted.predict(time=0.3).high == pytest.approx(fresh.predict(time=0.3).high)


def test_many_points_are_fitted_to_the_full_optimum():
    x = np.random.default_rng(0).random(20_000)
    y = decay(x, 5, 3, 1) + np.random.default_rng(1).normal(size=len(x))
    fitted = Nonlinear(DECAY).fit(Samples.from_rows(Space.of({"x": (0, 1)}), x, y))
    np.testing.assert_allclose(fitted.estimates, curve_fit(decay, x, y, (5, 3, 1))[0], rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"form": "a*b*x"}, FitError, "do not determine a, b"),
        ({"form": "a*sqrt(-1-x-b^2)"}, FitError, "finite at every point"),
        ({"form": "a*tiem"}, InputError, "none of the factors: time"),
        ({"form": "2*x"}, InputError, "no parameter"),
        ({"form": DECAY, "start": {"d": 1}}, InputError, "a, b, c"),
        ({"form": DECAY, "start": {"a": math.nan}}, InputError, "finite numbers"),
        ({"form": lambda x, a: a.missing}, InputError, "raised AttributeError"),
        ({"form": lambda x, *rest: x}, InputError, "no parameter"),
        ({"form": 3}, InputError, "a formula or a function"),
    ],
)
def test_a_form_that_cannot_be_fitted_gets_one_clear_message(options, error, message):
    with pytest.raises(error, match=message):
        Nonlinear(**options).fit(decaying()[0])

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from workbench.data.errors import FitError, InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.regression.catalog import Catalog, Curve
from workbench.metamodels.regression.curves import CURVES
from workbench.metamodels.storage import load_metamodel

EXAMPLES = {
    "mmf": (lambda x: 2 + (9 - 2) / (1 + (2.5 * x) ** 5), [9, 2, 2.5, 5]),
    "arctan": (lambda x: 1 - 3 * np.arctan(20 * x - 7), [1, -3, 20, -7]),
    "logistic": (lambda x: 2 + 5 / (1 + 300 * np.exp(-12 * x)), [5, 300, 12, 2]),
    "weibull": (lambda x: 1 - (1 - 6) * np.exp(-((2 * x) ** 3)), [1, 6, 2, 3]),
    "gompertz": (lambda x: 1 + 4 * np.exp(-20 * np.exp(-8 * x)), [4, 20, 8, 1]),
    "richards": (lambda x: 1 + 4 / (1 + 900 * np.exp(-12 * x)) ** (1 / 3), [4, 900, 12, 1, 3]),
    "exponential": (lambda x: 2 * np.exp(-5 * x) + 1, [2, -5, 1]),
    "power": (lambda x: 3 * x**0.4 + 2, [3, 0.4, 2]),
    "michaelis-menten": (lambda x: 4 * x / (0.2 + x), [4, 0.2]),
    "queue-wait": (lambda x: 2 * x / (1 - 0.97 * x), [2, 0.97]),
    "queue-length": (lambda x: 2 * x**2 / (1 - 0.9 * x), [2, 0.9]),
}
UNIT = np.linspace(0, 1, 16)


def samples_of(x, y):
    return Samples.from_rows(Space.of({"t1": (x.min(), x.max())}), x, y)


@pytest.mark.parametrize("name", CURVES)
def test_the_catalog_names_each_curve_and_its_parameters(name):
    curve, parameters = EXAMPLES[name]
    fitted = Catalog().fit(samples_of(UNIT, curve(UNIT)))
    assert fitted.name == name
    np.testing.assert_allclose(fitted.estimates, parameters, rtol=1e-6)


@pytest.mark.parametrize("name", CURVES)
@settings(max_examples=6)
@given(x_power=st.integers(-9, 9), y_power=st.integers(-9, 9), sign=st.sampled_from([1, -1]))
def test_curves_start_themselves_rising_or_falling_at_any_scale(name, x_power, y_power, sign):
    truth = EXAMPLES[name][0](UNIT)
    noise = 0.005 * np.ptp(truth) * np.random.default_rng(0).normal(size=len(UNIT))
    samples = samples_of(UNIT * 10.0**x_power, sign * 10.0**y_power * (truth + noise))
    residuals = (samples.means - Curve(name).fit(samples).mean(samples.points)) / 10.0**y_power
    assert residuals @ residuals <= noise @ noise


@pytest.mark.parametrize("name", ["arctan", "logistic", "gompertz", "richards", "exponential"])
@pytest.mark.parametrize("x", [1e6 + UNIT, -UNIT, 3 - 6 * UNIT], ids=["far", "mirrored", "across"])
def test_curves_that_can_shift_take_any_range(name, x):
    y = EXAMPLES[name][0](UNIT)
    fitted = Curve(name).fit(samples_of(x, y))
    np.testing.assert_allclose(fitted.mean(x[:, None]), y, atol=1e-6)


def test_the_ranking_is_explained_and_saved(tmp_path):
    x = np.repeat(UNIT - 0.5, 4)
    y = np.arctan(9 * x) + 0.01 * np.random.default_rng(0).normal(size=len(x))
    Catalog().fit(samples_of(x, y)).save(tmp_path / "fit.json")
    ranking = load_metamodel(tmp_path / "fit.json").explain()[-1]
    assert ranking.rows[0][0] == "arctan"
    assert [row[-1] for row in ranking.rows] == sorted(row[-1] for row in ranking.rows)
    assert "mmf" in ranking.note


def test_no_curve_is_given_a_pole_within_the_range():
    fitted = Curve("queue-wait").fit(samples_of(UNIT, UNIT / (1 - 1.9 * UNIT)))
    assert fitted.estimates[1] < 1


@pytest.mark.parametrize("y", [0 * UNIT + 7, 2 + 3 * UNIT, 1.0 * (UNIT > 0.5)])
def test_flat_straight_and_stepped_responses_are_fitted(y):
    fitted = Catalog().fit(samples_of(UNIT, y))
    np.testing.assert_allclose(fitted.mean(UNIT[:, None]), y, atol=1e-4)


def test_a_start_is_used():
    samples = samples_of(UNIT, EXAMPLES["arctan"][0](UNIT))
    fitted = Curve("arctan", {"t3": -15, "t4": 5}).fit(samples)
    np.testing.assert_allclose(fitted.estimates, [1, 3, -20, 7])


def test_what_a_curve_cannot_take_is_refused():
    space = Space.of({"a": (0, 1), "b": (0, 1)})
    with pytest.raises(InputError, match="one factor"):
        Catalog().fit(Samples.from_rows(space, space.spread(8), np.arange(8)))
    with pytest.raises(InputError, match="0 or more"):
        Curve("mmf").fit(samples_of(UNIT - 1, UNIT))
    with pytest.raises(FitError, match="No curve of the catalog"):
        Catalog().fit(samples_of(UNIT, 0 * UNIT))
    with pytest.raises(InputError, match="Too few points"):
        Curve("mmf").fit(samples_of(UNIT[:3], UNIT[:3]))
    with pytest.raises(InputError, match="Did you mean 'logistic'"):
        Curve("logistics")

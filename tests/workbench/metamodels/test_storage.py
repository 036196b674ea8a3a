"""What every metamodel owes: the same answer after saving, reordering and rescaling."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench as wb
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.encoding import VERSION
from workbench.metamodels.registry import make_metamodel

NAMES = [
    "auto",
    "kriging",
    "catalog",
    "poly3",
    "exponential",
    "a + b*x^c",
    "linear",
    "pchip",
    "spline",
]
X = np.repeat(np.linspace(1, 4, 9), 4)
Y = 2 + X**1.5 + np.random.default_rng(0).normal(0, 0.05 * X)
AT = np.array([1.0, 1.7, 3.9])


def fit(name, x=X, y=Y):
    return make_metamodel(name).fit(Samples.from_rows(Space.of({"x": (1, 4)}), x, y))


def band(fitted):
    return fitted.predict(x=AT).to_frame().to_numpy()


@pytest.mark.parametrize("name", NAMES)
def test_a_saved_metamodel_predicts_the_same(tmp_path, name):
    fitted = fit(name)
    fitted.save(tmp_path / "metamodel.json")
    np.testing.assert_allclose(band(wb.load_metamodel(tmp_path)), band(fitted), rtol=1e-12)


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=3)
@given(order=st.permutations(range(len(X))), scale=st.sampled_from([1e-6, 1e3, 1e8]))
def test_order_and_units_do_not_matter(name, order, scale):
    plain = band(fit(name))
    # Optimisers stop a little apart: a twentieth of the interval's width is no difference.
    slack = (plain[:, 2:] - plain[:, 1:2]) / 20
    assert (abs(band(fit(name, X[order], scale * Y[order])) / scale - plain) <= slack).all()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-20], "not JSON"),
        (lambda text: "[]", "not a saved metamodel"),
        (lambda text: json.dumps(json.loads(text) | {"version": VERSION + 1}), "Upgrade"),
        (lambda text: text.replace('"kind": "formula"', '"kind": "os:system"'), "damaged"),
        (lambda text: text.replace("a + b*`x`^c", "__import__('os').getpid()"), "damaged"),
    ],
)
def test_a_damaged_file_is_refused_and_runs_nothing(tmp_path, damage, message):
    file = tmp_path / "metamodel.json"
    fit("a + b*x^c").save(file)
    file.write_text(damage(file.read_text()))
    with pytest.raises(wb.InputError, match=message):
        wb.load_metamodel(file)


def test_predictions_take_the_shape_of_what_is_asked():
    fitted = fit("poly3")
    assert isinstance(fitted.predict(x=2).estimate, float)
    assert fitted.predict({"x": [[1, 2], [3, 4]]}).low.shape == (2, 2)
    with pytest.warns(wb.WorkbenchWarning, match="outside the studied range"):
        fitted.predict(x=5)
    with pytest.raises(wb.InputError, match="Unknown factor 'y'"):
        fitted.predict(y=2)

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels import Fitted, Prediction
from workbench.metamodels.bounds import Bounds, bounds_by_response, infer_bounds
from workbench.metamodels.registry import make_metamodel
from workbench.study.assess import assess

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")

LINE = Space.of({"x": (0, 1)})
X = np.repeat(np.linspace(0, 1, 9), 4)
WAITS = 5 * np.exp(-9 * X) * np.random.default_rng(0).exponential(size=len(X))
SHARES = np.random.default_rng(0).binomial(20, 1 / (1 + np.exp(6 - 14 * X))) / 20
AT = np.linspace(-0.2, 1.2, 57)[:, None]


def fit(name, values, bounds=None):
    method = make_metamodel(name, weights="none" if name == "quadratic" else "auto")
    return assess(method, Samples.from_rows(LINE, X, values), 0.95, bounds).metamodel


@pytest.mark.parametrize(
    ("response", "runs", "expected"),
    [
        ("y", [0, 2, 3, 1, 7], (0, math.inf)),
        ("y", [-1, 2, 3, 1, 7], (-math.inf, math.inf)),
        ("y", [-1, -2, -3, 0, -7], (-math.inf, 0)),
        ("y", [2, 3, 1], (-math.inf, math.inf)),
        ("y", [0.1, 0.5, 0.9, 0.95, 0.2], (0, 1)),
        ("y", [0.1, 0.2, 0.3, 0.1, 0.2], (0, math.inf)),
        ("y", [80, 100, 100, 95, 60], (0, 100)),
        ("wait", [0.1, 0.5, 0.9, 0.95, 0.2], (0, math.inf)),
        ("utilisation", [0.1, 0.2, 0.3, 0.1, 0.2], (0, 1)),
        ("lost %", [0.1, 0.5, 0.9, 0.95, 0.2], (0, 100)),
        ("profit", [5, 2, 3, 1, 7], (-math.inf, math.inf)),
    ],
)
def test_bounds_are_inferred_from_the_runs(response, runs, expected):
    bounds = infer_bounds(Samples.from_rows(LINE, np.linspace(0, 1, len(runs)), runs, response))
    assert (bounds.low, bounds.high) == expected


def test_positive_means_of_runs_that_must_have_both_signs_get_no_bound():
    summaries = replace(Samples.from_rows(LINE, X, 2 + X), values=None, replications=None)
    assert infer_bounds(summaries).low == 0
    assert not infer_bounds(replace(summaries, variances=np.full(9, 100.0)))


@pytest.mark.parametrize("name", ["auto", "kriging", "quadratic", "a + b*x", "spline"])
@pytest.mark.parametrize(("values", "most"), [(WAITS, math.inf), (SHARES, 1)])
def test_no_estimate_or_limit_is_impossible_also_after_saving(tmp_path, name, values, most):
    fit(name, values).save(tmp_path / "metamodel.json")
    fitted = wb.load_metamodel(tmp_path)
    band = fitted.interval(AT, 0.99)
    assert (np.diff([0 * band.low, band.low, band.estimate, band.high], axis=0) >= 0).all()
    assert band.high.max() <= most
    np.testing.assert_allclose(fitted.mean(AT), band.estimate, atol=1e-12)
    np.testing.assert_allclose(fitted.predict(x=AT[:, 0], confidence=0.99).low, band.low)
    assert "--bounds" in fitted.restrictions()[0]


def test_the_optimum_and_the_export_keep_to_the_bound_and_it_can_be_lifted():
    fitted, exported = fit("quadratic", WAITS), {}
    best = wb.optimize(fitted)
    assert best.low == best.estimate == 0 < best.high and "at that bound" in repr(best)
    exec(fitted.export(), exported)
    np.testing.assert_allclose(exported["predict"](AT[:, 0]), fitted.mean(AT), atol=1e-9)
    for lifted in (fitted.with_bounds("none"), fit("quadratic", WAITS, "none")):
        assert wb.optimize(lifted).estimate < 0 and not lifted.restrictions()
    assert fit("quadratic", WAITS, (0.1, None)).mean(AT).min() == 0.1


def test_bounds_leave_the_coefficients_and_the_tests_of_the_form_alone():
    samples = Samples.from_rows(LINE, X, WAITS)
    held, free = (assess(make_metamodel("quadratic"), samples, 0.95, b) for b in (None, "none"))
    assert held.validation.statistics == free.validation.statistics
    assert wb.analysis.anova(held.metamodel, samples) == wb.analysis.anova(free.metamodel, samples)


def test_a_prediction_that_an_inferred_bound_overrules_says_so():
    runs = pd.DataFrame({"x": X, "y": 3 - 2 * X + 0.01 * SHARES})
    with pytest.warns(wb.WorkbenchWarning, match="goes past a bound"):
        assert wb.fit(runs, "y", metamodel="poly1").metamodel.predict(x=3).estimate == 0


def test_given_bounds_that_the_runs_break_are_doubted():
    with pytest.warns(wb.WorkbenchWarning, match="Not all runs of y are between 0 and 1"):
        fit("quadratic", WAITS, "0:1")


@dataclass(frozen=True, eq=False, kw_only=True)
class Falling(Fitted):
    def mean(self, x):
        return 1 - 2 * x[:, 0]

    def interval(self, x, level):
        return Prediction(self.mean(x), self.mean(x) - 0.1, self.mean(x) + 0.2)


def test_a_users_own_class_is_bounded_and_its_interval_keeps_a_width():
    fitted = Falling(name="own", space=LINE, response="y").with_bounds("0:")
    band = fitted.interval(np.array([[0.0], [1.0]]), level=0.9)
    np.testing.assert_allclose(band.to_frame(), [[1, 0.9, 1.2], [0, 0, 0.2]])
    assert fitted.mean(AT).min() == 0 > fitted.unbounded.mean(AT).min()


@given(st.lists(st.floats(-5, 5), min_size=4, max_size=4))
def test_bounds_never_cost_an_interval_a_possible_truth(numbers):
    (low, estimate, high), truth = np.sort(numbers[:3]), np.clip(numbers[3], 0, 1)
    _, held_low, held_high = Bounds(0, 1).confine(estimate, low, high)
    assert not low <= truth <= high or held_low - 1e-12 <= truth <= held_high + 1e-12


def test_bounds_are_read_for_each_response():
    expected = {"wait": Bounds(0), "lost": Bounds(0, 1), "other": None}
    assert bounds_by_response(["wait=0:", "lost=0:1"], list(expected)) == expected
    assert bounds_by_response({"wait": (0, None), "lost": [0, 1]}, list(expected)) == expected
    assert bounds_by_response(["none", "a=auto"], ["a", "b"]) == {"a": None, "b": Bounds()}
    assert bounds_by_response((0, 1), ["a"]) == {"a": Bounds(0, 1)}


@pytest.mark.parametrize(
    ("bad", "message"),
    [("0", "LOW:HIGH"), (5, "LOW:HIGH"), ("1:0", "no room"), ("nan:", "no room"), ("b=0:", "'b'")],
)
def test_bad_bounds_are_refused(bad, message):
    with pytest.raises(wb.InputError, match=message):
        bounds_by_response(bad, ["a"])

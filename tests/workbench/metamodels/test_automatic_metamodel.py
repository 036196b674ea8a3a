from dataclasses import replace

import numpy as np
import pytest

from workbench.data.display import explanation_html
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.automatic.metamodel import Automatic
from workbench.metamodels.regression.curves import CURVES
from workbench.metamodels.storage import load_metamodel

pytestmark = pytest.mark.filterwarnings("error")

LINE = Space.of({"x": (0, 1)})
FINE = np.linspace(0, 1, 101)


def sample(mean, noise, points=20, replications=3, seed=0):
    x = np.repeat(np.linspace(0, 1, points), replications)
    return Samples.from_rows(
        LINE, x, mean(x) + noise * np.random.default_rng(seed).normal(size=len(x))
    )


def test_an_exact_polynomial_gets_its_formula(tmp_path):
    space = Space.of({"a": (-1, 3), "b": (10, 20)})
    x = space.spread(24)
    fitted = Automatic().fit(Samples.from_rows(space, x, x[:, 0] * x[:, 1] - 7))
    assert fitted.name == "polynomial of degree 2"
    assert "was chosen" in explanation_html(fitted.explain())
    fitted.save(tmp_path / "metamodel.json")
    loaded = load_metamodel(tmp_path)
    assert loaded.formula() == fitted.formula() is not None
    assert loaded.predict(a=2, b=12).estimate == pytest.approx(17)


def test_a_queueing_curve_gets_its_formula():
    fitted = Automatic().fit(sample(lambda x: x / (1 - 0.9 * x), 0, replications=2))
    assert fitted.name == "queue-wait"
    assert fitted.parameters()["t2"].estimate == pytest.approx(0.9)


def test_a_shape_that_no_formula_has_is_left_to_kriging():
    def bumpy(x):
        return np.sin(14 * x) * x - 3

    fitted = Automatic().fit(sample(bumpy, 0.03, points=30))
    assert fitted.formula() is None and fitted.weights.sum() == pytest.approx(1)
    band = fitted.interval(FINE[:, None], 0.9)
    assert np.array_equal(band.estimate, fitted.mean(FINE[:, None]))
    assert np.std(band.estimate - bumpy(FINE)) < 0.03


@pytest.mark.parametrize(
    ("mean", "shown"),
    [
        (lambda x: np.sin(5 * x), False),
        (lambda x: 2 * x + np.sin(14 * x) / 7, False),
        (lambda x: np.tanh(8 * x - 4), True),
    ],
    ids=["a hump", "a staircase", "a sigmoid"],
)
def test_curves_that_cannot_qualify_are_no_candidates(mean, shown):
    explained = explanation_html(Automatic().fit(sample(mean, 0.02)).explain())
    assert any(f">{name}<" in explained for name in CURVES) == shown


@pytest.mark.parametrize("value", [0.0, -4.5])
def test_a_constant(value):
    prediction = Automatic().fit(sample(lambda x: 0 * x + value, 0, 6, 2)).predict(x=0.33)
    assert [prediction.low, prediction.high] == pytest.approx([value, value], abs=1e-4)


def test_three_single_runs_give_wide_intervals():
    prediction = (
        Automatic().fit(Samples.from_rows(LINE, [0, 0.5, 1], [1, 2.2, 2.9])).predict(x=0.25)
    )
    assert prediction.low < 1.2 and prediction.high > 2.0


def test_summaries_give_what_their_replications_give():
    samples = sample(np.exp, 0.1, points=8)
    summaries = replace(samples, values=None, replications=None)
    predictions = [Automatic().fit(one).predict(x=0.4) for one in (samples, summaries)]
    assert vars(predictions[0]) == vars(predictions[1])


def test_categories_alone():
    levels = np.repeat([0, 1, 2], 10)
    values = np.array([5.0, -3.0, 4.0])[levels] + np.random.default_rng(0).normal(0, 0.1, 30)
    fitted = Automatic().fit(Samples.from_rows(Space.of({"rule": list("abc")}), levels, values))
    assert fitted.predict(rule=list("abc")).estimate == pytest.approx([5, -3, 4], abs=0.12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "mean",
    [lambda x: x + 0.04 * np.sin(9 * x), lambda x: np.tanh(30 * (x - 0.4))],
    ids=["almost a line", "cliff"],
)
def test_intervals_allow_for_the_choice(mean):
    bands = [
        Automatic().fit(sample(mean, 0.1, seed=s)).interval(FINE[:, None], 0.9) for s in range(15)
    ]
    assert np.mean([(b.low <= mean(FINE)) & (mean(FINE) <= b.high) for b in bands]) > 0.8


def test_a_gaussian_kernel_never_gives_the_intervals_alone():
    smooth = sample(lambda x: np.sin(12 * x), 0.01, points=40)
    fitted = Automatic().fit(smooth)
    gaussian = np.array([member.form.kernel == "gaussian" for member in fitted.members])
    assert fitted.weights[gaussian].sum() == pytest.approx(0.5)


def test_a_formula_that_fits_narrows_the_intervals_by_half_their_variance_at_most(tmp_path):
    fitted = Automatic().fit(sample(lambda x: 1 + 2 * x**1.5, 0.05))
    assert len(fitted.formulas) > 1
    alone = replace(fitted, simpler=None, formulas=(), shares=())
    stacked, kriged = (one.interval(FINE[:, None], 0.9) for one in (fitted, alone))
    ratios = (stacked.high - stacked.low) / (kriged.high - kriged.low)
    assert 0.5**0.5 <= ratios.min() < 1
    fitted.save(tmp_path / "metamodel.json")
    assert load_metamodel(tmp_path).interval(FINE[:, None], 0.9).low == pytest.approx(stacked.low)


def test_a_formula_with_no_value_somewhere_leaves_the_interval_to_the_others():
    fitted = Automatic().fit(sample(lambda x: 1 + 2 * x**1.5, 0.05))
    assert {"power", "weibull", "mmf"} & {formula.name for formula in fitted.formulas}
    band = replace(fitted, simpler=None).interval(np.array([[-0.01], [0.0]]), 0.9)
    assert (band.low < band.high).all()

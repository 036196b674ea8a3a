import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.analysis.sensitivity import sensitivity
from workbench.data.errors import InputError, WorkbenchWarning
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.automatic.metamodel import Automatic
from workbench.metamodels.interpolation.metamodel import Interpolant
from workbench.metamodels.kriging.metamodel import Kriging
from workbench.metamodels.protocol import Fitted, Prediction
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.report.figures.sensitivity import plot_sensitivity
from workbench.report.figures.style import new_figure

CUBE = Space.of(dict.fromkeys(("x1", "x2", "x3"), (-math.pi, math.pi)))
SQUARE = Space.of({"a": (0, 1), "b": (0, 1)})
# The Ishigami function's partial variances, for a = 7 and b = 0.1.
V1, V2, V13 = (1 + math.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * math.pi**8 / 22_500
EXACT = np.array([V1, V2, 0, V1 + V13, V2, V13]) / (V1 + V2 + V13)


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Known(Fitted):
    function: object

    def interval(self, points, confidence):
        return Prediction(*[self.function(points)] * 3)


def known(space, function):
    return Known(name="known", space=space, response="y", function=function)


def table(found):
    indices = [*found.first_order.values(), *found.total.values()]
    return np.array([[index.estimate, index.low, index.high] for index in indices]).T


def plane(noise, seed=0):
    x = np.repeat(SQUARE.spread(16), 2, axis=0)
    return Samples.from_rows(SQUARE, x, np.random.default_rng(seed).normal(x @ [2, 1], noise))


def test_ishigami():
    found = sensitivity(known(CUBE, lambda x: 1e9 + ishigami(x)))
    assert table(found)[0] == pytest.approx(EXACT, abs=0.01)
    assert found.explain()[0].startswith("x1 matters most") and "integration only" in found.includes
    assert list(found.to_frame()["total"]) == list(table(found)[0, 3:])


def test_levels_and_integers_are_equally_likely():
    space = Space.of({"rule": ["a", "b"], "n": (1, 3, "int")})
    found = sensitivity(known(space, lambda x: x.sum(axis=1)))
    assert found.first_order["rule"].estimate == pytest.approx(3 / 11, abs=0.01)


@pytest.mark.parametrize("metamodel", [Polynomial(1), Kriging(), Interpolant()])
def test_intervals_widen_with_the_noise(metamodel):
    quiet, noisy = (sensitivity(metamodel.fit(plane(noise))).total["a"] for noise in (0.01, 0.3))
    assert quiet.estimate == pytest.approx(0.8, abs=0.05)
    assert noisy.high - noisy.low > 4 * (quiet.high - quiet.low)


@pytest.mark.filterwarnings("error")
def test_a_constant_and_a_single_factor():
    assert not table(sensitivity(known(SQUARE, lambda x: 0 * x[:, 0] + 3))).any()
    assert (table(sensitivity(known(Space.of({"x": (0, 1)}), lambda x: x[:, 0]))) == 1).all()


def test_a_doubtful_metamodel_warns_and_an_infinite_one_is_refused():
    with pytest.warns(WorkbenchWarning, match="Rejected"):
        sensitivity(replace(known(CUBE, ishigami), caution="Rejected."))
    with pytest.raises(InputError, match="not finite"):
        sensitivity(known(SQUARE, lambda x: np.where(x[:, 0] > 0.9, np.inf, 0)))


def test_the_plot_puts_the_largest_first():
    ax = plot_sensitivity(sensitivity(known(SQUARE, lambda x: x @ [1, 2])), new_figure()[1])
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b", "a"]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0.8, 0.2] * 2, abs=0.01)


@pytest.mark.slow
def test_intervals_from_noisy_runs_cover_ishigamis_indices():
    hits = []
    for seed in range(10):
        x = CUBE.spread(200, seed)
        samples = Samples.from_rows(CUBE, x, np.random.default_rng(seed).normal(ishigami(x), 1))
        _, low, high = table(sensitivity(Automatic().fit(samples), seed=seed))
        hits.append((low <= EXACT) & (high >= EXACT))
    assert np.mean(hits) >= 0.8


@pytest.mark.parametrize("metamodel", ["auto", "kriging", "quadratic"])
def test_no_factor_matters_to_a_constant_or_to_noise(metamodel):
    runs = pd.read_csv(Path(__file__).parents[2] / "cases/tables/constant.csv")
    found = sensitivity(wb.fit(runs, "y", ["a", "b"], metamodel=metamodel).metamodel)
    assert not found.to_frame().iloc[:, 1:].to_numpy().any() and "no factor matters" in repr(found)
    runs["y"] += np.random.default_rng(0).normal(size=len(runs))
    assert not sensitivity(wb.fit(runs, "y", ["a", "b"], metamodel=metamodel).metamodel).varies

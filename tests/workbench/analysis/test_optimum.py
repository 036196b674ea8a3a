import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from workbench.analysis.optimum import optimize
from workbench.data.errors import FitError, WorkbenchWarning
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.protocol import Fitted, Prediction
from workbench.metamodels.registry import make_metamodel


@dataclass(frozen=True, eq=False, kw_only=True)
class Known(Fitted):
    function: Callable

    def interval(self, points, confidence):
        values = self.function(*points.T)
        return Prediction(values, values - confidence, values + confidence)


def known(function, **factors):
    return Known(name="known", space=Space.of(factors), response="y", function=function)


def test_the_global_minimum_is_found_among_many():
    def rastrigin(*xs):
        return sum((x - 1.3) ** 2 - 10 * np.cos(2 * np.pi * (x - 1.3)) for x in xs)

    found = optimize(known(rastrigin, **dict.fromkeys("abcd", (-5, 5))), confidence=0.8)
    assert list(found.point.values()) == pytest.approx([1.3] * 4, abs=1e-4)
    assert (found.low, found.estimate, found.high) == pytest.approx((-40.8, -40, -39.2))
    assert found.boundary == ()


def test_every_kind_of_factor_is_respected():
    def cost(rate, servers, rule, x):
        return (
            np.log(rate / 0.02) ** 2
            + (servers - 4.4) ** 2
            + np.array([2, 0, 1])[rule.astype(int)]
            - x
        )

    metamodel = known(
        cost, rate=(1e-4, 1e2, "log"), servers=(1, 9, "int"), rule="a,b,c", x=(0.1, 0.7)
    )
    found = optimize(metamodel)
    assert found.point == {
        "rate": pytest.approx(0.02, rel=1e-5),
        "servers": 4,
        "rule": "b",
        "x": 0.7,
    }
    assert type(found.point["servers"]) is int
    assert found.boundary == ("x",) and "on the boundary in x" in found.explain()[2]
    assert optimize(metamodel) == found


def test_the_best_whole_point_is_not_the_rounded_one():
    def valley(m, n, x):
        return 50 * (n - 0.3 * m) ** 2 + 0.01 * (m - 34.6) ** 2 + (x - m / 100) ** 2

    found = optimize(known(valley, m=(0, 100, "int"), n=(0, 100, "int"), x=(0, 1)))
    assert found.point == {"m": 30, "n": 9, "x": pytest.approx(0.3, abs=1e-5)}


def test_a_wide_integer_range_is_searched_to_the_unit():
    found = optimize(known(lambda n: np.abs(n - 7_654_321), n=(0, 10**8, "int")))
    assert found.point == {"n": 7_654_321}


def test_a_small_discrete_region_is_searched_in_full():
    table = np.random.default_rng(0).random((30, 30, 30))
    factors = dict.fromkeys("abc", (0, 29, "int"))
    metamodel = known(lambda *xs: table[tuple(x.astype(int) for x in xs)], **factors)
    assert optimize(metamodel, maximize=True).estimate == table.max()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_a_bowls_highest_corner_is_found_in_sixteen_factors(seed):
    root = np.random.default_rng(seed).standard_normal((16, 16))
    factors = {f"x{i}": (-1, 1) for i in range(16)}
    metamodel = known(lambda *xs: np.square(root @ np.array(xs)).sum(axis=0), **factors)
    corners = np.array(list(itertools.product((-1.0, 1.0), repeat=16)))
    assert optimize(metamodel, maximize=True).estimate == pytest.approx(
        metamodel.mean(corners).max()
    )


@settings(max_examples=6)
@given(st.sampled_from([1e-9, 1.0, 1e9]), st.floats(-100, 100), st.booleans())
def test_the_units_of_the_response_do_not_matter(scale, shift, maximize):
    sign = -scale if maximize else scale
    metamodel = known(
        lambda x, y: sign * (shift + (x - y) ** 2 + (y - 0.3) ** 2), x=(0, 1), y=(0, 1)
    )
    assert optimize(metamodel, maximize=maximize).point == pytest.approx(
        {"x": 0.3, "y": 0.3}, abs=1e-4
    )


@pytest.mark.parametrize("name", ["quadratic", "kriging", "delaunay"])
def test_no_point_of_a_real_metamodel_is_better(name):
    space = Space.of({"x": (0, 3), "y": (0, 3)})
    points = np.repeat(np.vstack([space.spread(20), [[0, 0], [0, 3], [3, 0], [3, 3]]]), 3, axis=0)
    values = np.random.default_rng(0).normal(np.sin(2 * points).sum(axis=1), 0.1)
    fitted = make_metamodel(name).fit(Samples.from_rows(space, points, values))
    rivals = np.vstack([points, space.spread(10_000, seed=9)])
    assert optimize(fitted).estimate <= fitted.mean(rivals).min() + 1e-4


def test_points_with_no_value_are_passed_over():
    found = optimize(known(lambda x: np.sqrt(x - 0.5) * (x - 2), x=(0, 3)))
    assert found.point["x"] == pytest.approx(1, abs=1e-5)
    with pytest.raises(FitError, match="no finite value"):
        optimize(known(lambda x: np.log(x - 5), x=(0, 3)))


def test_a_flat_metamodel_that_is_not_valid_gives_a_point_and_a_warning():
    with pytest.warns(WorkbenchWarning, match="Rejected"):
        assert optimize(replace(known(np.ones_like, x=(0, 1)), caution="Rejected")).estimate == 1

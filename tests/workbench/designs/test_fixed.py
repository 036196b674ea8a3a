import numpy as np
import pytest

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.designs.fixed import Grid, LatinHypercube, Points


def ask(design, factors, budget=None):
    return design.ask(Samples.empty(Space.of(factors)), budget)


def test_a_grid_has_every_level_and_no_repeated_integer():
    points = [r.point for r in ask(Grid(5), {"n": "1:3:int", "rule": ["a", "b"], "x": "1:16:log"})]
    assert points == [(n, r, x) for n in (1, 2, 3) for r in (0, 1) for x in (1, 2, 4, 8, 16)]


def test_a_latin_hypercube_has_one_point_in_each_slice():
    points = np.array([r.point for r in ask(LatinHypercube(12), {"a": (0, 12), "b": (0, 12)})])
    assert (np.arange(12) == np.sort(points.astype(int), axis=0).T).all()


def test_the_budget_is_shared_equally():
    assert [r.replications for r in ask(Grid(4), {"x": (0, 1)}, budget=42)] == [10] * 4
    with pytest.raises(InputError, match="cannot cover"):
        ask(Grid(4), {"x": (0, 1)}, budget=3)


@pytest.mark.parametrize("given", [[1, 2], [[1], [2]], {"x": [1, 2]}, [{"x": 1}, {"x": 2}]])
def test_given_points_are_topped_up(given):
    samples = Samples.from_rows(Space.of({"x": (0, 3)}), [1, 1, 2], [5, 6, 7])
    assert [(r.point, r.replications) for r in Points(given, 2).ask(samples, None)] == [((2,), 1)]


def test_a_point_outside_the_range_is_refused():
    with pytest.raises(InputError, match="x=4"):
        ask(Points([4]), {"x": (0, 3)})

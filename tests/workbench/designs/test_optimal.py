import itertools

import numpy as np
import pytest

from workbench.data.factors import Space
from workbench.designs.classical.optimal import DOptimal, IVOptimal, MinimumBias
from workbench.metamodels.regression.monomials import model_matrix, monomials

LINE, SQUARE = Space.of({"x": (-1, 1)}), Space.of({"x": (-1, 1), "y": (-1, 1)})


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        (DOptimal(points=6, repeats=1), [-1, -1, 0, 0, 1, 1]),
        (IVOptimal(points=4, repeats=1), [-1, 0, 0, 1]),
        (DOptimal(points=4, degree=1, repeats=1), [-1, -1, 1, 1]),
    ],
)
def test_one_factor_gives_the_known_optimum(design, expected):
    assert sorted(design.runs(LINE).ravel()) == expected


def test_the_least_biased_line_has_the_regions_second_moment():
    runs = MinimumBias(points=6, degree=1, repeats=1).runs(LINE)
    assert np.mean(runs**2) == pytest.approx(1 / 3, abs=0.03)


def test_nine_d_optimal_runs_for_two_factors_are_the_three_level_factorial():
    runs = DOptimal(points=9, repeats=1).runs(SQUARE)
    assert sorted(map(tuple, runs)) == list(itertools.product((-1, 0, 1), repeat=2))


def test_each_design_wins_on_its_own_criterion():
    terms, grid = monomials(2, 3), SQUARE.spread(4096)

    def losses(design):
        fitted, left_out = np.hsplit(model_matrix(design.runs(SQUARE), terms), [6])
        probes, true = np.hsplit(model_matrix(grid, terms), [6])
        hat = probes @ np.linalg.pinv(fitted)
        return (
            -np.linalg.det(fitted.T @ fitted),
            (hat**2).sum(),
            ((hat @ left_out - true) ** 2).sum(),
        )

    table = np.array([losses(kind()) for kind in (DOptimal, IVOptimal, MinimumBias)])
    assert table.argmin(axis=0).tolist() == [0, 1, 2]


def test_an_integer_with_two_values_gets_no_square():
    space = Space.of({"x": (0, 1), "n": (1, 2, "int")})
    runs = DOptimal(points=5, repeats=1).runs(space)
    assert np.linalg.matrix_rank(model_matrix(runs, monomials(2, 2))) == 5

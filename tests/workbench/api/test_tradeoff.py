import numpy as np
import pytest

import workbench as wb
from workbench.api.tradeoff import tradeoff

DESIGNS = [(5, 8), (9, 4), (33, 1)]


def parabola(x, slope=1.0):
    return 1 + slope * x * x


def noisy(seed, x: float, slope: float = 1.0):
    return parabola(x, slope) + 0.5 * np.random.default_rng(seed).normal()


@pytest.mark.parametrize(("weighted", "noise"), [(False, 0.5), (True, 1.0)])
def test_the_errors_are_those_of_least_squares_theory(weighted, noise):
    study = wb.Study(noisy, {"x": (0, 1)})
    designs = [(5, 16), (9, 4), (17, 2)]
    table = tradeoff(study, designs, truth=parabola, repeats=12, weighted=weighted, workers=1)
    assert table.runs.tolist() == [80, 36, 34] * 12
    # Means of 12 squares with at least 2 degrees of freedom each, averaged over three designs.
    assert np.mean(table.adequacy**2 * table.replications) == pytest.approx(noise**2, rel=0.4)
    assert np.mean(table.reference**2 * table.runs / 3) == pytest.approx(noise**2, rel=0.45)
    assert np.mean(table.predictive**2 - table.reference**2) == pytest.approx(noise**2, rel=0.12)


def test_several_factors_make_grids_and_truth_is_optional():
    study = wb.Study(noisy, {"x": (0, 1), "slope": (1, 2)}, metamodel="a + b*slope*x^2")
    table = tradeoff(study, [(2, 4), (4, 1)], workers=1)
    assert table.points.tolist() == [4, 16]
    assert table.reference.isna().all() and table.predictive.notna().all()


@pytest.mark.parametrize(
    ("designs", "options", "words"),
    [
        ([], {}, "as in"),
        ([6, 20], {}, "as in"),
        ([(1, 5)], {}, "points must be"),
        (DESIGNS, {"repeats": 0}, "repeats"),
        (DESIGNS, {"weighted": True}, "needs a regression"),
    ],
)
def test_bad_requests_are_refused(designs, options, words):
    with pytest.raises(wb.InputError, match=words):
        tradeoff(wb.Study(noisy, {"x": (0, 1)}, metamodel="pchip"), designs, workers=1, **options)

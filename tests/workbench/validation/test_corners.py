"""The verdict names a steep corner that no run has visited, and no other."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

import workbench as wb

FACTORS = {"a": (0.0, 1.0), "b": (10.0, 20.0)}
CAUTION = "no run is near"


def steep(a, b):
    return 0.3 / (0.1 + 0.5 * a + 0.5 * (1 - b)) ** 3


def fitted(mean, *more, **options):
    """Three noisy runs at each of 30 points that keep away from the edges, and at any `more`."""
    unit = 0.08 + 0.84 * qmc.LatinHypercube(2, rng=1).random(30)
    a, b = np.vstack([unit, *more]).repeat(3, axis=0).T
    y = mean(a, b) * np.random.default_rng(1).normal(1, 0.1, len(a))
    return wb.fit(pd.DataFrame({"a": a, "b": 10 + 10 * b, "y": y}), "y", FACTORS, **options)


@pytest.mark.parametrize(("sign", "way", "error"), [(1, "rises", "low"), (-1, "falls", "high")])
def test_a_steep_corner_is_named_with_the_way_of_the_error(sign, way, error):
    result = fitted(lambda a, b: sign * steep(a, b))
    verdict = result.validation.verdict
    assert result.valid and f"y {way} steeply towards a=0, b=20" in verdict
    assert f"far too {error}" in verdict
    assert abs(result.metamodel.predict(a=0, b=20).estimate) < steep(0, 1) / 2


def test_runs_at_that_corner_end_the_caution_and_the_error():
    result = fitted(steep, [0, 1])
    assert result.valid and CAUTION not in result.validation.verdict
    assert result.metamodel.predict(a=0, b=20).estimate == pytest.approx(steep(0, 1), rel=0.2)


def test_a_factor_that_does_not_matter_need_not_be_at_its_end():
    result = fitted(lambda a, b: 1 / (0.1 + a) ** 2, [0, 0.5])
    assert result.valid and CAUTION not in result.validation.verdict


@pytest.mark.parametrize(
    "mean",
    [
        lambda a, b: 1 + a + b,
        lambda a, b: 5 + 0 * a,
        lambda a, b: 1 + 9 * np.exp(-((a - 0.5) ** 2 + (b - 0.5) ** 2) / 0.03),
    ],
    ids=["plane", "flat", "peak inside"],
)
def test_other_shapes_get_no_caution(mean):
    result = fitted(mean)
    assert result.valid and CAUTION not in result.validation.verdict

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import ndtri

import workbench as wb
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.kriging.metamodel import Kriging
from workbench.metamodels.protocol import Fitted, Prediction
from workbench.metamodels.relative import FLOOR
from workbench.validation.precision import relative_error

LINE = Space.of({"x": (0, 1)})


@dataclass(frozen=True, eq=False, kw_only=True)
class Straight(Fitted):
    start: float
    slope: float
    std_error: float = 0.01

    def interval(self, points, confidence):
        estimate = self.start + self.slope * points[:, 0]
        reach = ndtri((1 + confidence) / 2) * self.std_error
        return Prediction(estimate, estimate - reach, estimate + reach)


def error(start, slope, **more):
    return relative_error(
        Straight(name="", space=LINE, response="y", start=start, slope=slope, **more), 0.95
    )


def test_the_worst_place_counts_and_the_band_is_wider_than_pointwise():
    assert 0.025 < error(1, 10) == pytest.approx(error(-11, 10)) and error(1, 10) < 0.035


def test_a_response_that_crosses_zero_is_held_to_the_floor():
    assert error(-2, 4) == pytest.approx(error(1, 0) / FLOOR, rel=0.04)


def test_an_unknown_error_is_infinite():
    assert error(1, 1, std_error=math.nan) == error(1, 1, std_error=math.inf) == math.inf


@pytest.mark.parametrize(("points", "believed"), [(6, False), (20, True)])
def test_kriging_on_few_points_is_not_believed(points, believed):
    x = np.repeat(np.linspace(0, 1, points), 6)
    assert (
        relative_error(Kriging().fit(Samples.from_rows(LINE, x, 1 + x)), 0.95) < 0.01
    ) is believed


def growth(seed: int, x: float) -> float:
    return (1 + 4 * x**2 + 0.3 * math.sin(7 * x)) * np.random.default_rng(seed).gamma(200, 1 / 200)


@pytest.mark.slow
def test_a_study_that_stops_on_precision_has_it():
    x = np.linspace(0, 1, 101)
    truth, met = 1 + 4 * x**2 + 0.3 * np.sin(7 * x), 0
    for seed in range(8):
        result = wb.Study(growth, factors={"x": (0, 1)}, seed=seed).run(5000, 0.07, workers=1)
        assert result.findings.stopped_because == "precision"
        met += np.abs(result.metamodel.mean(x[:, None]) / truth - 1).max() <= 0.07
    assert met >= 6  # Three misses in eight have a chance of 4% where one in ten is allowed.

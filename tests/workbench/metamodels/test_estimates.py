from dataclasses import asdict, astuple

import numpy as np

from workbench.analysis.optimum import Optimum
from workbench.data.interval import Interval
from workbench.metamodels.estimates import Parameter, Prediction


def test_each_result_is_an_interval_with_its_fields_in_the_released_order():
    parameter = Parameter(2, 0.5, 1, 4)
    assert list(asdict(parameter)) == ["estimate", "std_error", "low", "high"]
    assert astuple(parameter) == (2, 0.5, 1, 4)
    for one in (parameter, Optimum({"x": 0}, 2, 1, 4, (), "y", False, 0.9), Prediction(2, 1, 4)):
        assert isinstance(one, Interval) and one.half_width == 2
        assert one.limits() == {"estimate": 2, "low": 1, "high": 4}


def test_a_prediction_of_arrays_compares_and_prints():
    x = np.arange(100.0)
    many = Prediction(x, x - 1, x + 2)
    assert many != Prediction(x, x - 1, x + 2) and many in {many}
    assert (many.half_width == 2).all() and "The first 20 of 100" in repr(many)

import numpy as np
import pytest
from scipy.stats import qmc

from workbench.data.spacing import sobol


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize("count", [0, 1, 5, 64, 1000])
@pytest.mark.filterwarnings("error")
def test_sobol_gives_scipys_points_for_any_count(dimensions, count):
    def scipys(rng):
        return qmc.Sobol(dimensions, rng=rng).random_base2(10)[:count]

    assert np.array_equal(sobol(dimensions, count, 7), scipys(7))
    ours, theirs = np.random.default_rng(3), np.random.default_rng(3)
    for _ in range(2):
        assert np.array_equal(sobol(dimensions, count, ours), scipys(theirs))

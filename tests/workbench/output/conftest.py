import numpy as np
import pytest
from scipy.signal import lfilter


@pytest.fixture(scope="session")
def waits():
    """Makes a source of M/M/1 waits by Lindley's recursion, with `queue` customers at first."""

    def source(rho, seed, queue=0):
        generator = np.random.default_rng(seed)
        last = [generator.gamma(queue)]

        def draw(count):
            service, gap = generator.standard_exponential((count, 2)).T
            walk = np.cumsum(np.concatenate([last, service - gap / rho]))
            walk -= np.minimum.accumulate(np.minimum(walk, 0))
            last[0] = walk[-1]
            return walk[:-1]

        return draw

    return source


@pytest.fixture(scope="session")
def autoregression():
    """Makes `count` values of an AR(1) process with unit noise and mean zero."""
    return lambda phi, count, seed: lfilter(
        [1], [1, -phi], np.random.default_rng(seed).standard_normal(count)
    )

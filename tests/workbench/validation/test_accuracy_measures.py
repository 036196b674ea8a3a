import numpy as np
import pytest

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.misfit import inverse_variances, mse
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.validation.accuracy import adequacy_rmse, mspe, predictive_rmse, reference_rmse

SPACE = Space.of({"x": (0, 1)})


def observe(points, replications, seed):
    x = np.repeat(points, replications)
    return Samples.from_rows(SPACE, x, np.exp(x) + np.random.default_rng(seed).normal(0, 0.1 + x))


def test_mse_is_that_of_weighted_least_squares():
    from statsmodels.regression.linear_model import WLS

    samples = observe(np.linspace(0, 1, 9), 12, 0)
    fitted = Polynomial(2, variances=samples.variances).fit(samples)
    weights = inverse_variances(samples)
    peer = WLS(samples.means, np.vander(samples.points[:, 0], 3), 12 / samples.variances).fit()
    assert mse(fitted, samples, weights) == pytest.approx(peer.mse_resid)
    assert adequacy_rmse(fitted, samples, weights) == pytest.approx(np.sqrt(peer.mse_resid))
    assert np.isnan(mse(fitted, samples.take([0, 1, 2])))


def test_errors_on_other_data_follow_their_definitions():
    samples, other = observe(np.linspace(0, 1, 9), 4, 0), observe([0.2, 0.7, 0.9], [1, 3, 6], 1)
    fitted = Polynomial(1, weights="none").fit(samples)
    line = np.poly1d(np.polyfit(samples.points[:, 0], samples.means, 1))(other.points[:, 0])
    assert mspe(fitted, other, 2.0) == pytest.approx(2 * np.mean((other.means - line) ** 2))
    single = np.sqrt(np.mean((other.values - line[other.index]) ** 2))
    assert predictive_rmse(fitted, other) == pytest.approx(single)
    assert reference_rmse(fitted, other.points, line + 0.5) == pytest.approx(0.5)


def test_a_point_without_variance_gets_a_finite_weight():
    samples = Samples.from_rows(SPACE, [0, 0, 0.5, 1, 1], [1, 1, 5, 2, 4])
    assert inverse_variances(samples).tolist() == [1, 0.5, 1]


def test_data_that_do_not_match_are_refused():
    samples = observe(np.linspace(0, 1, 5), 3, 0)
    fitted = Polynomial(1).fit(samples)
    with pytest.raises(InputError, match="each of the 5 points"):
        reference_rmse(fitted, samples.points, [1.0, 2.0])
    with pytest.raises(InputError, match="same factors"):
        mspe(fitted, Samples.from_rows(Space.of({"z": (0, 1)}), [0], [1]))

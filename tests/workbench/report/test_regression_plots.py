import numpy as np
import pytest

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.report.figures.regression import plot_normal
from workbench.report.figures.style import new_figure


def samples_of(points, replications):
    x = np.repeat(np.linspace(1, 9, points), replications)
    noise = np.random.default_rng(0).normal(size=len(x)) * (x if replications > 1 else 1)
    return Samples.from_rows(Space.of({"x": (1, 9)}), x, 50 * x + noise)


def drawn(*arguments, **options):
    return plot_normal(*arguments, **options, ax=new_figure()[1]).lines[-1].get_data()


@pytest.mark.parametrize(("points", "replications"), [(9, 1_000), (300, 3), (900, 1)])
def test_normal_noise_of_any_size_falls_on_the_diagonal(points, replications):
    samples = samples_of(points, replications)
    scores, values = drawn(samples, Polynomial(1).fit(samples))
    assert np.abs(values - scores)[np.abs(scores) < 1.5].max() < 0.2


def test_one_point_shows_its_own_replications():
    samples = samples_of(9, 30)
    np.testing.assert_array_equal(drawn(samples, point={"x": 3})[1], np.sort(samples.at(2)))


def test_nothing_to_plot_is_an_error():
    with pytest.raises(InputError, match="no replications at x=2.5"):  # noqa: RUF043
        drawn(samples_of(9, 30), point={"x": 2.5})
    with pytest.raises(InputError, match="needs replications"):
        drawn(samples_of(9, 1))

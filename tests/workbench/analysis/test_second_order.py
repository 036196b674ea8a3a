import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from workbench.analysis.second_order import Surface, explain_surface
from workbench.analysis.variance_analysis import anova
from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.report.figures.style import new_figure
from workbench.report.figures.surface import plot_surface

SQUARE = Space.of({"x": (-1, 1), "y": (-1, 1)})


@pytest.fixture(scope="module")
def chemreact(reference):
    space = Space.of({"Time": (80, 90), "Temp": (170, 180), "Block": "1,2"})
    frame = pd.read_csv(reference / "chemreact.csv")
    points = space.encode({name: frame[name] for name in space.names})
    samples = Samples.from_rows(space, points, frame["Yield"], "Yield")
    return Polynomial(weights="none").fit(samples), samples


def fitted_to(function, space=SQUARE, degree=2, noise=0.0, seed=0):
    points = np.repeat(space.spread(16), 2, axis=0)
    values = np.random.default_rng(seed).normal(function(*points.T), noise)
    samples = Samples.from_rows(space, points, values)
    return Polynomial(degree, "none").fit(samples), samples


def test_chemreact_gives_the_figures_of_rsm(chemreact):
    fitted, samples = chemreact
    coded = {name: p.estimate for name, p in fitted.coded_parameters().items()}
    expected = {"intercept": 84.095427, "Block=2": -4.457530, "Time": 0.932541, "Temp": 0.577712}
    expected |= {"Time*Temp": 0.125, "Time^2": -1.308555, "Temp^2": -0.933442}
    assert coded == pytest.approx(expected, abs=1e-6)
    table, found = anova(fitted, samples), Surface(fitted).canonical()
    assert (table["lack of fit"].df, table["pure error"].df, table["blocks"].df) == (3, 4, 1)
    assert table["lack of fit"].f == pytest.approx(0.5307, abs=5e-5)
    assert found.point == pytest.approx({"Time": 86.86148, "Temp": 176.67190}, abs=5e-6)
    assert found.eigenvalues == pytest.approx([-0.9233027, -1.3186949], abs=1e-7)
    assert (found.kind, found.inside, found.certain) == ("maximum", True, True)
    assert "maximum at Time=86.86148, Temp=176.6719, inside" in explain_surface(*chemreact)[1]


def test_sequential_sums_of_squares_are_those_of_nested_fits():
    fitted, samples = fitted_to(lambda x, y: x - x * y + y**2 + x**3, noise=0.3)
    x, y = samples.points[samples.index].T
    columns = np.column_stack([x**0, x, y, x * y, x**2, y**2])
    nested = [sm.OLS(samples.values, columns[:, :count]).fit() for count in (1, 3, 4, 6)]
    table = anova(fitted, samples)
    gains = [
        table[name].sum_of_squares for name in ("first order", "interactions", "pure quadratic")
    ]
    assert gains == pytest.approx(-np.diff([fit.ssr for fit in nested]))
    last = table["pure quadratic"]
    assert (last.f, last.p_value, last.df) == pytest.approx(nested[3].compare_f_test(nested[2]))
    means = sm.OLS(samples.values, np.eye(16)[samples.index]).fit()
    lack = table["lack of fit"]
    assert (lack.f, lack.p_value, lack.df) == pytest.approx(means.compare_f_test(nested[3]))


def test_an_exact_fit_has_no_tests():
    assert {row.f for row in anova(*fitted_to(lambda x, y: x * y + 3)).values()} == {None}


@pytest.mark.parametrize(
    ("function", "kind", "inside"),
    [
        (lambda x, y: (x - 0.5) ** 2 + y**2, "minimum", True),
        (lambda x, y: (x - 3) * y, "saddle point", False),
        (lambda x, y: y - x**2, "ridge", False),
    ],
)
def test_the_kind_of_stationary_point(function, kind, inside):
    found = Surface(fitted_to(function)[0]).canonical()
    assert (found.kind, found.inside) == (kind, inside)


def test_the_stationary_point_of_a_log_factor_is_in_its_own_units():
    space = Space.of({"x": (1, 100, "log"), "n": (0, 9, "int")})
    fitted, _ = fitted_to(lambda x, n: np.log(x / 7) ** 2 + (n - 2.4) ** 2, space)
    assert Surface(fitted).canonical().point == pytest.approx({"x": 7, "n": 2.4})


def test_eigenvalues_vary_as_their_standard_errors_say():
    fits = (fitted_to(lambda x, y: 3 * x * x + x * y, noise=0.2, seed=s)[0] for s in range(150))
    found = [Surface(fitted).canonical() for fitted in fits]
    spread = np.std([one.eigenvalues for one in found], axis=0)
    assert np.mean([one.std_errors for one in found], axis=0) == pytest.approx(spread, rel=0.2)
    assert np.mean([one.certain for one in found]) < 0.5


def test_a_planes_path_follows_its_gradient():
    surface = Surface(fitted_to(lambda x, y: 3 * x - 4 * y, degree=1)[0])
    assert np.allclose(surface.path([0, 1, 5]), [[0, 0], [0.6, -0.8], [3, -4]])
    assert np.allclose(surface.path([1], descent=True), [[-0.6, 0.8]])


@given(st.lists(st.integers(-3, 3), min_size=5, max_size=5).filter(any), st.floats(0.1, 3))
def test_a_quadratics_path_is_the_highest_point_of_each_circle(b, radius):
    fitted, _ = fitted_to(lambda x, y: b @ np.array([x, y, x * x, x * y, y * y]))
    point, angles = Surface(fitted).path([radius]), np.linspace(0, 2 * np.pi, 720)
    circle = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    assert np.linalg.norm(point) == pytest.approx(radius)
    assert fitted.mean(point)[0] >= fitted.mean(circle).max() - 1e-8


def test_other_fits_have_no_second_order_analysis():
    fitted, samples = fitted_to(lambda x, y: x**3, degree=3)
    assert explain_surface(fitted, samples) == []
    with pytest.raises(InputError, match="--metamodel quadratic"):
        Surface(fitted)


def test_the_plot_marks_the_stationary_point():
    fitted, samples = fitted_to(lambda x, y: (x - 0.5) ** 2 + (y + 0.2) ** 2)
    ax = plot_surface(fitted, samples, factors=("y", "x"), ax=new_figure()[1])
    marks = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert np.allclose(marks["minimum"], [[-0.2, 0.5]])
    assert np.nanmax(np.abs(marks["steepest ascent"])) <= 1

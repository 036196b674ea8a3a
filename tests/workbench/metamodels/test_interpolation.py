import itertools
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, stats

from workbench.data.errors import FitError, InputError, WorkbenchWarning
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.interpolation.metamodel import METHODS, Interpolant
from workbench.metamodels.storage import load_metamodel

pytestmark = pytest.mark.filterwarnings("error")


def grid(steps, dimension=1):
    return np.array(list(itertools.product(np.linspace(0, 1, steps), repeat=dimension)))


def observe(truth, points, replications=5, noise=0.05, seed=0):
    space = Space.of({f"x{i}": (0, 1) for i in range(points.shape[1])})
    rows = np.repeat(points, replications, axis=0)
    errors = noise * np.random.default_rng(seed).normal(size=len(rows))
    return Samples.from_rows(space, rows, truth(*rows.T) + errors)


def covered(prediction, truth):
    return (prediction.low <= truth) & (truth <= prediction.high)


@pytest.mark.parametrize(
    ("method", "peer"),
    [
        ("linear", lambda x, y: lambda at: np.interp(at, x, y)),
        ("delaunay", lambda x, y: lambda at: np.interp(at, x, y)),
        ("pchip", interpolate.PchipInterpolator),
        ("spline", interpolate.CubicSpline),
    ],
)
def test_curves_match_their_peers_in_the_factors_own_units(method, peer):
    x, at = np.array([2.0, 3, 5, 9, 10]), np.linspace(2, 10, 33)
    samples = Samples.from_rows(Space.of({"x": (2, 10)}), x[::-1], np.sin(x[::-1]))
    assert Interpolant(method).fit(samples).predict(x=at).estimate == pytest.approx(
        peer(x, np.sin(x))(at)
    )


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_students_interval_at_a_design_point(method):
    samples = observe(np.exp, grid(6))
    low, high = stats.t.interval(0.9, 4, samples.means, np.sqrt(samples.variances / 5))
    papers = Interpolant(method, False).fit(samples).interval(samples.points, 0.9)
    assert papers.estimate == pytest.approx(samples.means)
    assert (papers.low, papers.high) == (pytest.approx(low), pytest.approx(high))
    ours = Interpolant(method).fit(samples).interval(samples.points, 0.9)
    assert np.minimum(low - ours.low, ours.high - high) == pytest.approx(0, abs=1e-9)


def test_the_papers_limits_are_chords_too():
    fitted = Interpolant(interpolation_error=False).fit(observe(np.exp, grid(3)))
    ends, middle = fitted.predict(x0=[0, 0.5]), fitted.predict(x0=0.25)
    assert (middle.low, middle.high) == pytest.approx((ends.low.mean(), ends.high.mean()))


def test_linear_suits_itself_to_the_points():
    def fit(points, truth=lambda *x: sum(x)):
        return Interpolant().fit(observe(truth, points, noise=0))

    rng = np.random.default_rng(0)
    on_grid = fit(rng.permutation(grid(3, 3)), lambda a, b, c: a * b * c)
    assert on_grid.predict(x0=0.3, x1=0.2, x2=0.9).estimate == pytest.approx(0.054)
    scattered = fit(np.vstack([grid(2, 2), rng.random((9, 2))]))
    assert scattered.scheme == "delaunay"
    assert scattered.predict(x0=[0.3, 0, 1], x1=[0.4, 0.1, 1]).estimate == pytest.approx(
        [0.7, 0.1, 2]
    )
    assert fit(rng.random((30, 9))).scheme == "inverse-distance"
    assert fit(np.repeat(grid(5), 2, axis=1)).scheme == "inverse-distance"


def test_inverse_distance_follows_shepards_formula():
    samples = observe(np.exp, grid(4))
    weights = 1 / (samples.points[:, 0] - 0.2) ** 2
    estimate = Interpolant("inverse-distance").fit(samples).predict(x0=0.2).estimate
    assert estimate == pytest.approx(np.average(samples.means, weights=weights))


@pytest.mark.parametrize("method", ["linear", "inverse-distance"])
def test_leaving_the_hull_warns_and_widens_the_interval(method):
    points = np.array([p for p in grid(6, 2) if p.sum() <= 1.01])
    fitted = Interpolant(method).fit(observe(lambda a, b: np.sin(3 * a) + b, points))
    inside = fitted.predict(x0=0.5, x1=0.5)
    with pytest.warns(WorkbenchWarning, match="x0=0.9, x1=0.9 is outside the region"):
        outside = fitted.predict(x0=0.9, x1=0.9)
    assert outside.estimate == pytest.approx(inside.estimate)
    assert outside.high - outside.low > 2 * (inside.high - inside.low)


def test_leaving_the_range_warns_once():
    fitted = Interpolant("spline").fit(observe(np.exp, grid(6)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert fitted.predict(x0=1.5).estimate == pytest.approx(fitted.means[-1])
    assert len(caught) == 1


def test_levels_are_never_mixed():
    space = Space.of({"x": (0, 1), "rule": "a,b,c"})
    points = np.array(list(itertools.product([0, 0.5, 1], [0, 1, 2])))
    samples = Samples.from_rows(space, points, points[:, 0] + 10 * (points[:, 1] == 1))
    estimates = Interpolant().fit(samples).predict(x=0.25, rule=["a", "b", "c"]).estimate
    assert estimates == pytest.approx([0.25, 10.25, 0.25])
    with pytest.raises(FitError, match="rule=b"):
        Interpolant().fit(samples.take(points[:, 1] != 1))


def test_levels_alone_give_each_mean():
    samples = Samples.from_rows(Space.of({"rule": "a,b"}), [0, 0, 1, 1], [1, 3, 10, 12])
    prediction = Interpolant().fit(samples).predict(rule="b")
    assert (prediction.estimate, prediction.high) == pytest.approx((11, 11 + 12.7062), rel=1e-4)


def test_unsuitable_requests_are_refused():
    scattered = observe(np.add, np.random.default_rng(0).random((9, 2)))
    for method in ("pchip", "spline", "multilinear"):
        with pytest.raises(FitError, match="Use linear"):
            Interpolant(method).fit(scattered)
    with pytest.raises(FitError, match="two or more"):
        Interpolant().fit(scattered.take([0]))
    with pytest.raises(InputError, match="Did you mean 'pchip'"):
        Interpolant("pchp")


@given(st.integers(1, 3), st.integers(2, 12), st.integers(1, 3), st.floats(1e-9, 1e9))
def test_order_and_units_do_not_matter(dimension, count, replications, scale):
    points = np.random.default_rng(count).random((count, dimension))
    samples = observe(lambda *x: np.sin(4 * sum(x)), points, replications)
    at = samples.space.spread(16)
    rows, values = np.repeat(points, replications, axis=0)[::-1], samples.values[::-1]
    other = Samples.from_rows(samples.space, rows, -scale * (values + 100))
    one, two = (Interpolant().fit(s).interval(at, 0.9) for s in (samples, other))
    assert covered(one, one.estimate).all()
    assert -two.estimate / scale - 100 == pytest.approx(one.estimate, abs=1e-6)
    assert -two.high / scale - 100 == pytest.approx(one.low, abs=1e-4)


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_constant_response_has_no_width(dimension):
    samples = observe(lambda *x: 7 + 0 * x[0], grid(4, dimension), noise=0)
    prediction = Interpolant().fit(samples).interval(samples.space.spread(8), 0.95)
    assert (prediction.low, prediction.high) == (pytest.approx(7), pytest.approx(7))


def test_saving_keeps_the_intervals(tmp_path):
    fitted = Interpolant().fit(observe(np.hypot, grid(4, 2)))
    fitted.save(tmp_path / "m.json")
    at = fitted.space.spread(8)
    assert (
        load_metamodel(tmp_path / "m.json").interval(at, 0.9).low == fitted.interval(at, 0.9).low
    ).all()


def test_a_large_design_is_covered_by_patches():
    samples = observe(lambda a, b: np.sin(9 * a) * b, grid(25, 2), noise=0.002)
    at = samples.space.spread(200) * 0.5
    prediction = Interpolant().fit(samples).interval(at, 0.95)
    assert covered(prediction, np.sin(9 * at[:, 0]) * at[:, 1]).mean() > 0.9
    assert np.mean(prediction.high - prediction.low) < 0.02


def test_common_random_numbers_do_not_average_out_between_points():
    samples = observe(lambda x: x, grid(5))
    shared = samples.points[samples.index, 0] + np.tile(samples.at(0), 5)
    samples = replace(
        Samples.from_rows(samples.space, samples.points[samples.index], shared), crn=True
    )
    prediction = Interpolant().fit(samples).predict(x0=[0.25, 0.375])
    at_point, between = prediction.high - prediction.low
    assert between >= at_point


CURVES = {
    "convex": lambda x: np.exp(4 * x) / 50,
    "concave": np.sqrt,
    "cliff": lambda x: np.arctan(60 * (x - 0.37)) / 3,
    "step": lambda x: 1.0 * (x > 0.41),
    "kink": lambda x: np.abs(x - 0.44),
    "wave": lambda x: np.sin(9 * x),
    "peak": lambda x: 1 / (1 + 100 * (x - 0.45) ** 2),
}


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize(("steps", "replications", "noise"), [(9, 10, 0.01), (21, 1, 0.05)])
def test_intervals_cover_curves_of_every_shape(name, steps, replications, noise):
    """Over 40 seeds, the mean coverage has a standard error of about 0.015."""
    truth, at = CURVES[name], grid(101)
    fits = [
        Interpolant().fit(observe(truth, grid(steps), replications, noise, s)) for s in range(40)
    ]
    predictions = [fitted.interval(at, 0.9) for fitted in fits]
    assert np.mean([covered(p, truth(at[:, 0])) for p in predictions]) > 0.87
    error = np.mean([np.abs(p.estimate - truth(at[:, 0])) for p in predictions])
    assert np.mean([p.high - p.low for p in predictions]) / 2 < 6 * error


@pytest.mark.parametrize("dimension", [2, 4, 8])
@pytest.mark.parametrize(
    "truth", [lambda a, b, *_: a * a - b * b, lambda a, b, *_: np.arctan(30 * (a + b - 0.8)) / 3]
)
def test_intervals_cover_surfaces_where_the_papers_do_not(dimension, truth):
    ours, papers = [], []
    for seed in range(6):
        points = np.random.default_rng(seed).random((15 * dimension, dimension))
        samples = observe(truth, points, noise=0.02, seed=seed)
        at = samples.space.spread(128)
        for shares, honest in ((ours, True), (papers, False)):
            prediction = Interpolant("linear", honest).fit(samples).interval(at, 0.9)
            shares.append(covered(prediction, truth(*at.T)).mean())
    assert np.mean(ours) > 0.87 > 0.7 > np.mean(papers)


def test_skewed_and_correlated_batch_means_are_still_covered():
    from scipy.signal import lfilter

    shocks = np.random.default_rng(0).exponential(size=(2000, 40)) - 1
    values = lfilter([1], [1, -0.2], shocks)[:, 20:]
    samples = Samples.from_rows(Space.of({"x": (0, 1)}), np.repeat(grid(2000), 20), values.ravel())
    samples = replace(samples, batches=20)
    ours, papers = (
        covered(Interpolant("linear", honest).fit(samples).interval(samples.points, 0.9), 0).mean()
        for honest in (True, False)
    )
    assert ours > 0.88 > 0.84 > papers

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.kriging.condensing import MOST_POINTS, condense
from workbench.metamodels.kriging.covariance import KERNELS, TREND_VARIANCE
from workbench.metamodels.kriging.ensemble import fit_ensemble
from workbench.metamodels.kriging.metamodel import Kriging
from workbench.metamodels.kriging.warping import LINK_FRINGE, Warp, response_nodes
from workbench.metamodels.storage import load_metamodel

LINE = Space.of({"x": (0, 1)})
MIXED = Space.of({"x": (0, 1), "size": (1, 100, "log"), "rule": ["fifo", "lifo", "random"]})
FINE = np.linspace(0, 1, 101)[:, None]


def wave(x):
    return np.sin(6 * x[:, 0])


def on_line(points=15, replications=4, noise=0.1, seed=0, mean=wave):
    x = np.repeat(np.linspace(0, 1, points), replications)[:, None]
    values = mean(x) + noise * np.random.default_rng(seed).normal(size=len(x))
    return Samples.from_rows(LINE, x, values)


def on_mixed():
    x = np.repeat(MIXED.spread(30), 2, axis=0)
    values = np.exp(2 * x[:, 0]) * (1 + x[:, 2] % 2) + np.log(x[:, 1])
    return Samples.from_rows(MIXED, x, values + np.random.default_rng(0).normal(0, 0.2, 60))


def covered(fitted, points, truth):
    band = fitted.interval(points, 0.9)
    return np.mean((band.low <= truth) & (truth <= band.high))


def test_the_predictor_is_ankenman_nelson_and_staums():
    samples = on_line()
    fitted = Kriging("gaussian", link=False).fit(samples)
    process = fitted.process
    ((_, variance, (length,)),) = process.covariance.scales(process.hyper)

    def prior(a, b):
        return TREND_VARIANCE + variance * np.exp(-0.5 * ((a - b.T) / length) ** 2)

    x, middle = samples.points, fitted.offset + fitted.scale / 2
    matrix = prior(x, x) + np.diag(process.multiplier * process.noise)
    weights = np.linalg.solve(matrix, prior(x, FINE))
    means = samples.means + fitted.scale * process.shifts
    assert fitted.mean(FINE) == pytest.approx(middle + (means - middle) @ weights, abs=1e-6)
    plug_in = np.sqrt(TREND_VARIANCE + variance - (weights * prior(x, FINE)).sum(axis=0))
    ratios = process.latent(FINE).deviation / plug_in
    assert ratios.min() > 1 - 1e-6 and ratios.max() < 1.5


@pytest.mark.parametrize("kernel", KERNELS)
def test_gradients_match_finite_differences(kernel):
    process = Kriging(kernel, warp=True, link=True, additive=True).fit(on_mixed()).process
    hyper = np.random.default_rng(1).normal(0, 0.3, len(process.hyper))
    numeric = approx_fprime(hyper, lambda h: replace(process, hyper=h).loss(), 1e-6)
    assert replace(process, hyper=hyper).gradient() == pytest.approx(numeric, rel=1e-3, abs=2e-3)


def test_tangents_match_finite_differences():
    process = Kriging(warp=True, additive=True).fit(on_mixed()).process
    covariance, weights = process.covariance, np.random.default_rng(1).normal(size=30)
    hyper, new = process.hyper[: covariance.size], MIXED.to_unit(MIXED.spread(5, seed=3))

    def pieces(h):
        left, right = covariance.place(new, h), covariance.place(process.points, h)
        return left, right, covariance.between(left, right)

    numeric = approx_fprime(hyper, lambda h: covariance.total(*pieces(h)[::2]) @ weights, 1e-6)
    assert covariance.tangents(*pieces(hyper), weights) == pytest.approx(
        numeric, rel=1e-3, abs=1e-4
    )


def test_leave_one_out_is_close_to_retuning_without_each_point():
    process = Kriging().fit(on_line(25)).process
    errors, variances = process.leave_one_out()
    for row in (0, 7, 16):
        keep = np.arange(25) != row
        names = ("points", "means", "noise", "centres", "shifts")
        arrays = {name: getattr(process, name)[keep] for name in names}
        others = replace(process, **arrays).tune(20)
        missed = process.means[row] - others.mean(process.points[[row]])[0]
        assert errors[row] == pytest.approx(missed, abs=0.2 * variances[row] ** 0.5)


@given(st.lists(st.floats(-2, 2), max_size=6))
def test_a_warp_rises_through_0_and_1_and_inverts(coefficients):
    warp, values = (
        Warp(response_nodes(LINK_FRINGE), np.array(coefficients)),
        np.linspace(-0.5, 1.5, 41),
    )
    heights = warp(values)[0][:, 0]
    assert (np.diff(heights) > 0).all()
    assert heights[[10, 30]] == pytest.approx([0, 1], abs=1e-9)
    assert warp.invert(heights) == pytest.approx(values, abs=1e-7)


@settings(max_examples=4)
@given(
    st.sampled_from([1e-20, 1e-3, 7.0, 1e20]), st.sampled_from([-100, 0, 0.3, 100]), st.randoms()
)
def test_units_and_order_do_not_matter(scale, shift, random):
    """Nor does the origin, unless it lies just beyond the runs: the noise then follows the mean."""
    samples = on_line(10, 3)
    order = random.sample(range(30), 30)
    points, values = samples.points[samples.index][order], samples.values[order]
    moved = Samples.from_rows(Space.of({"x": (5, 9)}), 5 + 4 * points, scale * (values + shift))
    before = Kriging(link=False).fit(samples).interval(FINE, 0.9)
    after = Kriging(link=False).fit(moved).interval(5 + 4 * FINE, 0.9)
    assert after.high / scale - shift == pytest.approx(before.high, abs=1e-3)


def test_a_saved_fit_predicts_the_same(tmp_path):
    fitted, points = (
        Kriging(warp=True, link=True, additive=True).fit(on_mixed()),
        MIXED.spread(9, 1),
    )
    fitted.save(tmp_path / "metamodel.json")
    loaded = load_metamodel(tmp_path)
    assert np.array_equal(loaded.interval(points, 0.9).low, fitted.interval(points, 0.9).low)
    assert loaded.explain() == fitted.explain()


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.filterwarnings("error")
def test_it_interpolates_exact_values_at_nearly_repeated_points(kernel):
    x = np.linspace(0, 1, 15)
    x = np.r_[x, x, x * (1 - 1e-13)][:, None]
    fitted = Kriging(kernel).fit(Samples.from_rows(LINE, x, wave(x)))
    assert fitted.mean(x) == pytest.approx(wave(x), abs=1e-4)
    assert covered(fitted, FINE, wave(FINE)) > 0.85


@pytest.mark.parametrize("replications", [1, 3])
def test_the_noise_model_follows_a_thousandfold_change_in_variance(replications):
    x = np.repeat(np.linspace(0, 1, 120 // replications), replications)[:, None]
    values = x[:, 0] + 0.01 * 32 ** x[:, 0] * np.random.default_rng(0).normal(size=120)
    ensemble = fit_ensemble(Samples.from_rows(LINE, x, values), [Kriging()])
    data = ensemble.data
    found = data.scale * np.sqrt(ensemble.noise.variance(data.points, ensemble.processes[0].fitted))
    assert np.abs(np.log(found / (0.01 * 32 ** data.points[:, 0]))).mean() < 0.3


def test_the_link_leaves_no_bias_where_a_log_transform_would():
    x = np.repeat(np.linspace(0, 1, 100), 4)[:, None]
    values = np.exp(5 * x[:, 0]) * np.random.default_rng(0).exponential(size=400)
    fitted = Kriging(link=True).fit(Samples.from_rows(LINE, x, values))
    # The mean of logs would be low by a factor of 0.56; the standard error here is 0.05.
    assert np.mean(fitted.mean(FINE) / np.exp(5 * FINE[:, 0])) == pytest.approx(1, abs=0.2)


def test_intervals_include_the_error_shared_under_common_random_numbers():
    x = np.repeat(np.linspace(0, 1, 20), 10)[:, None]
    common = np.random.default_rng(0).normal(size=10)
    samples = Samples.from_rows(LINE, x, 5 * wave(x) + np.tile(common, 20), crn=True)
    band = Kriging(link=False).fit(samples).interval(FINE, 0.95)
    exact = 2.262 * common.std(ddof=1) / np.sqrt(10)
    assert exact <= (band.high - band.estimate).min() <= 1.3 * exact


@pytest.mark.parametrize(("factors", "rows"), [(1, 2_000), (1, 20_000), (2, 30_000), (4, 2_000)])
def test_condensing_is_unbiased_by_curvature(factors, rows):
    space = Space.of({f"x{j}": (0, 1) for j in range(factors)})
    x = np.random.default_rng(0).random((rows, factors))
    condensed, note = condense(Samples.from_rows(space, x, (x**2).sum(axis=1)))
    assert 300 < len(condensed) <= MOST_POINTS and f"{rows:,} distinct points" in note
    assert condensed.means == pytest.approx((condensed.points**2).sum(axis=1), abs=1e-5)


def test_condensing_keeps_levels_apart():
    x = MIXED.spread(30_000)
    condensed, _ = condense(Samples.from_rows(MIXED, x, 10 * (x[:, 2] == 1) + x[:, 0]))
    assert condensed.means == pytest.approx(
        10 * (condensed.points[:, 2] == 1) + condensed.points[:, 0]
    )


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="matern52"):
        Kriging("matern")
    with pytest.raises(InputError, match="Too few points"):
        Kriging().fit(on_line(2, 1))


@pytest.mark.slow
@pytest.mark.parametrize("points", [1_000, 200_000])
def test_many_points(points):
    fitted = Kriging().fit(on_line(points, 1, noise=0.3))
    # About ten effective parameters, and a third of the information lost to condensing.
    assert np.std(fitted.mean(FINE) - wave(FINE)) < 2 * 0.3 * np.sqrt(30 / points)
    assert covered(fitted, FINE, wave(FINE)) > 0.6


@pytest.mark.slow
@pytest.mark.parametrize(("points", "replications"), [(6, 1), (30, 1), (12, 2), (12, 20)])
def test_intervals_cover(points, replications):
    fits = (Kriging().fit(on_line(points, replications, seed=seed)) for seed in range(40))
    assert np.mean([covered(fitted, FINE, wave(FINE)) for fitted in fits]) > 0.84


@pytest.mark.slow
def test_intervals_cover_under_common_random_numbers():
    x, hits = np.linspace(0, 1, 12)[:, None], []
    for seed in range(60):
        level, tilt, own = np.vsplit(np.random.default_rng(seed).normal(size=(14, 8)), [1, 2])
        values = wave(x)[:, None] + 0.2 * (level + 2 * (x - 0.5) * tilt) + 0.05 * own
        samples = Samples.from_rows(LINE, np.repeat(x, 8), values.ravel(), crn=True)
        hits.append(covered(Kriging().fit(samples), FINE, wave(FINE)))
    assert np.mean(hits) > 0.82

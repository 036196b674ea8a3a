from dataclasses import dataclass, replace

import numpy as np
import pytest

from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.designs.fixed import Grid
from workbench.metamodels.interpolation.metamodel import Interpolant
from workbench.metamodels.kriging.metamodel import Kriging
from workbench.metamodels.protocol import Fitted, Prediction
from workbench.validation.holdout import holdout_checks

LINE = Space.of({"x": (0, 1)})


def sample(points=20, replications=4, noise=0.1, seed=0):
    x = np.repeat(np.linspace(0, 1, points), replications)
    values = np.sin(6 * x) + noise * np.random.default_rng(seed).normal(size=len(x))
    return Samples.from_rows(LINE, x, values)


def outcomes(metamodel, samples, fitted=None):
    checks, _ = holdout_checks(metamodel, fitted or metamodel.fit(samples), samples, 0.95)
    return [check.passed for check in checks]


@dataclass(frozen=True, eq=False, kw_only=True)
class Nearest(Fitted):
    """The mean of the nearest point, give or take `reach`."""

    samples: Samples
    reach: float

    def fit(self, samples):
        return replace(self, samples=samples)

    def interval(self, points, confidence):
        estimate = self.samples.means[np.abs(points - self.samples.points.T).argmin(axis=1)]
        return Prediction(estimate, estimate - self.reach, estimate + self.reach)


@pytest.mark.parametrize("metamodel", [Kriging(), Interpolant("pchip")])
def test_sound_fits_pass(metamodel):
    assert outcomes(metamodel, sample()) == [True, True]


@pytest.mark.parametrize(("reach", "passed"), [(0.05, False), (0.5, True)])
def test_intervals_that_ignore_the_gaps_are_rejected(reach, passed):
    samples = sample(noise=0.02)
    nearest = Nearest(name="nearest", space=LINE, response="y", samples=samples, reach=reach)
    assert outcomes(nearest, samples)[0] is passed


def test_kriging_that_understates_the_noise_is_rejected():
    fitted = Kriging().fit(sample())
    rash = replace(fitted, process=replace(fitted.process, noise=fitted.process.noise / 10))
    assert outcomes(Kriging(), sample(), rash)[0] is False


def test_a_bias_smaller_than_the_noise_is_rejected():
    samples = sample(300, 1)
    fitted = Kriging().fit(samples)
    assert outcomes(Kriging(), samples, replace(fitted, offset=fitted.offset + 0.08))[1] is False


def test_a_method_that_needs_a_grid_loses_whole_slices():
    space = Space.of({"a": (0, 1), "b": (0, 1)})
    x = np.array([r.point for r in Grid(5, 1).ask(Samples.empty(space), None)] * 3)
    values = x.prod(axis=1) + np.random.default_rng(0).normal(0, 0.05, len(x))
    assert outcomes(Interpolant("multilinear"), Samples.from_rows(space, x, values)) == [True, True]


def test_few_points_prove_nothing_unless_they_are_the_whole_region():
    assert outcomes(Interpolant(), sample(4)) == [None]
    whole = Samples.from_rows(
        Space.of({"n": (1, 3, "int")}), [1, 2, 3] * 2, [1, 4, 9, 1.1, 4.2, 8.9]
    )
    assert outcomes(Kriging(), whole) == [None, True]


def test_sse_is_that_of_the_replications():
    samples = sample()
    fitted = Kriging().fit(samples)
    sse = ((samples.values - fitted.mean(samples.points)[samples.index]) ** 2).sum()
    statistics = holdout_checks(Kriging(), fitted, samples, 0.95)[1]
    assert statistics == pytest.approx({"sse": sse, "mse": sse / 80})


@pytest.mark.slow
@pytest.mark.parametrize("metamodel", [Kriging(), Interpolant()])
def test_sound_fits_are_seldom_rejected(metamodel):
    assert sum(False in outcomes(metamodel, sample(12, 3, seed=seed)) for seed in range(40)) <= 4

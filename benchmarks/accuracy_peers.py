"""The accuracy benchmark's peers. Each spends a problem's budget and predicts at its test points.

SMT and hetGPy are not dependencies of the workbench: `pip install smt hetgpy`.
"""

import itertools
from collections import Counter
from functools import partial

import numpy as np
from scipy import stats
from scipy.interpolate import PchipInterpolator, RegularGridInterpolator

from workbench.data.samples import Samples

CONFIDENCE = 0.9
_Z = stats.norm.ppf((1 + CONFIDENCE) / 2)


class Runs:
    """The replications that a peer has made so far, at points of the unit cube."""

    def __init__(self, problem, seed):
        self.problem, self.seed = problem, seed
        self.made, self.rows, self.values = Counter(), [], []

    def add(self, unit, replications, evenly=False):
        space = self.problem.space
        for point in map(tuple, space.from_unit(np.atleast_2d(unit), evenly=evenly)):
            numbers = range(self.made[point], self.made[point] + replications)
            self.values += list(self.problem.simulate(point, self.seed, numbers))
            self.rows += [point] * replications
            self.made[point] += replications
        return self

    def fill(self, count, replications):
        """An even grid on one factor, and an optimised Latin hypercube on more."""
        factors = len(self.problem.space)
        if factors == 1:
            return self.add(np.linspace(0, 1, count)[:, None], replications)
        cube = stats.qmc.LatinHypercube(factors, optimization="random-cd", rng=self.seed)
        return self.add(cube.random(count), replications, evenly=True)

    @property
    def table(self):
        return self.problem.space.to_unit(np.array(self.rows)), np.array(self.values)

    @property
    def samples(self):
        return Samples.from_rows(self.problem.space, self.rows, self.values)


def _tests(problem):
    return problem.space.to_unit(problem.test_points)


def band(estimate, variance, quantile=_Z):
    reach = quantile * np.sqrt(np.maximum(np.ravel(variance), 0))
    return np.ravel(estimate), np.ravel(estimate) - reach, np.ravel(estimate) + reach


def _fixed_design(problem, seed):
    """20 points by 10 replications on one factor; five replications a point on more."""
    each = 10 if len(problem.space) == 1 else 5
    return Runs(problem, seed).fill(problem.budget // each, each)


def linear(problem, seed):
    """Multilinear interpolation on the finest grid that the budget can replicate."""
    space = problem.space
    fewest = {1: 10, 2: 5}.get(len(space), 2)
    side = (problem.budget / fewest) ** (1 / len(space))
    levels = {j: int(f.high - f.low) + 1 for j, f in enumerate(space) if f.discrete}
    whole = {j: count for j, count in levels.items() if count <= side}
    cells = problem.budget / fewest / np.prod(list(whole.values()))
    side = int(cells ** (1 / (len(space) - len(whole))) + 1e-9)
    axes = [np.linspace(0, 1, whole.get(j, side)) for j in range(len(space))]
    for j, count in levels.items():
        axes[j] = np.rint(axes[j] * (count - 1)) / (count - 1)
    grid = np.array(list(itertools.product(*axes)))
    each = problem.budget // len(grid)
    samples = Runs(problem, seed).add(grid, each).samples
    corners = np.eye(len(grid)).reshape(*map(len, axes), -1)
    weights = RegularGridInterpolator(axes, corners, bounds_error=False)(_tests(problem))
    shares = weights**2 * samples.variances / each
    variance = shares.sum(axis=1) + 1e-100
    freedom = (each - 1) * variance**2 / ((shares**2).sum(axis=1) + 1e-200)  # Satterthwaite
    return band(weights @ samples.means, variance, stats.t.ppf((1 + CONFIDENCE) / 2, freedom))


def smt(problem, seed, kernel):
    """SMT's kriging, with the noise at each point estimated from its replications."""
    from smt.surrogate_models import KRG

    model = KRG(corr=kernel, eval_noise=True, use_het_noise=True, hyper_opt="Cobyla", n_start=3)
    model.options["print_global"] = False
    model.options["nugget"] = 1e-10  # With its default, variances of zero break the fit.
    model.set_training_values(*_fixed_design(problem, seed).table)
    model.train()
    return band(model.predict_values(_tests(problem)), model.predict_variances(_tests(problem)))


def _fit_hetgp(runs, kernel, iterations):
    from hetgpy import hetGP

    points, values = runs.table
    model = hetGP()
    model.mle(points, (values - values.mean()) / values.std(), covtype=kernel, maxit=iterations)
    return model


def _predict_hetgp(runs, kernel):
    values = runs.table[1]
    found = _fit_hetgp(runs, kernel, 100).predict(_tests(runs.problem))
    return band(values.mean() + values.std() * found["mean"], values.var() * found["sd2"])


def hetgp(problem, seed, kernel):
    """hetGPy's heteroscedastic process on the fixed design."""
    return _predict_hetgp(_fixed_design(problem, seed), kernel)


def _opening(problem, seed):
    factors = len(problem.space)
    return Runs(problem, seed).fill(10 * factors, problem.budget // 50 // factors)


def hetgp_sequential(problem, seed, kernel="Matern5_2"):
    """hetGPy's own design: `IMSPE_optim` chooses between a new point and an old one.

    It starts from a fifth of the budget. So that the benchmark ends in minutes, it makes 40 choices
    (80 on three factors or more) of several runs each, searches from the best of 30 random points,
    and fits its hyperparameters again after every tenth choice (fourth, on one factor).
    """
    from hetgpy.IMSE import IMSPE_optim, Wij, crit_IMSPE

    factors = len(problem.space)
    runs = _opening(problem, seed)
    choices = 40 if factors < 3 else 80
    each = (problem.budget - len(runs.values)) // choices
    rng = np.random.default_rng(seed)
    for step in range(choices):
        if step % (4 if factors == 1 else 10) == 0:
            model = _fit_hetgp(runs, kernel, 30)
        shared = Wij(model.X0, theta=model.theta, type=kernel)
        starts = rng.random((30, 1, factors))
        start = min(starts, key=partial(crit_IMSPE, model=model, Wijs=shared))
        control = {"Xstart": start, "maxit": 10, "tol_dist": 1e-3, "tol_diff": 1e-4}
        runs.add(IMSPE_optim(model, h=0, control=control, Wijs=shared)["par"], each)
        model.update(runs.table[0][-each:], np.full(each, np.nan), maxit=0)
    return _predict_hetgp(runs, kernel)


def hetgp_defaults(problem, seed, kernel="Matern5_2"):
    """The same design as hetGPy's defaults have it: one run a choice, 20 searches and a horizon
    of 2. That takes a minute a seed on one factor, and several on more."""
    from hetgpy.IMSE import IMSPE_optim

    runs = _opening(problem, seed)
    for step in range(problem.budget - len(runs.values)):
        if step % 10 == 0:
            model = _fit_hetgp(runs, kernel, 100)
        runs.add(IMSPE_optim(model)["par"], 1)
        model.update(runs.table[0][-1:], np.full(1, np.nan), maxit=0)
    return _predict_hetgp(runs, kernel)


def fill_cubic(problem, seed):
    """On one factor: halve the longest chord until there are 20 points, give the remaining runs
    in proportion to the standard deviations, and join the means by a monotone cubic."""
    runs = Runs(problem, seed).fill(6, 4)
    while True:
        samples = runs.samples
        order = np.argsort(samples.points[:, 0])
        x, y = problem.space.to_unit(samples.points)[order, 0], samples.means[order]
        if len(x) == 20:
            break
        longest = np.argmax(np.hypot(np.diff(x), np.diff(y) / np.ptp(y)))
        runs.add([x[longest : longest + 2].mean()], 4)
    deviations, counts = np.sqrt(samples.variances[order]), np.full(20, 4)
    for _ in range(problem.budget - 80):
        counts[np.argmax(deviations / counts)] += 1
    for place, count in zip(x, counts, strict=True):
        runs.add([place], count - 4)
    estimate = PchipInterpolator(x, runs.samples.means[order])(_tests(problem)[:, 0])
    return estimate, None, None


PEERS = {
    "linear": linear,
    "SMT Matern": partial(smt, kernel="matern52"),
    "SMT Gaussian": partial(smt, kernel="squar_exp"),
    "hetGPy Matern": partial(hetgp, kernel="Matern5_2"),
    "hetGPy Gaussian": partial(hetgp, kernel="Gaussian"),
    "hetGPy sequential": hetgp_sequential,
}

"""Two plain methods that weight every run alike, written without the workbench's own fits."""

import itertools

import numpy as np
from accuracy_peers import CONFIDENCE, Runs, band
from scipy import linalg, optimize, stats
from scipy.spatial.distance import cdist


def table(problem, seed):
    """20 even points on one factor, or all its values; else a Latin hypercube, 2 or 5 a point."""
    factor, *others = problem.space
    if others:
        each = 2 if problem.budget < 100 else 5
        return Runs(problem, seed).fill(problem.budget // each, each)
    count = int(factor.high - factor.low) + 1 if factor.discrete else 20
    return Runs(problem, seed).fill(count, problem.budget // count)


def quadratic(runs, tests):
    """Ordinary least squares on the rows, with statsmodels' HC3 standard errors."""
    from statsmodels.regression.linear_model import OLS

    def terms(unit):
        columns = [np.ones(len(unit)), *unit.T]
        return np.column_stack(
            [a * b for a, b in itertools.combinations_with_replacement(columns, 2)]
        )

    points, values = runs.table
    fit = OLS(values, terms(points)).fit(cov_type="HC3")
    found = fit.get_prediction(terms(tests))
    quantile = stats.t.ppf((1 + CONFIDENCE) / 2, fit.df_resid)
    return band(found.predicted_mean, found.var_pred_mean, quantile)


def equal_noise_kriging(runs, tests):
    """A Matérn 5/2 process with a diffuse constant and the pooled variance, by likelihood."""
    samples, scale = runs.samples, runs.table[1].std() or 1.0
    points, centre = samples.space.to_unit(samples.points), samples.means.mean()
    means = (samples.means - centre) / scale
    noise = np.diag(np.nanmean(samples.variances) / scale**2 / samples.counts + 1e-8)

    def prior(left, logs):
        distance = np.sqrt(5) * cdist(left / np.exp(logs[1:]), points / np.exp(logs[1:]))
        return 100 + np.exp(logs[0]) * (1 + distance + distance**2 / 3) * np.exp(-distance)

    def loss(logs):
        root = linalg.cho_factor(prior(points, logs) + noise)
        return means @ linalg.cho_solve(root, means) / 2 + np.log(np.diag(root[0])).sum()

    bounds = [(-10, 6), *[(-3, 3)] * points.shape[1]]
    starts = [np.r_[-1.0, np.full(points.shape[1], length)] for length in (-1.5, 0.5)]
    logs = min((optimize.minimize(loss, s, bounds=bounds) for s in starts), key=lambda f: f.fun).x
    cross = prior(tests, logs)
    weights = linalg.solve(prior(points, logs) + noise, cross.T, assume_a="pos")
    variance = 100 + np.exp(logs[0]) - (weights * cross.T).sum(axis=0)
    return band(centre + scale * means @ weights, scale**2 * variance)


BASELINES = {"plain quadratic": quadratic, "equal-noise kriging": equal_noise_kriging}

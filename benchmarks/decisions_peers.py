"""Other tools on the decision problems. Each gives the point that it chose and the runs it made."""

import math
from contextlib import suppress

import numpy as np

from workbench.output.intervals import mean_interval

MOST_TRIALS = 70


def value_of(problem, point, seed):
    (value,) = problem.model(seed, *point).values()
    return value


def tpe(problem, seed):
    """Optuna's TPE, with a target as its constraint. A trial is the mean of a few replications."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    each, points = math.ceil(problem.budget / MOST_TRIALS), np.array(problem.points())

    def objective(trial):
        left = points
        for column, name in enumerate(problem.factors):  # Only allowed points are suggested.
            chosen = trial.suggest_int(name, int(left[:, column].min()), int(left[:, column].max()))
            left = left[left[:, column] == chosen]
        point = tuple(left[0].tolist())
        mean = np.mean([value_of(problem, point, [seed, trial.number, i]) for i in range(each)])
        trial.set_user_attr("point", point)
        trial.set_user_attr("excess", problem.excess(mean) if problem.target else 0.0)
        return problem.cost(*point) if problem.target else mean

    constraints = (lambda trial: [trial.user_attrs["excess"]]) if problem.target else None
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=seed, constraints_func=constraints),
        direction="maximize" if problem.maximize else "minimize",
    )
    study.optimize(objective, n_trials=problem.budget // each)
    return tuple(study.best_trial.user_attrs["point"]), problem.budget // each * each


def r_spline(problem, seed):
    """PyMOSO's R-SPLINE with common random numbers, from a random start.

    It ends the iteration in which the budget runs out, and keeps those further runs.
    """
    from pymoso.chnbase import Oracle
    from pymoso.chnutils import solve
    from pymoso.solvers import RSPLINE

    # A fixed sum leaves two free factors in each of these problems.
    whole, runs = {point[:2]: point for point in problem.points()}, []

    class Simulation(Oracle):
        num_obj, dim = 1, 2

        def g(self, x, rng):
            if x not in whole:
                return False, (None,)
            runs.append(x)
            value = value_of(problem, whole[x], int(rng.random() * 2**31))
            return True, (-value if problem.maximize else value,)

    rng = np.random.default_rng(seed)
    start, streams = list(whole)[rng.integers(len(whole))], rng.integers(1, 2**31, 6).tolist()
    (best,), _ = solve(
        Simulation, RSPLINE, start, budget=problem.budget, seed=tuple(streams), crn=True, simpar=1
    )
    return whole[best], len(runs)


class _Spent(Exception):
    """The budget is used up."""


class Systems:
    """Some systems as sim-tools wants them. `draw(system, replication)` is to be maximised."""

    def __init__(self, draw, count, budget=math.inf):
        self.draw, self.budget = draw, budget
        self.counts, self.sums = np.zeros(count, int), np.zeros(count)

    def register_observer(self, observer):
        self.observer = observer

    def simulate(self, system):
        if self.counts.sum() >= self.budget:
            raise _Spent
        value = self.draw(int(system), int(self.counts[system]))
        self.counts[system] += 1
        self.sums[system] += value
        self.observer.feedback(self, system, value)


def select(method, draw, count, *, indifference=None, budget=math.inf, first=10):
    """A procedure of sim-tools. Cut short by the budget, it gives the leader of those left."""
    from sim_tools.ovs import fixed_budget, indifference_zone

    systems = Systems(draw, count, budget)
    if method == "OCBA":
        step = 5
        whole = budget - (budget - 5 * count) % step
        best = fixed_budget.OCBA(systems, count, whole, step, n_0=5, obj="max").solve()
        return int(best), int(systems.counts.sum())
    solver = getattr(indifference_zone, method)(systems, count, indifference, 0.05, first, "max")
    with suppress(_Spent):
        return int(solver.solve()[0]), int(systems.counts.sum())
    left = systems.counts >= systems.counts.max() - 1
    return int(np.where(left, systems.sums / systems.counts, -np.inf).argmax()), budget


def selecting(method):
    """A procedure of sim-tools on every point of a problem, with common random numbers."""

    def solve(problem, seed):
        points = problem.points()
        best, runs = select(
            method,
            lambda system, replication: value_of(problem, points[system], [seed, replication]),
            len(points),
            indifference=0.002,
            budget=problem.budget,
            first=5,
        )
        return points[best], runs

    return solve


def equal_allocation(problem, wanted=0.85, repeats=400):
    """The runs that give the exact answer in a share `wanted` of studies, if all points get alike.

    One rule takes the cheapest point whose 95% interval meets the target, and the other the
    cheapest whose mean does. Studies are resampled from a pool of runs at the points that matter.
    """
    name, points = problem.target[0], problem.points()
    rng, pools = np.random.default_rng(0), {}
    for point in points:
        truth = problem.truth(*point)[name]
        if (
            problem.cost(*point) <= problem.cost(*problem.best)
            and problem.excess(truth) < truth / 3
        ):
            pool = np.array([value_of(problem, point, [*point, i]) for i in range(2000)])
            pools[point] = pool - pool.mean() + truth

    def by_interval(values):
        found = mean_interval(values, 0.95)
        return max(problem.excess(found.low), problem.excess(found.high)) <= 0

    def needed(passes):
        for each in np.unique(np.geomspace(2, 2000, 73).round().astype(int)):
            right = sum(
                all(passes(rng.choice(pools[p], each)) == (p == problem.best) for p in order)
                for _ in range(repeats)
            )
            if right >= wanted * repeats:
                return int(each) * len(points)
        return None

    order = sorted(pools, key=lambda point: point != problem.best)
    return {
        "intervals": needed(by_interval),
        "means": needed(lambda v: problem.excess(v.mean()) <= 0),
    }

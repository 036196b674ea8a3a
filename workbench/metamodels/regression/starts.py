"""Starting values for a form about which nothing is known, at any scale of its data."""

import numpy as np

from workbench.data.types import Floats, Ints
from workbench.metamodels.regression.least_squares import Problem

#: Trial parameters are scored on this many points.
_POINTS = 120
_TRIALS_PER_PARAMETER = 500
_GENERATIONS = 5
#: With this many nonlinear parameters, one search can miss the best minimum a third of the time.
#: So many independent searches are then made.
_MANY_PARAMETERS, _SEARCHES = 5, 6


def best_of(problem: Problem, trials: Floats, polished: int) -> list[Floats]:
    """The `polished` most promising rows of `trials`, each led to a minimum; the best first."""
    small = problem.condensed(max(_POINTS, 10 * problem.size))
    found = [small.glide(start) for start in _leaders(small, trials, polished)]
    return sorted(found, key=small.cost)


def best_of_each_sign(problem: Problem, trials: Floats) -> list[Floats]:
    """As `best_of`, for each pattern of signs apart, since polishing never changes a sign."""
    _, patterns = np.unique(np.sign(trials), axis=0, return_inverse=True)
    polished = min(problem.size - len(problem.linear), 2)
    groups = (trials[patterns == pattern] for pattern in range(patterns.max() + 1))
    return sorted((s for g in groups for s in best_of(problem, g, polished)), key=problem.cost)


def search(problem: Problem, given: Floats) -> list[Floats]:
    """Starts that keep the `given` values, with a search for those that are NaN.

    Linear parameters are solved for. Each other one is drawn from the sizes that a parameter can
    have in the data's units, and the best draws are recombined for a few generations.
    """
    small = problem.condensed(max(_POINTS, 10 * problem.size))
    random = np.random.default_rng(0)
    free = np.setdiff1d(np.flatnonzero(np.isnan(given)), small.linear)
    if len(free) < _MANY_PARAMETERS:
        return _evolve(small, given, free, random)
    found = [start for _ in range(_SEARCHES) for start in _evolve(small, given, free, random)]
    return list(_leaders(small, np.array(found), 12)) if found else []


def _evolve(
    problem: Problem, given: Floats, free: Ints, random: np.random.Generator
) -> list[Floats]:
    count = min(_TRIALS_PER_PARAMETER * len(free), 2_000) or 1

    def draw() -> Floats:
        trials = np.tile(np.nan_to_num(given, nan=1.0), (count, 1))
        trials[:, free] = _plausible(problem, random, (count, len(free)))
        return trials

    def breed(parents: Floats) -> Floats:
        if not len(parents):
            return draw()
        children = parents[random.integers(len(parents), size=count)]
        children[:, free] *= np.exp(random.normal(0, 0.15, (count, len(free))))
        redrawn = random.random(children.shape) < 1.5 / (len(free) + 1)
        return np.vstack([parents, np.where(redrawn, draw(), children)])

    trials = draw()
    for _ in range(_GENERATIONS if len(free) > 1 else 0):
        trials = breed(_leaders(problem, trials, 40))
    found = best_of(problem, trials, polished=4 + 4 * min(len(free), 3))
    # With many parameters a minimum is often right in most of them, so it is bred from too.
    for _ in range(min(len(free) - 2, 3)):
        found = best_of(
            problem, breed(_leaders(problem, np.array(found or trials), 3)), polished=12
        )
    return found


def _plausible(problem: Problem, random: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """Pure numbers, places in a factor's range, and sizes made of its units and the response's."""
    count = shape[0] * shape[1]
    factor = random.integers(problem.points.shape[1], size=count)
    places = problem.points[random.integers(len(problem.points), size=count), factor]
    widths = np.ptp(problem.points, axis=0)[factor]
    lengths = np.where(random.random(count) < 0.5, widths, np.abs(places))
    lengths = np.where(lengths > 0, lengths, 1.0)
    height = np.abs(problem.means).max() or 1.0
    units = lengths ** random.choice([0, 0, 0, -1, -1, -1, 1, 1, -2, 2, -3], count)
    units *= height ** random.choice([0, 0, 0, 0, 0, 0, 1, -1], count)
    sizes = units * 10 ** (random.normal(size=count) * random.choice([0.5, 1.5], count))
    signed = sizes * random.choice([1, 1, -1], count)
    located = places + 0.02 * widths * random.normal(size=count)
    return np.where(random.random(count) < 0.12, located, signed).reshape(shape)


def _leaders(problem: Problem, trials: Floats, count: int) -> Floats:
    """The best trials that are finite, passing over those that draw much the same curve."""
    solved, residuals = problem.project(trials)
    costs = np.einsum("ij,ij->i", residuals, residuals)
    left = (costs < 1e90) & np.isfinite(solved).all(axis=1)
    chosen: list[int] = []
    while left.any() and len(chosen) < count:
        best = int(np.argmin(np.where(left, costs, np.inf)))
        chosen.append(best)
        left &= costs + costs[best] - 2 * residuals @ residuals[best] > 0.05 * costs[best]
        left[best] = False
    return solved[chosen]

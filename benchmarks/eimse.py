"""Time 100,000 EIMSE draws for four factors, beside a loop that fits one experiment at a time.

Run with `python benchmarks/eimse.py`. Times are CPU seconds on one thread.
"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from workbench.designs.low_cost.expected_error import Procedure, eimse
from workbench.metamodels.low_cost.plans import Plan, shipped_plans
from workbench.metamodels.low_cost.rules import candidate_forms, default_goal, diagnostic
from workbench.metamodels.regression.monomials import model_matrix, moment_matrix, monomials

DRAWS, LOOP_DRAWS = 100_000, 5_000


def one_at_a_time(plan: Plan, draws: int) -> np.ndarray:
    """Each draw's integrated squared error, by carrying out the method with `lstsq`."""
    rng, terms = np.random.default_rng(1), monomials(plan.factors, 3)
    degrees, moments, first = np.sum(terms, axis=1), moment_matrix(terms), len(plan.startup)
    matrix = model_matrix(np.vstack([plan.startup, plan.follow_up]), terms)
    forms = [np.array([terms.index(t) for t in form]) for form in candidate_forms(plan.factors)]
    errors = np.empty(draws)
    for draw in range(draws):
        truth = rng.normal(0, np.array([1, 1, rng.uniform(0, 8), 0.5])[degrees])
        y = matrix @ truth + rng.standard_normal(len(matrix))
        fits = [(*np.linalg.lstsq(matrix[:first, form], y[:first])[:2], form) for form in forms]
        estimates, _, form = min(fits, key=lambda fit: fit[1][0])
        bends = estimates[degrees[form] == 2]
        if diagnostic(bends @ bends, len(bends)) > default_goal(
            y[first - 3 : first].std(ddof=1), 2
        ):
            form = np.flatnonzero(degrees <= 2)
            estimates = np.linalg.lstsq(matrix[:, form], y)[0]
        truth[form] -= estimates
        errors[draw] = truth @ moments @ truth
    return errors


def main() -> None:
    plan, times = shipped_plans(4)["paper"], []
    for _ in range(5):
        start = time.process_time()
        found = eimse(Procedure.low_cost(plan.startup, plan.follow_up), draws=DRAWS)
        times.append(time.process_time() - start)
    start = time.process_time()
    errors = one_at_a_time(plan, LOOP_DRAWS)
    loop, ours = (time.process_time() - start) * DRAWS / LOOP_DRAWS, float(np.median(times))
    spread = errors.std(ddof=1)
    print(f"eimse: {ours:.2f} s for {DRAWS:,} draws, {found.estimate:.3f} ± {found.std_error:.4f}")
    print(f"loop: {errors.mean():.3f} ± {spread / LOOP_DRAWS**0.5:.4f} from {LOOP_DRAWS:,} draws")
    print(f"At {DRAWS:,} draws the loop takes {loop:.1f} s, {loop / ours:.0f} times as long,")
    print(f"and its standard error is {spread / DRAWS**0.5 / found.std_error:.1f} times as large.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from workbench.data.errors import InputError
from workbench.designs.low_cost.expected_error import Prior, Procedure, eimse
from workbench.designs.low_cost.stopping import coefficient_rule, lack_of_fit_rule
from workbench.metamodels.low_cost.plans import shipped_plans
from workbench.metamodels.low_cost.rules import candidate_forms
from workbench.metamodels.regression.monomials import moment_matrix, monomials

RULES = {"diagnostic": coefficient_rule, 0.05: lack_of_fit_rule(0.05), 0.25: lack_of_fit_rule(0.25)}
CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


def paper(factors, rule=coefficient_rule):
    plan = shipped_plans(factors)["paper"]
    return Procedure.low_cost(plan.startup, plan.follow_up, rule)


def columns(points, terms):
    return np.column_stack([np.prod(points**term, axis=1) for term in np.array(terms)])


def quadrature(factors):
    nodes, weights = np.polynomial.legendre.leggauss(4)
    points = np.array(list(itertools.product(nodes, repeat=factors)))
    return points, np.prod(list(itertools.product(weights / 2, repeat=factors)), axis=1)


def carried_out(procedure, rule, draws):
    """The errors and decisions of the method itself, with all noise and every term drawn."""
    rng, factors, first = np.random.default_rng(5), *procedure.startup.shape[::-1]
    terms, (nodes, weights) = monomials(factors, 3), quadrature(factors)
    degrees = np.sum(terms, axis=1)[:, None]
    sizes = np.select([degrees < 2, degrees == 2], [30.0, rng.uniform(0, 8, (1, draws))], 0.5)
    truth, runs = rng.normal(0, sizes), np.vstack([procedure.startup, procedure.follow_up])
    y = columns(runs, terms) @ truth + rng.standard_normal((len(runs), draws))
    true_values = columns(nodes, terms) @ truth

    def fit(form, count):
        b, sse, *_ = np.linalg.lstsq(columns(runs[:count], form), y[:count])
        error = weights @ (columns(nodes, form) @ b - true_values) ** 2
        bends = b[np.sum(form, axis=1) == 2]
        return sse, error, np.sqrt((bends**2).sum(axis=0) / (len(bends) - 1))

    fits = np.array([fit(form, first) for form in procedure.forms])
    sse, error, size = fits[fits[:, 0].argmin(axis=0), :, np.arange(draws)].T
    repeated = y[:first][(procedure.startup == procedure.startup[-1]).all(axis=1)]
    variance, freedom = repeated.var(axis=0, ddof=1), len(repeated) - 1
    if rule == "diagnostic":
        stop = size <= 2 * np.sqrt(variance) / {1: 0.7979, 2: 0.8862}[freedom]
    else:
        stop = (sse - freedom * variance) / variance < stats.f.isf(rule, 1, freedom)
    return np.where(stop, error, fit(monomials(factors, 2), len(runs))[1]), stop


def test_moments_are_those_of_quadrature():
    terms, (nodes, weights) = monomials(3, 3), quadrature(3)
    values = columns(nodes, terms)
    assert np.allclose(moment_matrix(terms), values.T * weights @ values)


def test_a_plane_on_a_factorial_has_the_eimse_found_by_hand():
    # Variance (1 + 3/3)/8; three squares, each aliased with 1; three clear interactions.
    expected = 2 / 8 + 8**2 / 3 * (3 * (1 / 5 - 2 / 3 + 1) + 3 / 9)
    found = eimse(Procedure(CORNERS, [monomials(3, 1)]), Prior(cubic=0))
    assert (found.estimate, found.std_error) == (pytest.approx(expected), 0)


@pytest.mark.parametrize(
    ("factors", "name", "rule"),
    [(3, "paper", "diagnostic"), (4, "paper", 0.25), (4, "generated", "diagnostic")],
)
def test_the_shortcuts_agree_with_carrying_the_method_out(factors, name, rule):
    plan = shipped_plans(factors)[name]
    procedure = Procedure.low_cost(plan.startup, plan.follow_up, RULES[rule])
    errors, stops = carried_out(procedure, rule, 10_000)
    found = eimse(procedure, draws=50_000)
    assert abs(found.estimate - errors.mean()) < 4 * np.hypot(stats.sem(errors), found.std_error)
    assert abs(found.stop_probability - stops.mean()) < 4.5 * stats.sem(stops)


@pytest.mark.parametrize(
    ("factors", "rule", "error", "stop"),
    [
        (3, "diagnostic", 1.22, 0.154),
        (3, 0.05, 9.92, 0.890),
        (3, 0.25, 5.22, 0.571),
        (4, "diagnostic", 1.44, 0.170),
        (4, 0.05, 13.41, 0.852),
        (4, 0.25, 8.35, 0.601),
    ],
)
def test_table_4_agrees_with_an_independent_simulator(factors, rule, error, stop):
    # Its 100,000 plain draws have up to about twice our standard error.
    found = eimse(paper(factors, RULES[rule]))
    assert abs(found.estimate - error) < 0.005 + 3 * np.hypot(1, 2) * found.std_error
    assert abs(found.stop_probability - stop) < 0.0005 + 3 * np.hypot(1, 2) * found.stop_std_error


def test_the_standard_error_is_the_spread_over_seeds():
    found = [eimse(paper(3), draws=2_000, seed=seed) for seed in range(100)]
    spread = np.std([one.estimate for one in found], ddof=1)
    assert np.mean([one.std_error for one in found]) == pytest.approx(spread, rel=0.25)


def test_a_rule_that_always_stops_is_selection_with_no_follow_up():
    always = paper(3, lambda fit: np.ones(len(fit.lack_of_fit)))
    one, other = eimse(always), eimse(Procedure(always.startup, candidate_forms(3)))
    assert one.expected_runs == other.expected_runs == 9
    assert abs(one.estimate - other.estimate) < 4 * np.hypot(one.std_error, other.std_error)


@given(st.permutations(range(3)), st.randoms(use_true_random=False))
def test_the_order_of_runs_and_factors_does_not_matter(order, random):
    plan = shipped_plans(3)["paper"]
    runs, form = np.vstack([plan.startup, plan.follow_up]), [monomials(3, 2)]
    mixed = runs[random.sample(range(12), 12)][:, order]
    expected = eimse(Procedure(runs, form)).estimate
    assert eimse(Procedure(mixed, form)).estimate == pytest.approx(expected)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Procedure(CORNERS, [monomials(3, 2)]), "cannot estimate"),
        (lambda: Procedure(CORNERS, [monomials(3, 1)[1:]]), "all first-order terms"),
        (lambda: Procedure(CORNERS[0], [monomials(3, 1)]), "a row a run"),
        (lambda: Procedure.low_cost(paper(3).startup[:-1], paper(3).follow_up), "Repeat a start"),
        (lambda: paper(3, lack_of_fit_rule(5)), "between 0 and 1"),
    ],
)
def test_a_procedure_that_makes_no_sense_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        eimse(make(), draws=100)

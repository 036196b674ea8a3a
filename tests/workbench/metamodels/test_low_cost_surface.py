import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench.data.errors import InputError, WorkbenchWarning
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.designs.low_cost.design import LowCost
from workbench.metamodels.low_cost.plans import shipped_plans
from workbench.metamodels.low_cost.surface import LowCostSurface
from workbench.metamodels.regression.monomials import model_matrix, monomials
from workbench.metamodels.regression.polynomial import Polynomial
from workbench.metamodels.storage import load_metamodel
from workbench_experiments.low_cost.paper import RESPONSES, SPACE

RUNS = SPACE.from_unit((shipped_plans(4)["paper"].startup + 1) / 2)
LEAD_TIME = np.array(RESPONSES["lead time"])


def table(values=LEAD_TIME, rows=slice(None), runs=RUNS):
    return Samples.from_rows(SPACE, runs[rows], np.asarray(values)[rows])


def test_the_profit_is_just_past_its_goal_and_says_so():
    with pytest.warns(
        WorkbenchWarning, match="5.051, against a goal of 5. The follow-up runs are due"
    ):
        fitted = LowCostSurface(goal=5).fit(table(RESPONSES["profit"]))
    assert (fitted.form, min(fitted.form_sse)) == (1, pytest.approx(1.513, abs=5e-4))


@given(st.permutations(range(14)), st.floats(1e-3, 1e3), st.floats(-1e3, 1e3))
def test_the_lead_time_gives_form_3_in_any_order_and_unit(order, scale, shift):
    fitted = LowCostSurface(goal=5 * scale).fit(table(LEAD_TIME * scale + shift, list(order)))
    assert (fitted.form, fitted.followed_up) == (3, False)
    assert min(fitted.form_sse) / scale**2 == pytest.approx(0.1606, abs=5e-5)
    assert fitted.diagnostic / scale == pytest.approx(3.796, abs=5e-4)


def test_engineering_coefficients_are_those_of_a_fit_in_those_units():
    fitted = LowCostSurface(goal=5).fit(table())
    direct = np.linalg.lstsq(model_matrix(RUNS, fitted.terms), LEAD_TIME)[0]
    assert [p.estimate for p in fitted.parameters().values()] == pytest.approx(direct)


def test_the_default_goal_is_twice_the_unbiased_standard_deviation():
    values = np.append(LEAD_TIME[:11], [10.5, 13.5, 16.5])
    assert LowCostSurface().fit(table(values)).goal == pytest.approx(2 * 3 / 0.8862, rel=1e-4)


def test_saving_keeps_the_intervals_and_the_explanation(tmp_path):
    fitted, probes = LowCostSurface(goal=5).fit(table()), SPACE.spread(8)
    fitted.save(tmp_path / "m.json")
    loaded = load_metamodel(tmp_path / "m.json")
    assert np.array_equal(loaded.interval(probes, 0.9).high, fitted.interval(probes, 0.9).high)
    assert loaded.explain() == fitted.explain()


def test_identical_repeats_need_a_goal():
    with pytest.raises(InputError, match=r"identical.*--option goal="):
        LowCostSurface().fit(table())


def test_a_missing_run_is_named():
    with pytest.raises(InputError, match=r"A=1.25, B=1.7, C=12.5, D=10.*workbench suggest"):
        LowCostSurface(goal=5).fit(table(rows=slice(1, None)))


def test_a_run_from_elsewhere_is_named():
    runs = RUNS.copy()
    runs[4, 0] = 1.6
    with pytest.raises(InputError, match=r"do not match.*A=1.6,.*--metamodel quadratic"):
        LowCostSurface(goal=5).fit(table(runs=runs))


def coverages(experiments, goal):
    """Over random cubics: whether it stopped, our coverage, and that of plain least squares."""
    space, terms = Space.of(dict.fromkeys("abcd", (-1, 1))), monomials(4, 3)
    rng, design, degrees = np.random.default_rng(0), LowCost(goal), np.sum(terms, axis=1)
    probes = space.spread(64)
    for _ in range(experiments):
        truth = rng.normal(0, np.array([5, 5, rng.uniform(0, 8), 0.5])[degrees])
        runs, values, samples = np.empty((0, 4)), [], Samples.empty(space)
        while requests := design.ask(samples, None):
            new = np.array([r.point for r in requests for _ in range(r.replications)])
            runs = np.vstack([runs, new])
            values += list(rng.normal(model_matrix(new, terms) @ truth))
            samples = Samples.from_rows(space, runs, values)
        with warnings.catch_warnings(action="error"):
            fitted = design.metamodel.fit(samples)
        true = model_matrix(probes, terms) @ truth
        bands = [
            f.interval(probes, 0.95) for f in (fitted, Polynomial(terms=fitted.terms).fit(samples))
        ]
        yield not fitted.followed_up, *(np.mean((b.low <= true) & (true <= b.high)) for b in bands)


@pytest.mark.slow
@pytest.mark.parametrize(("goal", "experiments"), [(None, 500), (100.0, 150)])
def test_intervals_cover_random_cubics(goal, experiments):
    stopped, ours, plain = np.array(list(coverages(experiments, goal))).T
    early = stopped == 1
    print(
        f"all {ours.mean():.3f}; stopped {ours[early].mean():.3f}, plain {plain[early].mean():.3f}"
    )
    assert 0.92 < ours.mean() < 0.995
    assert ours[early].mean() > 0.92

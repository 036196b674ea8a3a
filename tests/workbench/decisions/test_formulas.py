import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.metamodels.constraints.formulas import read_constraints, read_objective
from workbench.metamodels.constraints.region import Region

SPACE = Space.of({"s": "0:10:int", "day shift": (0, 1), "rule": "fifo,lifo", "size": "2,4,8"})
POINT = np.array([[3, 0.5, 1, 2]], float)


def test_a_name_is_a_factor_then_a_constant_then_a_response():
    text = 'pay*s + `day shift` + 10*(rule == "lifo") + size + treat.urgent.wait + `no show`'
    objective = read_objective(text, SPACE, {"pay": 2, "s": 99})
    assert objective.responses == ("treat.urgent.wait", "no show")
    assert objective.at(POINT, {"treat.urgent.wait": 100, "no show": 1000}) == [1124.5]


def test_statistics_are_responses_however_they_are_spaced():
    objective = read_objective("quantile( wait,.90 ) + above(wait, 240.0) + mean(wait)", SPACE)
    assert objective.responses == ("quantile(wait, 0.9)", "above(wait, 240)", "wait")


@pytest.mark.parametrize(
    ("text", "good", "bad"),
    [("wait <= 5", 5, 5.1), ("5 > wait", 4.9, 5), ("wait ≥ 80%", 0.8, 0.7), ("2*s >= wait", 6, 7)],
)
def test_either_side_may_hold_the_response(text, good, bad):
    (constraint,) = read_constraints(text, SPACE)
    assert constraint.quantity.responses == ("wait",)
    assert constraint.allows(POINT, good) and not constraint.allows(POINT, bad)
    assert not constraint.allows(POINT, np.nan)


def test_a_ratio_is_of_the_means_and_has_the_ratio_estimators_variance():
    rng = np.random.default_rng(0)
    runs = {"lost": rng.poisson(5, 50) * 1.0, "calls": rng.poisson(40, 50) * 1.0}
    values = read_objective("lost / calls", SPACE).per_run(POINT[0], runs)
    ratio = runs["lost"].sum() / runs["calls"].sum()
    assert values.mean() == pytest.approx(ratio)
    assert values.std() == pytest.approx(
        (runs["lost"] - ratio * runs["calls"]).std() / runs["calls"].mean()
    )


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["wait"], "compares nothing"),
        (["wait == 5"], "Use <= or >="),
        (["wait <= 3", "wait >= 4"], "No value can satisfy"),
        (["above(wait, 20) >= 80"], "between 0 and 1"),
        (["quantil(wait, 0.9) < 1"], "Did you mean 'quantile'"),
        (["quantile(wait) < 1"], "a comma and a number"),
        (["wait =< 1"], "Cannot read"),
        (['rule == "fofo"'], "Choose from: fifo, lifo"),
        (["rule < 1"], "named levels"),
    ],
)
def test_a_constraint_that_makes_no_sense_is_refused(texts, message):
    with pytest.raises(InputError, match=message):
        read_constraints(texts, SPACE)


@pytest.mark.parametrize(
    ("text", "message"),
    [("s > 10", "No point"), ("`day shift` + s < 0", "No point"), ("ss < 3", "Did you mean 's'")],
)
def test_a_region_must_hold_a_point_and_name_only_factors(text, message):
    with pytest.raises(InputError, match=message):
        Region.of(SPACE, text)


def test_a_small_region_is_listed_in_full():
    space = Space.of(dict.fromkeys("abc", "0:9:int"))
    assert len(Region.of(space, "a + b + c = 9").listed) == 55  # 11 choose 2
    assert len(Region.of(space, "a < b < c").listed) == 120  # 10 choose 3


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(2, 10), st.booleans())
def test_shares_add_up_and_fill_the_region(count, whole):
    names, total = [f"x{i}" for i in range(count)], 1000 if whole else 1
    space = Space.of(dict.fromkeys(names, "0:1000:int" if whole else "0:1"))
    points = Region.of(space, [f"{' + '.join(names)} == {total}", "x0 < x1"]).spread(100)
    assert len(points) >= 80 and points.min() >= 0
    assert points.sum(axis=1) == pytest.approx(total, rel=1e-8)
    assert (points[:, 0] < points[:, 1]).all()
    assert (points > 0).all(axis=1).any()
    assert not whole or not (points % 1).any()

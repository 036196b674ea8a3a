import numpy as np
import pytest

from workbench.data.errors import InputError
from workbench.designs.low_cost.expected_error import Procedure, eimse
from workbench.designs.low_cost.generator import PlanSearch
from workbench.metamodels.low_cost.plans import shipped_plans


def judged(plan):
    return eimse(Procedure.low_cost(plan.startup, plan.follow_up), seed=2024)


@pytest.mark.parametrize("factors", [3, 4])
def test_generated_plans_beat_the_papers_at_the_same_cost(factors):
    plans = shipped_plans(factors)
    ours, theirs = plans["generated"], plans["paper"]
    assert (ours.startup.shape, ours.follow_up.shape) == (
        theirs.startup.shape,
        theirs.follow_up.shape,
    )
    assert judged(ours).estimate < 0.95 * judged(theirs).estimate
    assert judged(ours).expected_runs < judged(theirs).expected_runs + 0.02


def test_the_five_factor_plan_is_as_good_as_the_one_that_the_paper_omits():
    plan = shipped_plans(5)["generated"]
    assert len(plan.startup) <= 20 and len(plan.startup) + len(plan.follow_up) <= 26
    assert judged(plan).estimate < 2.3
    assert plan.source.startswith("workbench generate 5 ")


def test_a_search_repeats_itself_and_keeps_to_its_sizes():
    search = PlanSearch(3, startup=11, follow_up=2, repeats=2, levels=5, moves=60, seed=3)
    plan = search.run()
    assert plan.to_dict() == search.run().to_dict()
    assert (len(plan.startup), len(np.unique(plan.startup, axis=0)), len(plan.follow_up)) == (
        11,
        10,
        2,
    )
    assert set(np.vstack([plan.startup, plan.follow_up]).ravel()) <= {-1, -0.5, 0, 0.5, 1}
    assert (np.ptp(plan.startup, axis=0) == 2).all()


@pytest.mark.slow
def test_a_short_search_already_beats_the_paper():
    found = judged(PlanSearch(3, repeats=2, moves=3_000).run())
    assert found.estimate < 1.22 and found.stop_probability > 0.13


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factors": 2}, "factors must be a whole number of 3"),
        ({"factors": 9}, "Too many factors"),
        ({"factors": 4, "startup": 12}, "startup must be a whole number of 14"),
        ({"factors": 4, "follow_up": 3}, "follow_up must be a whole number of 4"),
        ({"factors": 3, "levels": 3, "startup": 30}, "more levels"),
        ({"factors": 3, "stop_probability": 15}, "from 0 to 1"),
    ],
)
def test_impossible_searches_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        PlanSearch(**options)

"""The rules that give a check its status, and the page that shows them."""

import numpy as np
import pytest

from workbench.report.reproduction import (
    Erratum,
    Reproduction,
    compare,
    compare_repeats,
    conclude,
)
from workbench.report.reproduction_page import index_page, reproduction_page

SLIP = Erratum("diagnostic", printed=5.0, corrected=6.0, rounding=0.1, proof="See Eq. 1.")


@pytest.mark.parametrize(
    ("ours", "tolerance", "status"),
    [(11, 2, "agrees"), (13, 2, "differs"), (11, 10, "inconclusive"), (30, 10, "differs")],
)
def test_a_number_agrees_only_within_a_tolerance_that_shows_something(ours, tolerance, status):
    check = compare("x", 10, ours, tolerance)
    assert check.status == status and bool(check.reason) == (status != "agrees")


def test_a_result_that_is_no_number_differs():
    assert compare("x", 10, np.nan, 1).status == "differs"
    assert conclude("x", "It", [1, np.nan, 1], "above", 0).status == "differs"


def test_an_erratum_is_earned_only_by_matching_the_corrected_value():
    found = [SLIP.check(ours, 0.2).status for ours in (6.1, 5.0, 9.0)]
    assert found == ["erratum", "differs", "differs"]
    assert SLIP.check(6.1, 7).status == "inconclusive"
    with pytest.raises(ValueError, match="no slip"):
        Erratum("x", printed=5.0, corrected=5.04, rounding=0.05, proof="")


def test_one_more_repeat_differs_once_in_a_hundred():
    draws = np.random.default_rng(0).normal(100, 1, (4_000, 6))
    differs = sum(compare_repeats("x", row[0], row[1:]).status == "differs" for row in draws)
    assert differs == pytest.approx(40, abs=3 * np.sqrt(40))


def test_a_conclusion_on_the_edge_is_seldom_called_either_way():
    draws = np.random.default_rng(0).normal(0, 1, (2_000, 5))
    found = [conclude("x", "It", row, "above", 0).status for row in draws]
    for status in ("agrees", "differs"):
        assert found.count(status) == pytest.approx(50, abs=3 * np.sqrt(50))


def test_a_conclusion_takes_its_side_and_resamples_do_not_count_as_repeats():
    values = np.random.default_rng(0).normal(1, 1, 100)
    assert conclude("x", "It", values, "above", 0).status == "agrees"
    assert conclude("x", "It", values, "below", 0).status == "differs"
    assert conclude("x", "It", values, "above", 0, resampled=True).status == "inconclusive"


def test_a_page_leads_with_the_conclusion_that_fails():
    holds, fails = (conclude(side, "It", [1, 1.1, 0.9], side, 0) for side in ("above", "below"))
    checks = [SLIP.check(6, 0.1), holds, fails]
    done = Reproduction("Title", "Source", checks, ["<b>"], "", "simpy", ["Figure 9."])
    page = reproduction_page(done, seed=0).html
    parts = ["Not reproduced: below.", "Engine: simpy.", "See Eq. 1.", "&lt;b&gt;", "Figure 9."]
    assert sorted(parts, key=page.index) == parts
    assert "Of 2 conclusions in all, 1 agrees, 1 differs." in index_page({"paper": done})

import pytest

from workbench_experiments.low_cost import reproduce
from workbench_experiments.low_cost.paper import TABLE_5


@pytest.fixture(scope="module")
def checks():
    return {check.name: check for check in reproduce().checks}


def statuses(checks, start):
    return {name: check.status for name, check in checks.items() if name.startswith(start)}


@pytest.mark.slow
class TestReproduction:
    def test_the_worked_example_has_the_printed_digits(self, checks):
        found = statuses(checks, "Example")
        assert found.pop("Example, profit: diagnostic") == "erratum"
        assert list(found.values()) == ["agrees"] * 25

    def test_table_4_agrees_where_the_plans_are_printed(self, checks):
        found = statuses(checks, ("Table 4, 3", "Table 4, 4"))
        assert list(found.values()) == ["agrees"] * 12

    def test_every_row_of_table_5_is_judged(self, checks):
        ours = {name: checks[f"Table 5, {name}: root EIMSE"] for name in TABLE_5}
        assert len(ours) == 11
        assert all(check.status == "agrees" or TABLE_5[name][1] for name, check in ours.items())
        assert ours["central composite"].ours == pytest.approx(0.91, abs=0.005)
        assert ours["Box-Behnken"].ours == pytest.approx(0.78, abs=0.005)

    def test_the_diagnostic_beats_the_f_test_but_a_computed_design_beats_the_method(self, checks):
        assert set(statuses(checks, "The coefficient diagnostic").values()) == {"agrees"}
        assert set(statuses(checks, "It is as accurate as any").values()) == {"differs"}

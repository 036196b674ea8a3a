import pandas as pd
import pytest

import workbench as wb

COMMAND = "tradeoff mm1 --factor rho=0.3:0.6 --warmup 50 --observations 200 --workers 1"


def test_the_command_gives_the_rows_that_python_does(workbench):
    options = "--grid 5x4 --grid 9x2 --truth rho/(1-rho) --repeats 2 --out errors.csv --json"
    rows = workbench(f"{COMMAND} {options}")
    study = wb.Study("mm1", {"rho": (0.3, 0.6)}, warmup=50, observations=200)
    expected = wb.tradeoff(
        study, [(5, 4), (9, 2)], truth=lambda rho: rho / (1 - rho), repeats=2, workers=1
    )
    pd.testing.assert_frame_equal(pd.DataFrame(rows), expected)
    pd.testing.assert_frame_equal(pd.read_csv("errors.csv"), expected)


def test_one_repeat_is_not_passed_off_as_a_ranking(workbench):
    printed = workbench(f"{COMMAND} --grid 5x4 --grid 9x2")
    assert "cannot rank" in printed and "reference" not in printed


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "Name the grids"),
        ("--grid 5", "such as 9x4"),
        ("--grid 5x2 --repeats 0", "repeats must be"),
        ("--grid 5x2 --truth roh/2", "Did you mean 'rho'"),
        ("--grid 5x2 --truth 1/(rho-0.3)", "no finite value at rho=0.3"),
    ],
)
def test_bad_requests_are_refused(workbench, options, words):
    assert words in workbench(f"{COMMAND} {options}", status=2)

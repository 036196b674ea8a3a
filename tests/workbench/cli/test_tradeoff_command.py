import json

import pandas as pd
import pytest

import workbench as wb
from workbench.cli.tradeoff import tradeoff

SETTINGS = {"factor": ["rho=0.3:0.6"], "warmup": "50", "observations": "200", "workers": 1}


def test_the_command_gives_the_rows_that_python_does(tmp_path, capsys):
    out = tmp_path / "errors.csv"
    options = {"truth": "rho/(1-rho)", "repeats": 2, "out": out, "as_json": True}
    tradeoff("mm1", grid=["5x4", "9x2"], **options, **SETTINGS)
    study = wb.Study("mm1", {"rho": (0.3, 0.6)}, warmup=50, observations=200)
    expected = wb.tradeoff(
        study, [(5, 4), (9, 2)], truth=lambda rho: rho / (1 - rho), repeats=2, workers=1
    )
    pd.testing.assert_frame_equal(pd.DataFrame(json.loads(capsys.readouterr().out)), expected)
    pd.testing.assert_frame_equal(pd.read_csv(out), expected)


def test_one_repeat_is_not_passed_off_as_a_ranking(capsys):
    tradeoff("mm1", grid=["5x4", "9x2"], **SETTINGS)
    printed = capsys.readouterr().out
    assert "cannot rank" in printed and "reference" not in printed


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Name the grids"),
        ({"grid": ["5"]}, "such as 9x4"),
        ({"grid": ["5x2"], "truth": "roh/2"}, "Did you mean 'rho'"),
        ({"grid": ["5x2"], "truth": "1/(rho - 0.3)"}, "no finite value at rho=0.3"),
    ],
)
def test_bad_requests_are_refused(options, words):
    with pytest.raises(wb.InputError, match=words):
        tradeoff("mm1", **options, **SETTINGS)

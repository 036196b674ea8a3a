from pathlib import Path

import pytest

MODEL = """
import numpy as np

def desk(seed, staff: int = 3, load: float = 1.0):
    return {"wait": 12 * load / staff * np.random.default_rng(seed).gamma(100, 0.01)}
"""


@pytest.fixture
def desk(workbench):
    Path("desk.py").write_text(MODEL)
    return "desk.py:desk --workers 1"


def test_compare_takes_a_table_and_flags_and_repeats_from_its_study_file(workbench, desk):
    Path("plans.csv").write_text("scenario,staff\nnow,\nmore,4\n")
    found = workbench(f'compare {desk} plans.csv --scenario "busy: load=2" --best min --json')
    assert [one["name"] for one in found["scenarios"]] == ["now", "more", "busy"]
    change = found["scenarios"][1]["responses"]["wait"]["difference"]
    assert change["low"] < -1 < change["high"]
    assert (found["best"], found["contenders"], found["settled"]) == ("more", ["more"], True)
    assert workbench("compare out/repeat.toml --out out --workers 1 --json") == found
    assert "holds a study" in workbench("compare out/samples.csv", status=2)
    assert workbench("compare out/samples.csv --best max --out table --json")["best"] == "busy"


def test_optimize_takes_a_study_file_and_gives_the_promised_keys(workbench, desk):
    Path("least.toml").write_text(
        'model = "desk.py:desk"\nobjective = "staff"\nsubject_to = "wait <= 2.2"\nbudget = 60\n'
        "[factors]\nstaff = [2, 10]\n"
    )
    found = workbench("optimize least.toml --workers 1 --json")
    assert (found["point"], found["estimate"]) == ({"staff": 6}, 6)
    assert found["constraints"][0].keys() >= {"text", "estimate", "low", "high", "status"}
    assert found["constraints"][0]["status"] == "met" and found["replications"] <= 60
    assert found["alternatives"][0]["point"] == {"staff": 5}
    assert workbench("optimize out/repeat.toml --out out --workers 1 --json") == found


def test_optimize_takes_constraints_for_a_folder_and_leaves_it_whole(workbench, desk):
    workbench(f"run {desk} --factor load=0.5:2 --points 6 --replications 8 --metamodel poly1")
    found = workbench('optimize out --objective load --maximize --subject-to "wait <= 5" --json')
    assert 1.15 < found["point"]["load"] < 1.25 and found["replications"] == 0
    assert found["threshold"]["low"] < 1.25 < found["threshold"]["high"]
    assert "--budget is for a model" in workbench("optimize out --budget 50", status=2)
    assert "holds a study" in workbench(f"compare {desk} --factor staff=2,3", status=2)

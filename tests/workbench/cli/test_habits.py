"""Ordinary ways of writing a model, from the command line to the value."""

import shutil
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

HABITS = Path(__file__).parents[2] / "cases" / "models" / "habits.py"
GRID = "--design grid --replications 10 --metamodel poly1 --workers 1"
SIMULATOR = """
import numpy as np
from workbench.simulation import Input, Series

class Finished:
    ended, extendable = True, False
    def __init__(self, value): self.value = value
    def advance(self, observations=None, until=None):
        return {"cost": Series(np.array([self.value]), number=True)}

class Shop:
    name, responses, inputs = "shop", ("cost",), {"x": Input("x", 1.0)}
    def start(self, inputs, seed, responses=()):
        return Finished(3 * inputs.get("x", 1.0) + seed.stream("cost").normal(0, 0.01))

shop = Shop()
"""


@pytest.fixture
def workbench(workbench):
    shutil.copy(HABITS, "habits.py")
    return workbench


def sample(workbench, function, factor):
    """Run a study, and give its summary and a function that predicts from it."""
    summary = workbench(f"run {function} --factor {factor} {GRID} --json")

    def predict(at):
        found = workbench(f"predict out --at {at} --json")
        return (found[0] if isinstance(found, list) else found)["estimate"]

    return summary, predict


def test_two_numbers_are_two_responses(workbench):
    found = workbench("simulate habits.py:two_numbers --replications 400 --workers 1 --json")
    assert found["responses"]["y1"]["estimate"] == pytest.approx(10, abs=0.2)
    assert found["responses"]["y2"]["estimate"] == pytest.approx(0.8, abs=0.002)


def test_the_run_number_is_not_what_is_fitted(workbench):
    summary, predict = sample(workbench, "habits.py:id_first", "x=1:2 --points 4")
    assert list(summary["responses"]) == ["wait"]
    assert predict("x=1.5") == pytest.approx(1.5, abs=0.07)


def test_text_levels_stay_text(workbench):
    _, predict = sample(workbench, "habits.py:text_levels", "policy=1,2,3")
    assert predict("policy=2") == pytest.approx(10, abs=0.13)
    again = workbench("run out/repeat.toml --out out --workers 1 --json")
    assert again["reused"] == 30


def test_a_field_of_a_dataclass_is_a_factor(workbench):
    _, predict = sample(workbench, "habits.py:configured", "config.gap=2:6 --points 4")
    assert predict("config.gap=3") == pytest.approx(3.5, abs=0.22)
    found = workbench("simulate habits.py:configured --set config.gap=2 --replications 99 --json")
    assert found["estimate"] == pytest.approx(2.5, abs=0.12)


def test_a_scaled_seed_is_explained_with_its_mend(workbench):
    printed = " ".join(workbench("simulate habits.py:scaled_seed --replications 30").split())
    assert "reach 2**31" in printed and "% 2**32" in printed


def test_a_fixed_seed_gets_the_warning_about_the_seed(workbench):
    (note,) = workbench("simulate habits.py:fixed_seed --json")["notes"]
    assert "ignores its seed" in note and "rare" not in note


@pytest.mark.parametrize(("name", "idle"), [("nurse", True), ("nurses", False)])
def test_a_misspelt_factor_that_cannot_be_refused_gets_a_caution(workbench, name, idle):
    summary, _ = sample(workbench, "habits.py:unchecked", f"{name}=1:5 --points 4")
    said = " ".join(summary["cautions"])
    assert ("had no effect" in said) == ("names cannot be checked" in said) == idle
    printed = workbench(f"simulate habits.py:unchecked --set {name}=2")
    assert (f"never mentions '{name}'" in " ".join(printed.split())) == idle


@pytest.mark.parametrize(
    "move", ["os.chdir(HERE)\ndef f(seed, x):", "def f(seed, x):\n    os.chdir(HERE)"]
)
def test_a_model_that_prints_and_changes_folder_moves_no_output(workbench, move):
    Path("ward").mkdir()
    Path("ward/rate.txt").write_text("3")
    Path("ward/m.py").write_text(
        f"import os, random\nprint('Welcome')\nHERE = os.path.dirname(__file__)\n{move}\n"
        "    return x * float(open('rate.txt').read()) + random.gauss(0, 0.01)"
    )
    here = Path.cwd()
    assert "Welcome" not in workbench("simulate ward/m.py:f --set x=1 --workers 1")
    assert "Welcome" in workbench("replay ward/m.py:f --set x=1")
    _, predict = sample(workbench, "ward/m.py:f", "x=1:2 --points 3")
    assert Path.cwd() == here and predict("x=2") == pytest.approx(6, abs=0.02)
    assert tomllib.loads(Path("out/repeat.toml").read_text())["model"] == "../ward/m.py:f"


def test_a_simulator_object_is_named_like_a_function(workbench):
    Path("shop.py").write_text(SIMULATOR)
    _, predict = sample(workbench, "shop.py:shop", "x=1:2 --points 3")
    assert predict("x=2") == pytest.approx(6, abs=0.02)
    assert workbench("run out/repeat.toml --out out --workers 1 --json")["reused"] == 30
    assert "Shop()" in workbench("simulate shop.py:Shop", status=2)
    Path("shop.py").write_text(SIMULATOR.replace("3 *", "4 *"))
    assert "shop.py changed" in workbench("run out/repeat.toml --out out", status=2)


def test_a_named_set_of_runs_is_kept_in_the_study_file(workbench):
    sample(workbench, "habits.py:id_first", "x=1:2 --points 3")
    summary, _ = sample(workbench, "habits.py:id_first", "x=1:2 --points 3 --run-set 2")
    assert summary["reused"] == 0
    assert str(tomllib.loads(Path("out/repeat.toml").read_text())["run_set"]) == "2"
    assert workbench("run out/repeat.toml --out out --workers 1 --json")["reused"] == 30


def test_stored_runs_of_an_identifier_resume_with_a_caution(workbench):
    sample(workbench, "habits.py:id_first", "x=1:2 --points 3 --response run_number")
    # As format 1 has it, when the first number returned was the default.
    with closing(sqlite3.connect("out/runs.sqlite")) as database, database:
        change = "UPDATE sets SET facts = json_set(facts, '$.response', ?)"
        database.execute(change, ["the model's default"])
    summary, _ = sample(workbench, "habits.py:id_first", "x=1:2 --points 3")
    assert summary["reused"] == 30 and "only tells runs apart" in " ".join(summary["cautions"])


def test_an_outcome_that_never_came_is_not_put_down_to_the_seed_alone(workbench):
    Path("rare.py").write_text("import random\ndef f(seed): return random.random() < 1e-9")
    (note,) = workbench("simulate rare.py:f --json")["notes"]
    assert "too rare" in note

import inspect
import io
import json
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.main import get_command

import workbench as wb
from workbench.api.settings.study_file import RUN_KEYS, STUDY_KEYS
from workbench.cli.main import app
from workbench.cli.run import run

BOWL = """
import numpy as np

def bowl(seed, x: float = 0.0, n: int = 1, depth: float = 5.0):
    return depth + (x - 1) ** 2 + (n - 2.8) ** 2 + np.random.default_rng(seed).normal(0, 0.05)

def broken(seed, x: float = 0.0):
    return 1 / 0

def brief(run, x: float = 0.0):
    yield run.env.timeout(1)
    run.observe("wait", x)
"""
STUDY = (
    "run bowl.py:bowl --factor x=0:3 --factor n=1:5 --design grid --metamodel quadratic --workers 1"
)


@pytest.fixture(autouse=True)
def bowl(workbench):
    Path("bowl.py").write_text(BOWL)


def test_models_lists_inputs_and_responses(workbench):
    listed = {model["name"]: model for model in workbench("models --json")}
    assert listed["mm1"]["inputs"] == {"rho": 0.5, "service_rate": 1}
    assert listed["mm1"]["responses"] == ["wait", "time_in_system"]
    assert {"car-center", "auto-factory"} <= set(listed)


def test_simulate_agrees_with_theory(workbench):
    found = workbench("simulate mm1 --set rho=0.5 --replications 40 --confidence 0.999 --json")
    assert found["low"] < 1 < found["high"] and found["replications"] == 40


def test_a_study_is_saved_questioned_and_repeated(workbench):
    summary = workbench(f"{STUDY} --out out --json")
    assert (summary["replications"], summary["failed"]) == (250, 0)
    assert summary == json.loads(Path("out/summary.json").read_text())
    assert len(pd.read_csv("out/samples.csv")) == 250

    (row,) = workbench("predict out --at x=2 --at n=3 --confidence 0.999 --json")
    assert (row["x"], row["n"]) == (2, 3) and row["low"] < 6.04 < row["high"]
    Path("points.csv").write_text("N;X\n3;2,0\n1;0,5\n")
    first, _ = workbench("predict out points.csv --confidence 0.999 --json")
    assert first == pytest.approx(row, rel=1e-9)  # Rounding depends on the size of the batch.

    best = workbench("optimize out --confirm 5 --workers 1 --json")
    assert best["point"] == {"x": pytest.approx(1, abs=0.02), "n": 3}
    assert best["confirmation"]["estimate"] == pytest.approx(5.04, abs=4 * 0.05 / 5**0.5)

    # Var (x-1)^2 = 1.2 for x uniform on 0..3; Var (n-2.8)^2 = 3.12 for n in 1..5.
    shares = workbench("sensitivity out --json")
    assert shares["first_order"]["x"]["estimate"] == pytest.approx(1.2 / 4.32, abs=0.02)

    namespace = {}
    exec(workbench("export out python"), namespace)
    assert namespace["predict"](x=2, n=3) == pytest.approx(row["estimate"])

    workbench("run out/repeat.toml --out again --workers 1")
    assert Path("again/samples.csv").read_bytes() == Path("out/samples.csv").read_bytes()
    refit = workbench("fit out/samples.csv --response y --metamodel quadratic --json")
    assert refit["sse"] == pytest.approx(summary["sse"])


def test_design_fit_and_suggest_go_round(workbench):
    runs = pd.read_csv(
        io.StringIO(workbench("design grid --factor x=0:4 --points 5 --replications 3"))
    )
    assert runs["x"].tolist() == np.repeat(range(5), 3).tolist()
    runs["y"] = 1 + 2 * runs["x"] + np.random.default_rng(0).normal(0, 0.1, 15)
    runs.to_csv("runs.csv", index=False)
    fitted = workbench("fit runs.csv --response y --metamodel a+b*x --weights none --json")
    assert fitted["parameters"]["b"]["estimate"] == pytest.approx(np.polyfit(runs.x, runs.y, 1)[0])
    following = workbench("suggest runs.csv --factor x=0:8 --budget 6 --json")
    assert len(following) == 6 and max(row["x"] for row in following) > 4


def test_new_writes_a_study_that_runs_from_anywhere(workbench):
    workbench("new studies/my-clinic")
    flags = "--design grid --points 4 --budget 8 --warmup 20 --observations 100 --workers 1"
    assert workbench(f"run studies/my-clinic.toml {flags} --metamodel linear --json")["points"] == 4
    assert Path("studies/my-clinic-out/report.html").is_file()
    assert "exists already" in workbench("new studies/my-clinic", status=2)


def test_flags_study_files_and_python_use_the_same_names():
    flags = set(inspect.signature(run).parameters) - {"as_json"}
    repeated = {"factor": "factors", "option": "options"}
    assert {repeated.get(flag, flag) for flag in flags} == {*STUDY_KEYS, *RUN_KEYS}
    assert set(STUDY_KEYS) == {field.name for field in fields(wb.Study) if field.init}
    assert set(RUN_KEYS) <= set(inspect.signature(wb.Study.run).parameters)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("run mm2 --factor rho=0:1", 2, "auto-factory, call-centre, car-center"),
        ("run mm1 --factor roh=0.1:0.9", 2, "rho, service_rate"),
        ("run mm1 --factor rho=0.1:0.9 --response delay", 2, "time_in_system"),
        ("run mm1 --factor rho=0.9:0.1", 2, "reversed"),
        ("run mm1 --factor rho=0.5:0.5", 2, "empty"),
        ("run mm1 --factor rho", 2, "LOW:HIGH"),
        ("run mm1", 2, "at least one factor"),
        ("run mm1 --factor rho=0.1:0.9 --budget 0", 2, "budget"),
        ("run mm1 --factor rho=0.1:0.9 --precision 5", 2, "0.05 for 5%"),
        ("run mm1 --factor rho=0.1:0.9 --confidence 95", 2, "between 0 and 1"),
        ("run mm1 --factor rho=0.1:0.9 --design grdi", 2, "'grid'"),
        ("run mm1 --factor rho=0.1:0.9 --metamodel krigging", 2, "'kriging'"),
        ("run mm1 --factor rho=0.1:0.9 --design grid --points 10000000", 2, "limit"),
        ("run mm1 --factor rho=0.1:0.9 --out bowl.py", 2, "not a folder"),
        ("run bowl.py --factor x=0:1", 2, "bowl.py:bowl"),
        ("run bowl.py:cup --factor x=0:1", 2, "bowl, broken"),
        ("run bowl.py:bowl --factor x=0:1 --engine compiled", 2, "no Network"),
        ("run bowl.py:bowl --factor x=0:1 --points 3 --metamodel poly5 --workers 1", 2, "points"),
        ("run bowl.py:broken --factor x=0:1 --workers 1", 1, "return 1 / 0"),
        ("simulate bowl.py:brief --workers 1", 1, "--until"),
        ("simulate mm1 --set rho=high", 2, "takes a number"),
        ("predict nowhere --at x=1", 2, "Cannot read"),
        ("fit nothing.csv --response y", 2, "Cannot read"),
        ("reproduce linear", 2, "nonlinear"),
    ],
)
def test_bad_input_gets_one_message_and_its_status(workbench, line, status, message):
    said = workbench(line, status)
    assert message in said and said.count("Error: ") >= 1 and "Traceback" not in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('model = "mm1"\nbugdet = 5', "Did you mean 'budget'"),
        ('model = "mm1"\nbudget = "lots"', "takes a whole number"),
        ('model = "mm1"\n[factors]\nrho = [0.1, 0.9]\nbudget = 5', "above the first table"),
        ("model = mm1", "line 1"),
        ("budget = 5", "names no model"),
        ("version = 2", "Upgrade"),
    ],
)
def test_a_bad_study_file_is_explained(workbench, text, message):
    Path("study.toml").write_text(text)
    assert message in workbench("run study.toml", status=2)


def test_someone_elses_files_are_left_alone(workbench):
    Path("out/figures").mkdir(parents=True)
    for name in ("report.html", "figures/y-fit.png"):
        Path("out", name).write_text("mine")
    line = "run bowl.py:bowl --factor x=0:3 --design grid --metamodel quadratic --workers 1"
    assert "did not write" in workbench(line, status=2)
    assert not Path("out/runs.sqlite").exists()
    Path("out/report.html").rename("out/notes.html")
    workbench(line)
    assert Path("out/figures/y-fit.png").read_text() == Path("out/notes.html").read_text() == "mine"
    assert "own data" in workbench("fit out/samples.csv --response y --out out", status=2)


def test_what_a_model_prints_stays_out_of_json():
    Path("chatty.py").write_text(
        "import os, random\nprint('loading')\n"
        "def chatty(seed):\n    print('hello'); os.write(1, b'from C'); return random.random()\n"
    )
    command = [sys.executable, "-m", "workbench", "simulate", "chatty.py:chatty", "--json"]
    assert json.loads(subprocess.check_output(command))["replications"] == 10


@pytest.mark.parametrize("command", ["", *get_command(app).commands])
def test_help_shows_no_value_after_a_switch(workbench, command):
    assert "bool" not in workbench(f"{command} --help").lower()

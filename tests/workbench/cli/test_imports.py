"""A command imports no heavy library that it can do without."""

import subprocess
import sys

import pytest

MODEL = """
import math, random

def wave(seed, x: float = 0.5):
    return math.exp(2 * x) + math.sin(6 * x) + random.Random(seed).gauss(0, 0.2)
"""
NEVER = {"pandas", "numba", "statsmodels", "scipy.stats"}


def imported(line, folder=None):
    command = [sys.executable, "-X", "importtime", "-m", "workbench", *line.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    modules = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "workbench.cli.main" in modules
    # A package that is imported by name is not listed, but its modules are.
    return {".".join(name.split(".")[:depth]) for name in modules for depth in (1, 2)}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "model.py").write_text(MODEL)
    return folder, imported("run model.py:wave --factor x=0:1 --budget 80", folder)


def test_help():
    assert not imported("--help") & {*NEVER, "numpy", "scipy", "matplotlib", "simpy"}


def test_a_study_of_one_factor(study):
    _, modules = study
    assert not modules & NEVER


def test_predict(study):
    folder, _ = study
    unneeded = {
        *NEVER,
        "matplotlib",
        "jinja2",
        "simpy",
        "loky",
        "rich",
        "scipy.optimize",
        "scipy.spatial",
        "numpy.f2py",
    }
    assert not imported("predict out --at x=0.3", folder) & unneeded

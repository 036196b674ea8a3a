"""The package as users get it: from a wheel or a git URL, and by the README's first command."""

import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OWN_MODELS = """
import random
def shop(seed, staff: float = 1.0):
    return 10 / staff + random.Random(seed).gauss(0, 0.1)
"""
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout"),
    pytest.mark.skipif(
        sys.platform == "win32", reason="the README's commands are for a POSIX shell"
    ),
]


def call(*command, cwd):
    return subprocess.check_output(command, cwd=cwd, text=True)


def test_each_way_of_installing_runs_the_main_job(tmp_path):
    clone, work = tmp_path / "clone", tmp_path / "work"
    call("git", "clone", "--quiet", str(ROOT), str(clone), cwd=tmp_path)
    first = re.search(r"```sh\n(.*?)```", (clone / "README.md").read_text("utf-8"), re.DOTALL)[1]
    call("bash", "-ec", first.replace("python3", sys.executable), cwd=clone)
    assert json.loads((clone / "out/summary.json").read_text())["replications"] == 200

    tools = clone / ".venv/bin"
    call(tools / "pip", "wheel", "--quiet", "--no-deps", ".", cwd=clone)
    (wheel,) = clone.glob("*.whl")
    installed = {
        name.split("/")[0] for name in zipfile.ZipFile(wheel).namelist() if "-" not in name
    }
    assert installed == {"workbench", "workbench_models", "workbench_experiments"}

    work.mkdir()
    (work / "models.py").write_text(OWN_MODELS)
    for number, source in enumerate((wheel, f"git+{clone.as_uri()}")):
        call(tools / "pip", "uninstall", "--quiet", "--yes", "metamodel-workbench", cwd=work)
        call(tools / "pip", "install", "--quiet", source, cwd=work)
        for model, factor in (("models.py:shop", "staff=1:5"), ("mm1", "rho=0.2:0.7")):
            flags = [
                "--factor",
                factor,
                "--budget",
                "40",
                "--out",
                f"{factor[0]}{number}",
                "--json",
            ]
            summary = json.loads(call(tools / "workbench", "run", model, *flags, cwd=work))
            assert (summary["replications"], summary["failed"]) == (40, 0)
        shop = ["models.py:shop", "--json", "--factor"]
        compared = call(
            tools / "workbench",
            "compare",
            *shop,
            "staff=1,2",
            "--best",
            "min",
            "--out",
            f"c{number}",
            cwd=work,
        )
        assert json.loads(compared)["best"] == "staff=2"
        target = ["--objective", "staff", "--subject-to", "y <= 3", "--out", f"o{number}"]
        chosen = call(tools / "workbench", "optimize", *shop, "staff=1:6:int", *target, cwd=work)
        assert json.loads(chosen)["point"] == {"staff": 4}

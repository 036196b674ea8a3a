"""Every code block of the README and the manual is run, and so is every lesson.

A page's blocks run in order in one empty folder, and its Python blocks share a namespace. A
block with a title is written to that file. The README's two set-up commands build an environment
of their own, so test_install.py and .ci/run run those.
"""

import json
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)
PLAYER = """
import json, pathlib, subprocess, sys
def play():
    for language, title, code in json.load(sys.stdin):
        if title:
            pathlib.Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, "<the page>", "exec"), globals())
        else:
            subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True)
play()
"""


def blocks(page):
    found = FENCE.findall(page.read_text(encoding="utf-8"))
    return [b for b in found if (b[1] or b[0] in ("python", "sh")) and "-m venv" not in b[2]]


def name(path):
    return path.relative_to(ROOT).as_posix()


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name)
def test_the_code_on_a_page_runs(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    played = subprocess.run(
        [sys.executable, "-c", PLAYER],
        input=json.dumps(blocks(page)),
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert played.returncode == 0, played.stderr


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_page_has_no_dead_link_and_no_code_that_escapes_the_run(page):
    text = page.read_text(encoding="utf-8")
    for language, title, _ in FENCE.findall(text):
        assert title or language in ("python", "sh", "text", "math")
    for target in re.findall(r"\]\((?!https?:)([^)#\s]+)", FENCE.sub("", text)):
        assert (page.parent / target).exists(), target


@pytest.mark.slow
@pytest.mark.parametrize("lesson", sorted((ROOT / "examples").glob("*.ipynb")), ids=name)
def test_a_lesson_runs_and_draws(lesson, tmp_path, monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(lesson, as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)


def test_the_reference_of_settings_is_that_of_their_definitions():
    tool = runpy.run_path(str(ROOT / "tools/settings_reference.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["current"]()

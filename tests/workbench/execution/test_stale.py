"""Runs made from different versions of a file are never mixed."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import textwrap
from contextlib import closing
from pathlib import Path

import pytest

from workbench.data.errors import InputError, WorkbenchWarning
from workbench.data.request import Request
from workbench.execution.job import Job
from workbench.execution.runner import Runner
from workbench.simulation.loading.models import load_model

pytestmark = pytest.mark.filterwarnings("error::workbench.data.errors.WorkbenchWarning")

READERS = {
    "on import": "RATE = float(open('rate.txt').read())\ndef model(seed, x): return RATE",
    "in each run": "def model(seed, x): return float(open('rate.txt').read())",
    "for updating": "def model(seed, x): return float(open('rate.txt', 'r+').read())",
    "by NumPy": "import numpy\ndef model(seed, x): return float(numpy.loadtxt('rate.txt'))",
    "beside the model": """
        import functools, pathlib
        @functools.cache
        def rate(): return float(pathlib.Path(__file__).with_name('rate.txt').read_text())
        def model(seed, x): return rate()
    """,
}
IMPORTERS = {
    "sys.path in the function": """
        def model(seed, x):
            import sys
            sys.path.append('lib')
            import far_helper
            return far_helper.RATE
    """,
    "sys.path on import": """
        import sys
        sys.path.insert(0, 'lib')
        def model(seed, x):
            from far_helper import RATE
            return RATE
    """,
    "import_module": """
        import importlib, sys
        def model(seed, x):
            sys.path.append('.')
            return importlib.import_module('lib.far_helper').RATE
    """,
    "spec_from_file_location": """
        import importlib.util
        def model(seed, x):
            spec = importlib.util.spec_from_file_location('far', 'lib/far_helper.py')
            spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
            return module.RATE
    """,
}


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "project" / "lib").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setattr(sys, "path", sys.path[:])
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    Path("rate.txt").write_text("1")
    Path("lib/far_helper.py").write_text("RATE = 1")


def define(text, where="file"):
    """A model in a file, which runs in a worker, or one from a notebook, which runs here."""
    if where == "file":
        Path("model.py").write_text(textwrap.dedent(text))
        return "model.py:model"
    exec(compile(textwrap.dedent(text), "<cell>", "exec"), cell := {"__name__": "__main__"})
    return cell["model"]


def study(model, count=3, between=None, **options):
    """The distinct results of two rounds, and how many runs the store had."""
    options = {"workers": 1, "store": Path("out/runs.sqlite")} | options
    with Runner(Job(load_model(model)), **options) as runner:
        first = runner.run([Request((), count)], lambda _: {"x": 0})
        if between:
            between()
        second = runner.run([Request((), count)], lambda _: {"x": 1})
    return {value for one in first + second for value in one.values[:, 0]}, runner.reused


def edit(name, text):
    """Keep the size and the time, as an edit within one second does for Python's bytecode."""
    before = Path(name).stat()
    Path(name).write_text(text)
    os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))


def check_cycle(model, name, old, new):
    assert study(model) == ({1}, 0)
    edit(name, new)
    with pytest.raises(InputError, match=f"{Path(name).name} changed"):
        study(model, count=5)
    assert study(model, new_runs=True) == ({2}, 0)
    assert study(model, count=4, new_runs=True) == ({2}, 6)
    edit(name, old)
    assert study(model) == ({1}, 6)


@pytest.mark.parametrize("how", READERS)
def test_a_changed_data_file_is_refused_and_each_version_keeps_its_runs(how):
    check_cycle(define(READERS[how]), "rate.txt", "1", "2")


def test_a_data_file_is_watched_in_this_process_too():
    check_cycle(define(READERS["in each run"], "notebook"), "rate.txt", "1", "2")


@pytest.mark.parametrize("where", ["file", "notebook"])
@pytest.mark.parametrize("how", IMPORTERS)
def test_a_helper_that_only_a_run_reveals_is_watched(how, where):
    check_cycle(define(IMPORTERS[how], where), "lib/far_helper.py", "RATE = 1", "RATE = 2")


def test_a_helper_that_was_loaded_before_it_is_imported_by_name_is_watched(monkeypatch):
    monkeypatch.syspath_prepend("lib")
    monkeypatch.setitem(sys.modules, "far_helper", None)
    del sys.modules["far_helper"]
    model = define("def model(seed, x): return __import__('far_helper').RATE", "notebook")
    assert model(0, 0) == 1 and study(model) == ({1}, 0)
    edit("lib/far_helper.py", "RATE = 2")
    with pytest.raises(InputError, match=r"far_helper\.py changed"):
        study(model)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_helper_saved_during_the_study_is_still_checked(workers):
    model = define(IMPORTERS["sys.path on import"], "notebook")
    found = study(model, between=lambda: edit("lib/far_helper.py", "RATE = 2"), workers=workers)
    assert found == ({1}, 0)
    with pytest.raises(InputError, match=r"the source of far_helper\.py changed"):
        study(model, count=5)


def test_a_source_that_an_old_store_lost_track_of_is_checked_again():
    model = define(IMPORTERS["sys.path on import"], "notebook")
    study(model)
    with closing(sqlite3.connect("out/runs.sqlite")) as database, database:
        facts = json.loads(database.execute("SELECT facts FROM sets").fetchone()[0])
        facts["the source of far_helper.py"] = None
        database.execute("UPDATE sets SET facts = ?", [json.dumps(facts)])
        database.execute("DELETE FROM files")
    with pytest.warns(WorkbenchWarning, match="lost track"):
        assert study(model) == ({1}, 6)
    edit("lib/far_helper.py", "RATE = 2")
    with pytest.raises(InputError, match="changed"):
        study(model)


@pytest.mark.parametrize(("where", "workers"), [("file", 2), ("notebook", 1)])
def test_a_data_file_saved_during_the_study_stops_it_and_spoils_no_run(where, workers):
    model = define(READERS["in each run"], where)
    with pytest.raises(InputError, match=r"rate\.txt is no longer"):
        study(model, count=20, between=lambda: edit("rate.txt", "2"), workers=workers)
    edit("rate.txt", "1")
    assert study(model, count=20) == ({1}, 20)


def test_saving_a_file_unchanged_is_no_change():
    model = define(READERS["in each run"])
    assert study(model, between=lambda: Path("rate.txt").write_text("1")) == ({1}, 0)
    assert study(model) == ({1}, 6)


@pytest.mark.parametrize("how", ["in each run", "beside the model"])
def test_a_copied_project_is_checked_against_its_own_files(how, monkeypatch):
    model = define(READERS[how])
    study(model)
    monkeypatch.chdir(shutil.copytree(".", "../copy"))
    edit("../project/rate.txt", "3")
    assert study(model, count=4) == ({1}, 6)
    edit("rate.txt", "2")
    with pytest.raises(InputError, match=r"the file rate\.txt changed"):
        study(model)


def test_a_file_that_the_model_did_without_counts_once_it_is_there():
    model = define("""
        def model(seed, x):
            try:
                return float(open('override.txt').read())
            except FileNotFoundError:
                return 1
    """)
    study(model)
    Path("override.txt").write_text("2")
    with pytest.raises(InputError, match=r"override\.txt is new"):
        study(model)


def test_a_file_whose_lack_failed_some_runs_may_be_supplied():
    model = define("def model(seed, x): return float(open(['rate.txt', 'more.txt'][x]).read())")
    study(model)
    Path("more.txt").write_text("2")
    assert study(model) == ({1, 2}, 3)


@pytest.mark.parametrize("where", ["file", "notebook"])
def test_what_a_model_or_its_program_writes_is_not_data(where):
    text = """
        import importlib.metadata, os, pathlib, subprocess, sys, tempfile
        def model(seed, x):
            sys.path.append('none.zip')
            importlib.metadata.version('numpy'), list(importlib.metadata.distributions(name='no'))
            tally = pathlib.Path('rate.txt')
            tally.write_text(tally.read_text() + '0')
            pathlib.Path('in.txt').write_text(str(seed))
            subprocess.run(f'cp in.txt out.txt; cp in.txt {seed}.out', shell=True, check=True)
            with tempfile.TemporaryDirectory() as folder:
                os.mkdir(f'{folder}/{seed}')
            return float(open('out.txt').read() == open(f'{seed}.out').read() == str(seed))
    """
    model = define(text, where)
    assert study(model) == ({1}, 0)
    assert study(model, count=4) == ({1}, 6)
    with closing(sqlite3.connect("out/runs.sqlite")) as database:
        assert database.execute("SELECT name FROM files").fetchall() == []


def test_a_script_that_is_quoted_in_a_traceback_is_not_data():
    Path("script.py").write_text("def model(seed, x): return 1 / x\n")
    code = compile(Path("script.py").read_text(), str(Path("script.py").absolute()), "exec")
    exec(code, script := {"__name__": "__main__"})
    study(script["model"])
    Path("script.py").write_text("def model(seed, x): return 1 / x\nBUDGET = 9\n")
    assert study(script["model"]) == ({1}, 6)


def test_a_named_set_starts_afresh_resumes_and_keeps_the_old(monkeypatch):
    model = define("import os\ndef model(seed, x): return float(os.environ['RATE'])")
    monkeypatch.setenv("RATE", "1")
    study(model)
    monkeypatch.setenv("RATE", "2")
    assert study(model, run_set="march") == ({2}, 0)
    assert study(model, run_set="march") == ({2}, 6)
    with pytest.warns(WorkbenchWarning, match="add --run-set march"):
        assert study(model) == ({1}, 6)


@pytest.mark.parametrize("stored_as", ["transient", "error"])
def test_the_failure_of_an_external_program_is_tried_again(stored_as):
    def model(seed, x):
        subprocess.run(["test", "-e", "licence" if x else "."], check=True)
        return 1 + x

    assert study(model) == ({1}, 0)
    with closing(sqlite3.connect("out/runs.sqlite")) as database, database:
        assert database.execute("SELECT DISTINCT kind FROM failures").fetchall() == [("transient",)]
        database.execute("UPDATE failures SET kind = ?", [stored_as])
    Path("licence").touch()
    assert study(model) == ({1, 2}, 3)

import shutil
import sqlite3
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from workbench.data.errors import InputError, WorkbenchError
from workbench.data.request import Request
from workbench.execution.job import Job
from workbench.execution.runner import Runner
from workbench.execution.store import database as store_module
from workbench.simulation.loading.models import load_model

MODEL = """
    import random
    import helper

    def model(seed, x, beds=1):
        return {"wait": x * helper.RATE + random.random(), "cost": beds}
"""
FIRST_FORMAT = Path(__file__).with_name("format_1")


@pytest.fixture
def store(tmp_path):
    return tmp_path / "out" / "runs.sqlite"


def plain(seed, x):
    return x + seed


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def test_a_larger_study_runs_only_what_is_new(run, outcome, store):
    calls = []

    def model(seed, x):
        calls.append(seed)
        return 1 / (seed % 4)

    run(model, xs=[1, 2], count=70, store=store)
    larger = outcome(model, xs=[3, 2.0, 1], count=100, store=store)
    assert (run.runner.reused, len(calls), len(set(calls))) == (140, 300, 300)
    assert larger == outcome(model, xs=[3, 2.0, 1], count=100)
    assert [path.name for path in store.parent.iterdir()] == ["runs.sqlite"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"job": {"seed": 1}}, "seed was 0 and is now 1"),
        ({"job": {"crn": True}}, "common random numbers was False and is now True"),
        ({"job": {"fixed": {"beds": 2}}}, "fixed input beds was not there and is now 2"),
        ({"job": {"responses": ("cost",)}}, "response was wait and is now cost"),
        ({"settings": {"warmup": 5}}, "setting warmup was 'auto' and is now 5"),
    ],
)
def test_a_changed_study_is_refused_and_told_why(run, model_file, store, change, message):
    model = load_model(model_file(MODEL, helper="RATE = 1")).function
    run(partial(model), store=store)
    with pytest.raises(InputError, match=f"(?s)because:\n  - {message}\nUndo.*--out.*--new-runs"):
        run(partial(model), store=store, **change)


def test_new_runs_stand_beside_the_old_and_going_back_finds_them(run, outcome, model_file, store):
    old = outcome(model_file(MODEL, helper="RATE = 1"), store=store)
    with pytest.raises(InputError, match=r"because:\n  - the source of helper.py changed\nUndo"):
        run(model_file(MODEL, helper="RATE = 2"), store=store)
    for reused in (0, 8):
        assert outcome(model_file(MODEL, helper="RATE = 2"), store=store, new_runs=True) != old
        assert run.runner.reused == reused
    model = model_file(MODEL, helper="RATE = 1", unrelated="")
    assert outcome(model, store=store, job={"responses": ("wait",)}) == old
    assert run.runner.reused == 8


def test_a_tally_that_the_model_keeps_does_not_hide_a_change_to_its_class(run, store):
    text = """
patients = []
class Patient:
    def stay(self):
        return 1
def model(seed, x):
    patients.append(Patient())
    return patients[-1].stay()
"""
    exec(text, cell := {"__name__": "__main__"})
    for reused in (0, 8):
        run(cell["model"], store=store)
        assert run.runner.reused == reused
    exec(text.replace("return 1", "return 2"), cell := {"__name__": "__main__"})
    with pytest.raises(InputError, match=r"the code of Patient\.stay changed"):
        run(cell["model"], store=store)


def test_a_moved_folder_resumes(run, model_file, store, tmp_path):
    run(model_file(MODEL, helper="RATE = 1"), store=store)
    moved = (tmp_path / "my models").rename(tmp_path / "elsewhere")
    run(f"{moved / 'model.py'}:model", store=store)
    assert run.runner.reused == 8


def test_a_model_that_never_worked_may_be_mended(run, model_file, store):
    with pytest.raises(WorkbenchError, match="AttributeError"):
        run(model_file(MODEL, helper=""), store=store)
    assert not run(model_file(MODEL, helper="RATE = 1"), store=store)[0].failures


def test_failures_of_the_machine_are_tried_again(run, store, tmp_path):
    def model(seed, x):
        return float((tmp_path / "data").read_text()) if x == 2 else x

    assert len(run(model, store=store)[1].failures) == 4
    (tmp_path / "data").write_text("5")
    assert run(model, store=store)[1].values.tolist() == [[5]] * 4


def test_a_timeout_is_tried_again_only_with_more_time(run, store):
    def model(seed, x):
        time.sleep(1.2 * (x == 2))
        return x

    for timeout, reused, failed in [(0.6, 0, 1), (0.6, 2, 1), (60, 1, 0), (0.6, 2, 0)]:
        deliveries = run(model, count=1, store=store, timeout=timeout)
        assert (run.runner.reused, len(deliveries[1].failures)) == (reused, failed)


def test_a_replication_takes_about_eight_bytes(run, store, monkeypatch):
    # Rows hold as many replications as finish in a set time, and small rows leave gaps in pages.
    monkeypatch.setattr("workbench.execution.workers.backends.InProcess.seconds", 60)
    run(plain, count=10_000, store=store)
    assert store.stat().st_size < 50_000 + 10 * 20_000


def test_a_store_of_format_1_still_opens(store):
    shutil.copytree(FIRST_FORMAT, store.parent)
    job = Job(load_model(f"{store.parent / 'model.py'}:model"), seed=3)
    with Runner(job, store=store) as runner:
        good, bad = runner.run(
            [Request((1.5,), 3), Request((0,), 2)], lambda point: {"x": point[0]}
        )
    assert (runner.reused, runner.responses) == (5, ("y",))
    assert np.array_equal(good.values, [[2.0]] * 3)
    assert ["ZeroDivisionError" in failure.message for failure in bad.failures] == [True, True]


def foreign(path):
    path.unlink()
    sql(path, "CREATE TABLE patients (name)")


def overwrite_a_page(path):
    with path.open("r+b") as file:
        file.seek(4096 * 2)
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (foreign, "another program's database"),
        (lambda path: sql(path, "PRAGMA user_version = 3"), "format version 3.*Upgrade"),
        (lambda path: path.write_text("my notes " * 100), "not a run store"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (overwrite_a_page, "damaged"),
        (lambda path: sql(path, "UPDATE runs SET results = zeroblob(length(results))"), "checksum"),
        (lambda path: sql(path, "UPDATE sets SET facts = '{'"), "damaged"),
        (lambda path: sql(path, "DROP TABLE failures"), "damaged"),
    ],
)
def test_a_file_that_is_no_sound_store_is_refused_and_left_alone(run, store, spoil, message):
    run(plain, store=store)
    spoil(store)
    before = store.read_bytes()
    with pytest.raises(WorkbenchError, match=message):
        run(plain, store=store)
    assert store.read_bytes() == before


def test_a_store_in_use_is_refused(run, store, monkeypatch):
    monkeypatch.setattr(store_module, "WAIT_SECONDS", 0)
    with (
        Runner(Job(load_model(plain)), store=store),
        pytest.raises(WorkbenchError, match="in use by another study"),
    ):
        run(plain, store=store)
    assert len(run(plain, store=store)) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_is_explained_and_loses_nothing_saved(run, outcome, store):
    import resource

    run(plain, count=5, store=store)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(WorkbenchError, match=r"Cannot write.*free some space"):
        try:
            resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, limits[1]))
            run(plain, count=20_000, store=store)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    resumed = outcome(plain, count=20, store=store)
    assert run.runner.reused >= 10
    assert resumed == outcome(plain, count=20)

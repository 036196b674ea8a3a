"""Models reach workers that cannot see the files they came from."""

import importlib
import shutil
import subprocess
import sys

import pytest

from workbench.data.errors import InputError
from workbench.simulation.loading.models import load_model

SETTINGS = """
    nurses = 1
    class g:
        beds = 1
    def capacity():
        return nurses * g.beds
"""
WARD = """
    import ward_settings

    def model(seed, x):
        import ward_extras
        ward_settings.nurses = x
        return ward_settings.capacity() + ward_extras.SPARE
"""


@pytest.fixture
def folder(tmp_path, model_file):
    model_file(WARD, ward_settings=SETTINGS, ward_extras="SPARE = 0.5", ward=WARD)
    yield tmp_path / "my models"
    for name in ("ward", "ward_settings", "ward_extras"):
        sys.modules.pop(name, None)


def values(deliveries):
    assert not any(delivery.failures for delivery in deliveries)
    return [delivery.values[0, 0] for delivery in deliveries]


def test_a_file_and_its_neighbours_travel_as_source(run, folder):
    model = load_model(f"{folder / 'model.py'}:model")
    shutil.rmtree(folder)
    assert values(run(model, workers=2)) == [1.5, 2.5]


@pytest.mark.parametrize(
    "ending",
    [
        "@functools.cache\ndef model(seed, x): return wait(seed, x)",
        "model = contextlib.contextmanager(lambda: (yield))()(wait)",
        "model = functools.partial(wait)",
        "model = Ward()",
        "model = Ward().__call__",
    ],
)
def test_any_callable_in_a_file_is_sent_and_watched(run, model_file, tmp_path, ending):
    text = "import contextlib, functools\nfrom ward import Ward, wait\n" + ending
    ward = """
        def wait(seed, x):
            return x * 2
        class Ward:
            def __call__(self, seed, x):
                return wait(seed, x)
    """
    assert values(run(model_file(text, ward=ward), store=tmp_path / "runs.sqlite")) == [2, 4]
    with pytest.raises(InputError, match=r"ward\.py changed"):
        run(model_file(text, ward=ward.replace("2", "3")), store=tmp_path / "runs.sqlite")


def test_a_model_outlives_the_loading_of_its_changed_file(run, folder):
    old = load_model(f"{folder / 'model.py'}:model")
    (folder / "ward_extras.py").write_text("SPARE = 0.25")
    new = load_model(f"{folder / 'model.py'}:model")
    for workers in (1, 2):
        assert values(run(old, workers=workers)) == [1.5, 2.5]
        assert values(run(new, workers=workers)) == [1.25, 2.25]


def test_an_imported_module_travels_as_it_is_in_memory(run, folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    ward = importlib.import_module("ward")
    ward.ward_settings.g.beds = 10
    (folder / "ward.py").unlink()
    (folder / "ward_settings.py").unlink()
    assert values(run(ward.model, workers=2)) == values(run(ward.model)) == [10.5, 20.5]


def test_a_module_that_cannot_be_copied_is_imported_instead(run, folder, monkeypatch):
    with (folder / "ward_settings.py").open("a") as file:
        file.write("import threading\nLOCK = threading.Lock()\n")
    monkeypatch.syspath_prepend(folder)
    assert values(run(importlib.import_module("ward").model, workers=2)) == [1.5, 2.5]


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_resumes_with_a_larger_budget(folder):
    script = """
import sys
import ward_settings
import workbench as wb

class Clinic:
    def wait(self, x):
        return x * ward_settings.capacity()

def model(seed, x):
    with open("calls", "a") as calls:
        calls.write(".")
    return Clinic().wait(x) + seed % 5

study = wb.Study(model, factors={"x": (0, 1)}, design="grid", points=2, replications=COUNT)
print(study.sample(workers=2, out="out").spent)
"""
    for count in (3, 5):
        (folder / "script.py").write_text("\n" * count + script.replace("COUNT", str(count)))
        done = subprocess.run(
            [sys.executable, "script.py"], cwd=folder, capture_output=True, text=True
        )
        assert (done.stdout, done.stderr) == (f"{2 * count}\n", "")
        assert len((folder / "calls").read_text()) == 2 * count


@pytest.mark.slow
def test_a_model_defined_in_a_notebook_runs_in_workers(tmp_path):
    from nbclient import NotebookClient
    from nbformat.v4 import new_code_cell, new_notebook

    cells = [
        "import random, workbench as wb\nRATE = 2",
        "def model(seed, x):\n    print('noise')\n    return random.expovariate(RATE) + x",
        "study = wb.Study(model, factors={'x': (0, 1)}, design='grid', points=3, replications=4)",
        "a, b = study.sample(workers=1), study.sample(workers=2, out='out')",
        "print(a.values.tolist() == b.values.tolist(), len(b.values))",
    ]
    notebook = new_notebook(cells=[new_code_cell(cell) for cell in cells])
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert [output.text for cell in notebook.cells for output in cell.outputs] == ["True 12\n"]

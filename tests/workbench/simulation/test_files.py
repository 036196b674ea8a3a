import os
import pickle
import sys
from pathlib import Path

import pytest

from workbench.data.errors import InputError
from workbench.simulation.loading.files import at_home, load_object, snapshot_of


def write(folder, **files):
    for name, text in files.items():
        path = folder / f"{name.replace('_in_', '/')}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return folder / f"{next(iter(files))}.py"


def test_two_folders_keep_their_own_neighbours(tmp_path):
    model = "import helper\ndef f(): return helper.VALUE"
    one = load_object(write(tmp_path / "a", model=model, helper="VALUE = 1"), "f")
    two = load_object(write(tmp_path / "b", model=model, helper="VALUE = 2"), "f")
    assert (one(), two()) == (1, 2)


def test_a_change_within_the_same_second_is_loaded(tmp_path):
    path = write(tmp_path, model="from helper import VALUE", helper="VALUE = 1")
    assert load_object(path, "VALUE") == 1
    before = (tmp_path / "helper.py").stat()
    write(tmp_path, helper="VALUE = 2")
    os.utime(tmp_path / "helper.py", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert load_object(path, "VALUE") == 2


@pytest.mark.parametrize("name", ["queue", "simpy"])
def test_a_file_named_after_an_installed_module_hides_nothing(tmp_path, name):
    path = write(tmp_path, **{name: f"import {name}\nFOUND = {name}.__file__"})
    assert load_object(path, "FOUND") == sys.modules[name].__file__ != str(path)


def test_the_main_block_is_not_run_and_dataclasses_work(tmp_path):
    text = (
        "from __future__ import annotations\nfrom dataclasses import dataclass\n"
        "@dataclass\nclass Ward:\n    beds: int = 3\n"
        "if __name__ == '__main__':\n    raise SystemExit"
    )
    assert load_object(write(tmp_path, model=text), "Ward")().beds == 3


def test_a_snapshot_holds_all_that_the_file_imports_and_nothing_else(tmp_path):
    path = write(
        tmp_path,
        model=(
            "import importlib, pathlib, sys\nfrom parts import door\n"
            "importlib.import_module('by_name')\n"
            "sys.path.insert(0, str(pathlib.Path(__file__).parent / 'lib'))\nimport far\n"
            "del sys.path[0]\n"
            "def f():\n    import late\n    return late.VALUE + door.VALUE"
        ),
        parts_in_door="from .hinge import VALUE",
        parts_in_hinge="VALUE = 1",
        lib_in_far="",
        by_name="",
        late="VALUE = 2",
        unrelated="",
    )
    function = load_object(path, "f")
    names = set(pickle.loads(pickle.dumps(snapshot_of(function))).sources) - {function.__module__}
    assert names == {"parts", "parts.door", "parts.hinge", "by_name", "far", "late"}
    write(tmp_path, late="VALUE = 100")
    with at_home(function):
        assert function() == 3
    assert "late" not in sys.modules


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"model": "x = 1\ndef f(:\n"}, r"model.py, line 2: SyntaxError.*\n    def f\(:"),
        ({"model": "import helper", "helper": "\n\n1 / 0"}, r"helper.py, line 3: ZeroDivision"),
        ({"model": "import no_such_thing"}, r"model.py, line 1: ModuleNotFoundError"),
        ({"model": "import sys\nsys.exit(1)"}, r"(?s)line 2: SystemExit.*__main__"),
        ({"model": "from os import getcwd\ndef clinic(): ..."}, r"Choose from: clinic\.$"),
    ],
)
def test_errors_name_the_users_line_or_the_valid_names(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        load_object(write(tmp_path, **files), "f")


def test_a_missing_or_binary_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="no file"):
        load_object(tmp_path / "model.py", "f")
    (tmp_path / "model.py").write_bytes(b"\xff\xfe\x00\x01")
    with pytest.raises(InputError, match="Cannot read"):
        load_object(tmp_path / "model.py", "f")


def test_what_a_file_prints_on_import_is_hidden_but_its_logger_goes_on_working(tmp_path, capfd):
    text = (
        "import logging, os, sys\nprint('hi'); print('oh', file=sys.stderr); os.write(1, b'c')\n"
        "sys.stdout.reconfigure(encoding='utf-8')\n"
        "log = logging.Logger('ward'); log.addHandler(logging.StreamHandler())\n"
        "def f(): log.error('full')"
    )
    function = load_object(write(tmp_path, model=text), "f")
    assert capfd.readouterr() == ("", "")
    function()
    assert capfd.readouterr().err == "full\n"


def test_a_file_that_asks_for_typing_fails_and_does_not_hang(tmp_path):
    with pytest.raises(InputError, match="EOFError"):
        load_object(write(tmp_path, model="beds = input('How many? ')"), "f")


def test_a_file_that_changes_folder_runs_there_and_leaves_us_here(tmp_path):
    text = "import os\nos.chdir(os.path.dirname(__file__))\ndef f(): return os.getcwd()"
    here = Path.cwd()
    function = load_object(write(tmp_path, model=text), "f")
    assert Path.cwd() == here
    with at_home(function):
        assert function() == str(tmp_path)
    assert Path.cwd() == here

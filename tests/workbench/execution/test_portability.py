"""Windows, by mocks, and libraries that lack the private names which we use."""

import errno
import subprocess
import sys
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from workbench.api.folder import Folder
from workbench.data.errors import InputError, WorkbenchError, WorkbenchWarning
from workbench.execution import replay
from workbench.execution.workers import package, processes

WINDOWS = SimpleNamespace(platform="win32", executable=sys.executable, path=sys.path)


def refusing(monkeypatch, method, error):
    """Make `Path.replace` or `Path.unlink` fail for any CSV file."""
    original = getattr(Path, method)

    def refuse(*paths, **options):
        if str(paths[-1]).endswith(".csv"):
            raise error
        return original(*paths, **options)

    monkeypatch.setattr(Path, method, refuse)


@pytest.mark.parametrize(
    ("error", "said", "unsaid"),
    [
        (PermissionError(errno.EACCES, "Access is denied"), "Excel, close it", "space"),
        (OSError(errno.ENOSPC, "No space left on device"), "Free some space", "Excel"),
    ],
)
def test_a_table_that_cannot_be_replaced_gets_the_right_advice(
    tmp_path, monkeypatch, error, said, unsaid
):
    Folder(tmp_path).write({"samples.csv": "old"})
    refusing(monkeypatch, "replace", error)
    with pytest.raises(WorkbenchError, match=said) as caught:
        Folder(tmp_path).write({"samples.csv": "new"})
    assert unsaid not in str(caught.value) and (tmp_path / "samples.csv").read_text() == "old"


def test_an_open_obsolete_table_is_named_and_removed_next_time(tmp_path, monkeypatch):
    Folder(tmp_path).write({"old.csv": "1"})
    with monkeypatch.context() as excel, pytest.warns(WorkbenchWarning, match=r"old\.csv.*Excel"):
        refusing(excel, "unlink", PermissionError(errno.EACCES, "In use"))
        Folder(tmp_path).write({"report.html": "2"})
    assert (tmp_path / "report.html").read_text() == "2"
    Folder(tmp_path).write({"report.html": "3"})
    assert not (tmp_path / "old.csv").exists()


def test_a_replay_command_has_the_quotes_of_cmd_exe(run, model_file, monkeypatch):
    monkeypatch.setattr(replay, "sys", WINDOWS)
    model = model_file("def model(seed, x, ward): return 1 / x")
    outputs = run(model, xs=[0, 1], count=1, job={"fixed": {"ward": "A&E"}})
    assert (
        outputs[0]
        .failures[0]
        .command.startswith(f'workbench replay "{model}" --set "ward=A&E" --set x=0 ')
    )
    assert replay._quoted("C:\\my models\\") == subprocess.list2cmdline(["C:\\my models\\"])


def test_a_worker_gets_a_process_group_as_windows_makes_one(monkeypatch):
    asked = {}

    def popen(command, **options):
        asked.update(options)
        return SimpleNamespace(stdin=None, stdout=None)

    monkeypatch.setattr(processes, "sys", WINDOWS)
    monkeypatch.setattr(subprocess, "Popen", popen)
    processes.Worker()
    asked["stderr"].close()
    assert asked["creationflags"] == 0x200 and "process_group" not in asked


def test_an_executor_need_not_say_how_wide_it_is(run):
    class Opaque(Executor):
        _max_workers = "many"

        def submit(self, *arguments):
            return threads.submit(*arguments)

    with ThreadPoolExecutor(1) as threads:
        outputs = run(lambda seed, x: x, executor=Opaque(), workers=None, count=1)
    assert [one.values.item() for one in outputs] == [1, 2]


def test_without_cloudpickles_table_of_globals_no_stale_module_is_sent(
    run, model_file, monkeypatch
):
    assert package._can_share_globals()
    monkeypatch.setattr(package, "_can_share_globals", lambda: False)
    model = model_file("def model(seed, x): return x", ward="RATE = 1\ndef f(seed, x): return RATE")
    assert run(model, timeout=60, count=1)[1].values.item() == 2
    monkeypatch.syspath_prepend(Path(model).parent)
    import ward

    ward.RATE = 5
    try:
        with pytest.raises(InputError, match=r"cannot copy the module ward.*workers=1"):
            run(ward.f, timeout=60)
    finally:
        del sys.modules["ward"]


def test_the_command_asks_click_not_to_expand_wildcards(monkeypatch):
    from workbench.cli import main

    asked = {}
    monkeypatch.setattr(main, "sys", SimpleNamespace(stdout=None, stderr=None))
    monkeypatch.setattr(main.typer.main, "get_command", lambda app: asked.update)
    main.main()
    assert asked["windows_expand_args"] is False

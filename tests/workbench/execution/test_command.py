"""Whole studies through the real command, with real kills and a real Dask cluster."""

import json
import os
import random
import shlex
import signal
import subprocess
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
]

SCRIPTS = Path(sys.executable).parent
BUDGET = 120
MODEL = """
    import os
    import random
    import time
    import helper

    def model(seed, x):
        with open(os.environ["CALLS"], "a") as calls:
            # Lines of one width, so that a hang begins at the same call on every machine.
            calls.write(f"{seed:10} {os.getpid():10} {os.getppid():10}\\n")
            hang = calls.tell() > int(os.environ.get("HANG_AFTER", 10**9))
        while hang:
            sum(range(10**12))  # Holds the interpreter, as compiled code does.
        time.sleep(0.06)
        if seed % 20 == 0:
            raise ValueError("unlucky")
        return helper.curve(x) + random.gauss(0, 0.1)
"""


class Bench:
    """A folder in which to run the same study in several ways."""

    def __init__(self, folder, model):
        self.folder, self.model, self.started = folder, model, []

    def spawn(self, *command, log="", **environment):
        environment = {**os.environ, "CALLS": str(self.folder / f"{log}.calls"), **environment}
        self.started.append(
            subprocess.Popen(
                [SCRIPTS / command[0], *map(str, command[1:])],
                cwd=self.folder,
                env=environment,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                start_new_session=True,
            )
        )
        return self.started[-1]

    def start(self, out, *options, **environment):
        study = ["--factor", "x=0:1", "--budget", BUDGET, "--out", out, "--json", *options]
        return self.spawn("workbench", "run", self.model, *study, log=out, **environment)

    def finish(self, out, *options, process=None):
        """The bytes of `samples.csv`, once the study has run to its end."""
        process = process or self.start(out, *options)
        summary, errors = process.communicate(timeout=600)
        assert process.returncode == 0, errors
        assert json.loads(summary)["failed"] > 0
        return (self.folder / out / "samples.csv").read_bytes()

    def calls(self, out):
        """The seed, process and parent process of each replication that was begun."""
        path = self.folder / f"{out}.calls"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    def workers_left(self, out):
        left = []
        for pid in {pid for _, pid, _ in self.calls(out)}:
            with suppress(psutil.NoSuchProcess):
                left += [pid] * (psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
        return left


@pytest.fixture
def bench(tmp_path, model_file):
    bench = Bench(tmp_path, model_file(MODEL, helper="def curve(x): return 1 / (1.5 - x)"))
    yield bench
    for process in bench.started:
        process.kill()
        process.communicate()


@pytest.fixture
def serial(bench, tmp_path_factory):
    """What one undisturbed worker gives. It is run once, for all the tests."""
    kept = tmp_path_factory.getbasetemp() / "serial.csv"
    if not kept.exists():
        kept.write_bytes(bench.finish("serial", "--workers", 1))
    return kept.read_bytes()


def test_two_workers_give_the_same_bytes_and_a_rerun_simulates_nothing(bench, serial):
    assert bench.finish("out", "--workers", 2) == serial
    assert len({pid for _, pid, _ in bench.calls("out")}) == 2
    assert bench.finish("out") == serial
    assert len(bench.calls("out")) == BUDGET


def test_a_study_killed_at_random_moments_resumes_to_the_same_bytes(bench, serial, eventually):
    moments = sorted(random.Random(1).sample(range(1, BUDGET - 10), 5))
    for moment in moments:
        process = bench.start("out", "--workers", 2)
        goal = max(moment, len(bench.calls("out")) + 1)
        eventually(lambda goal=goal: len(bench.calls("out")) >= goal)
        process.kill()
        assert process.wait() == -signal.SIGKILL
        eventually(lambda: not bench.workers_left("out"))
    assert bench.finish("out", "--workers", 2) == serial
    runs = Counter(seed for seed, _, _ in bench.calls("out"))
    assert len(runs) == BUDGET
    # A kill costs each worker the replication under way, and at most one not yet handed over.
    assert runs.total() - BUDGET <= 2 * 2 * len(moments)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_study_leaves_no_worker_and_repeats_no_finished_run(
    bench, serial, eventually, stop
):
    process = bench.start("out", "--workers", 2, HANG_AFTER="500")
    log = bench.folder / "out.calls"
    eventually(lambda: log.exists() and log.read_bytes()[500:].count(b"\n") == 2)
    os.killpg(process.pid, stop)
    errors = process.communicate(timeout=60)[1]
    if stop == signal.SIGINT:
        assert process.returncode == 130
        assert "resume" in errors and "Traceback" not in errors
        assert not bench.workers_left("out")
    eventually(lambda: not bench.workers_left("out"))
    assert bench.finish("out", "--workers", 2) == serial
    assert len(bench.calls("out")) <= BUDGET + (2 if stop == signal.SIGINT else 4)


def test_a_second_process_on_the_folder_is_turned_away(bench, serial, eventually):
    first = bench.start("out", "--workers", 2)
    eventually(lambda: bench.calls("out"))
    first.send_signal(signal.SIGSTOP)
    second = bench.start("out")
    assert "in use by another study" in second.communicate(timeout=120)[1]
    first.send_signal(signal.SIGCONT)
    assert bench.finish("out", process=first) == serial


def test_a_hang_is_reported_with_a_command_that_shows_where(bench, model_file):
    model = model_file("import time\ndef model(seed, x):\n    time.sleep(600)")
    study = ["--factor", "x=0:1", "--timeout", 0.3, "--workers", 2, "--budget", 20]
    process = bench.spawn("workbench", "run", model, *study)
    errors = process.communicate(timeout=300)[1]
    assert process.returncode == 1 and "timeout of 0.3 s" in errors
    replay = bench.spawn(*shlex.split(errors.splitlines()[-1]))
    assert 'model.py", line 3 in model' in replay.communicate(timeout=120)[1]
    assert replay.returncode == 1


@pytest.fixture
def cluster(bench, eventually):
    """The address of a scheduler on loopback, and its two worker processes."""
    pytest.importorskip("distributed")
    card = bench.folder / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    bench.spawn("dask", "scheduler", *local, "--port", 0, "--scheduler-file", card)
    eventually(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
    address = json.loads(card.read_text())["address"]
    single = ["--nthreads", 1, "--no-nanny", "--local-directory", bench.folder / "dask"]
    workers = [bench.spawn("dask", "worker", address, *local, *single, log="out") for _ in "ab"]
    return address, workers


def test_dask_gives_the_same_bytes_though_a_worker_is_killed(bench, serial, cluster, eventually):
    address, workers = cluster
    process = bench.start("out", "--scheduler", address)
    eventually(lambda: bench.calls("out"))
    # From here on, nothing can read the model but from what the study sends.
    (bench.folder / "my models").rename(bench.folder / "hidden")
    hosts = {worker.pid for worker in workers}
    eventually(lambda: {parent for _, _, parent in bench.calls("out")} == hosts)
    assert len(bench.calls("out")) < BUDGET
    workers[0].kill()
    assert bench.finish("out", process=process) == serial


def test_ctrl_c_stops_the_work_on_a_dask_cluster(bench, cluster, model_file, eventually):
    model_file(MODEL.replace("0.06", "600"))
    process = bench.start("out", "--scheduler", cluster[0])
    eventually(lambda: bench.calls("out"))
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    eventually(lambda: not bench.workers_left("out"))
    assert all(worker.poll() is None for worker in cluster[1])


def test_a_lost_scheduler_is_explained(bench, cluster, eventually):
    process = bench.start("out", "--scheduler", cluster[0])
    eventually(lambda: bench.calls("out"))
    bench.started[0].kill()
    errors = process.communicate(timeout=300)[1]
    assert process.returncode == 1
    assert "stopped taking work" in errors and "Traceback" not in errors

import math
import os
import shlex
import signal
import sys
import time

import pytest
from typer.testing import CliRunner

import workbench as wb
from workbench.cli.main import app
from workbench.data.errors import InputError, NoSteadyStateError, SimulationError

UNLUCKY = """
    def model(run, x=1.0, label="none"):
        luck = run.stream("luck")
        doomed = luck.random() < 0.5
        while True:
            yield run.env.timeout(1)
            run.observe("y", draw := luck.random())
            if doomed and run.env.now == 30:
                print("about to fail")
                raise ValueError(f"{label} drew {draw}")
"""


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("misbehave", "message"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: sys.exit(2), "SystemExit"),
        (lambda: math.nan, "nan"),
        (lambda: -math.inf, "inf"),
    ],
)
def test_a_bad_replication_is_recorded_and_the_rest_go_on(run, misbehave, message, workers):
    def model(seed, x):
        return misbehave() if seed % 3 == 0 else seed

    for x, delivery in zip((1, 2), run(model, count=12, workers=workers), strict=True):
        failed = [failure.replication for failure in delivery.failures]
        assert failed and sorted([*failed, *delivery.replications]) == list(range(12))
        assert all(delivery.values % 3)
        for failure in delivery.failures:
            assert failure.seed % 3 == 0 and failure.point == {"x": x}
            assert message in failure.message


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("misbehave", "message", "stack"),
    [
        (lambda: os._exit(3), "exit status 3", False),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "SIGKILL", False),
        (lambda: os._exit(4 if os.fork() else time.sleep(20) or 0), "exit status 4", False),
        (lambda: time.sleep(600), "timeout of 1.5 s", True),
    ],
)
def test_a_dead_or_hung_worker_costs_only_its_replication(run, misbehave, message, stack):
    seeds = run(lambda seed, x: seed, xs=[1], count=40)[0].values.ravel().tolist()

    def model(seed, x):
        return misbehave() if seed == seeds[20] else seed

    (delivery,) = run(model, xs=[1], count=40, timeout=1.5 if stack else 60)
    (failure,) = delivery.failures
    assert delivery.values.ravel().tolist() == seeds[:20] + seeds[21:]
    assert (failure.replication, failure.seed) == (20, seeds[20])
    assert message in failure.message
    assert ("in model" in failure.traceback) == stack


def test_a_worker_killed_from_outside_costs_nothing(run, tmp_path):
    def model(seed, x):
        if not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGTERM)
        return x

    assert [len(delivery.values) for delivery in run(model, timeout=60)] == [4, 4]


def test_a_model_that_always_fails_stops_at_once_with_its_own_line_first(run):
    calls = []

    def model(seed, x):
        calls.append(x)
        return {}["wait"]

    with pytest.raises(SimulationError) as stop:
        run(model, xs=range(5), count=1000)
    where, line = str(stop.value).splitlines()[:2]
    assert where.startswith(__file__) and where.endswith("KeyError: 'wait'")
    assert line.strip() == 'return {}["wait"]'
    assert len(calls) == 10


@pytest.mark.parametrize("xs", [[0], [0, 100], range(100)])
def test_a_failing_region_at_the_start_does_not_stop_the_study(run, xs):
    deliveries = run(lambda seed, x: math.sqrt(x - 95), xs=xs, count=2)
    assert [len(d.failures) for d in deliveries] == [2 * (x < 95) for x in xs]
    assert [d.plan is None for d in deliveries] == [x < 95 for x in xs]


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("error", [InputError, NoSteadyStateError])
def test_some_errors_stop_the_study(run, error, workers):
    def model(seed, x):
        if x == 2:
            raise error("no sense")
        return x

    with pytest.raises(error, match="no sense"):
        run(model, workers=workers)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupt_keeps_what_had_finished(run, tmp_path, workers):
    def model(seed, x):
        with (tmp_path / "calls").open("a") as calls:
            calls.write(".")
            if calls.tell() == 8:
                raise KeyboardInterrupt
        return x

    options = {"store": tmp_path / "runs.sqlite", "timeout": 60 if workers > 1 else None}
    with pytest.raises(KeyboardInterrupt):
        run(model, count=10, **options)
    run(model, count=10, **options)
    assert run.runner.reused >= 7
    assert len((tmp_path / "calls").read_text()) <= 22


@pytest.mark.parametrize("crn", [False, True])
def test_the_command_repeats_the_very_failure(run, model_file, crn):
    job = {"fixed": {"label": "it's $HOME"}, "seed": 5, "crn": crn}
    deliveries = run(model_file(UNLUCKY), [0.1 + 0.2, 2], 6, {"observations": 50}, job)
    failures = [failure for delivery in deliveries for failure in delivery.failures]
    assert failures
    for failure in failures:
        shown = CliRunner().invoke(app, shlex.split(failure.command)[1:])
        assert shown.exit_code == 1
        assert "about to fail" in shown.stderr and "Traceback" in shown.stderr
        assert failure.message in shown.stderr and "it's $HOME drew" in failure.message


def test_a_model_with_no_file_gets_a_line_of_python(run):
    def model(seed, x, rates=()):
        if seed % 2:
            raise ValueError(f"{seed} {x} {rates}")
        return x

    failure = run(model, count=8, job={"fixed": {"rates": [1, 2]}})[0].failures[0]
    with pytest.raises(ValueError, match=rf"{failure.seed} 1.0 \[1, 2\]"):
        exec(failure.command, {"wb": wb, "model": model})


def test_replay_gives_a_good_replication_its_value(run, model_file):
    model = model_file(UNLUCKY.replace("< 0.5", "< 0"))
    (delivery,) = run(model, [2.0], 3, {"warmup": 5, "observations": 20})
    again = wb.replay(model, set={"x": 2}, replication=2, warmup=5, observations=20)
    assert again == {"y": delivery.values[2, 0]}

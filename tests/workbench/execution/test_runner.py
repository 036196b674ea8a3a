import multiprocessing
import os
import random
import socket
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench.data.errors import InputError, WorkbenchError, WorkbenchWarning
from workbench.data.request import Request
from workbench.execution import runner as runner_module
from workbench.execution.job import Job
from workbench.execution.runner import Runner
from workbench.execution.scheduling.integer_seeds import IntegerSeeds
from workbench.execution.workers import backends
from workbench.simulation.loading.models import load_model

QUEUE = """
    import random
    import simpy
    import helper

    def model(run, x=1.0):
        desk = simpy.Resource(run.env)
        unlucky = run.stream("luck").random() < 0.3

        def customer():
            came = run.env.now
            with desk.request() as turn:
                yield turn
                run.observe("wait", run.env.now - came)
                yield run.env.timeout(random.expovariate(helper.RATE))

        while True:
            yield run.env.timeout(random.expovariate(x))
            run.env.process(customer())
            if unlucky and run.env.now > 20:
                raise RuntimeError("the desk broke")
"""


def noisy(seed, x=1.0):
    return x + random.random() + np.random.random()  # noqa: NPY002


def echo(seed, x=1.0):
    return seed


def process_id(seed, x=1.0):
    return os.getpid()


@pytest.mark.parametrize("warmup", ["auto", "mser", 10])
def test_results_and_failures_do_not_depend_on_the_workers(outcome, model_file, warmup):
    study = partial(outcome, model_file(QUEUE, helper="RATE = 5"), count=8)
    settings = {"warmup": warmup, "observations": 100}
    alone = study(settings=settings)
    assert all(values and failures for _, _, values, failures in alone)
    assert study(settings=settings, workers=2) == alone


def test_threads_do_not_share_a_models_global_generators(outcome):
    with ThreadPoolExecutor(2) as threads:
        assert outcome(noisy, count=300, executor=threads) == outcome(noisy, count=300)


@pytest.mark.parametrize("method", ["spawn", "fork"])
def test_a_process_pool_runs_a_closure(outcome, method):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {method}")
    scale = 3.0
    model = partial(lambda shift, seed, x: scale * x + shift + random.random(), 1.0)
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        assert outcome(model, executor=pool) == outcome(model)


def test_a_scheduler_that_does_not_answer_is_explained(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(backends, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run(noisy, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_closed_executor_is_explained(run):
    threads = ThreadPoolExecutor(1)
    threads.shutdown()
    with pytest.raises(WorkbenchError, match="stopped taking work"):
        run(noisy, executor=threads)


@given(st.lists(st.integers(1, 90), min_size=1, max_size=4))
def test_results_do_not_depend_on_how_the_orders_are_cut(counts):
    job = Job(load_model(noisy))
    with Runner(job, workers=1) as whole, Runner(job, workers=1) as cut:
        (expected,) = whole.run([Request((1.0,), sum(counts))], lambda point: {"x": point[0]})
        firsts = np.cumsum([0, *counts]).tolist()
        parts = [
            cut.run([Request((1,), count, first)], lambda point: {"x": point[0]})[0]
            for first, count in zip(firsts, counts, strict=False)
        ]
    assert np.array_equal(np.concatenate([part.values for part in parts]), expected.values)


def test_a_new_point_keeps_all_workers_busy_if_the_model_needs_no_pilot(tmp_path):
    def model(seed, x):
        (tmp_path / f"{x}-{seed}").touch()
        while x == 2 and len(list(tmp_path.glob("2-*"))) < 2:
            time.sleep(0.01)
        return x

    with Runner(Job(load_model(model)), workers=2, timeout=30) as runner:
        runner.run([Request((1,), 1)], lambda point: {"x": point[0]})
        assert not runner.run([Request((2,), 2)], lambda point: {"x": point[0]})[0].failures


def test_the_compiled_engine_gives_the_same_numbers_in_a_worker():
    job, orders = Job(load_model("mm1")), [Request((0.5,), 3)]
    with Runner(job, workers=1) as here, Runner(job, workers=1, timeout=60) as there:
        assert (
            here.run(orders, lambda point: {"rho": point[0]})[0].values.tolist()
            == there.run(orders, lambda point: {"rho": point[0]})[0].values.tolist()
        )


def test_progress_counts_every_replication_once(run, tmp_path):
    for count in (30, 50):
        counts = []
        run(noisy, count=count, progress=counts.append, store=tmp_path / "runs.sqlite")
        assert sum(counts) == 2 * count


def test_the_default_response_is_that_of_the_first_point_not_the_fastest(run, model_file):
    model = model_file("""
        import time
        def model(seed, x):
            time.sleep(0.3 * (x == 1))
            return {"a": 1, "b": 2} if x == 1 else {"b": 2, "a": 1}
    """)
    deliveries = run(model, count=1, workers=2)
    assert run.runner.responses == ("a",)
    assert [d.values.tolist() for d in deliveries] == [[[1]], [[1]]]


def test_integer_seeds_are_distinct_but_shared_under_common_random_numbers(run):
    one, two = run(echo, count=200)
    assert len({*one.values.ravel(), *two.values.ravel()}) == 400
    one, two = run(echo, count=200, job={"crn": True})
    assert np.array_equal(one.values, two.values)


@pytest.mark.slow
def test_a_million_integer_seeds_neither_collide_nor_run_in_sequence():
    integers, streams = IntegerSeeds(7), range(16_000)
    claims = [claim for stream in streams for claim in integers.reserve(stream, 64)]
    seeds = np.array([integers.of(stream, range(64)) for stream in streams])
    assert len(np.unique(seeds)) == seeds.size
    assert seeds.min() >= 0 and seeds.max() < 2**31
    assert np.mean(np.abs(np.diff(seeds)) < 100) < 1e-4
    assert IntegerSeeds(7, claims).of(123, range(64)) == seeds[123].tolist()


@pytest.mark.parametrize("workers", [1, 2])
def test_a_model_leaves_the_callers_output_and_generators_alone(run, capfd, workers):
    def chatty(seed, x):
        print("python")
        print("error", file=sys.stderr)
        os.write(1, b"compiled code")
        return noisy(seed, x)

    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    run(chatty, workers=workers)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
    assert capfd.readouterr() == ("", "")


def test_workers_are_reused_and_see_the_callers_present_surroundings(run, monkeypatch, tmp_path):
    def model(seed, x):
        here = os.getcwd() == os.environ["WARD"]  # noqa: PTH109
        return {"pid": os.getpid(), "here": here, "threads": int(os.environ["OMP_NUM_THREADS"])}

    (first,) = run(process_id, xs=[1], count=1, timeout=60)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WARD", str(tmp_path.resolve()))
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    job = {"responses": ("pid", "here", "threads")}
    (second,) = run(model, xs=[1], count=1, timeout=60, job=job)
    assert second.values.tolist() == [[first.values.item(), 1, 1]]


def test_a_study_starts_in_process_and_spreads_once_it_is_long(run, monkeypatch):
    monkeypatch.setattr(runner_module, "cpu_count", lambda: 2)
    for name in ("WORTH_STARTING", "WORTH_SENDING"):
        monkeypatch.setattr(runner_module, name, 60)
    assert {d.values.max() for d in run(process_id, workers=None)} == {os.getpid()}
    monkeypatch.setattr(runner_module, "PATIENCE", 0)
    assert os.getpid() not in run(process_id, workers=None)[-1].values


def test_a_model_that_cannot_be_sent_runs_here_unless_workers_are_demanded(run, tmp_path):
    lock = threading.Lock()

    def model(seed, x):
        with lock:
            return x

    with pytest.raises(InputError, match=r"cannot be sent.*workers=1"):
        run(model, workers=2)
    with pytest.warns(WorkbenchWarning, match="one core"):
        assert len(run(model, workers=None, store=tmp_path / "runs.sqlite")[0].values) == 4


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"timeout": -1}, {"executor": "dask"}, {"workers": 10**6}]
)
def test_bad_options_are_refused(run, options):
    with pytest.raises(InputError, match=next(iter(options))):
        run(noisy, **options)

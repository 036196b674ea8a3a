"""Decisions on a Dask cluster that the test starts, on loopback."""

import pytest

import workbench as wb

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")]

MODEL = """
import simpy

import workbench as wb


def desk(run: wb.Run, clerks: int = 2, service: wb.Distribution = wb.Exponential(1.5)):
    env, staff = run.env, simpy.Resource(run.env, clerks)

    def customer():
        arrived = env.now
        with staff.request() as turn:
            yield turn
            run.observe("wait", env.now - arrived)
            yield env.timeout(service.draw(run.stream("service")))

    def door():
        while True:
            yield env.timeout(run.stream("gaps").exponential(1))
            env.process(customer())

    env.process(door())
"""


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path_factory.mktemp("dask"),
    ) as cluster:
        yield cluster.scheduler_address


def select(model, **work):
    scenarios = {"now": {}, "three": {"clerks": 3}, "quick": {"service": wb.Lognormal(1.1, 1)}}
    responses = ["wait", "quantile(wait, 0.9)"]
    return wb.compare(model, scenarios, response=responses, best="min", until=100, every=50, **work)


def search(model, **work):
    study = wb.Study(model, {"clerks": (2, 6)}, until=100)
    return study.optimize("clerks", subject_to="wait <= 0.3", budget=60, **work)


@pytest.mark.parametrize("decide", [select, search])
def test_a_cluster_gives_the_result_of_one_process(decide, scheduler, tmp_path):
    (tmp_path / "desk.py").write_text(MODEL)
    model, here, there = f"{tmp_path / 'desk.py'}:desk", tmp_path / "here", tmp_path / "there"
    decide(model, workers=1, out=here)
    decide(model, scheduler=scheduler, out=there)
    for name in ("samples.csv", "summary.json"):
        assert (there / name).read_text("utf-8") == (here / name).read_text("utf-8")

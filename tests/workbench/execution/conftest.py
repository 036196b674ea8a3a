import textwrap
import time

import pytest

from workbench.data.request import Request
from workbench.execution.job import Job
from workbench.execution.runner import Runner
from workbench.output.settings import RunSettings
from workbench.simulation.loading.models import load_model


@pytest.fixture
def run():
    """Run `count` replications of a model at each `x`, and give the deliveries."""

    def run(model, xs=(1.0, 2.0), count=4, settings=None, job=None, **options):
        job = Job(load_model(model), settings=RunSettings(**settings or {}), **job or {})
        with Runner(job, **{"workers": 1, **options}) as runner:
            deliveries = runner.run(
                [Request((x,), count) for x in xs], lambda point: {"x": point[0]}
            )
        run.runner = runner
        return deliveries

    return run


@pytest.fixture
def outcome(run):
    """As `run`, but giving plain lists that can be compared."""

    def outcome(*arguments, **options):
        return [
            (
                d.plan,
                d.replications.tolist(),
                d.values.tolist(),
                [(f.replication, f.seed, f.message, f.command) for f in d.failures],
            )
            for d in run(*arguments, **options)
        ]

    return outcome


@pytest.fixture
def model_file(tmp_path):
    """Write a file that defines `model`, and its neighbours; give its name for `load_model`."""

    def model_file(text, **neighbours):
        folder = tmp_path / "my models"
        folder.mkdir(exist_ok=True)
        for name, source in {"model": text, **neighbours}.items():
            (folder / f"{name}.py").write_text(textwrap.dedent(source))
        return f"{folder / 'model.py'}:model"

    return model_file


@pytest.fixture
def eventually():
    """Wait until a condition holds."""

    def eventually(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.01)
        return found

    return eventually

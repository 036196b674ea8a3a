import random
import warnings

import numpy as np
import pytest

import workbench as wb
from workbench.api.session import make_job
from workbench.api.settings.groups import SimulationSettings
from workbench.study.checking import check_model

MODELS = """
import numpy as np
seen = []
def sound(seed): return np.random.default_rng(seed).random()
def stuck(seed): return np.random.default_rng(42).random()
def unseeded(seed): return np.random.default_rng().random()
def leaky(seed):
    seen.append(np.random.default_rng(seed).random())
    return np.mean(seen) + len(seen)
"""


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sound", (True, True, False)),
        ("stuck", (True, False, False)),
        ("unseeded", (False, True, False)),
        ("leaky", (False, True, True)),
    ],
)
def test_each_fault_is_told_from_the_others(tmp_path, name, expected):
    (tmp_path / "faults.py").write_text(MODELS)
    job = make_job(f"{tmp_path / 'faults.py'}:{name}", None, SimulationSettings())
    found = check_model(job, budget=200, workers=2)
    assert (found.repeats, found.seeds_differ, found.state_leaks) == expected
    assert len(found.problems) == (name != "sound")


def run(model):
    return wb.Study(model, {"x": (0, 1)}, design="grid", metamodel="poly1").run()


@pytest.mark.parametrize(
    "model",
    [lambda seed, x: x + random.Random(1).random(), lambda x: np.random.default_rng().normal(x)],
)
def test_a_study_warns_of_an_ignored_seed(model):
    with pytest.warns(wb.WorkbenchWarning, match="ignores its seed"):
        run(model)


def test_the_global_generators_give_no_cause_for_warning():
    with warnings.catch_warnings(action="error"):
        assert not run(lambda x: random.gauss(x, 1)).findings.cautions

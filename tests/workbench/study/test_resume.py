"""Resuming: every stored run is used, whatever the design would now choose."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.api.settings.study_file import read_study_file

FEW = {"points": 3, "replications": 2, "metamodel": "poly1"}


@pytest.fixture
def released(tmp_path):
    """A study of 90 replications, as the first release wrote it."""
    return shutil.copytree(Path(__file__).with_name("folder_1"), tmp_path / "study") / "out"


def runs(folder):
    table = pd.read_csv(folder / "samples.csv", converters={"load": float, "y": float})
    return set(table.itertuples(index=False))


def test_a_released_folder_predicts_as_it_did(released):
    fitted = wb.load_metamodel(released)
    for row in json.loads((released.parent / "predictions.json").read_text()):
        found = fitted.predict(load=row.pop("load"))
        assert found.limits() == pytest.approx(row, rel=1e-9)


@pytest.mark.parametrize("budget", [90, 130])
@pytest.mark.parametrize("design", ["auto", wb.designs.Automatic(seed=5)])
def test_a_released_folder_resumes_with_every_run_and_within_the_budget(released, budget, design):
    before, settings = runs(released), read_study_file(released / "repeat.toml")
    del settings["budget"]
    study = wb.Study(**settings, design=design)
    summary = study.run(budget, out=released).summary()
    after = runs(released)
    assert (summary["reused"], summary["replications"], len(after)) == (90, budget, budget)
    assert before <= after
    assert study.run(budget, out=released).summary()["reused"] == budget
    assert runs(released) == after


def test_a_smaller_budget_or_range_takes_stored_runs_that_suit_it(released):
    before, model = runs(released), f"{released.parent / 'model.py'}:queue"
    design = wb.designs.Automatic(seed=5)
    assert (
        wb.Study(model, {"load": (0.1, 0.9)}, design=design).run(40, out=released).findings.reused
        == 40
    )
    samples = wb.Study(model, {"load": (0.1, 0.5)}).sample(90, out=released)
    inside = {run.y for run in before if run.load <= 0.5}
    assert samples.points.max() <= 0.5 and np.isin(list(inside), samples.values).all()


def test_the_folder_stays_locked_until_its_files_are_written(tmp_path, monkeypatch):
    study = wb.Study("mm1", {"rho": (0.1, 0.5)}, points=4, replications=3, metamodel="poly2")
    monkeypatch.setattr("workbench.execution.store.database.WAIT_SECONDS", 0)
    monkeypatch.setattr(wb.Result, "save", lambda *_: study.sample(out=tmp_path, workers=1))
    with pytest.raises(wb.WorkbenchError, match="in use by another study"):
        study.run(out=tmp_path, workers=1)


@pytest.fixture
def tuples(tmp_path):
    """A store in which the first release has run each model of `model.py`, with no response."""
    folder = shutil.copytree(Path(__file__).with_name("tuples_1"), tmp_path / "study")

    def resume(model, response=None, **work):
        study = wb.Study(f"{folder / 'model.py'}:{model}", {"load": (0, 1)}, response, **FEW)
        return study.run(out=folder, workers=1, **work).summary()

    return resume


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize(
    ("model", "mean", "parts"), [("pair", "y", ["y1", "y2"]), ("nested", "of", ["of.1", "of.2"])]
)
def test_the_stored_mean_of_a_tuple_is_never_resumed_in_silence(tuples, model, mean, parts):
    for _ in range(2):
        with pytest.raises(wb.InputError, match=f"{parts[1]} --new-runs.* --response {mean}"):
            tuples(model)
        with pytest.warns(wb.WorkbenchWarning, match="means over the tuple"):
            assert tuples(model, mean)["reused"] == 6
    apart = tuples(model, parts, new_runs=True)
    assert (apart["reused"], list(apart["responses"])) == (0, parts)


@pytest.mark.parametrize("model", ["listed", "keyed"])
def test_other_stored_means_resume(tuples, model, recwarn):
    assert tuples(model)["reused"] == 6
    assert not [one for one in recwarn if "tuple" in str(one.message)]

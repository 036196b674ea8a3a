"""Metamodels as versions 2 to 4 of the format wrote them. Never make them again."""

import json
from pathlib import Path

import numpy as np
import pytest

import workbench as wb

FILES = Path(__file__).with_name("version_2")
PREDICTIONS = {
    f"{folder.name}/{kind}.json": then
    for folder in (FILES.with_name(f"version_{number}") for number in (2, 3, 4))
    for kind, then in json.loads((folder / "predictions.json").read_text()).items()
}


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize("file", PREDICTIONS)
def test_a_saved_metamodel_predicts_as_it_did_when_saved(file):
    then = dict(PREDICTIONS[file])
    now = wb.load_metamodel(FILES.parent / file).predict(then.pop("at"))
    for name, values in then.items():
        assert getattr(now, name) == pytest.approx(values, rel=1e-4)


def test_it_keeps_its_restrictions_and_an_older_one_gains_none():
    fitted = wb.load_metamodel(FILES / "restricted.json")
    points = np.array([[0.5, 0.5], [0.5, 0.6], [1, 0]])
    assert fitted.allows(points).tolist() == [True, False, False]
    assert not wb.load_metamodel(FILES.with_name("version_1") / "stack.json").restrictions()
    constrained = wb.load_metamodel(FILES / "constrained.json")
    assert constrained.allows(points).tolist() == [True, True, False]

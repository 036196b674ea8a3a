"""Metamodels as version 2 of the format wrote them. Never make them again."""

import json
from pathlib import Path

import numpy as np
import pytest

import workbench as wb

FILES = Path(__file__).with_name("version_2")
PREDICTIONS = json.loads((FILES / "predictions.json").read_text())


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize("kind", PREDICTIONS)
def test_a_saved_metamodel_predicts_as_it_did_when_saved(kind):
    then = dict(PREDICTIONS[kind])
    now = wb.load_metamodel(FILES / f"{kind}.json").predict(then.pop("at"))
    for name, values in then.items():
        assert getattr(now, name) == pytest.approx(values, rel=1e-4)


def test_it_keeps_its_restrictions_and_an_older_one_gains_none():
    fitted = wb.load_metamodel(FILES / "restricted.json")
    points = np.array([[0.5, 0.5], [0.5, 0.6], [1, 0]])
    assert fitted.allows(points).tolist() == [True, False, False]
    assert not wb.load_metamodel(FILES.with_name("version_1") / "stack.json").restrictions()
    constrained = wb.load_metamodel(FILES / "constrained.json")
    assert constrained.allows(points).tolist() == [True, True, False]

"""Files as version 1 of each format wrote them. Never make them again: users have such files."""

import json
from pathlib import Path

import pytest

import workbench as wb
from workbench.api.settings.study_file import RUN_KEYS, read_study_file
from workbench.metamodels.encoding import SAVED_KINDS

FILES = Path(__file__).with_name("version_1")
PREDICTIONS = json.loads((FILES / "predictions.json").read_text())


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize("kind", PREDICTIONS)
def test_a_saved_metamodel_predicts_as_it_did_when_saved(kind):
    then = dict(PREDICTIONS[kind])
    now = wb.load_metamodel(FILES / f"{kind}.json").predict(then.pop("at"))
    assert vars(now) == pytest.approx(then, rel=1e-4)


def test_the_files_hold_every_kind_that_can_be_saved():
    text = "".join(file.read_text("utf-8") for file in FILES.parent.glob("version_*/*.json"))
    assert [kind for kind in SAVED_KINDS if f'"kind": "{kind}"' not in text] == []


def test_a_study_file_still_makes_its_study():
    settings = read_study_file(FILES / "study.toml")
    limits = {key: settings.pop(key) for key in RUN_KEYS if key in settings}
    assert limits == {"budget": 20, "workers": 1, "out": str(FILES / "results")}
    samples = wb.Study(**settings).sample(limits["budget"])
    assert samples.points.ravel().tolist() == [0.1, 0.2, 0.3, 0.4, 0.5] and samples.spent == 20

"""A seed gives the samples that it gave in the first release."""

import json
import runpy
from pathlib import Path

import pytest

FILES = Path(__file__).with_name("version_1")
RELEASED = json.loads((FILES / "samples.json").read_text())
STUDIES = runpy.run_path(str(FILES / "studies.py"))
#: These choose their runs by the noise, which control variates have since made smaller.
ADAPTIVE = ("two-stage", "point precision", "fill, mm1", "interpolation, mm1")


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize("name", STUDIES["STUDIES"])
def test_a_study_gives_the_released_samples(name):
    found = STUDIES["sample"](name, controls="off" if name in ADAPTIVE else "auto")
    for now, then in zip(found, RELEASED[name], strict=True):
        assert now == pytest.approx(then, rel=1e-9)

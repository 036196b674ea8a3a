"""A seed gives the samples that it gave in the first release."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

FILES = Path(__file__).with_name("version_1")
RELEASED = json.loads((FILES / "samples.json").read_text())
STUDIES = runpy.run_path(str(FILES / "studies.py"))
#: These choose their runs by the noise, which control variates have since made smaller.
ADAPTIVE = ("two-stage", "point precision", "fill, mm1", "interpolation, mm1")
#: A design and its mirror image tie, and the processor's rounding decides which a search finds.
SEARCHED = ("d-optimal", "iv-optimal")


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize("name", [name for name in STUDIES["STUDIES"] if name not in SEARCHED])
def test_a_study_gives_the_released_samples(name):
    found = STUDIES["sample"](name, controls="off" if name in ADAPTIVE else "auto")
    for now, then in zip(found, RELEASED[name], strict=True):
        assert now == pytest.approx(then, rel=1e-9)


def by_point(points, counts, values):
    runs = np.split(np.array(values), np.cumsum(counts)[:-1])
    return dict(zip(map(tuple, np.reshape(points, (-1, 2)).round(9)), runs, strict=True))


def information(runs):
    a, b = np.array([point for point, values in runs.items() for _ in values]).T
    terms = np.column_stack([a**0, a, b, a * a, a * b, b * b])
    return np.linalg.det(terms.T @ terms)


@pytest.mark.parametrize("name", SEARCHED)
def test_a_search_gives_as_good_a_design_with_the_released_runs(name):
    now, then = by_point(*STUDIES["sample"](name)), by_point(*RELEASED[name])
    assert information(now) == pytest.approx(information(then), rel=1e-9)
    shared = now.keys() & then.keys()
    assert len(shared) >= 4
    for point in shared:
        assert now[point][:2] == pytest.approx(then[point][:2], rel=1e-9)

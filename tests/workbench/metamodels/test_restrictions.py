"""Where a metamodel holds: not where the model fails, and only at the sums that the runs had."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import workbench as wb
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.constraints.region import Region
from workbench.metamodels.failures import FailedRegion, worth_trying
from workbench.metamodels.registry import make_metamodel
from workbench.metamodels.sums import FixedSums
from workbench.study.assess import assess

CASES = Path(__file__).parents[2] / "cases"
LINE, SQUARE = Space.of({"x": (0, 1)}), Space.of({"a": (0, 1), "b": (0, 1)})


def runs(space, points, values, failed=None):
    points = np.reshape(points, (len(values), -1))
    failed = np.zeros(len(values), bool) if failed is None else failed
    lost, counts = np.unique(points[failed], axis=0, return_counts=True)
    samples = Samples.from_rows(space, points[~failed], values[~failed])
    return replace(samples, failures=dict(zip(map(tuple, lost.tolist()), counts, strict=True)))


def saved(folder, samples, name):
    assess(make_metamodel(name), samples, 0.95).metamodel.save(folder / "metamodel.json")
    return wb.load_metamodel(folder)


def test_predictions_warn_and_the_optimum_keeps_out_where_the_model_fails(tmp_path, recwarn):
    x = np.repeat(np.arange(11) / 10, 2)
    samples = runs(LINE, x, 1 + x, x < 0.25)
    fitted = saved(tmp_path, samples, "poly1")
    assert wb.optimize(fitted).point["x"] == pytest.approx(0.3)
    fitted.predict(x=[0.3, 0.35, 1])
    assert not recwarn
    for doubtful in (0.05, 0.29):
        with pytest.warns(wb.WorkbenchWarning, match=f"may fail at x={doubtful}"):
            fitted.predict(x=[0.5, doubtful])
    probes = np.array([[0.1], [0.24], [0.26], [0.9]])
    assert worth_trying(samples, probes).tolist() == [False, False, True, True]
    assert fitted.fails(probes).tolist() == [True, True, False, False]


@pytest.mark.parametrize("slope", [0.3, 1, 2.2])
def test_on_two_factors_the_optimum_lies_near_the_edge_of_the_failures(tmp_path, slope):
    points = np.array(list(itertools.product(np.linspace(0, 1, 9), repeat=2)))
    values = points @ [1, slope]
    fitted = saved(tmp_path, runs(SQUARE, points, values, values < 0.7), "poly1")
    assert 0.7 <= wb.optimize(fitted).estimate <= values[values >= 0.7].min() + 1e-9


def test_a_level_that_fails_spoils_no_other(tmp_path):
    space = Space.of({"x": (0, 1), "rule": ["a", "b", "c"]})
    points = np.array(list(itertools.product(np.linspace(0, 1, 5), range(3))))
    region = FailedRegion.of(runs(space, points, points[:, 0], points[:, 1] == 1))
    probes = space.spread(64)
    assert (region.may_fail(probes) == (probes[:, 1] == 1)).all()


def test_failures_that_strike_anywhere_make_no_region():
    x = np.repeat(np.linspace(0, 1, 30), 3)
    unlucky = np.random.default_rng(0).random((100, len(x))) < 0.15
    assert sum(FailedRegion.of(runs(LINE, x, x, failed)) is not None for failed in unlucky) <= 15
    region = FailedRegion.of(runs(LINE, x, x, unlucky[0] | (x > 0.8)))
    assert region.fails(np.array([[0.4], [0.9]])).tolist() == [False, True]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
def test_a_study_finds_its_optimum_where_the_model_works():
    study = wb.Study(f"{CASES}/models/habits.py:undefined_below", {"x": (0, 1)})
    assert 0.3 <= wb.optimize(study.run(100, workers=1).metamodel).point["x"] < 0.36


@pytest.mark.filterwarnings("ignore:The factors were taken")
def test_the_optimum_of_a_mixture_adds_up(tmp_path):
    wb.fit(CASES / "tables/mixture.csv", "y", metamodel="kriging").metamodel.save(tmp_path / "m")
    fitted = wb.load_metamodel(tmp_path / "m")
    best = wb.optimize(fitted, maximize=True)
    assert sum(best.point.values()) == pytest.approx(1) and "a + b + c = 1" in repr(best)
    with pytest.warns(wb.WorkbenchWarning, match="Every run had a"):
        fitted.predict(a=0.5, b=0.5, c=0.5)
    with pytest.raises(wb.InputError, match="vary independently"):
        wb.sensitivity(fitted)


def tied(kind):
    rng = np.random.default_rng(0)
    shares, other = rng.dirichlet(np.ones(3), 30), rng.random((30, 1))
    return {
        "rounded": (100 * shares).round(),
        "beside another": np.hstack([shares[:, :1], other, shares[:, 1:]]),
        "weighted": 12 * shares / [1, 2, 1.5],
        "two": np.hstack([shares, other, 1 - other]),
    }[kind]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("rounded", "a + b + c = 100"),
        ("beside another", "a + c + d = 1"),
        ("weighted", "a + 2 b + 1.5 c = 12"),
        ("two", "a + b + c = 1 and d + e = 1"),
    ],
)
def test_sums_of_each_kind_are_found_and_kept(kind, text):
    points = tied(kind)
    ranges = list(zip(points.min(axis=0), points.max(axis=0), strict=True))
    space, slopes = Space.of(dict(zip("abcde", ranges, strict=False))), np.cos(range(len(ranges)))
    sums = FixedSums.of(runs(space, points, points[:, 0]))
    assert str(sums) == text and sums.hold(points).all()
    assert sums.hold(sums.project(space.spread(256))).all()

    class Plane(wb.metamodels.Fitted):
        def interval(self, points, confidence):
            return wb.metamodels.Prediction(*[points @ slopes] * 3)

    best = wb.optimize(Plane(name="", space=space, response="y", fixed_sums=sums))
    exact = linprog(slopes, A_eq=sums.weights, b_eq=sums.totals, bounds=ranges)
    assert best.estimate == pytest.approx(exact.fun, rel=1e-5)


def test_whole_numbers_stay_whole_and_add_up():
    space = Space.of(dict.fromkeys("abcd", (0, 40, "int")))
    points = np.random.default_rng(0).multinomial(60, [0.25] * 4, 20).astype(float)
    moved = FixedSums.of(runs(space, points, points[:, 0])).project(space.spread(256))
    assert (moved % 1 == 0).all() and (moved.sum(axis=1) == 60).all()


@pytest.mark.parametrize(("count", "factors"), [(3, 2), (5, 2), (4, 6), (8, 6), (12, 6), (50, 10)])
def test_free_factors_have_no_sum(count, factors):
    space = Space.of({f"x{i}": (0, 1) for i in range(factors)})
    designs = np.random.default_rng(0).random((30, count, factors))
    assert not any(FixedSums.of(runs(space, points, points[:, 0])) for points in designs)


@pytest.mark.parametrize(("relation", "blank"), [("<=", True), ("==", False)])
def test_the_constraints_of_a_study_are_saved_and_kept(tmp_path, relation, blank):
    region = Region.of(SQUARE, f"a^2 + b^2 {relation} r", {"r": 1})
    points = region.spread(30)
    samples = runs(SQUARE, points, points @ [3, 4])
    assess(make_metamodel("poly1"), samples, 0.95, region=region).metamodel.save(tmp_path / "m")
    fitted = wb.load_metamodel(tmp_path / "m")
    best = wb.optimize(fitted, maximize=True)
    assert best.point == pytest.approx({"a": 0.6, "b": 0.8}, abs=1e-3) and "kept to" in repr(best)
    assert fitted.fails(np.array([[0.6, 0.8], [1, 1]])).tolist() == [False, blank]
    with pytest.warns(wb.WorkbenchWarning, match="The study kept to a"):
        fitted.predict(a=1, b=1)
    with pytest.raises(wb.InputError, match="vary independently"):
        wb.sensitivity(fitted)

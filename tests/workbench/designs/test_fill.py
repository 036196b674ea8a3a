import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.designs.sequential.fill import Fill, wireframe


def grow(design, factors, truth, noise=0.0, most=400):
    """The samples once `design` is complete; a run fails where `truth` is NaN."""
    space, rng = Space.of(factors), np.random.default_rng(0)
    samples, rows, values, failures = Samples.empty(space), [], [], Counter()
    while requests := design.ask(samples, None):
        for request in requests:
            assert not samples.attempts(request.point), "a point was asked for twice"
            if math.isnan(value := truth(*request.point)):
                failures[request.point] += request.replications
            else:
                rows += [request.point] * request.replications
                values += list(value + noise * rng.normal(size=request.replications))
        samples = replace(Samples.from_rows(space, rows, values), failures=dict(failures))
        assert len(samples) + len(failures) <= most
    return samples


def cliff(*point):
    return math.atan(20 * (np.mean(point) - 0.37))


def cube(dimension):
    return {f"x{i}": (0, 1) for i in range(dimension)}


def test_one_factor_halves_the_largest_scaled_gap():
    def truth(x):
        return 116.854 - 56.84 * math.atan(0.737 * x - 24.86)

    expected = [0.5, 90.0]
    while len(expected) < 19:
        x = np.sort(expected)
        y = np.array([truth(one) for one in x])
        widest = np.hypot(np.diff(x) / 89.5, np.diff(y) / np.ptp(y)).argmax()
        expected.append((x[widest] + x[widest + 1]) / 2)
    points = grow(Fill(19, batch=1), {"x": (0.5, 90)}, truth).points[:, 0]
    assert points == pytest.approx(expected)
    assert {33.7129, 56.4375} <= set(points.round(4))


def test_two_factors_start_from_the_papers_triangles():
    samples = grow(Fill(4), {"a": (0.5, 90), "b": (20, 80)}, lambda a, b: 1.0)
    assert samples.points.tolist() == [[0.5, 20], [0.5, 80], [90, 20], [90, 80]]
    assert wireframe(samples).simplices.tolist() == [[0, 1, 2], [1, 2, 3]]


def test_each_point_halves_the_longest_side_of_the_largest_triangle():
    samples = grow(Fill(30, batch=1), cube(2), lambda a, b: math.atan(9 * (a + b * b / 2 - 0.6)))
    for count in range(4, 30):
        mesh = wireframe(samples.take(np.arange(count)))
        corners = mesh.scaled[mesh.simplices]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        largest = corners[np.linalg.norm(normals, axis=1).argmax()]
        side = max(itertools.combinations(largest[:, :2], 2), key=lambda ends: math.dist(*ends))
        assert samples.points[count] == pytest.approx(np.mean(side, axis=0))


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_the_mesh_fills_the_cube_and_conforms(dimension):
    mesh = wireframe(grow(Fill(60), cube(dimension), cliff))
    corners = mesh.points[mesh.simplices]
    volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / math.factorial(dimension)
    assert volumes.sum() == pytest.approx(1)
    assert volumes.min() > 0
    assert len(np.unique(mesh.simplices)) == 60
    faces = Counter(
        f for s in mesh.simplices.tolist() for f in itertools.combinations(s, dimension)
    )
    for face, count in faces.items():
        ends = mesh.points[list(face)]
        outer = ((ends == 0).all(axis=0) | (ends == 1).all(axis=0)).any()
        assert count == (1 if outer else 2)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_points_gather_at_a_cliff(dimension):
    steep, flat = (
        np.abs(grow(Fill(80), cube(dimension), truth).points.mean(axis=1) - 0.37) < 0.1
        for truth in (cliff, lambda *point: 0.0)
    )
    assert steep.mean() > 1.25 * flat.mean()


@given(st.floats(1e-6, 1e6), st.sampled_from([-1, 1]))
def test_units_do_not_move_the_points(scale, sign):
    plain = grow(Fill(12), cube(2), cliff)
    factors = {"x0": (0, scale), "x1": (0, 1)}
    scaled = grow(Fill(12), factors, lambda a, b: sign * scale * (3 + cliff(a / scale, b)))
    assert scaled.points / [scale, 1] == pytest.approx(plain.points)


@pytest.mark.parametrize("factors", [{"k": "1:9:int"}, {"k": "1:4:int", "m": "2:7:int:log"}])
def test_integer_factors_use_each_whole_point_once_and_then_stop(factors):
    samples = grow(Fill(), factors, lambda *point: 1 / sum(point))
    assert not (samples.points % 1).any()
    assert len(samples) == math.prod(f.high - f.low + 1 for f in samples.space)


def test_a_log_factor_is_halved_on_its_own_scale():
    samples = grow(Fill(5), {"x": "1:10000:log"}, math.log)
    assert sorted(samples.points[:, 0]) == pytest.approx([1, 10, 100, 1000, 10000])


def test_levels_have_their_own_meshes_and_the_steeper_gets_more():
    samples = grow(Fill(30), {"x": (0, 1), "rule": "a,b"}, lambda x, rule: rule * cliff(x))
    counts = np.bincount(samples.points[:, 1].astype(int))
    assert counts.sum() == 30
    assert 2 < counts[0] < counts[1]
    assert len(grow(Fill(), {"rule": "a,b,c"}, float)) == 3


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_region_where_runs_fail_is_not_explored(dimension):
    samples = grow(Fill(50), cube(dimension), lambda *x: math.nan if x[0] > 0.5 else cliff(*x))
    assert len(samples) + len(samples.failures) == 50
    assert len(samples.failures) < 15


def test_a_jump_does_not_draw_every_point():
    x = np.sort(grow(Fill(40), cube(1), lambda x: float(x > 0.3)).points[:, 0])
    assert np.diff(x).min() > 5e-4
    assert np.diff(x).max() < 0.1


def test_a_users_own_points_get_the_corners_and_then_the_widest_gap():
    space = Space.of(cube(2))
    points = np.random.default_rng(1).random((40, 2)) * [0.5, 1]
    corners = [r.point for r in Fill().ask(Samples.from_rows(space, points, np.zeros(40)), None)]
    assert len(corners) == 4
    samples = Samples.from_rows(space, np.vstack([points, corners]), np.zeros(44))
    assert Fill().ask(samples, None)[0].point[0] > 0.5


def test_it_stops_once_the_mse_is_small_enough():
    def run(metamodel):
        design = Fill(20, replications=20, mse=5, metamodel=metamodel)
        samples = grow(design, cube(1), lambda x: x * x, noise=0.01)
        return len(samples), design.explain(samples)[0]

    count, account = run("quadratic")
    assert count == 6 and "below the target" in account
    count, account = run("poly1")
    assert count == 20 and "still above the target" in account


def test_the_stopping_mse_has_the_papers_weights():
    samples = grow(Fill(8, replications=12), cube(1), lambda x: x * x, noise=0.1)
    x, roots = samples.points[:, 0], np.sqrt(12 / samples.variances)
    line = np.polyfit(x, samples.means, 1, w=roots)
    expected = np.sum((roots * (samples.means - np.polyval(line, x))) ** 2) / (8 - 2)
    assert not Fill(mse=1.001 * expected, metamodel="poly1").ask(samples, None)
    assert Fill(mse=0.999 * expected, metamodel="poly1").ask(samples, None)


def test_the_budget_does_not_change_a_round():
    samples = grow(Fill(40), cube(2), cliff)
    assert Fill().ask(samples, 3) == Fill().ask(samples, None)
    assert sum(request.replications for request in Fill().ask(samples, None)) >= 8


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Fill(mse=1.0), "name one"),
        (lambda: Fill(mse=1.0, metamodel="poly1", replications=1), "2 or more"),
        (lambda: Fill(batch=0), "batch"),
        (lambda: grow(Fill(5), cube(3), cliff), "starts with 8 points"),
        (lambda: grow(Fill(), cube(7), cliff), "auto design"),
        (lambda: grow(Fill(mse=1.0, metamodel="linear"), cube(1), cliff), "is none"),
        (lambda: Fill().ask(Samples.empty(Space.of(cube(3))), 7), "budget of 7"),
    ],
)
def test_bad_settings_are_refused(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()

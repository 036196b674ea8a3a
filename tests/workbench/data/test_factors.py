import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench.data.errors import InputError
from workbench.data.factors import Factor, Space, make_factor


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("0.5:1.8", Factor("k", 0.5, 1.8)),
        ("-3:-1", Factor("k", -3, -1)),
        ("1:6:int", Factor("k", 1, 6, integer=True)),
        ((1, 100, "log", "int"), Factor("k", 1, 100, integer=True, log=True)),
        ("fifo, lifo", Factor("k", levels=("fifo", "lifo"))),
        ("1,2", Factor("k", levels=(1, 2))),
        ([1, 2, 4], Factor("k", levels=(1, 2, 4))),
        ([True, False], Factor("k", levels=(True, False))),
    ],
)
def test_a_factor_is_read_from_its_spec_and_written_back(spec, expected):
    assert make_factor("k", spec) == expected
    assert make_factor("k", expected.spec()) == expected


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("2:1", "reversed"),
        ("1:1", "empty"),
        ("0:inf", "finite"),
        ("nan:1", "finite"),
        ("0:1:log", "above zero"),
        ("0.5:3:int", "whole"),
        ("1:2:3", "LOW:HIGH"),
        ("5", "LOW:HIGH"),
        ("a,a", "all different"),
    ],
)
def test_a_senseless_range_is_refused_with_its_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        make_factor("k", spec)


@given(st.floats(1e-9, 1e9), st.floats(1.01, 1e6), st.floats(0, 1), st.booleans())
def test_the_unit_scale_is_undone_at_any_size(low, ratio, unit, log):
    factor = Factor("k", low, low * ratio, log=log)
    values = factor.from_unit(np.array([0.0, unit, 1.0]))
    assert (values[0], values[2]) == (factor.low, factor.high)
    assert factor.to_unit(values)[1] == pytest.approx(unit, abs=1e-8)


def test_a_value_is_the_same_however_it_was_reached():
    assert Factor("k", 0.1, 0.9).from_unit(np.array([0.25, 0.75])).tolist() == [0.3, 0.7]


def test_spread_gives_each_whole_value_an_equal_share():
    points = Space.of({"k": "1:4:int"}).spread(64)
    assert np.unique(points, return_counts=True)[1].tolist() == [16] * 4


def test_levels_and_integers_survive_encoding():
    space = Space.of({"rule": ["a", "b"], "n": "1:5:int"})
    point = space.encode({"n": 3, "rule": "b"})[0]
    assert space.decode(point) == {"rule": "b", "n": 3}
    assert type(space.decode(point)["n"]) is int
    with pytest.raises(InputError, match="a, b"):
        space.encode({"n": 3, "rule": "c"})

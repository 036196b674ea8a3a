import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench.output import mean_interval, t_interval
from workbench.output.intervals import skew_caution

SKEWED = runpy.run_path(str(Path(__file__).parents[2] / "cases/models/skewed.py"))


@pytest.mark.parametrize("count", [30, 200])
def test_it_covers_the_mean_of_a_machine_that_jams(count):
    generator = np.random.default_rng(0)
    shifts = SKEWED["_shifts"](generator, 0.5, 20_000)
    found = [mean_interval(values, 0.9) for values in generator.choice(shifts, (1000, count))]
    assert 0.87 <= np.mean([one.low <= shifts.mean() <= one.high for one in found]) <= 0.96


def test_for_a_rare_count_the_upper_limit_is_the_score_limit():
    # Of 4 events, the Poisson score limit at z = 1.96 solves (m - 4)² = z² m.
    found = mean_interval(np.arange(100_000) < 4)
    assert 100_000 * found.high == pytest.approx(max(np.roots([1, -8 - 1.96**2, 16])), rel=1e-3)


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=30))
def test_it_holds_students_interval_and_turns_with_the_sign(values):
    found, plain = mean_interval(values), t_interval(values)
    assert found.low <= plain.low <= found.estimate <= plain.high <= found.high
    assert mean_interval(-np.array(values)).high == pytest.approx(-found.low, abs=1e-9)


def test_the_caution_tells_a_few_large_values_from_too_few_values():
    normal = np.random.default_rng(0).normal(size=(200, 40))
    assert "too few to tell" in skew_caution(np.arange(10))
    assert sum(skew_caution(values) is not None for values in normal) <= 4
    assert "may lie above" in skew_caution([*normal[0], 50])
    assert "may lie below" in skew_caution([*normal[0], -50])
    assert skew_caution([3, 3, 3]) is None

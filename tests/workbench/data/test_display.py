import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench.data.display import rounded


@pytest.mark.parametrize(
    ("interval", "shown"),
    [
        ((4.01234, 3.8211, 4.2034), ["4.01", "3.82", "4.20"]),
        ((76172.2, 75830.0, 76514.4), ["76,170", "75,830", "76,510"]),
        ((2.5, 2.5, 2.5), ["2.5000"] * 3),
        ((19.42, 8.1, math.inf), ["19", "8", "infinity"]),
        ((-0.001, -3.0, 3.0), ["0.0", "-3.0", "3.0"]),
        ((1.234e-7, 1.1e-7, 1.4e-7), ["1.23e-07", "1.10e-07", "1.40e-07"]),
    ],
)
def test_numbers_carry_the_digits_that_their_interval_justifies(interval, shown):
    assert list(map(str, rounded(*interval))) == shown


@given(st.floats(-1e9, 1e9), st.floats(1e-3, 1e9))
def test_rounding_moves_a_number_by_little_beside_its_interval(estimate, half_width):
    for number in rounded(estimate, estimate - half_width, estimate + half_width):
        assert abs(float(str(number).replace(",", "")) - number) <= max(half_width, 0.1) / 19

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from workbench.data.factors import Space
from workbench.data.samples import Samples

SPACE = Space.of({"a": (0, 3), "b": (0, 3)})
ROWS = st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.floats(-1e3, 1e3)), min_size=1)


@given(ROWS)
def test_rows_are_grouped_as_pandas_groups_them(rows):
    frame = pd.DataFrame(rows, columns=["a", "b", "y"])
    samples = Samples.from_rows(SPACE, frame[["a", "b"]], frame["y"])
    expected = frame.groupby(["a", "b"], sort=False)["y"].agg(["mean", "var", "count"])
    assert list(map(tuple, samples.points)) == list(expected.index)
    ours = np.column_stack([samples.means, samples.variances, samples.counts])
    np.testing.assert_allclose(ours, expected, atol=1e-6)


def test_equal_replications_have_exactly_no_variance():
    assert Samples.from_rows(SPACE, [[1, 1]] * 3, [0.1] * 3).variances[0] == 0


def test_points_and_replications_can_be_left_out():
    samples = Samples.from_rows(SPACE, [[0, 0], [1, 1], [0, 0], [2, 2]], [1, 5, 3, 7])
    assert samples.take([0, 2]).values.tolist() == [1, 3, 7]
    later = samples.keep(samples.replications > 0)
    assert (later.points.tolist(), later.means.tolist()) == ([[0, 0]], [3])

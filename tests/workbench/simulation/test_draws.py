"""The compiled engine's draws are those of NumPy, whoever makes them."""

import platform

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.simulation.network import draws
from workbench.simulation.network.kernel.random import variates
from workbench.simulation.seeds import Seed

TIMES = [
    None,
    wb.Constant(2),
    wb.Uniform(1, 1),
    wb.Uniform(0.1, 7),
    wb.Triangular(1, 1, 3),
    wb.Triangular(0.2, 1.7, 1.7),
    wb.Triangular(1.2, 1.6, 2.3),
    wb.Exponential(0),
    wb.Exponential(3.3),
    wb.CensoredNormal(1, 2),
    wb.Lognormal(4, 0),
    wb.Lognormal(4, 30),
    wb.Gamma(2, 3),
    wb.Empirical([1, 2, 7]),
]


def assert_as_numpy(times, seed, wishes):
    """Use up to each of `wishes` draws of every stream, with a refill before each."""
    streams = [draws.Stream(f"café {row}", time, 1.0, "") for row, time in enumerate(times)]
    source, used = draws.Draws(draws.Supply(streams), seed), [[] for _ in streams]
    for wish in wishes:
        source.refill(float(wish))
        for span, blocks in zip(source.spans, used, strict=True):
            coming, position, end = span.item()
            stop = min(position + wish, end)
            assert position < end and coming == source.values[position]
            blocks.append(source.values[position:stop].copy())
            span["coming"], span["position"] = source.values[stop], stop
    for stream, ours in zip(streams, map(np.concatenate, used), strict=True):
        generator, time = seed.stream(stream.name), stream.time
        theirs = generator.random(len(ours)) if time is None else time.sample(generator, len(ours))
        assert np.array_equal(ours, theirs), time


def test_long_streams_are_those_of_numpy_far_into_the_tails():
    assert_as_numpy(TIMES, Seed(1), [5_000] * 100)


@given(
    st.tuples(*[st.integers(0, 2**64 - 1)] * 3),
    st.lists(st.sampled_from(TIMES), min_size=1, max_size=4),
    st.lists(st.integers(0, 300), min_size=1, max_size=8),
)
def test_any_seed_gives_numpys_draws_however_they_are_topped_up(parts, times, wishes):
    assert_as_numpy(times, Seed(*parts), wishes)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="NumPy may fuse sums")
def test_the_kernel_draws_the_common_distributions_itself():
    assert all(map(draws._is_as_numpy, draws._EXAMPLES))


def test_a_kind_that_differs_from_numpy_is_left_to_numpy(monkeypatch):
    def another_method(self, stream, size):
        return self.mean * stream.standard_exponential(size, method="inv")

    monkeypatch.setattr(wb.Exponential, "sample", another_method)
    monkeypatch.setattr(draws, "_is_as_numpy", draws._is_as_numpy.__wrapped__)
    assert not draws._is_as_numpy(variates.EXPONENTIAL)
    assert_as_numpy([wb.Exponential(2), wb.Uniform(1, 2)], Seed(1), [100, 100])


def test_a_subclass_draws_for_itself():
    class Capped(wb.Exponential):
        def sample(self, stream, size):
            return np.minimum(super().sample(stream, size), 1)

    assert_as_numpy([Capped(2)], Seed(1), [100])

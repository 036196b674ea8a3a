"""Schedules and rates, and single draws from a distribution."""

import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import workbench as wb
from workbench.inputs.schedules import Rates, Schedule


@pytest.mark.parametrize(
    "time",
    [
        wb.Constant(3),
        wb.Exponential(2),
        wb.Gamma(0.5, 3),
        wb.Uniform(1, 4),
        wb.Triangular(1, 1, 7),
        wb.CensoredNormal(1, 3),
        wb.Lognormal(2, 1),
        wb.Weibull(0.8, 2),
        wb.Empirical([0, 1, 8]),
    ],
    ids=repr,
)
def test_single_draws_are_those_of_a_block(time):
    stream = np.random.default_rng(0)
    singles = [time.draw(stream) for _ in range(200)]
    assert singles == time.sample(np.random.default_rng(0), 200).tolist()


@pytest.mark.parametrize(
    "time", [wb.Exponential(-1), wb.Lognormal(0, 1), wb.Constant(-2)], ids=repr
)
def test_an_impossible_distribution_says_why_it_cannot_be_drawn(time):
    with pytest.raises(wb.InputError, match="must be"):
        time.draw(np.random.default_rng(0))


def test_a_schedule_agrees_with_its_own_changes_despite_rounding():
    schedule = Schedule({0.2: 3, 0: 1, 0.1: 0}, period=0.3)
    for time, servers in itertools.islice(schedule.changes(), 3000):
        assert schedule.at(time) == servers
        assert schedule.at(math.nextafter(time, -1)) != servers
    assert schedule.mean == pytest.approx(4 / 3)


@pytest.mark.parametrize("scale", [1, 0.01], ids=["many a period", "many periods each"])
def test_arrivals_are_poisson_at_the_stated_rates(scale):
    rates = Rates({0: 2 * scale, 1: 0, 3: 6 * scale}, period=4)
    stream, times = np.random.default_rng(0), [0.0]
    for _ in range(4000):
        times.append(times[-1] + rates.draw(stream, times[-1]))
    cycles, phases = np.divmod(times, 4)
    assert not np.any((phases > 1) & (phases < 3))
    expected = scale * (8 * cycles + np.interp(phases, [0, 1, 3, 4], [0, 2, 2, 8]))
    assert stats.kstest(np.diff(expected), "expon").pvalue > 0.001


def test_steps_print_as_they_are_typed_and_survive_pickling():
    rates = Rates({0: 0.02, 480.5: 0.08}, period=1440)
    assert repr(rates) == "Rates({0: 0.02, 480.5: 0.08}, period=1440)"
    assert pickle.loads(pickle.dumps(rates)) == rates


@pytest.mark.parametrize(
    ("steps", "period", "message"),
    [
        ({0: 1}, 0, "period must be"),
        ([1, 2], 5, "give a dict"),
        ({1: 1}, 5, "from time 0"),
        ({0: 1, 5: 2}, 5, "below the period"),
        ({0: -1}, 5, "zero or more"),
        ({0: 0}, 5, "every value is zero"),
        ({0: 1.5}, 5, "must be whole"),
    ],
)
def test_a_senseless_schedule_is_refused(steps, period, message):
    with pytest.raises(wb.InputError, match=message):
        Schedule(steps, period)

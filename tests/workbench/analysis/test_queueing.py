"""The formulas against hand results and each other, and simulated networks against the formulas."""

import math
from dataclasses import asdict, astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import workbench as wb
from workbench.analysis.queueing import jackson, mg1, mm1, mmc, mmck
from workbench.data.errors import NoSteadyStateError
from workbench.simulation.seeds import Seed

loads = st.floats(0.01, 0.95)


def one_station(arrival_rate, service, **settings):
    source = wb.Source("door", wb.Exponential(1 / arrival_rate), to="desk")
    return wb.Network([source], [wb.Station("desk", service, **settings)])


def assert_simulation_agrees(network, exact, replications=20):
    """Each response lies within a t interval that a right simulation misses once in 100,000."""
    means = []
    for replication in range(replications):
        run = network.start(Seed(0, replication=replication), list(exact))
        run.advance(2_000)
        kept = run.advance(50_000).values()
        means.append([np.average(series.values, weights=series.weights) for series in kept])
    half_widths = stats.t.isf(5e-6, replications - 1) * stats.sem(means)
    for name, mean, half_width in zip(exact, np.mean(means, axis=0), half_widths, strict=True):
        assert mean == pytest.approx(exact[name], abs=half_width + 1e-9), name
        assert half_width <= 0.15 * exact[name] + 1e-9, f"too noisy a check of {name}"


def test_results_worked_by_hand():
    assert astuple(mm1(0.8)) == pytest.approx((4, 5, 0, 0.8, 3.2, 4))
    assert mmc(1, 1, servers=2).wait == pytest.approx(1 / 3)
    assert mmck(2, 1, servers=2, waiting_room=0).loss_fraction == pytest.approx(2 / 5)
    assert mmck(1, 1, servers=1, waiting_room=3).number_in_system == pytest.approx(2)
    assert mg1(0.8, 1, service_sd=0).wait == pytest.approx(2)


def test_a_thousand_servers_lose_what_the_truncated_poisson_law_says():
    expected = stats.poisson.pmf(1000, 990) / stats.poisson.cdf(1000, 990)
    assert mmck(990, 1, 1000, 0).loss_fraction == pytest.approx(expected)


@given(loads, st.integers(1, 200))
def test_a_huge_waiting_room_is_no_limit(load, servers):
    limited = mmck(load * servers, 1, servers, waiting_room=2_000)
    assert astuple(limited) == pytest.approx(astuple(mmc(load * servers, 1, servers)))


@given(loads, st.floats(1e-3, 1e3))
def test_exponential_service_makes_mg1_into_mm1(load, mean):
    assert astuple(mg1(load / mean, mean, mean)) == pytest.approx(
        astuple(mm1(load / mean, 1 / mean))
    )


@pytest.mark.parametrize(
    ("network", "exact"),
    [
        (one_station(1.4, wb.Exponential(0.5)), mm1(1.4, 2)),
        (one_station(4, wb.Exponential(1), servers=5), mmc(4, 1, 5)),
        (one_station(4, wb.Exponential(1), servers=3, waiting_room=4), mmck(4, 1, 3, 4)),
        (one_station(3, wb.Gamma(4, 0.25), servers=3, waiting_room=0), mmck(3, 1, 3, 0)),
    ],
    ids=["M/M/1", "M/M/c", "M/M/c/K", "M/G/c/c"],
)
def test_a_simulated_station_agrees_with_its_formula(network, exact):
    assert_simulation_agrees(network, asdict(exact))


@pytest.mark.parametrize(
    ("service", "law"),
    [
        (2, stats.rv_discrete(values=([2], [1]))),
        (wb.Gamma(3, 0.5), stats.gamma(3, scale=0.5)),
        (wb.Uniform(1, 4), stats.uniform(1, 3)),
        (wb.Triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
        (wb.Weibull(1.5, 2), stats.weibull_min(1.5, scale=2)),
        (wb.Lognormal(math.exp(0.125), 0.6039005), stats.lognorm(0.5)),
        (wb.Empirical([1, 1, 1, 5]), stats.rv_discrete(values=([1, 5], [0.75, 0.25]))),
    ],
    ids=lambda value: type(value).__name__,
)
def test_each_distribution_gives_the_pollaczek_khinchine_wait(service, law):
    rate = 0.6 / law.mean()
    assert_simulation_agrees(one_station(rate, service), asdict(mg1(rate, law.mean(), law.std())))


def workshop(arrival_rate=1.0):
    second_try = {("lathe", "again"): 0.4, "exit": 0.6}
    return wb.Network(
        [
            wb.Source("orders", wb.Exponential(1 / arrival_rate), to={"lathe": 0.7, "oven": 0.3}),
            wb.Source("returns", wb.Exponential(5), to="check", customer_class="again"),
        ],
        [
            wb.Station("lathe", wb.Exponential(1.2), servers=2, to="oven"),
            wb.Station("oven", wb.ByClass(new=wb.Uniform(1, 9), again=2), servers=None, to="check"),
            wb.Station("check", wb.Exponential(0.4), to=wb.ByClass(new=second_try, again="exit")),
        ],
    )


def test_jackson_solves_the_traffic_equations():
    exact = jackson(workshop())
    assert exact["lathe.wait"] == pytest.approx(mmc(0.7 + 0.4, 1 / 1.2, 2).wait)
    assert exact["check.utilisation"] == pytest.approx((1 + 0.4 + 0.2) * 0.4)
    assert exact["oven.number_in_system"] == pytest.approx(1 * 5 + 0.4 * 2)


def test_a_simulated_jackson_network_agrees_on_every_response():
    assert_simulation_agrees(workshop(), jackson(workshop()))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: mm1(1.0), NoSteadyStateError, "no steady state"),
        (lambda: mg1(2, 1, 0), NoSteadyStateError, "2 times as fast"),
        (lambda: jackson(workshop(1.6)), NoSteadyStateError, "Station 'lathe'"),
        (lambda: mm1(-1), wb.InputError, "arrival_rate"),
        (lambda: mg1(0.5, 1, -1), wb.InputError, "service_sd"),
        (lambda: mmc(1, 1, 2.5), wb.InputError, "servers must be a whole number"),
        (lambda: jackson(one_station(0.5, 1)), wb.InputError, "'desk'.*exponential service"),
        (
            lambda: jackson(one_station(0.5, wb.Exponential(1), waiting_room=3)),
            wb.InputError,
            "'desk'.*waiting room",
        ),
        (
            lambda: jackson(wb.Network([wb.Source("in", 2, to="a")], [wb.Station("a", 1)])),
            wb.InputError,
            "'in'.*exponential arrivals",
        ),
    ],
)
def test_a_system_that_the_formula_does_not_cover_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()

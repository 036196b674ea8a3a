import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.simulation.adapters import simpy_style
from workbench.simulation.seeds import Seed


def counter(run, last: int | None = None):
    for count in itertools.islice(itertools.count(1), last):
        yield run.env.timeout(1)
        run.observe("count", count)
        run.track("parity", count % 2)


def start(model, *responses, **inputs):
    return wb.load_model(model).start(inputs, Seed(0), responses)


@given(st.lists(st.integers(0, 150), min_size=1, max_size=5))
def test_a_run_goes_on_where_it_stopped(sizes):
    replication = start(counter, "count")
    pieces = [replication.advance(size)["count"].values for size in sizes]
    assert [len(piece) for piece in pieces] == sizes
    assert np.concatenate(pieces).tolist() == list(range(1, sum(sizes) + 1))


def test_levels_are_weighted_by_time_across_stops():
    replication = start(counter, "parity")
    first, second = (replication.advance(until=time)["parity"] for time in (2.5, 3.25))
    assert (first.values.tolist(), first.weights.tolist()) == ([0, 1, 0], [1, 1, 0.5])
    assert (second.values.tolist(), second.weights.tolist()) == ([0, 1], [0.5, 0.25])


def test_other_responses_cover_the_same_stretch():
    assert start(counter, "count", "parity").advance(7)["parity"].weights.sum() == 7


def test_a_model_that_ends_says_so_once_all_is_given_out():
    replication = start(counter, last=5)
    assert len(replication.advance(3)["count"]) == 3 and not replication.ended
    assert len(replication.advance(9)["count"]) == 2 and replication.ended


@pytest.mark.parametrize("last", [5, None])
def test_a_misspelt_response_lists_those_observed(last):
    with pytest.raises(wb.InputError, match="Did you mean 'count'"):
        start(counter, "cuont", last=last).advance(10)


@pytest.mark.parametrize("delay", [0, 1])
def test_a_model_that_never_observes_is_stopped(monkeypatch, delay):
    def idle(run):
        while True:
            yield run.env.timeout(delay)

    monkeypatch.setattr(simpy_style, "STALL_EVENTS", simpy_style.UNKNOWN_EVENTS)
    with pytest.raises(wb.SimulationError, match="stalled"):
        start(idle, "wait").advance(1)


def test_a_model_that_starts_nothing_is_told_how_to():
    with pytest.raises(wb.SimulationError, match=r"run\.env\.process"):
        start(lambda run: None).advance(1)


def two_wards(run: wb.Run, late: str = "b"):
    while True:
        yield run.env.timeout(1)
        run.observe("wait", run.stream("w").random())
        if run.env.now > 50:
            run.observe(f"{late}.wait", 1)


@pytest.mark.parametrize("response", ["wiat", ["wait", "waits"]])
def test_a_short_run_refuses_a_misspelt_response(response):
    with pytest.raises(wb.InputError, match="Did you mean 'wait'"):
        wb.simulate(two_wards, response=response, until=20, workers=1)


def test_a_response_that_a_short_run_never_observes_is_explained():
    with pytest.raises(wb.WorkbenchError, match="never observed"):
        wb.simulate(two_wards, response="queue", until=20, replications=5, workers=1)


def test_a_built_name_may_come_after_the_warm_up():
    found = wb.simulate(two_wards, response="b.wait", warmup_time=10, until=60, workers=1)
    assert found.estimate == 1

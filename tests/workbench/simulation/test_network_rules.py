"""The rules of each feature, on systems small enough to work by hand."""

import numpy as np
import pytest

import workbench as wb
from workbench.simulation.network import compiled
from workbench.simulation.network.interpreter import replication
from workbench.simulation.seeds import Seed


@pytest.fixture(params=["compiled", "simpy"])
def observe(request):
    def run(sources, stations, response, until):
        started = wb.Network(sources, stations).start(Seed(0), [response], request.param)
        series = started.advance(until=until)[response]
        if series.weights is not None:
            return np.average(series.values, weights=series.weights)
        return list(zip(series.times, series.values, strict=True))

    return run


def test_work_in_hand_is_finished_after_a_shift_and_counts_as_time_at_work(observe):
    # Three arrive at 8. One is served from 8 to 12, past the shift's end, and the next from 20.
    door = wb.Source("door", 8, to="desk", batch=3)
    desk = wb.Station("desk", 4, servers=wb.Schedule({0: 1, 10: 0}, period=20))
    assert observe(door, desk, "desk.wait", 22) == [(8, 0), (20, 12)]
    assert observe(door, desk, "utilisation", 20) == pytest.approx(4 / 12)


@pytest.mark.parametrize(("preempt", "leaves"), [(None, 16), ("resume", 17), ("restart", 21)])
def test_an_interrupted_service_resumes_or_restarts(observe, preempt, leaves):
    # A routine job of 6 starts at 10. Urgent ones of 1 come at 14 and 28.
    sources = [
        wb.Source("planned", 10, to="desk", customer_class="routine"),
        wb.Source("sudden", 14, to="desk", customer_class="urgent"),
    ]
    service = wb.ByClass(routine=6, urgent=1)
    desk = wb.Station("desk", service, priority=["urgent", "routine"], preempt=preempt)
    assert observe(sources, desk, "routine.time_in_system", 22) == [(leaves, leaves - 10)]


def test_a_pool_serves_its_stations_in_order_of_joining(observe):
    # Two arrive at 10. The second is at `first` before the other reaches `second`.
    staff, door = wb.Pool("staff"), wb.Source("door", 10, to="first", batch=2)
    desks = [
        wb.Station("first", 1, servers=staff, to="second"),
        wb.Station("second", 2, servers=staff),
    ]
    assert observe(door, desks, "time_in_system", 19) == [(14, 4), (16, 6)]
    assert observe(door, desks, "staff.utilisation", 20) == pytest.approx(6 / 20)


def test_a_blocked_customer_keeps_its_server(observe):
    # The second part is done at 2, and waits until 4 for the press.
    stations = [
        wb.Station("saw", 1, to="press"),
        wb.Station("press", 3, waiting_room=0, when_full="block"),
    ]
    parts = wb.Population("parts", 3, at="saw")
    assert observe(parts, stations, "saw.wait", 4.5) == [(0, 0), (1, 1), (4, 4)]
    assert observe(parts, stations, "saw.blocked_fraction", 4) == 0.5


def test_the_shortest_queue_is_one_that_is_open(observe):
    closed = wb.Station("closed", 1, servers=wb.Schedule({0: 0, 50: 1}, period=60))
    door = wb.Source("door", 10, to=wb.Shortest(["closed", "open"]), batch=2)
    assert observe(door, [closed, wb.Station("open", 1)], "wait", 19) == [(11, 0), (12, 1)]


def test_a_deadlock_names_its_stations_while_the_rest_goes_on(observe):
    full = {"waiting_room": 0, "when_full": "block"}
    sources = [wb.Source("door", 1, to="wash"), wb.Source("post", 1, to="office")]
    stations = [
        wb.Station("wash", 1, to=wb.ByClass(new="dry", rinse="exit"), **full),
        wb.Station("dry", 3, to=("wash", "rinse"), **full),
        wb.Station("office", 0.5),
    ]
    message = "deadlocked at time 5: 'dry' waits for 'wash', 'wash' waits for 'dry'\\."
    with pytest.raises(wb.SimulationError, match=message):
        observe(sources, stations, "office.wait", 100)


def test_a_customer_who_returns_to_its_own_full_station_is_no_deadlock(observe):
    desk = wb.Station("desk", 1, waiting_room=1, when_full="block", to="desk")
    assert observe(wb.Population("jobs", 2, at="desk"), desk, "throughput", 100.5) == 100 / 100.5


def test_a_clock_that_cannot_move_is_reported(observe, monkeypatch):
    monkeypatch.setattr(compiled, "STALL_DRAWS", 100_000)
    monkeypatch.setattr(replication, "STALL_EVENTS", 1_000)
    with pytest.raises(wb.SimulationError, match="clock is stuck at time 0"):
        observe(wb.Population("jobs", 2, at="desk"), wb.Station("desk", 1, patience=0), "wait", 5)

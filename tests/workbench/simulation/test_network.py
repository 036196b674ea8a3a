"""What a network refuses when it is built."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import workbench as wb
from workbench.simulation.seeds import Seed

DOOR = wb.Source("door", 2, to="desk")
DESK = wb.Station("desk", 1)


def with_desk(*others, service=1, **settings):
    return wb.Network([DOOR], [wb.Station("desk", service, **settings), *others])


def two_desks(first, second):
    return with_desk(wb.Station("next", 1, servers=second), servers=first, to="next")


def closed(*stations):
    return wb.Network([wb.Population("parts", 2, at="desk")], stations)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"to": {"exit": 0.5, "desk": 0.4}}, "add up to 0.9,"),
        ({"to": {"exit": 1.5, "desk": -0.5}}, "between 0 and 1"),
        ({"to": {"exit": math.nan}}, "between 0 and 1"),
        ({"to": {}}, "add up to 0,"),
        ({"to": "dsk"}, "Unknown station 'dsk'. Did you mean 'desk'"),
        ({"to": ["desk", "exit"]}, "a destination is"),
        ({"to": "desk"}, "no way out"),
        ({"to": {"desk": 1, "exit": 0}}, "no way out"),
        (
            {"to": wb.ByClass(new={"exit": 0.5, ("desk", "stuck"): 0.5}, stuck="desk")},
            "class 'stuck' have no way out",
        ),
        ({"to": wb.ByClass(old="exit")}, "class 'new' come here"),
        ({"service": -1}, "zero or more"),
        ({"service": "slow"}, "a time is a number or a distribution"),
        ({"service": wb.Exponential(math.inf)}, "mean must be a finite number"),
        ({"service": wb.Uniform(-1, 1)}, "low must be"),
        ({"service": wb.Uniform(2, 1)}, "low must not exceed high"),
        ({"service": wb.Triangular(1, 5, 3)}, "mode between"),
        ({"service": wb.Lognormal(0, 1)}, "mean must be above zero"),
        ({"service": wb.Weibull(0, 1)}, "shape"),
        ({"service": wb.Empirical([])}, "one or more"),
        ({"service": wb.ByClass(new=wb.Empirical([1, -1]))}, "class 'new'.*none negative"),
        ({"servers": 0}, "servers must be a whole number, 1 or more"),
        ({"servers": 1.5}, "servers must be a whole number"),
        ({"waiting_room": -1}, "waiting_room must be a whole number, 0 or more"),
        ({"priority": "new"}, "priority lists each class once"),
        ({"priority": ["new", "new"]}, "priority lists each class once"),
        ({"priority": ["urgent"]}, "class 'new' come here, but `priority` lists only: urgent"),
        ({"preempt": "resume"}, "preempt needs a priority"),
        ({"priority": ["new"], "preempt": True}, "preempt is 'resume', 'restart' or None"),
        ({"patience": -1}, "zero or more"),
        ({"patience": 1, "servers": None}, "patience means nothing"),
        ({"when_full": "wait"}, "when_full is 'lose' or 'block'"),
        ({"breakdowns": (9, 1)}, "breakdowns takes Breakdowns"),
        ({"servers": wb.Rates({0: 1}, period=1)}, "servers must be a whole number"),
        ({"to": wb.Shortest(["desk", "exit"])}, "Unknown station 'exit'"),
        ({"to": wb.Shortest(["desk"]), "servers": None}, "Shortest compares queues"),
    ],
)
def test_a_senseless_station_is_refused_by_name(settings, message):
    with pytest.raises(wb.InputError, match=f"Station 'desk'.*{message}"):
        with_desk(**settings)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: wb.Source("door", 0, to="desk"), "Source 'door'.*above zero"),
        (lambda: wb.Station("exit", 1), "other than 'exit'"),
        (lambda: wb.Station("a.b", 1), "no dot"),
        (lambda: with_desk(DESK), "2 sources or stations are called 'desk'"),
        (lambda: with_desk(wb.Station("attic", 1)), "'attic': no route leads here"),
        (lambda: wb.Network([], [DESK]), "list of one Source or more"),
        (lambda: wb.Network([DESK], [DOOR]), "list of one Source or more"),
        (lambda: wb.Network([DOOR], [DESK], max_customers=0), "max_customers"),
        (lambda: with_desk().start(Seed(0), ["desk.wiat"]), "Did you mean 'desk.wait'"),
        (lambda: with_desk().start(Seed(0)).advance(), "never ends"),
        (lambda: with_desk().start(Seed(0), engine="simpy").advance(), "never ends"),
        (lambda: with_desk().start(Seed(0), engine="fast"), "Unknown engine"),
        (lambda: wb.Source("door", 1, to="desk", batch=1.5), "batch must be a whole number"),
        (lambda: wb.Source("door", 1, to="desk", batch=0), "size of a batch must be above"),
        (lambda: wb.Source("door", 1, to="desk", batch={1: 0.5}), "add up to 0.5"),
        (lambda: wb.Source("door", 1, to="desk", batch=wb.Gamma(2, 1)), "Use Empirical"),
        (lambda: wb.Shortest("desk"), "takes a list"),
        (lambda: wb.Breakdowns(0, 1), "uptime must be above zero"),
        (lambda: wb.Pool("staff", None), "servers must be a whole number, 1 or more;"),
        (lambda: with_desk(servers=wb.Pool("desk")), "both called 'desk'"),
        (lambda: two_desks(wb.Pool("staff", 1), wb.Pool("staff", 2)), "Two different pools"),
        (lambda: wb.Population("parts", 0, at="desk"), "size must be a whole number"),
        (lambda: closed(wb.Station("dsk", 1)), "Unknown station 'desk'"),
        (lambda: closed(wb.Station("desk", 0, to="desk")), "clock would never move"),
        (lambda: closed(wb.Station("desk", 1, to="bin"), wb.Station("bin", 1, to="bin")), "back"),
    ],
)
def test_other_senseless_requests_are_refused(build, message):
    with pytest.raises(wb.InputError, match=message):
        build()


def test_a_route_of_probability_zero_is_allowed_and_never_taken():
    network = with_desk(wb.Station("trap", 1, to="trap"), to={"exit": 1, "trap": 0})
    seen = network.start(Seed(0), ["wait", "trap.wait"]).advance(10_000)
    assert len(seen["trap.wait"]) == 0


def test_responses_cover_the_whole_and_each_station_but_a_delay_has_no_utilisation():
    responses = with_desk(wb.Station("walk", 1, servers=None), to="walk").responses
    assert responses[0] == "wait"
    assert {"utilisation", "desk.utilisation", "walk.number_in_system"} <= set(responses)
    assert "walk.utilisation" not in responses


@pytest.mark.parametrize(
    "time",
    [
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
def test_a_distribution_has_its_stated_mean_however_it_is_cut_into_blocks(time):
    whole, stream = time.sample(Seed(0).stream("a"), 100_000), Seed(0).stream("a")
    blocks = np.concatenate([time.sample(stream, size) for size in (1, 1, 7, 990)])
    assert np.array_equal(blocks, whole[:999])
    assert whole.mean() == pytest.approx(time.expectation(), abs=4.5 * stats.sem(whole))


def test_features_that_are_not_used_leave_no_trace_in_a_fingerprint():
    assert list(DOOR.__getstate__()) == ["name", "interarrival", "to", "customer_class"]
    assert list(DESK.__getstate__()) == ["name", "service", "servers", "waiting_room", "to"]
    impatient = wb.Station("desk", 1, patience=2)
    assert pickle.loads(pickle.dumps([DESK, impatient])) == [DESK, impatient]


def test_the_period_is_when_everything_repeats():
    def period(day, week):
        source = wb.Source("door", wb.Rates({0: 1}, period=day), to="desk")
        desk = wb.Station("desk", 1, servers=wb.Schedule({0: 2}, period=week))
        return wb.Network([source], [desk]).start(Seed(0), engine="simpy").period

    assert (period(24, 168), period(4, 6)) == (168, 12)
    assert period(0.2, 0.3) == pytest.approx(0.6)
    assert with_desk().start(Seed(0), ["wait"]).period is None


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_distribution_of_ones_own_may_not_draw_a_negative_time(engine):
    class Normal(wb.Distribution):
        def sample(self, stream, size):
            return stream.normal(1, 1, size)

        def expectation(self):
            return 1

    with pytest.raises(wb.InputError, match="drew -"):
        with_desk(service=Normal()).start(Seed(0), ["wait"], engine).advance(500)

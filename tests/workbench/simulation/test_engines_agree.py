"""The two engines against each other, on random networks that mix every feature."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import workbench as wb
from workbench.simulation.network import compiled, tables
from workbench.simulation.network.interpreter import replication
from workbench.simulation.seeds import Seed

CLASSES = ["new", "old", "rare"]
# Whole-number and zero times make ties the rule.
GAPS = [wb.Constant(1), wb.Constant(2), wb.Empirical([0, 1, 4]), wb.Exponential(1.5)]
TIMES = [*GAPS, wb.Empirical([0, 0, 1]), wb.CensoredNormal(1, 2), wb.Constant(3)]
RATES = [wb.Rates({0: 1, 3: 0, 5: 2}, period=7), wb.Rates({0: 0, 0.1: 0.9}, period=0.3)]
SCHEDULES = [wb.Schedule({0: 1, 4: 3, 6: 0}, period=8), wb.Schedule({0: 2, 0.7: 1}, period=2.1)]
BREAKDOWNS = [wb.Breakdowns(4, 1), wb.Breakdowns(wb.Exponential(3), wb.Empirical([0, 1, 2]))]


def random_network(pick):
    """A network in which `pick` has chosen one from each list of options."""
    names = "abcd"[: pick([2, 1, 3, 4])]
    if pick([False] * 7 + [True]):
        return plain_network(pick, names)
    shared = wb.Pool("staff", pick([1, 2, 3, *SCHEDULES]))
    servers = {name: pick([1, 2, shared, shared, None, *SCHEDULES]) for name in names}
    queues = [name for name in names if servers[name] is not None]
    closed, failures = pick([False, False, False, True]), pick(BREAKDOWNS)

    def anywhere():
        if len(queues) > 1 and pick([False, False, True]):
            return wb.Shortest([(name, pick(CLASSES)) for name in queues])
        return pick(names), pick(CLASSES)

    def by_class(options):
        return pick([pick(options), wb.ByClass(**{name: pick(options) for name in CLASSES})])

    stations = []
    for name, following in itertools.pairwise([*names, "a" if closed else "exit"]):
        features = {}
        if name in queues:
            priority = pick([None, CLASSES, CLASSES[::-1]])
            features = {
                "priority": priority,
                "preempt": priority and pick([None, "resume", "restart"]),
                "patience": pick([None, by_class([None, 0, *TIMES])]),
                "when_full": pick(["lose", "block", "block"]),
                "breakdowns": pick([None, None, failures]),
            }
        service = by_class(TIMES if name in "ab" else [0, *TIMES])
        to = by_class([following, {anywhere(): 0.25, following: 0.75}])
        room = by_class([None, 0, 1, 3])
        stations.append(
            wb.Station(name, service, servers=servers[name], waiting_room=room, to=to, **features)
        )
    sources = []
    for number in range(pick([2, 1, 3])):
        name, kind = f"door_{number}", pick(CLASSES)
        if closed or pick([False, False, False, True]):
            at = "a" if closed or not number else pick(names[:2])
            sources.append(wb.Population(name, pick([1, 3, 6]), at, customer_class=kind))
        else:
            batch = pick([1, 1, 2, {0: 0.3, 1: 0.3, 4: 0.4}])
            to = anywhere() if number else "a"
            gaps = pick([*GAPS, *RATES])
            sources.append(wb.Source(name, gaps, to=to, customer_class=kind, batch=batch))
    return wb.Network(sources, stations)


def plain_network(pick, names):
    """A network for the compiled engine's plain loop."""
    stations = [
        wb.Station(
            name,
            pick([0, *TIMES]),
            servers=pick([1, 2, None]),
            waiting_room=pick([None, 0, 2]),
            to={(pick(names), pick(CLASSES)): 0.25, following: 0.75},
        )
        for name, following in itertools.pairwise([*names, "exit"])
    ]
    return wb.Network([wb.Source(f"door_{k}", pick(GAPS), to="a") for k in range(2)], stations)


@st.composite
def networks(draw):
    return random_network(lambda options: draw(st.sampled_from(options)))


@pytest.fixture(autouse=True, scope="module")
def _little_patience_with_a_stuck_clock():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "STALL_DRAWS", 100_000)
        patch.setattr(replication, "STALL_EVENTS", 5_000)
        yield


def outcome(run, steps):
    """What each step of a run gives, up to the error that ends it."""
    pieces = []
    try:
        for step in steps:
            pieces.append(run.advance(**step))
    except wb.SimulationError as error:
        return pieces, str(error)
    return pieces, None


def assert_engines_agree(network, names, steps, study=0):
    (ours, our_error), (theirs, their_error) = (
        outcome(network.start(Seed(study), names, engine), steps)
        for engine in ("compiled", "simpy")
    )
    assert (len(ours), our_error) == (len(theirs), their_error)
    for piece, expected in zip(ours, theirs, strict=True):
        for name, series in piece.items():
            for part in ("values", "times", "weights"):
                assert np.array_equal(getattr(series, part), getattr(expected[name], part)), name


def check(network, pick):
    """Compare some responses, with a calendar that becomes a heap at once, midway or never."""
    names = [*(pick(network.responses) for _ in range(5)), "time_in_system", "wait", "throughput"]
    steps = [{"observations": 7, "until": 20}, {"until": 20}, {"observations": 40, "until": 50}]
    if network.layout.is_plain:  # its loop may finish an instant in which the count is reached
        steps = [{"until": 20}, {"until": 50}]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tables, "LONGEST_LIST", pick([64, 0, 5]))
        assert_engines_agree(network, names, steps, study=pick(range(100)))


@settings(max_examples=40, derandomize=True, suppress_health_check=list(HealthCheck))
@given(networks(), st.data())
def test_the_engines_give_the_same_observations(network, data):
    check(network, lambda options: data.draw(st.sampled_from(options)))


@pytest.mark.slow
def test_the_engines_agree_on_many_networks_and_no_chance_to_move_is_missed(monkeypatch):
    pass_time = replication.InterpretedReplication._pass_time

    def checked(run, time):
        system = run.system
        preemptive = {name for name, one in system.layout.stations.items() if one.preempt}
        for staff in system.pools.values() if time > run._clock else ():
            assert not (staff.queue and staff.free())
            assert not any(system.has_room(one, one.bound_for) for one in staff.blocked)
            assert not staff.preemption(preemptive)
        pass_time(run, time)

    monkeypatch.setattr(replication.InterpretedReplication, "_pass_time", checked)
    for seed in range(600):
        pick = random.Random(seed).choice
        check(random_network(pick), pick)


@pytest.mark.slow
def test_the_engines_agree_on_crowds_that_outgrow_every_array():
    shifts = wb.Schedule({0: 0, 5: 300, 9: 40}, period=12)
    desk = wb.Station(
        "desk",
        wb.Empirical([0, 1, 2, 7]),
        servers=shifts,
        priority=CLASSES,
        preempt="resume",
        patience=wb.Empirical([0, 3, 50]),
        breakdowns=BREAKDOWNS[1],
    )
    sources = [wb.Source(name, 3, to="desk", customer_class=name, batch=150) for name in CLASSES]
    network = wb.Network(sources, [desk])
    assert_engines_agree(network, network.responses, [{"observations": 500}, {"until": 22}])
    assert len(compiled.general.run.dispatcher.signatures) == 1

"""The two engines against each other, on random networks that mix every feature."""

import itertools

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import workbench as wb
from workbench.inputs.schedules import Rates, Schedule
from workbench.simulation.network import compiled
from workbench.simulation.network.interpreter import replication
from workbench.simulation.network.parts import Breakdowns, Pool, Shortest
from workbench.simulation.network.sources import Population
from workbench.simulation.seeds import Seed

CLASSES = ["new", "old", "rare"]
# Whole-number and zero times make ties the rule.
GAPS = [wb.Constant(1), wb.Constant(2), wb.Empirical([0, 1, 4]), wb.Exponential(1.5)]
TIMES = [*GAPS, wb.Empirical([0, 0, 1]), wb.CensoredNormal(1, 2), wb.Constant(3)]
RATES = [Rates({0: 1, 3: 0, 5: 2}, period=7), Rates({0: 0, 0.1: 0.9}, period=0.3)]
SCHEDULES = [Schedule({0: 1, 4: 3, 6: 0}, period=8), Schedule({0: 2, 0.7: 1}, period=2.1)]
BREAKDOWNS = [Breakdowns(4, 1), Breakdowns(wb.Exponential(3), wb.Empirical([0, 1, 2]))]


def random_network(pick):
    """A network in which `pick` has chosen one from each list of options."""
    names = "abcd"[: pick([2, 1, 3, 4])]
    shared = Pool("staff", pick([1, 2, 3, *SCHEDULES]))
    servers = {name: pick([1, 2, shared, shared, None, *SCHEDULES]) for name in names}
    queues = [name for name in names if servers[name] is not None]
    closed, failures = pick([False, False, False, True]), pick(BREAKDOWNS)

    def anywhere():
        if len(queues) > 1 and pick([False, False, True]):
            return Shortest([(name, pick(CLASSES)) for name in queues])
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
            sources.append(Population(name, pick([1, 3, 6]), at, customer_class=kind))
        else:
            batch = pick([1, 1, 2, {0: 0.3, 1: 0.3, 4: 0.4}])
            to = anywhere() if number else "a"
            gaps = pick([*GAPS, *RATES])
            sources.append(wb.Source(name, gaps, to=to, customer_class=kind, batch=batch))
    return wb.Network(sources, stations)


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


def check(network, data):
    names = data.draw(st.lists(st.sampled_from(network.responses), min_size=1, max_size=6))
    steps = [{"observations": 7, "until": 20}, {"until": 20}, {"observations": 40, "until": 50}]
    assert_engines_agree(network, [*names, "time_in_system", "wait", "throughput"], steps)


@settings(max_examples=60, derandomize=True, suppress_health_check=list(HealthCheck))
@given(networks(), st.data())
def test_the_engines_give_the_same_observations(network, data):
    check(network, data)

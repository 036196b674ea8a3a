"""The compiled engine against SimPy on arbitrary networks, and its promises about long runs."""

import itertools
import os
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench as wb
from workbench.data.errors import NoSteadyStateError
from workbench.simulation.network import compiled
from workbench.simulation.seeds import Seed


def in_simpy(network, seed, until):
    """The (time, value) observations of each response, from the plain SimPy twin of `network`."""
    env, seen, streams = simpy.Environment(), defaultdict(list), {}
    stations = {station.name: station for station in network.stations}
    desks = {s.name: simpy.Resource(env, s.servers) for s in network.stations if s.servers}

    def stream(name):
        return streams.get(name) or streams.setdefault(name, seed.stream(name))

    def note(name, value):
        seen[name].append((env.now, value))

    def choose(route, here, kind):
        if isinstance(route, dict):
            chance, bounds = stream(f"{here}.routing").random(), np.cumsum(list(route.values()))
            route = list(route)[np.searchsorted(bounds, chance, side="right")]
        return route if isinstance(route, tuple) else (route, kind)

    def serve(station, joined):
        wait = env.now - joined
        note(f"{station.name}.wait", wait)
        yield env.timeout(station.service.sample(stream(station.name), 1)[0])
        note(f"{station.name}.time_in_system", env.now - joined)
        return wait

    def customer(source):
        entered, waited = env.now, 0.0
        name, kind = choose(source.to, source.name, source.customer_class)
        while name != "exit":
            station, desk, joined = stations[name], desks.get(name), env.now
            room = station.setting("waiting_room", kind)
            full = (
                desk and room is not None and desk.count + len(desk.queue) >= desk.capacity + room
            )
            note(f"{name}.loss_fraction", bool(full))
            if full:
                return note("loss_fraction", 1)
            if desk is None:
                yield from serve(station, joined)
            else:
                with desk.request() as turn:
                    yield turn
                    waited += yield from serve(station, joined)
            name, kind = choose(station.setting("to", kind), name, kind)
        note("wait", waited)
        note("time_in_system", env.now - entered)
        return note("loss_fraction", 0)

    def door(source):
        while True:
            yield env.timeout(source.interarrival.sample(stream(source.name), 1)[0])
            env.process(customer(source))

    for source in network.sources:
        env.process(door(source))
    env.run(until)
    return seen


@st.composite
def networks(draw):
    """Small networks with whole-number and zero times, in which ties are the rule."""
    gaps = [wb.Constant(1), wb.Constant(2), wb.Empirical([0, 1, 4]), wb.CensoredNormal(1, 2)]
    services = [*gaps, wb.Constant(0), wb.Empirical([0, 0, 1]), wb.Exponential(1)]
    names = "abcd"[: draw(st.integers(1, 4))]
    anywhere = st.tuples(st.sampled_from(names), st.sampled_from(["new", "old"]))
    rooms = st.sampled_from([None, 0, 1, 3])
    sources = [
        wb.Source(f"door_{i}", draw(st.sampled_from(gaps)), to=draw(anywhere) if i else "a")
        for i in range(draw(st.integers(1, 3)))
    ]
    stations = [
        wb.Station(
            name,
            draw(st.sampled_from(services)),
            servers=draw(st.sampled_from([1, 1, 2, None])),
            waiting_room=wb.ByClass(new=draw(rooms), old=draw(rooms)),
            to=wb.ByClass(new={draw(anywhere): 0.25, following: 0.75}, old=following),
        )
        for name, following in itertools.pairwise([*names, "exit"])
    ]
    return wb.Network(sources, stations)


def queue(rho, **settings):
    source = wb.Source("door", wb.Exponential(1 / rho), to="desk")
    return wb.Network([source], [wb.Station("desk", wb.Exponential(1))], **settings)


@settings(max_examples=100)
@given(networks(), st.integers(0, 1000))
def test_any_network_gives_what_its_simpy_twin_gives(network, study):
    expected = in_simpy(network, Seed(study), until=60)
    places = ["", *(f"{station.name}." for station in network.stations)]
    names = [
        place + kind for place in places for kind in ("wait", "time_in_system", "loss_fraction")
    ]
    for name, series in network.start(Seed(study), names).advance(until=60).items():
        assert list(zip(series.times, series.values, strict=True)) == expected[name], name


@given(networks(), st.lists(st.integers(0, 400), min_size=1, max_size=6), st.data())
def test_a_run_in_pieces_is_the_same_run(network, counts, data):
    first = data.draw(st.sampled_from(["loss_fraction", "a.wait", "queue_length"]))
    names = [first, *network.responses]
    whole, run = network.start(Seed(1), names).advance(sum(counts)), network.start(Seed(1), names)
    pieces = [run.advance(count) for count in counts]
    assert [len(piece[first]) for piece in pieces] == counts
    for name, series in whole.items():
        for part in ("values", "times") if series.weights is None else ("values", "weights"):
            joined = np.concatenate([getattr(piece[name], part) for piece in pieces])
            assert np.array_equal(joined, getattr(series, part))


def test_spells_of_a_system_worked_by_hand():
    # Arrivals at 2, 4, 6, 8 and 10; services from 2 to 5, 5 to 8 and 8 to 11.
    network = wb.Network([wb.Source("door", 2, to="desk")], [wb.Station("desk", 3)])
    run = network.start(Seed(0), ["queue_length", "utilisation", "wait"])
    early, late = run.advance(until=4.5), run.advance(until=10.5)
    assert early["utilisation"].values.tolist() == [0, 1, 1]
    assert early["utilisation"].weights.tolist() == [2, 2, 0.5]
    assert late["queue_length"].values.tolist() == [1, 0, 1, 1, 2]
    assert late["queue_length"].times.tolist() == [5, 6, 8, 10, 10.5]
    assert late["queue_length"].weights.sum() == 6
    assert late["wait"].values.tolist() == [0, 1]


def test_it_stops_at_the_count_or_the_time_whichever_is_first():
    run = queue(0.5).start(Seed(0), ["wait"])
    assert len(run.advance(10, until=1e6)["wait"]) == 10
    assert 990 < run.advance(10**6, until=1000)["wait"].times[-1] < 1000
    assert len(run.advance(5, until=500)["wait"]) == 0
    assert run.advance(1)["wait"].times[0] >= 1000


def test_a_growing_queue_follows_lindleys_recursion():
    waits = queue(1.5).start(Seed(3), ["wait"]).advance(40_000)["wait"].values
    gaps = Seed(3).stream("door").exponential(1 / 1.5, 40_000)
    services = Seed(3).stream("desk").exponential(1, 40_000)
    steps = services[:-1] - gaps[1:]
    expected = itertools.accumulate(steps, lambda wait, step: max(0, wait + step), initial=0)
    assert waits == pytest.approx(np.array(list(expected)), abs=1e-7)


def test_a_crowd_that_arrives_at_one_instant_leaves_in_order():
    source = wb.Source("bus", wb.Empirical([0] * 999 + [50]), to="walk")
    stations = [wb.Station("walk", wb.Empirical([0, 1, 2]), servers=None, to="gate")]
    network = wb.Network([source], [*stations, wb.Station("gate", wb.Constant(0), servers=500)])
    series = network.start(Seed(0), ["time_in_system"]).advance(until=160)["time_in_system"]
    expected = in_simpy(network, Seed(0), 160)["time_in_system"]
    assert len(series) > 1000
    assert list(zip(series.times, series.values, strict=True)) == expected


def test_a_queue_past_the_limit_is_refused_as_unstable():
    run = queue(3, max_customers=5_000).start(Seed(0), ["wait"])
    with pytest.raises(NoSteadyStateError, match=r"more than 5,000 customers.*station 'desk'"):
        run.advance(100_000)


def test_a_response_that_never_comes_is_a_stall(monkeypatch):
    monkeypatch.setattr(compiled, "STALL_DRAWS", 100_000)
    source = wb.Source("door", 1, to={"exit": 1, "desk": 0})
    run = wb.Network([source], [wb.Station("desk", 1)]).start(Seed(0), ["desk.wait"])
    with pytest.raises(wb.SimulationError, match=r"stalled.*'desk\.wait'"):
        run.advance(1)


def test_memory_does_not_grow_with_the_run():
    def peak(pieces):
        tracemalloc.start()
        run = queue(0.8).start(Seed(0), ["wait"])
        for _ in range(pieces):
            run.advance(50_000)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(20) < 1.05 * peak(2)


RUN = """
import workbench as wb
from workbench.simulation.seeds import Seed
network = wb.Network([wb.Source("door", 2, to={"desk": 0, "exit": 1})], [wb.Station("desk", 1)])
run = network.start(Seed(0), ["desk.wait"])
run.advance(until=10)
from workbench.simulation.network.kernel import plain
kernel = plain.run.dispatcher
print(len(kernel.signatures), len(kernel.stats.cache_hits), flush=True)
"""


def python(code, **options):
    command = [sys.executable, "-c", code]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)


def test_every_plain_network_shares_one_compilation():
    queue(0.5).start(Seed(0)).advance(1)
    wb.load_model("auto-factory").start({}, Seed(0)).advance(1)
    assert len(compiled.plain.run.dispatcher.signatures) == 1
    assert compiled.plain.run.dispatcher.stats.cache_path


def test_a_network_that_outgrows_its_arrays_needs_no_second_compilation():
    desk = wb.Station("desk", 1, patience=500)
    wb.Network(wb.Source("door", 0.5, to="desk"), desk).start(Seed(0), ["wait"]).advance(1_000)
    assert len(compiled.general.run.dispatcher.signatures) == 1


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_ctrl_c_interrupts_a_run():
    prelude = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with python(f"{prelude}\n{RUN}\nrun.advance(1, until=1e15)", stderr=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            time.sleep(0.3)
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="sets XDG_CACHE_HOME")
def test_the_cache_works_beside_an_unwritable_package_and_without_any_folder(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(wb.__file__).parent, tmp_path / "workbench", ignore=ignore)
    blocked = package / "simulation" / "network" / "kernel" / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even root

    def outputs(cache, processes):
        environment = os.environ | {"XDG_CACHE_HOME": str(cache), "NUMBA_CACHE_DIR": ""}
        children = [python(RUN, cwd=tmp_path, env=environment) for _ in range(processes)]
        return [child.communicate()[0].split() for child in children]

    assert [signatures for signatures, _ in outputs(tmp_path / "cache", 2)] == ["1", "1"]
    assert outputs(tmp_path / "cache", 1) == [["1", "1"]]
    assert list((tmp_path / "cache").rglob("plain.run*.nbc"))
    assert outputs(blocked, 1) == [["1", "0"]]


TINY = """
import numpy as np
from workbench.simulation.network.kernel.jit import Cached

@Cached
def double(values):
    values[0] *= 2

values = np.ones(1)
double(values)
print(values[0], len(double.dispatcher.stats.cache_hits))
"""


@pytest.mark.slow
def test_a_damaged_or_outdated_cache_is_compiled_again(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(wb.__file__).parent, tmp_path / "workbench", ignore=ignore)
    (tmp_path / "tiny.py").write_text(TINY)

    def doubled_and_cache_hits(prelude=""):
        environment = os.environ | {"NUMBA_CACHE_DIR": ""}
        return python(f"{prelude}\nimport tiny", cwd=tmp_path, env=environment).communicate()[0]

    assert doubled_and_cache_hits() == "2.0 0\n"
    for pattern, content in (("*.nbi", b""), ("*.nbc", b"nonsense")):
        (path,) = (tmp_path / "__pycache__").glob(pattern)
        path.write_bytes(content)
        assert doubled_and_cache_hits() == "2.0 0\n"
    assert doubled_and_cache_hits() == "2.0 1\n"
    with (package / "simulation" / "network" / "kernel" / "queues.py").open("a") as file:
        file.write("# edited")
    no_private_option = "import numba.core.cpu as cpu; del cpu.CPUTargetOptions.__mro__[1]._nrt"
    assert doubled_and_cache_hits(no_private_option) == "2.0 0\n"
    assert len(list((tmp_path / "__pycache__").glob("*.nbi"))) == 1

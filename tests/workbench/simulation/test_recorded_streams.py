"""Streams that note their draws: the same numbers, and controls whose mean is zero."""

import copy
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
import simpy
from scipy import stats

import workbench as wb
from workbench.simulation.controls import recorder as recording
from workbench.simulation.controls import streams
from workbench.simulation.controls.laws import LAWS, moments
from workbench.simulation.controls.streams import StreamRecorder
from workbench.simulation.seeds import Seed

CALLS = {
    "random": ((), stats.uniform()),
    "uniform": ((2, 7), stats.uniform(2, 5)),
    "standard_normal": ((), stats.norm()),
    "normal": ((3, 2), stats.norm(3, 2)),
    "standard_exponential": ((), stats.expon()),
    "exponential": ((4,), stats.expon(scale=4)),
    "standard_gamma": ((2.5,), stats.gamma(2.5)),
    "gamma": ((2.5, 3), stats.gamma(2.5, scale=3)),
    "chisquare": ((5,), stats.chi2(5)),
    "lognormal": ((1, 0.4), stats.lognorm(0.4, scale=np.e)),
    "triangular": ((1, 2, 6), stats.triang(0.2, 1, 5)),
    "weibull": ((1.7,), stats.weibull_min(1.7)),
    "pareto": ((9,), stats.lomax(9)),
    "beta": ((2, 5), stats.beta(2, 5)),
    "integers": ((3, 11), stats.randint(3, 11)),
    "poisson": ((6,), stats.poisson(6)),
    "binomial": ((12, 0.3), stats.binom(12, 0.3)),
    "geometric": ((0.2,), stats.geom(0.2)),
    "negative_binomial": ((4, 0.4), stats.nbinom(4, 0.4)),
}


def recorded(replication=0):
    return Seed(1, 0, replication, recorder=StreamRecorder())


def totals(seed, edges=(0, 2**62)):
    names, sums = seed.recorder.batches(edges)
    return dict(zip(names, sums.sum(axis=0), strict=True))


def total(seed, kind):
    return sum(value for name, value in totals(seed).items() if name.endswith(f"|{kind}"))


@pytest.mark.parametrize("method", LAWS)
def test_a_law_has_the_mean_and_variance_that_scipy_gives(method):
    arguments, law = CALLS[method]
    assert LAWS[method](*map(float, arguments))[:2] == pytest.approx(law.stats("mv"))


@pytest.mark.parametrize("method", LAWS)
def test_the_numbers_are_those_of_a_plain_stream_and_all_are_noted(method):
    (arguments, law), seed = CALLS[method], recorded()

    def draws(stream):
        draw = getattr(stream, method)
        return [draw(*arguments), draw(*arguments, 3), draw(*arguments, size=(20, 5))]

    ours, plain = draws(seed.stream("s")), draws(Seed(1).stream("s"))
    for one, other in zip(ours, plain, strict=True):
        assert type(one) is type(other) and np.array_equal(one, other)
    assert total(seed, "n") == 104
    assert total(seed, "d") == pytest.approx(sum(np.sum(one - law.mean()) for one in plain))


@pytest.mark.parametrize(
    ("call", "mean"),
    [
        (lambda s: s.exponential(scale=3), 3),
        (lambda s: s.exponential([1, 2, 5]), [1, 2, 5]),
        (lambda s: s.gamma(scale=[[1], [2]], shape=3, size=(2, 40)), [[3], [6]]),
        (lambda s: s.uniform(high=4), 2),
        (lambda s: s.integers(5), 2),
        (lambda s: s.integers(5, None), 2),
        (lambda s: s.integers(1, 6, endpoint=True), 3.5),
        (lambda s: s.integers(100, 250, 50, np.uint8, True), 175),
        (lambda s: s.integers(np.uint8(200), np.uint8(250)), 224.5),
        (lambda s: s.random(out=np.empty(50)), 0.5),
        (lambda s: s.standard_exponential(4, np.float32, "inv"), 1),
        (lambda s: s.poisson(0), 0),
        (lambda s: s.normal(size=0), 0),
    ],
)
def test_every_way_of_calling_gets_the_right_mean(call, mean):
    seed = recorded()
    drawn = call(seed.stream("s"))
    assert np.array_equal(drawn, call(Seed(1).stream("s")))
    expected = np.sum(np.asarray(drawn, float) - mean)
    assert total(seed, "d") == pytest.approx(expected, abs=1e-6)


def test_a_stream_serves_scipy_and_the_methods_that_are_not_noted():
    def draws(stream):
        assert isinstance(stream, np.random.Generator)
        return [
            stats.gamma(2).rvs(random_state=stream),
            *stats.truncnorm(0, 3).rvs(40, random_state=stream),
            stream.choice([1, 5, 9], p=[0.2, 0.3, 0.5]),
            *stream.choice(10, 3, replace=False),
            *stream.permutation(4),
            *stream.multivariate_normal([0, 1], np.eye(2)),
            stream.spawn(1)[0].random(),
            copy.deepcopy(stream).random(),
            pickle.loads(pickle.dumps(stream)).random(),
            np.random.default_rng(stream).laplace(),
        ]

    seed = recorded()
    assert draws(seed.stream("s")) == draws(Seed(1).stream("s"))
    assert total(seed, "n") > 40


def test_a_law_without_a_control_gives_the_same_numbers_once_it_is_no_longer_counted():
    def draws(stream):
        return [(stream.laplace(2), stream.normal()) for _ in range(3 * streams.MOST_COUNTED)]

    seed = recorded()
    assert draws(seed.stream("s")) == draws(Seed(1).stream("s"))
    assert totals(seed)["other laws|n"] == streams.MOST_COUNTED


def test_a_second_line_gets_its_own_controls_however_late_it_begins():
    def late(run):
        stream = run.stream("s")
        for _ in range(5 * streams.SETTLED):
            run.observe("y", stream.exponential(1))
        for _ in range(30):
            run.observe("y", stream.exponential(2) + stream.exponential(1))
        yield run.env.timeout(1)

    seed = recorded()
    wb.load_model(late).start({}, seed, ["y"]).advance(500)
    counts = [value for name, value in totals(seed).items() if name.endswith("|n")]
    assert counts == [5 * streams.SETTLED, 30, 30]


def test_changing_a_block_afterwards_changes_no_control():
    seed = recorded()
    block = seed.stream("s").exponential(2, 10)
    expected = block.sum() - 20
    block *= 100
    assert total(seed, "d") == pytest.approx(expected)


@pytest.mark.parametrize(
    "call", [lambda s: s.pareto(0.9), lambda s: s.pareto(1.8, 99), lambda s: s.lognormal(0, 3)]
)
def test_an_infinite_mean_or_a_very_long_tail_is_passed_over(call):
    seed = recorded()
    call(seed.stream("s"))
    assert total(seed, "d") == total(seed, "q") == 0


def test_a_stream_that_is_opened_again_is_noted_once():
    seed = recorded()
    assert seed.stream("s").normal() == seed.stream("s").normal()
    assert total(seed, "n") == 1


@pytest.mark.parametrize(
    "time",
    [
        wb.Exponential(2),
        wb.Gamma(3, 2),
        wb.Uniform(1, 4),
        wb.Triangular(1, 2, 7),
        wb.Lognormal(5, 2),
        wb.Weibull(2, 3),
        wb.CensoredNormal(1, 2),
        wb.Empirical([1, 1, 2, 5]),
    ],
    ids=repr,
)
def test_the_moments_of_a_network_time_are_those_of_its_draws(time):
    mean, variance = moments(time)
    deviations = time.sample(np.random.default_rng(1), 200_000) - mean
    for control in (deviations, deviations**2 - variance):
        assert abs(control.mean()) < 4 * stats.sem(control)


def test_the_mean_of_a_users_own_distribution_is_not_trusted():
    class Capped(wb.Exponential):
        def sample(self, stream, size):
            return np.minimum(super().sample(stream, size), 1)

    assert np.isnan(moments(Capped(2))).all()


def shop(run):
    """Its resources lie in an object and a list, and it tracks something that is no number."""
    env = run.env
    site = SimpleNamespace(desks=[simpy.Resource(env), simpy.PriorityResource(env)])
    tank, shelf = simpy.Container(env, init=5), simpy.Store(env)

    def customer():
        arrived = env.now
        with site.desks[run.stream("desk").random() < 0.3].request() as turn:
            yield turn
            yield env.timeout(run.stream("service").gamma(2, 0.3 + 0.2 * len(shelf.items) % 1))
        yield tank.put(1) & shelf.put(1)
        run.track("note", "text")
        run.observe("time", env.now - arrived)

    while True:
        yield env.timeout(run.stream("gaps").exponential(1))
        env.process(customer())


def test_draws_are_weighted_by_the_resources_that_the_model_can_reach():
    seed = recorded()
    wb.load_model(shop).start({}, seed, ["time"]).advance(30)
    weights = {name.partition("|d*")[2] for name in totals(seed)}
    assert weights >= {"desks[0]", "desks[1]", "tank", "shelf items", "all", "last time"}


@pytest.mark.parametrize("stop", [{"observations": 12}, {"until": 12.0}], ids=str)
def test_every_control_has_mean_zero_in_a_short_run(stop):
    """The shorter the run, the more it would show if its ends were no stopping times."""
    simulator, runs = wb.load_model(shop), []
    for replication in range(300):
        seed = recorded(replication)
        simulator.start({}, seed, ["time"]).advance(**stop)
        runs.append(totals(seed, (3, stop.get("observations", 2**62))))
    for name in (name for name in runs[0] if "|d" in name):
        values = np.array([run.get(name, 0.0) for run in runs])
        assert abs(values.mean()) <= 4 * stats.sem(values), name


def changing(run):
    """Its parameters change at every draw, and it draws before it has a resource or a level."""
    stream = run.stream("s")
    stream.normal()
    desk = simpy.Resource(run.env)
    for step in range(200):
        drawn = stream.exponential(1 + step % 7)
        stream.random(2)
        yield run.env.timeout(1)
        desk.request()
        run.observe("excess", drawn - 1 - step % 7)
        run.track("step", step + 1)


@pytest.mark.parametrize("most_noted", [50, 2**17])
def test_the_sums_are_those_of_the_definition_however_often_the_log_fills(monkeypatch, most_noted):
    monkeypatch.setattr(streams, "MOST_NOTED", most_noted)
    seed = recorded()
    run = wb.load_model(changing).start({}, seed, ["excess"])
    excess = np.concatenate([run.advance(count)["excess"].values for count in (30, 170)])
    found = totals(seed, (10, 90, 150))
    found = {name.partition("|")[2]: found[name] for name in found if "exponential" in name}
    steps = np.arange(10, 150)
    assert found["n"] == 141  # the first draw counts wherever the warm-up ends
    assert found["d"] == pytest.approx(excess[0] + excess[steps].sum())
    assert found["d*desk"] == pytest.approx(excess[steps] @ steps)
    assert found["d*last step"] == pytest.approx(excess[steps] @ steps)
    assert found["d*last excess"] == pytest.approx(excess[steps] @ excess[steps - 1])


def test_a_long_run_is_held_in_bounded_memory_and_loses_no_draw(monkeypatch):
    monkeypatch.setattr(recording, "MOST_ROWS", 200)
    monkeypatch.setattr(recording, "MERGED_ROWS", 50)
    recorder, sums = recording.Recorder(), np.random.default_rng(1).random((100, 30, 2))
    for part, rows in enumerate(sums):
        recorder.add(("a", "b"), 30 * part, 1, rows)
    assert recorder._rows <= 200
    halves = recorder.batches([0, 1500, 3000])[1]
    assert halves.sum(axis=0) == pytest.approx(sums.sum(axis=(0, 1)))
    assert halves[0] == pytest.approx(sums[:50].sum(axis=(0, 1)), rel=0.1)


@pytest.mark.parametrize("most_noted", [50, 2**17])
def test_a_repeated_call_has_the_sums_of_the_definition_whoever_holds_it(monkeypatch, most_noted):
    """A method that was taken early or late must outlast a full log and a change of law."""
    monkeypatch.setattr(streams, "MOST_NOTED", most_noted)
    means = np.repeat([2.0, 3.0, 2.0], 100)

    def repeating(run):
        stream, desk = run.stream("s"), simpy.Resource(run.env)
        held = [stream.exponential]
        for step, mean in enumerate(means.tolist()):
            if step == 3 * streams.SETTLED:
                held.append(stream.exponential)
            draw = held[step // 25 % 2] if step % 75 > 49 else stream.exponential
            run.observe("drawn", draw(mean))
            yield run.env.timeout(1)
            desk.request()

    seed = recorded()
    run = wb.load_model(repeating).start({}, seed, ["drawn"])
    drawn = np.concatenate([run.advance(count)["drawn"].values for count in (70, 230)])
    assert np.array_equal(drawn, Seed(1).stream("s").exponential(means))
    found = {name.partition("|")[2]: value for name, value in totals(seed, (0, 280)).items()}
    excess = (drawn - means)[:280]
    assert (found["n"], found["d"]) == (280, pytest.approx(excess.sum()))
    assert found["d*desk"] == pytest.approx(excess @ np.arange(280))
    assert found["d*last drawn"] == pytest.approx(excess[1:] @ drawn[:279])

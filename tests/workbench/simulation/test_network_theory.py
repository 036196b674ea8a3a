"""Each feature of a network against an exact result."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import workbench as wb
from workbench.simulation.controls.streams import StreamRecorder
from workbench.simulation.seeds import Seed

REPLICATIONS = 20
ONE_IN_100_000 = stats.t.isf(5e-6, REPLICATIONS - 1)


def assert_means(sources, stations, exact, until=20_000):
    """Each response is within its t interval of the exact mean, and that is within 7%."""
    network, means = wb.Network(sources, stations), []
    for replication in range(REPLICATIONS):
        run = network.start(Seed(0, replication=replication), list(exact))
        run.advance(until=until / 20)
        kept = run.advance(until=until).values()
        means.append([np.average(series.values, weights=series.weights) for series in kept])
    half_widths = ONE_IN_100_000 * stats.sem(means)
    for name, mean, half_width in zip(exact, np.mean(means, axis=0), half_widths, strict=True):
        assert mean == pytest.approx(exact[name], abs=half_width), name
        assert half_width <= 0.07 * exact[name], f"too noisy a check of {name}"


def stationary(start, moves):
    """The long-run probability of each state of the Markov chain whose rates `moves` yields."""
    states, rates = {start: 0}, defaultdict(float)
    pending = [start]
    for state in pending:
        for following, rate in moves(state):
            if following not in states:
                states[following] = len(states)
                pending.append(following)
            rates[states[state], states[following]] += rate
    generator = np.zeros((len(states), len(states)))
    generator[tuple(zip(*rates, strict=True))] = list(rates.values())
    (weights,) = linalg.null_space((generator - np.diag(generator.sum(axis=1))).T).T
    return dict(zip(states, weights / weights.sum(), strict=True))


def poisson(rate, to="desk", name="door", **settings):
    return wb.Source(name, wb.Exponential(1 / rate), to=to, **settings)


def test_patience_gives_erlang_a():
    def moves(n):
        yield min(n + 1, 150), 20
        yield max(n - 1, 0), min(n, 22) + 0.5 * max(n - 22, 0)

    queue = sum(p * max(n - 22, 0) for n, p in stationary(0, moves).items())
    assert 0.5 * queue / 20 == pytest.approx(0.0373, abs=5e-5)
    desk = wb.Station("desk", wb.Exponential(1), servers=22, patience=wb.Exponential(2))
    exact = {"abandon_fraction": queue / 40, "queue_length": queue, "throughput": 20 - queue / 2}
    assert_means(poisson(20), desk, exact, until=6_000)


@pytest.mark.parametrize("preempt", [None, "resume"])
def test_priorities_give_cobhams_waits_and_their_preemptive_form(preempt):
    rates, means, squares = np.array([[0.2, 0.3, 0.1], [1, 0.5, 2], [2, 0.25, 16 / 3]])
    loads, residuals = np.append(0, np.cumsum(rates * means)), np.cumsum(rates * squares / 2)
    waits = (residuals if preempt else residuals[-1]) / (1 - loads[:-1]) / (1 - loads[1:])
    if preempt:
        waits += means / (1 - loads[:-1]) - means
    sources = [
        poisson(rate, name=f"to_{c}", customer_class=c)
        for rate, c in zip(rates, "abc", strict=True)
    ]
    service = wb.ByClass(a=wb.Exponential(1), b=0.5, c=wb.Uniform(0, 4))
    desk = wb.Station("desk", service, priority=list("abc"), preempt=preempt)
    exact = {f"desk.{c}.wait": wait for c, wait in zip("abc", waits, strict=True)}
    assert_means(sources, desk, exact | {"c.time_in_system": waits[2] + 2}, until=150_000)


def test_restarting_gives_gavers_completion_time():
    # A saturated job of length 1 restarts after each busy period of M/M/1 at rates 0.5 and 2.
    completion = np.expm1(0.5) * (1 / 0.5 + 1 / (2 - 0.5))
    sources = [poisson(0.5, customer_class="urgent"), wb.Population("jobs", 1, at="desk")]
    service = wb.ByClass(urgent=wb.Exponential(0.5), new=1)
    desk = wb.Station("desk", service, priority=["urgent", "new"], preempt="restart")
    assert_means(sources, desk, {"new.throughput": 1 / completion})


def test_a_population_gives_the_machine_repair_model():
    def moves(down):
        yield min(down + 1, 8), (8 - down) / 10
        yield max(down - 1, 0), min(down, 2) / 2

    down = sum(n * p for n, p in stationary(0, moves).items())
    stations = [
        wb.Station("running", wb.Lognormal(10, 5), servers=None, to="repair"),
        wb.Station("repair", wb.Exponential(2), servers=2, to="running"),
    ]
    rate = (8 - down) / 10
    exact = {"repair.number_in_system": down, "throughput": rate, "time_in_system": 8 / rate}
    assert_means(wb.Population("machines", 8, at="running"), stations, exact)


def test_a_closed_network_gives_mean_value_analysis():
    demands, queues = np.array([0.5, 0.7 * 1.0, 0.3 * 2.0]), np.zeros(3)
    for jobs in range(1, 6):
        residences = demands * (1 + queues)
        queues = jobs * residences / residences.sum()
    stations = [
        wb.Station("cpu", wb.Exponential(0.5), to={"disk": 0.7, "tape": 0.3}),
        wb.Station("disk", wb.Exponential(1), to="cpu"),
        wb.Station("tape", wb.Exponential(2), to="cpu"),
    ]
    exact = {f"{s.name}.number_in_system": n for s, n in zip(stations, queues, strict=True)}
    exact |= {"throughput": 5 / residences.sum(), "wait": (residences - demands).sum()}
    assert_means(wb.Population("jobs", 5, at="cpu"), stations, exact)


def test_a_blocked_line_gives_its_markov_chain():
    # A state counts the parts that have left each machine but not the next, a blocked one included.
    rates, places = [1, 1.2, 0.8, 1.1], [2, 4, 3]

    def blocked(state, k):
        return k < 3 and state[k] == places[k] + 2 - blocked(state, k + 1)

    def moves(state):
        for k, rate in enumerate(rates):
            if (k == 0 or state[k - 1]) and not blocked(state, k):
                yield tuple(n + (j == k) - (j == k - 1) for j, n in enumerate(state)), rate

    chances = stationary((0, 0, 0), moves)
    throughput = rates[3] * sum(p for state, p in chances.items() if state[2])
    assert throughput == pytest.approx(0.7163, abs=5e-5)
    stations = [
        wb.Station(name, wb.Exponential(1 / rate), waiting_room=room, when_full="block", to=to)
        for (name, to), rate, room in zip(
            itertools.pairwise([*"abcd", "exit"]), rates, [None, *places], strict=True
        )
    ]
    exact = {"throughput": throughput}
    exact["b.blocked_fraction"] = sum(p for state, p in chances.items() if blocked(state, 1))
    assert_means(wb.Population("parts", 20, at="a"), stations, exact)


def test_varying_rates_give_the_infinite_server_formula():
    rates, service = wb.Rates({0: 1, 4: 6, 7: 0}, period=10), stats.gamma(2, scale=1.5)
    delay = wb.Station("desk", wb.Gamma(2, 1.5), servers=None)
    run = wb.Network(wb.Source("door", rates, to="desk"), delay).start(
        Seed(0), ["number_in_system"]
    )
    series, ages = run.advance(until=80_000)["number_in_system"], np.linspace(0, 40, 8_001)
    for phase in (1, 4, 6.5, 9):
        expected = [rates.at(40 + phase - age) for age in ages] * service.sf(ages)
        mean = integrate.trapezoid(expected, ages)
        present = series.values[series.times.searchsorted(np.arange(40 + phase, 80_000, 40))]
        # The number is Poisson, and as good as independent four periods apart.
        assert present.mean() == pytest.approx(mean, abs=4.5 * np.sqrt(mean / len(present)))


def test_breakdowns_give_the_interrupted_mg1_queue():
    # Failures at rate 0.1 by the clock, with repairs of 2 (Avi-Itzhak and Naor, 1963, model A).
    arrival, failure, repair, service, square = 0.5, 0.1, 2, 1, 4 / 3
    stretch = 1 + failure * repair
    completion, second = service * stretch, square * stretch**2 + failure * service * repair**2
    wait = arrival * second / (2 * (1 - arrival * completion)) + failure * repair**2 / (2 * stretch)
    desk = wb.Station("desk", wb.Uniform(0, 2), breakdowns=wb.Breakdowns(wb.Exponential(10), 2))
    exact = {"wait": wait, "time_in_system": wait + completion, "utilisation": arrival * service}
    assert_means(poisson(arrival), desk, exact, until=40_000)


def test_batches_give_the_bulk_arrival_queue():
    # M[X]/M/1 with E[X] = 2 and E[X^2] = 5.
    number = 0.6 / (1 - 0.6) * (5 + 2) / (2 * 2)
    door = poisson(0.3, batch={1: 0.5, 3: 0.5})
    assert_means(door, wb.Station("desk", wb.Exponential(1)), {"number_in_system": number}, 40_000)


def test_the_shortest_queue_gives_its_markov_chain():
    def moves(state):
        a, b = state
        yield (min(a + 1, 15), b) if a <= b else (a, b + 1), 1.2
        yield (max(a - 1, 0), b), 1
        yield (a, max(b - 1, 0)), 1

    chances = stationary((0, 0), moves)
    exact = {
        f"{name}.number_in_system": sum(state[k] * p for state, p in chances.items())
        for k, name in enumerate("ab")
    }
    stations = [wb.Station(name, wb.Exponential(1)) for name in "ab"]
    assert_means(poisson(1.2, wb.Shortest(["a", "b"])), stations, exact)


def test_a_pool_of_two_stations_gives_erlang_c():
    staff, alone = wb.Pool("staff", 3), wb.queueing.mmc(2, 1, 3)
    sources = [poisson(0.5, "a", "left"), poisson(1.5, "b", "right")]
    stations = [wb.Station(name, wb.Exponential(1), servers=staff) for name in "ab"]
    exact = {"a.wait": alone.wait, "b.wait": alone.wait, "a.utilisation": 0.5 / 3}
    assert_means(sources, stations, exact | {"staff.queue_length": alone.queue_length}, 40_000)


def test_a_schedule_gives_the_periodic_markov_chain():
    # With no waiting room the state is the number in service, which may exceed those on duty.
    def over_a_shift(on_duty, length):
        rates = np.diag([2.0 * (n < on_duty) for n in range(4)], 1) + np.diag([1.0, 2, 3, 4], -1)
        both = np.block([[rates - np.diag(rates.sum(axis=1)), np.eye(5)], [np.zeros((5, 10))]])
        return np.hsplit(linalg.expm(both * length)[:5], 2)  # the transitions, and their integral

    (day, by_day), (night, by_night) = over_a_shift(4, 3), over_a_shift(1, 2)
    dawn = np.linalg.matrix_power(day @ night, 50)[0]
    lost = ((dawn @ by_day)[4:].sum() + (dawn @ day @ by_night)[1:].sum()) / 5
    shifts = wb.Schedule({0: 4, 3: 1}, period=5)
    desk = wb.Station("desk", wb.Exponential(1), servers=shifts, waiting_room=0)
    assert_means(poisson(2), desk, {"loss_fraction": lost}, until=5_000)


def test_every_control_of_a_mixed_network_has_mean_zero():
    failures = wb.Breakdowns(wb.Exponential(20), wb.Uniform(0, 2))
    door = wb.Source("door", wb.Rates({0: 0.2, 5: 0.8}, 10), to="desk", batch={1: 0.7, 2: 0.3})
    to = {"exit": 0.7, ("desk", "again"): 0.2, ("desk", "new"): 0.1}
    desk = wb.Station(
        "desk", wb.Gamma(2, 0.4), patience=wb.Exponential(5), breakdowns=failures, to=to
    )
    network, sums = wb.Network(door, desk), []
    for replication in range(300):
        recorder = StreamRecorder()
        network.start(Seed(0, 0, replication, recorder=recorder), ["wait"]).advance(200)
        names, rows = recorder.batches(np.array([0, 200]))
        sums.append(rows[0])
    assert len(names) == 4 * 7
    assert np.abs(np.mean(sums, axis=0) / stats.sem(sums)).max() < 4.5

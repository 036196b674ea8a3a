"""The built-in models: one engine against the other, and both against independent results."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import workbench as wb
from workbench.analysis import queueing
from workbench.simulation.seeds import Seed, point_key

LITERAL_CENTER = {"interarrival_sd": math.sqrt(15), "repaired_always_rejoin": True}
LITERAL_FACTORY = {"drills": 2, "waiting_places": None, "arrival_shape": 2, "redrill_after": 2}
CLOCKWORK_CENTER = {"interarrival_sd": 0, "inspection_min": 20, "inspection_max": 20}


def reference_rows(name):
    with (Path(__file__).parent / f"{name.replace('-', '_')}_means.csv").open() as file:
        return [(name, {key: float(row[key]) for key in row}) for row in csv.DictReader(file)]


def replication_means(name, inputs, replications, warmup=200, observations=1200):
    model, means = wb.load_model(name), []
    for replication in range(replications):
        run = model.start(inputs, Seed(0, point_key(inputs), replication), ["time_in_system"])
        means.append(run.advance(warmup + observations)["time_in_system"].values[warmup:].mean())
    return np.array(means)


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("mm1", {}),
        ("mm1", {"rho": 1.2, "service_rate": 7}),
        ("car-center", {}),
        ("car-center", {"mean_interarrival": 3}),  # two arrivals in five are simultaneous
        ("car-center", {"mean_interarrival": 15, **LITERAL_CENTER}),
        ("car-center", {"mean_interarrival": 10, "waiting_places": 0, "inspectors": 2}),
        ("car-center", {"mean_interarrival": 10, "waiting_places": 1, **CLOCKWORK_CENTER}),
        ("car-center", {"mean_interarrival": 20, "mean_repair": 0, **CLOCKWORK_CENTER}),
        ("car-center", {"mean_interarrival": 1, "inspection_min": 0, "inspection_max": 0}),
        ("car-center", {"pass_probability": 1}),
        ("auto-factory", {}),
        ("auto-factory", {"interarrival_1": 10}),
        ("auto-factory", LITERAL_FACTORY),
        ("auto-factory", {**LITERAL_FACTORY, "interarrival_1": 10, "refinish_probability": 0.5}),
        ("auto-factory", {"waiting_places": 0, "redrill_after": 1, "transit_1": 0}),
        ("auto-factory", {"arrival_shape": 0.02, "finish_min": 0, "finish_max": 0, "drills": 3}),
    ],
    ids=str,
)
def test_the_two_engines_give_the_same_observations(name, inputs):
    runs = [wb.load_model(name, engine).start(inputs, Seed(5)) for engine in ("simpy", "compiled")]
    for count in (1, 700, 600):
        by_simpy, by_kernel = (run.advance(count) for run in runs)
        assert list(by_simpy) == list(by_kernel)
        for response, series in by_simpy.items():
            assert len(series) == count
            assert by_kernel[response].values == pytest.approx(series.values, rel=0, abs=1e-9)
            assert by_kernel[response].times == pytest.approx(series.times, rel=1e-12)


@pytest.mark.parametrize("replications", [100, pytest.param(3000, marks=pytest.mark.slow)])
def test_means_and_spreads_agree_with_an_independent_simulator(replications):
    scores, spreads = [], []
    for name, row in reference_rows("car-center") + reference_rows("auto-factory"):
        inputs = {key: value for key, value in row.items() if "interarrival" in key}
        lengths = int(row["warmup"]), int(row["observations"])
        means = replication_means(name, inputs, replications, *lengths)
        error = math.hypot(row["std_error"], row["replication_sd"] / math.sqrt(replications))
        scores.append((means.mean() - row["mean"]) / error)
        spreads.append(means.std(ddof=1) / row["replication_sd"])
    assert len(scores) == 14 + 17
    assert np.abs(scores).max() < stats.norm.isf(0.001 / (2 * len(scores)))
    assert np.square(scores).sum() < stats.chi2.isf(0.001, len(scores))
    # Up to a kurtosis of 9, a standard deviation's relative error is at most sqrt(2 / n).
    assert spreads == pytest.approx(np.ones(len(spreads)), abs=4 * math.sqrt(2 / replications))


def test_mm1_agrees_with_its_formula():
    means = replication_means("mm1", {"rho": 0.7, "service_rate": 2}, 40, observations=20_000)
    exact = queueing.mm1(1.4, 2).time_in_system
    assert means.mean() == pytest.approx(exact, abs=4 * stats.sem(means))


def test_the_literal_readings_are_other_systems():
    plateau = replication_means("car-center", {"mean_interarrival": 5, **LITERAL_CENTER}, 100)
    assert plateau.mean() == pytest.approx(172, abs=2)
    light = replication_means("auto-factory", {"interarrival_1": 40, **LITERAL_FACTORY}, 20)
    assert light.mean() == pytest.approx(28, abs=1)
    overloaded = {"interarrival_1": 10, **LITERAL_FACTORY}
    early, late = (replication_means("auto-factory", overloaded, 5, skip) for skip in (200, 9000))
    assert late.mean() > 5 * early.mean()


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize(
    ("name", "inputs", "message"),
    [
        ("mm1", {"rho": 0}, "rho"),
        ("car-center", {"pass_probability": 1.5}, "between 0 and 1"),
        ("car-center", {"pass_probability": 0}, "no way out"),
        ("car-center", {"waiting_places": -1}, "waiting_room"),
        ("auto-factory", {"interarrival_1": -3}, "interarrival_1"),
        ("auto-factory", {"redrill_after": 0}, "redrill_after"),
    ],
)
def test_senseless_inputs_are_refused(engine, name, inputs, message):
    with pytest.raises(wb.InputError, match=message):
        wb.load_model(name, engine).start(inputs, Seed(0)).advance(10)

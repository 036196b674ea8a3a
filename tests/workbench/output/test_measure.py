import random
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.output.measure import measure
from workbench.output.pilot import calibrate, pilots
from workbench.output.series import reader, tape
from workbench.output.settings import RunPlan, RunSettings
from workbench.simulation.protocol import Series
from workbench.simulation.seeds import Seed


def clock(run: wb.Run, ticks: int = 10**9):
    """Observes 1, 2, 3, ... at those times; its level is 4 for the last quarter of each unit."""
    for tick in range(1, ticks + 1):
        yield run.env.timeout(0.75)
        run.track("level", 4)
        yield run.env.timeout(0.25)
        run.track("level", 0)
        run.observe("tick", tick)


def values(model, responses=(), inputs=None, **plan):
    found = measure(wb.load_model(model), inputs or {}, Seed(0), responses, RunPlan(**plan))
    return found.values.squeeze().tolist()


def settle(model, inputs=None, responses=(), seed=0, **settings):
    settings = RunSettings(**settings)
    seeds = [Seed(seed, 0, number) for number in range(pilots(settings))]
    return calibrate(wb.load_model(model), inputs or {}, seeds, responses, settings)


@pytest.mark.parametrize("piece", [7, reader.PIECE])
@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        ({"warmup": 10, "observations": 20}, [20.5, 1]),
        ({"warmup_time": 10.5, "observations": 20}, [20.5, 20 / 19.5]),
        ({"until": 20.5}, [10.5, 20 / 20.5]),
        ({"until": 20.5, "warmup_time": 10.5}, [15.5, 1]),
        ({"until": "end", "warmup": 40}, [45.5, 1]),
        ({"observations": 40, "statistic": "above:3"}, [37 / 40, 0.25]),
        ({"observations": 40, "statistic": "quantile:0.7"}, [28, 0]),
        ({"observations": 40, "statistic": "quantile:0.8"}, [32, 4]),
    ],
)
def test_each_plan_gives_the_sum_done_by_hand(monkeypatch, piece, plan, expected):
    monkeypatch.setattr(reader, "PIECE", piece)
    assert values(clock, ("tick", "level"), {"ticks": 50}, **plan) == pytest.approx(expected)


def test_batches_are_consecutive():
    assert values(clock, ("tick",), observations=9, batches=3) == [2, 5, 8]


def test_a_spell_under_way_at_the_cut_is_shared():
    counted = Series(np.zeros(2), np.array([3.0, 8.0]))
    spells = Series(np.array([1.0, 5.0]), np.array([2.0, 8.0]), np.array([2.0, 6.0]))
    before, after = reader.split({"counted": counted, "spells": spells}, 1)
    assert before["spells"].weights.tolist() == [2, 1] and after["spells"].weights.tolist() == [5]


@given(st.lists(st.integers(1, 9000), min_size=1, max_size=6), st.booleans())
def test_a_tape_keeps_the_mean_however_it_is_fed(sizes, timed):
    generator = np.random.default_rng(0)
    whole = Series(
        generator.random(sum(sizes)), None, generator.random(sum(sizes)) if timed else None
    )
    ends = np.cumsum(sizes)
    fed = tape.Tape().record(
        {"y": whole[end - n : end]} for end, n in zip(ends, sizes, strict=True)
    )
    kept = fed.piece()["y"]
    assert len(kept) <= tape.BLOCKS
    assert kept.values == pytest.approx(tape.Tape().record([{"y": whole}]).piece()["y"].values)
    assert fed.statistic("y").of(kept) == pytest.approx(
        np.average(whole.values, weights=whole.weights)
    )


def test_a_thinned_sample_does_not_fall_in_step_with_a_cycle(monkeypatch):
    monkeypatch.setattr(tape, "MOST_SAMPLED", 1000)
    sample = tape.Sample()
    sample.add(Series(np.arange(100_000.0) % 4))
    kept = sample.series().values
    assert np.bincount(kept.astype(int)) / len(kept) == pytest.approx([0.25] * 4, abs=0.02)


def test_memory_does_not_grow_with_the_run():
    values("mm1", observations=10)
    peaks = []
    for observations in (1_000_000, 4_000_000):
        tracemalloc.start()
        values("mm1", observations=observations)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_models_that_end_too_soon_or_never(monkeypatch):
    with pytest.raises(wb.SimulationError, match=r"ticks=50 ended after 50 .* --until end"):
        values(clock, ("tick",), {"ticks": 50}, observations=60)
    with pytest.raises(wb.SimulationError, match="gave 3 observations"):
        values(lambda seed: [1, 2, 3], warmup=3)
    monkeypatch.setattr(reader, "ENDLESS", 300_000)
    with pytest.raises(wb.SimulationError, match="has not ended"):
        values("mm1", until="end")


def test_function_models():
    assert np.isnan(values(lambda seed: []))
    assert values(lambda seed: {"a": [1, 2, 6], "b": 7}, ("a", "b"), warmup=1) == [4, 7]
    assert values(lambda seed, observations: observations, observations=300_000) == 300_000


def global_noise(run: wb.Run):
    while True:
        yield run.env.timeout(1)
        run.observe("y", random.random())


@pytest.mark.parametrize("model", ["mm1", global_noise])
@pytest.mark.parametrize(
    "settings",
    [{}, {"warmup": "welch"}, {"warmup": "mser"}, {"warmup_time": 9}, {"observations": "auto"}],
)
def test_a_pilot_is_the_replication_that_its_plan_would_make(model, settings):
    plan, done = settle(model, **settings)
    assert len(done) == pilots(RunSettings(**settings)) > 0
    for number, pilot in enumerate(done):
        again = measure(wb.load_model(model), {}, Seed(0, 0, number), (), plan)
        assert pilot.values == pytest.approx(again.values, rel=1e-12)
        assert pilot.observations == again.observations == plan.observations


def test_nothing_is_piloted_where_all_is_given():
    assert settle("mm1", warmup=5, observations=9) == (RunPlan(5, observations=9), [])
    assert settle("mm1", until=8) == (RunPlan(until=8.0), [])


def test_the_slowest_response_sets_the_warmup():
    def model(seed, observations):
        noise = np.random.default_rng(seed).random(observations)
        return {"quick": noise, "slow": noise + 9 * np.exp(-np.arange(observations) / 500)}

    assert settle(model, responses=("quick",))[0].warmup == 400
    assert settle(model, responses=("quick", "slow"))[0].warmup > 2500


def test_rounding_error_is_not_a_trend():
    def model(run: wb.Run):
        while True:
            began = run.env.now
            yield run.env.timeout(0.3)
            run.observe("y", run.env.now - began)

    plan, _ = settle(model, observations="auto")
    assert plan.warmup == 400 and plan.observations <= 32_000


def test_a_fixed_series_loses_only_a_clear_transient(waits):
    def shaped(seed, shape):
        steps = np.arange(600)
        curves = {"settles": 20 * 0.9**steps, "rises": steps / 50, "peaks": np.sin(steps / 191) * 9}
        return curves[shape] + np.random.default_rng(seed).standard_normal(600)

    assert 30 < settle(shaped, {"shape": "settles"})[0].warmup < 120
    plans = [settle(shaped, {"shape": shape})[0] for shape in ("rises", "peaks")]
    plans += [settle(lambda seed: waits(0.8, seed)(1000), seed=seed)[0] for seed in range(50)]
    assert all(p.warmup == 0 and p.observations is None for p in plans)
    assert "nothing is deleted" in plans[0].note


def test_a_number_has_no_warmup_and_no_quantile():
    assert settle(lambda seed: 3.0, observations="auto")[0] == RunPlan()
    with pytest.raises(wb.InputError, match="one number"):
        settle(lambda seed: 3.0, statistic="median")


def test_nan_in_a_pilot_is_named():
    with pytest.raises(wb.SimulationError, match="NaN or infinity as 'y'"):
        settle(lambda seed, observations: np.append(np.ones(observations - 1), np.inf))


@pytest.mark.slow
def test_the_pilot_is_as_unbiased_as_any_replication():
    means = np.array([settle("mm1", {"rho": 0.9}, seed=s)[1][0].values[0, 0] for s in range(2000)])
    assert abs(means.mean() - 9) < 3 * means.std() / np.sqrt(len(means))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"warmup": -1}, "0 or more"),
        ({"warmup": 2.5}, "whole number"),
        ({"warmup": "welsh"}, "Did you mean 'welch'"),
        ({"warmup": lambda inputs: -3}, "0 or more"),
        ({"observations": 0}, "1 or more"),
        ({"until": "never"}, "a time or 'end'"),
        ({"until": float("inf")}, "above zero"),
        ({"statistic": "quantile:90"}, "between 0 and 1"),
        ({"statistic": "above:x"}, "above:10"),
        ({"warmup": 5, "warmup_time": 5}, "not both"),
        ({"until": 5, "observations": 5}, "only one"),
        ({"until": 5, "warmup": "mser"}, "terminating"),
        ({"until": 5, "warmup_time": 5}, "leaves nothing"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(wb.InputError, match=words):
        RunSettings(**settings).at({})

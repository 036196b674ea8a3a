"""Results period by period, against the infinite-server queue and against plain sums."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import workbench as wb
from workbench.output.series.periods import Periods
from workbench.output.statistic import parse_statistic
from workbench.simulation.protocol import Series

RATES, STEP, SERVICE = (2.0, 6.0, 1.0), 4.0, 1.5


def car_park(run: wb.Run):
    env, gaps, stays = run.env, run.stream("gaps"), run.stream("stays")
    parked = 0

    def car():
        nonlocal parked
        run.track("parked", parked := parked + 1)
        yield env.timeout(stays.exponential(SERVICE))
        run.track("parked", parked := parked - 1)

    while True:
        yield env.timeout(gaps.exponential(1 / max(RATES)))
        rate = RATES[int(env.now // STEP) % len(RATES)]
        if gaps.random() < rate / max(RATES):
            run.observe("rate", rate)
            env.process(car())


def exact_means(steps):
    """The mean number in M(t)/M/infinity, averaged over each step of the rate."""
    present, means = 0.0, []
    for step in range(steps):
        limit, decay = RATES[step % len(RATES)] * SERVICE, np.exp(-STEP / SERVICE)
        means.append(limit + (present - limit) * SERVICE / STEP * (1 - decay))
        present = limit + (present - limit) * decay
    return means


def simulate(**settings):
    responses = ["parked", "rate"]
    return wb.simulate(car_park, response=responses, every=STEP, workers=1, **settings)


def test_each_period_agrees_with_the_infinite_server_queue():
    found = simulate(until=24, replications=300, confidence=0.999)
    assert [(p.start, p.end) for p in found.over_time] == [(t, t + 4) for t in range(0, 24, 4)]
    for period, exact in zip(found.over_time, exact_means(6), strict=True):
        assert period.low < exact < period.high and period.half_width < 0.2 * exact
        assert period.p10 < period.low and period.high < period.p90
    assert [p.estimate for p in found["rate"].over_time] == pytest.approx(RATES * 2)
    assert list(found.summary()["over_time"][0])[:5] == ["start", "end", "estimate", "low", "high"]


def test_days_fold_into_one():
    found = simulate(warmup_time=12, until=12 * 21, period=12, replications=15, confidence=0.999)
    assert [p.start for p in found.over_time] == [0, 4, 8]
    for period, exact in zip(found.over_time, exact_means(9)[-3:], strict=True):
        assert period.low < exact < period.high and period.half_width < 0.2 * exact


@pytest.mark.slow
def test_the_periods_intervals_cover():
    hits = [
        period.low <= exact <= period.high
        for seed in range(150)
        for period, exact in zip(
            simulate(until=12, seed=seed, confidence=0.9).over_time, exact_means(3), strict=True
        )
    ]
    assert np.mean(hits) > 0.9 - 3 * np.sqrt(0.09 / len(hits))


def test_one_run_in_ten_lies_beyond_each_end_of_the_spread():
    found = wb.simulate(lambda seed: np.random.default_rng(seed).normal(), replications=4000)
    error = np.sqrt(0.09 / 4000) / stats.norm.pdf(stats.norm.ppf(0.9))
    assert (found.p10, found.p90) == pytest.approx(stats.norm.ppf([0.1, 0.9]), abs=3.5 * error)


@given(
    st.integers(0, 100),
    st.lists(st.integers(0, 60), max_size=4),
    st.sampled_from(["mean", "quantile:0.7", "above:0.5"]),
    st.booleans(),
)
def test_periods_do_not_depend_on_how_the_run_is_cut(seed, cuts, statistic, level):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, 6, 60)
    series = Series(rng.random(60), lengths.cumsum() / 1.0, lengths / 1.0 if level else None)
    edges, statistic = [0, *sorted(cuts), 60], parse_statistic(statistic)
    periods = Periods(20.0, statistic)
    list(periods.watch({"y": series[a:b]} for a, b in pairwise(edges)))
    if level:
        values = np.repeat(series.values, lengths)
        bins = np.arange(len(values)) // 20
    else:
        values, bins = series.values, series.times // 20
    expected = [statistic.of(statistic.scores(Series(values[bins == b]))) for b in range(5)]
    assert periods.statistics(5)[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("mm1", {"every": 10}, "needs --until"),
        ("mm1", {"every": 7, "until": 100, "period": 24}, "whole number of times"),
        ("mm1", {"until": 100, "period": 24}, "Give --every"),
        ("mm1", {"every": 1e-3, "until": 100}, "Too many periods"),
        (lambda seed: [1.0, 2.0], {"every": 1, "until": "end"}, "when each value"),
    ],
)
def test_periods_that_make_no_sense_are_refused(model, settings, message):
    with pytest.raises(wb.InputError, match=message):
        wb.simulate(model, **settings, workers=1)


def periodic_car_park() -> wb.Network:
    rates = wb.Rates({STEP * step: rate for step, rate in enumerate(RATES)}, period=12)
    spaces = wb.Station("spaces", wb.Exponential(SERVICE), servers=None)
    return wb.Network([wb.Source("gate", rates, to="spaces")], [spaces])


@pytest.mark.parametrize("observations", [None, "auto"])
def test_a_periodic_system_is_run_for_whole_periods(observations):
    def model(unused: float) -> wb.Network:
        return periodic_car_park()

    settings = {"points": 2, "replications": 1 if observations else 10, "metamodel": "poly0"}
    study = wb.Study(
        model, {"unused": (0, 1)}, "number_in_system", observations=observations, **settings
    )
    result = study.run(workers=1)
    for plan in result.findings.plans.values():
        assert plan.warmup_time % 12 == (plan.until - plan.warmup_time) / plan.batches % 12 == 0
    found = result.metamodel.predict(unused=0, confidence=0.999)
    assert found.low < np.mean(RATES) * SERVICE < found.high < 1.1 * found.low


def test_a_networks_own_period_folds_its_days():
    found = wb.simulate(periodic_car_park, response="number_in_system", until=48, every=STEP)
    assert [period.end for period in found.over_time] == [4, 8, 12]


def test_the_warm_up_is_drawn_and_given_in_both_units(tmp_path):
    settings = {"warmup": 500, "observations": 2000, "out": tmp_path}
    curve = wb.simulate("mm1", set={"rho": 0.5}, **settings).warmup_curve
    # Customers come two units of time apart, and the cut is the mean of ten runs.
    assert curve.cut == 500 and curve.cut_time == pytest.approx(1000, abs=4 * 2 * np.sqrt(50))
    assert np.nanmean(curve.means) == pytest.approx(1, abs=0.2)
    assert "500 observations, up to about time" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "figures/warm-up.svg").exists()

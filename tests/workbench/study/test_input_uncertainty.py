"""Inputs fitted to a log, and the interval that allows for the log's sampling error."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import workbench as wb
from workbench.api.settings.study_file import read_study_file

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
MODELS = """
import workbench as wb

def total(rng, first: wb.Distribution, second: wb.Distribution = wb.Constant(0), draws: int = 4000):
    return first.sample(rng, draws).mean() + second.sample(rng, draws).mean()

def queue(service: wb.Distribution, gap: float = 10) -> wb.Network:
    door = wb.Source("door", wb.Exponential(gap), to="desk")
    return wb.Network([door], [wb.Station("desk", service)])

def arrivals(rng, demand: wb.Rates):
    return rng.poisson(demand.total, 2000).mean()
"""


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models.py").write_text(MODELS)
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"long": rng.exponential(9, 150), "short": rng.exponential(3, 150)})
    table.to_csv("log.csv", index=False)
    return table


def test_the_interval_of_a_sum_of_means_is_that_of_the_measurements(log):
    inputs = {
        "first": "log.csv:long,family=exponential",
        "second": "log.csv:short,family=exponential",
    }
    found = wb.simulate("models.py:total", set=inputs, confidence=0.9, workers=1, out="out")
    wide, errors = found.with_inputs, log.sem()
    # Student's reach, and the accelerated interval's shift for a mean of 150 exponential values.
    reach = stats.t.ppf(0.95, 149)
    exact = (reach + 2 / np.sqrt(150) * (2 + reach**2) / 6) * np.hypot(*errors)
    # A quantile of 500 resamples has a standard error of 6% of its distance from the centre.
    assert (wide.high - wide.low) / 2 == pytest.approx(exact, rel=0.15)
    assert wide.shares["first"] == pytest.approx(errors.long**2 / (errors**2).sum(), abs=0.05)
    assert found.half_width < exact / 4 and "more data" in wide.notes[0]
    summary = json.loads(Path("out/summary.json").read_text(encoding="utf-8"))
    assert {"low", "high", "shares"} <= summary["with_inputs"].keys()


def test_noisy_runs_call_for_more_replications_within_the_budget(log):
    inputs = {"first": wb.fit_input(log.long, family="exponential"), "draws": 1}
    found = [
        wb.simulate("models.py:total", set=inputs, budget=75, workers=1, seed=seed)
        for seed in range(7)
    ]
    assert all(one.replications + one.with_inputs.replications == 75 for one in found)
    # The data cause a seventh of the variance. One estimate in 13 is above a half.
    assert sum("more replications would help" in one.with_inputs.notes[0] for one in found) >= 4
    with pytest.warns(wb.WorkbenchWarning, match="leave out the sampling error"):
        assert wb.simulate("models.py:total", set=inputs, budget=20).with_inputs is None


def test_resamples_that_overload_the_system_are_reported(log):
    inputs = {"service": "log.csv:long,family=exponential", "gap": log.long.mean() / 0.97}
    settings = {"warmup": 100, "observations": 20_000, "budget": 120, "workers": 1}
    wide = wb.simulate("models.py:queue", set=inputs, **settings).with_inputs
    overloaded = stats.norm.sf(0.03 / 0.97, scale=log.long.sem() / log.long.mean())
    assert wide.unstable == pytest.approx(overloaded, abs=0.25) and wide.high == np.inf
    assert "overloaded" in wide.notes[-1]


def test_fitted_arrival_rates_have_their_error_too(log):
    minutes = np.sort(np.random.default_rng(1).uniform(0, 14_400, 900))
    times = pd.Timestamp("2025-03-03") + pd.to_timedelta(minutes.round(), "min")
    pd.DataFrame({"arrived": times}).to_csv("door.csv", index=False)
    wide = wb.simulate(
        "models.py:arrivals", set={"demand": "door.csv:arrived"}, workers=1
    ).with_inputs
    assert (wide.high - wide.low) / 2 == pytest.approx(1.96 * np.sqrt(900) / 10, rel=0.2)


def test_a_changed_log_is_a_changed_model(log):
    def study():
        settings = {"points": 3, "replications": 3, "metamodel": "poly1"}
        inputs = {"service": "log.csv:short"}
        return wb.Study("models.py:queue", {"gap": (8, 12)}, set=inputs, **settings)

    study().run(out="out", workers=1)
    assert read_study_file("out/repeat.toml")["set"] == {"service": "out/../log.csv:short"}
    assert study().sample(out="out", workers=1).spent == 9
    log[:-1].to_csv("log.csv", index=False)
    with pytest.raises(wb.InputError, match="fixed input service"):
        study().sample(out="out", workers=1)

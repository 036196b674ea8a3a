import html
import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import workbench as wb
from workbench.api.comparing import compare

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
CALLS = []


def plan(seed, mean: float = 0.0, label: str = "a", shared: float = 0.0):
    """Normal with variance 1, of which the share `shared` is common to all means."""
    CALLS.append((mean, label))
    common = np.random.default_rng(seed).normal()
    own = np.random.default_rng([seed, abs(hash(mean))]).normal()
    if mean == 99:
        raise RuntimeError("overloaded")
    return {"cost": mean + np.sqrt(shared) * common + np.sqrt(1 - shared) * own, "other": common}


def run(*arguments, **settings):
    CALLS.clear()
    return compare(plan, *arguments, **{"workers": 1, "response": "cost"} | settings)


def test_a_difference_is_paired_and_the_gain_is_reported():
    found = run({"now": {}, "new": {"mean": 1}}, set={"shared": 0.9}, replications=200)
    change = found["new"].responses["cost"].difference
    assert change.low < 1 < change.high
    assert change.half_width == pytest.approx(1.97 * np.sqrt(0.2 / 200), rel=0.25)
    assert found.pairing_gain == pytest.approx(10, rel=0.4)
    assert found.answer.startswith("“new” raises cost by ") and found.settled


def test_scenarios_cross_with_factors_and_win_over_set():
    found = run(["x:", "y: mean=2"], factors={"label": "01,02"}, set={"mean": 5}, replications=2)
    assert [s.name for s in found.scenarios][:3] == ["x, label=01", "x, label=02", "y, label=01"]
    assert set(CALLS) == {(5, "01"), (5, "02"), (2, "01"), (2, "02")}


def test_a_spreadsheets_table_of_scenarios_is_read(tmp_path):
    text = "Plans\n\nScenario;Mean;label;Notes\nTotal;;007;as is\nmore;1,5;;\n"
    (tmp_path / "plans.csv").write_text(text, encoding="utf-16")
    found = run(tmp_path / "plans.csv", baseline="more", replications=2)
    assert {s.name: s.inputs for s in found.scenarios} == {
        "Total": {"label": "007"},
        "more": {"mean": 1.5},
    }
    assert found["more"].responses["cost"].difference.half_width == 0


def plans_in(folder, text, **table):
    (folder / "plans.csv").write_text(text.replace(" / ", "\n"))
    return [one.name for one in run(folder / "plans.csv", replications=2, table=table).scenarios]


@pytest.mark.parametrize(
    "text",
    [
        "scenario,mean,shared / a,1,0.1 / b,3,0.3 / Total,4,0.4",
        "scenario,mean,shared / a,1, / b,3,0.3 / Grand total,4,0.3 / Average,2,0.3",
        "mean,shared / 1,0.1 / 3,0.3 / Total,0.4",
        "label,mean / x,1 / y,3 / Summe,4",
    ],
)
def test_a_total_is_no_scenario(tmp_path, text):
    with pytest.warns(wb.WorkbenchWarning, match="Left out as summaries of other rows: rows? 4"):
        assert len(plans_in(tmp_path, text)) == 2


@pytest.mark.parametrize("last", ["Average,2", "Total,5", "Total,"])
def test_a_row_that_may_be_a_summary_is_left_to_the_user(tmp_path, last):
    text = f"scenario,mean / a,1 / b,3 / {last}"
    with pytest.raises(wb.InputError, match="--skip-rows 4; if not, --keep-rows 4"):
        plans_in(tmp_path, text)
    assert not CALLS
    assert len(plans_in(tmp_path, text, keep_rows="4")) == 3
    assert plans_in(tmp_path, text, skip_rows="4") == ["a", "b"]


@pytest.mark.parametrize(
    "text",
    [
        "scenario,mean / low,1 / average,2 / high,3",
        "scenario,mean / min,1 / mean,2 / max,3",
        "scenario,mean / a,1 / b,3 / max,9",
        "scenario,mean / a,1 / b,2 / both,3",
        "scenario,mean / a,1 / b,2 / max,3",
        "label,mean / x,1 / y,3 / median,7",
    ],
)
def test_a_scenario_may_be_named_for_a_statistic(tmp_path, text):
    assert len(plans_in(tmp_path, text)) == 3


@pytest.mark.parametrize(
    ("scenarios", "settings", "message"),
    [
        ([("a", {"mean": 1}), ("b", {"mean": 2})], {}, "as a scenario"),
        (5, {}, "Cannot read 5 as a scenario"),
        (["a:", "b: mean=1"], {"table": {"shet": "x"}}, "Did you mean 'sheet'"),
        (["a:", "b: mean=1"], {"set": ["mean"]}, "Give inputs by name"),
        (["a:", "b: mean=1"], {"confidence": "0.9"}, "confidence must lie"),
        (["a:", "b: maen=1"], {}, "Scenario 'b'.*Did you mean 'mean'"),
        (["a:", "b: mean=high"], {}, "takes a number"),
        (["a:", "b mean 1"], {"baseline": "c"}, "Unknown baseline"),
        (["a:", "b: mean"], {}, "Cannot read the scenario"),
        (["a:", "a: mean=1"], {}, "are called 'a'"),
        (["a:"], {}, "two scenarios or more"),
        (None, {"factors": {"mean": "0:1"}}, "needs its levels"),
        (["a:", "b: mean=1"], {"best": "least"}, "min or max"),
        (["a:", "b: mean=1"], {"budget": 3}, "too small"),
    ],
)
def test_a_mistake_is_refused_before_any_run(scenarios, settings, message):
    with pytest.raises(wb.InputError, match=message):
        run(scenarios, **settings)
    assert not CALLS


@pytest.mark.parametrize(("best", "winner"), [("min", "mean=0"), ("max", "mean=20.7")])
def test_selection_spends_its_runs_on_the_contenders(best, winner):
    found = run(factors={"mean": [0, 0.7, 10, 20, 20.7]}, best=best, indifference=0.3)
    assert found.settled and found.contenders == (found.best,) and found.best.startswith(winner)
    assert found["mean=10"].replications == 10 < found[found.best].replications


def test_an_open_selection_names_its_contenders_and_resumes(tmp_path):
    settings = {"factors": {"mean": [0, 0.01, 9]}, "best": "min", "indifference": 0.25}
    first = run(**settings, budget=50, out=tmp_path)
    assert not first.settled and set(first.contenders) == {"mean=0", "mean=0.01"}
    assert first.replications <= 50 and "more runs would settle it" in first.answer
    second = run(**settings, budget=2000, out=tmp_path)
    assert second.settled and len(CALLS) <= second.replications - first.replications + 2
    assert 1 / 5 < first.runs_to_settle / (second.replications - first.replications) < 5
    assert json.loads((tmp_path / "summary.json").read_text())["best"] == second.best


def test_a_scenario_that_fails_leaves_the_best_unsettled():
    with pytest.warns(wb.WorkbenchWarning, match="Too few runs of “mean=99”"):
        found = run(factors={"mean": [0, 9, 99]}, best="min")
    assert found.best == "mean=0" and not found.settled
    assert np.isnan(found["mean=99"].responses["cost"].estimate)


def test_a_scenario_that_fails_is_not_said_to_make_no_difference():
    found = run(["a:", "b: mean=9", "c: mean=99"], replications=5)
    assert found.answer.startswith("“b” raises cost") and not found.settled
    assert found.answer.endswith("Too few runs gave a value of cost to compare “c” with “a”.")


def test_text_for_a_distribution_is_refused_before_any_run():
    def model(seed, service: wb.Distribution = 1.0):
        raise AssertionError

    with pytest.raises(wb.InputError, match="Scenario 'b': Input 'service' takes a distribution"):
        compare(model, ["a: service=4", "b: service=Exponential(4)"])


def test_a_misspelt_response_stops_the_first_run_and_loses_no_stored_one(tmp_path):
    first = run(["a:", "b: mean=1"], out=tmp_path, replications=3)
    for response in ("cots", ["cost", "quantile(cots, 0.9)"]):
        with pytest.raises(wb.InputError, match="Did you mean 'cost'"):
            run(["a:", "b: mean=1"], out=tmp_path, response=response, new_runs=True)
        assert len(CALLS) == 1
    assert run(["a:", "b: mean=1"], out=tmp_path, replications=3) == first and not CALLS


def test_a_dict_reaches_the_model_whole():
    def model(seed, prices=None, staff=None):
        return prices["day"] * staff["day"] + seed % 2

    scenarios = {1: {"staff": {"day": 2}}, 2: {"staff": {"day": 5}}}
    found = compare(model, scenarios, set={"prices": {"day": 10}}, workers=1, replications=3)
    assert found[2].responses["y"].difference.estimate == 30


def test_an_array_of_two_values_is_two_levels():
    assert len(run(factors={"mean": np.array([0.5, 1.5])}, replications=2).scenarios) == 2


def test_a_table_in_which_one_scenario_has_results_says_so():
    runs = pd.DataFrame({"scenario": list("aabb"), "y": [1, 2, None, None]})
    with pytest.raises(wb.InputError, match="'a' in every row that has a result"):
        compare(runs)


def test_identical_scenarios_stop_short_of_the_budget():
    found = run(["a:", "b: label=b"], best="min", budget=10_000)
    assert not found.settled and found.replications < 150 and found.runs_to_settle is None
    assert any("no effect" in caution for caution in found.cautions)


def test_a_table_of_runs_is_compared_as_it_stands():
    base, new = np.random.default_rng(0).normal([[0], [1]], 1, (2, 40))
    runs = pd.DataFrame({"scenario": ["now"] * 40 + ["new"] * 40, "cost": [*base, *new]})
    for crn, test in ((True, stats.ttest_rel), (False, stats.ttest_ind)):
        found = compare(runs, response="cost", crn=crn, best="min")
        ours, theirs = (
            found["new"].responses["cost"].difference,
            test(new, base).confidence_interval(),
        )
        assert ours.low <= theirs.low + 1e-9 and ours.high >= theirs.high - 1e-9
        assert ours.high - ours.low < 1.15 * (theirs.high - theirs.low)
        assert found.best == "now" and found.settled
    with pytest.raises(wb.InputError, match="--budget is for a model"):
        compare(runs, budget=100)


def test_the_report_opens_with_the_answer_and_keeps_names_as_text(tmp_path):
    found = run({"<b>St. Mary": {}, "$x^$": {"mean": 5}}, replications=5, out=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page and f'"answer">{html.escape(found.answer)}</p>' in page
    assert len(pd.read_csv(tmp_path / "samples.csv")) == 10


@pytest.mark.slow
@pytest.mark.parametrize("crn", [True, False])
def test_selection_is_right_and_its_intervals_cover_at_the_least_favourable_means(crn):
    means, right, covered = [0, 0.5, 0.501, 0.502], [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for seed in range(200):
            found = run(
                factors={"mean": means}, best="min", indifference=0.5, confidence=0.9, crn=crn,
                seed=seed,
            )  # fmt: skip
            right.append(found.best == "mean=0")
            changes = [one.responses["cost"].difference for one in found.scenarios]
            covered.append(all(d.low <= m <= d.high for d, m in zip(changes, means, strict=True)))
    assert min(np.mean(right), np.mean(covered)) > 0.9 - 2 * 0.021


def test_each_scenario_has_its_periods(tmp_path):
    def ramp(run: wb.Run, slope: float = 1.0):
        def clock():
            while True:
                yield run.env.timeout(1)
                run.observe("level", slope * run.env.now + run.stream("noise").normal(0, 0.01))

        run.env.process(clock())

    settings = {"until": 19.5, "every": 10, "warmup": 0, "replications": 5, "workers": 1}
    found = compare(ramp, {"one": {}, "two": {"slope": 2}}, **settings, out=tmp_path)
    periods = found.summary()["scenarios"][1]["responses"]["level"]["over_time"]
    assert [period["estimate"] for period in periods] == pytest.approx([10, 29], abs=0.05)
    assert (tmp_path / "figures" / "level-over-time.svg").exists()


def test_a_difference_that_the_measurements_cannot_support_is_reopened(tmp_path):
    def job(seed, time: wb.Distribution, pace: float = 1.0):
        rng = np.random.default_rng(seed)
        return {"hours": pace * np.mean([time.draw(rng) for _ in range(50)])}

    times = np.random.default_rng(0).exponential(10, 40)
    pd.DataFrame({"minutes": times}).to_csv(tmp_path / "log.csv", index=False)
    plans = {"now": {}, "half": {"pace": 0.5}, "robot": {"time": wb.Constant(0.9 * times.mean())}}
    found = compare(
        job, plans, set={"time": f"{tmp_path / 'log.csv'}:minutes"}, budget=330, workers=1
    )
    robot = found["robot"].responses["hours"]
    error = times.mean() / np.sqrt(40)
    assert robot.difference.high < 0 < robot.difference_with_inputs.high
    assert 1.5 * error < robot.difference_with_inputs.half_width < 4 * error
    assert found.reopened == ("robot",) and not found.settled and "leave open" in found.answer


def stall(rng, order: float = 50.0):
    """A newsvendor's profit, less a rent that is drawn once a run."""
    return 2.5 * np.minimum(rng.gamma(4, 12.5, 30), order).mean() - order - rng.normal(10)


@pytest.mark.parametrize(
    ("model", "factors", "settings"),
    [
        (stall, {"order": [50.0, 52.0]}, {}),
        ("mm1", {"rho": [0.7, 0.7001]}, {"response": "wait", "warmup": 100, "observations": 500}),
    ],
)
def test_controls_that_would_widen_a_paired_difference_are_dropped(model, factors, settings):
    on, off = (
        compare(model, factors=factors, controls=controls, workers=1, **settings)
        for controls in ("auto", "off")
    )
    assert on.scenarios == off.scenarios
    assert "more precise without them" in str(on)


def test_controls_that_narrow_a_paired_difference_are_kept():
    settings = {"response": "wait", "warmup": 300, "observations": 1000, "workers": 1}
    on, off = (
        compare("mm1", factors={"rho": [0.5, 0.7]}, controls=controls, confidence=0.999, **settings)
        for controls in ("auto", "off")
    )
    narrow, wide = (found.scenarios[1].responses["wait"].difference for found in (on, off))
    assert narrow.low < 0.7 / 0.3 - 1 < narrow.high
    assert narrow.half_width < 0.7 * wide.half_width
    assert "replications are worth about" in str(on)

"""Awkward tables of runs, each against a plain reading of the rows that are runs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import workbench as wb
from workbench.data.tables.reading import read_samples

TABLES = Path(__file__).parents[2] / "cases" / "tables"
pytestmark = pytest.mark.filterwarnings("ignore::workbench.data.errors.WorkbenchWarning")


def assert_line(name, response, x, y):
    result = wb.fit(TABLES / name, response, metamodel="poly1", weights="none")
    samples, line = result.samples, stats.linregress(x, y)
    assert len(samples.space) == 1 and sorted(samples.values) == pytest.approx(sorted(y))
    ends = np.array([min(x), max(x)])
    fitted = result.metamodel.predict({samples.space.names[0]: ends}).estimate
    assert fitted == pytest.approx(line.intercept + line.slope * ends)
    return line.slope, " ".join(result.findings.cautions)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("total_row.csv", "row 14 "),
        ("summary_rows.csv", "rows 14, 15, 16, 17"),
        ("notes_column.csv", ""),
    ],
)
def test_summary_rows_and_notes_leave_the_clean_fit(name, said):
    clean = pd.read_csv(TABLES / "clean.csv")
    slope, cautions = assert_line(name, "wait", clean.load, clean.wait)
    assert slope == pytest.approx(3.02, abs=0.005) and said in cautions


def test_jaamsim_s_mean_rows_are_no_runs():
    table = pd.read_csv(TABLES / "jaamsim.dat", sep="\t").dropna(subset="Replication")
    assert len(table) == 18
    assert_line("jaamsim.dat", table.columns[3], table.iloc[:, 2], table.iloc[:, 3])


def test_netlogo_s_steps_are_one_run():
    last = pd.read_csv(TABLES / "netlogo_steps.csv", skiprows=6).query("`[step]` == 20")
    _, said = assert_line(
        "netlogo_steps.csv", "count turtles", last["birth-rate"], last["count turtles"]
    )
    assert "24 runs, each at its last '[step]'" in said


@pytest.mark.parametrize("layout", ["final", "requoted", "spreadsheet"])
def test_netlogo_s_layouts_agree_and_its_counters_are_no_factors(layout):
    table = pd.read_csv(TABLES / "netlogo_final.csv", skiprows=6)
    x, y = table["birth-rate"], table["count turtles"]
    assert assert_line(f"netlogo_{layout}.csv", "count turtles", x, y)[0] == pytest.approx(
        2, abs=3 * stats.linregress(x, y).stderr
    )


def test_r_s_row_names_are_passed_over():
    table = pd.read_csv(TABLES / "r_row_names.txt", sep=" ")
    assert_line("r_row_names.txt", "y", table.x, table.y)


def test_long_format_gives_a_response_for_each_name():
    samples = read_samples(TABLES / "long_format.csv", ["Value"]).samples
    for name, rows in pd.read_csv(TABLES / "long_format.csv").groupby("Response"):
        assert samples[name].values.tolist() == pytest.approx(rows.Value.tolist())


@pytest.mark.slow
def test_long_format_is_fitted_name_by_name(workbench, tmp_path):
    table = pd.read_csv(TABLES / "long_format.csv")
    workbench(f"fit '{TABLES / 'long_format.csv'}' --metamodel a+b/servers --out fitted")
    for name, rows in table.groupby("Response"):
        found = workbench(f"predict fitted --response {name} --at servers=2 --json")
        assert found[0]["estimate"] == pytest.approx(rows[rows.servers == 2].Value.mean(), rel=0.06)


def test_identical_replications_count_once():
    table = pd.read_csv(TABLES / "same_seed.csv").drop_duplicates("x")
    result = wb.fit(TABLES / "same_seed.csv", "y", metamodel="a + b*x", weights="none")
    assert "identical" in result.findings.cautions[0]
    error = result.metamodel.parameters()["b"].std_error
    assert error == pytest.approx(stats.linregress(table.x, table.y).stderr, rel=0.7)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("thousands.tsv", "row 6, column 'wait': '1.041'"),
        ("mixed_percent.csv", "row 6, column 'load': '50'"),
    ],
)
def test_a_cell_on_another_scale_is_named(workbench, name, cell):
    assert cell in workbench(f"fit '{TABLES / name}' --response wait", status=2)


def test_a_run_with_no_response_is_a_failure():
    samples = read_samples(TABLES / "failed_point.csv", ["wait"]).samples["wait"]
    assert samples.failures == {(0.8,): 3, (0.9,): 3} and samples.counts.sum() == 21


def test_fit_advises_no_flag_that_it_lacks(workbench, tmp_path):
    wide = pd.DataFrame(np.random.default_rng(0).uniform(size=(30, 23))).add_prefix("x")
    wide.to_csv(tmp_path / "wide.csv", index=False)
    for flags in ("", "--factor x1=1:1"):
        assert "--set" not in workbench(f"fit wide.csv --response x0 {flags}", status=2)
    assert "--response" in workbench(f"fit '{TABLES / 'clean.csv'}'", status=2)


def test_the_flags_that_settle_a_table_reach_the_reader(workbench):
    steps = f"'{TABLES / 'netlogo_steps.csv'}' --response 'count turtles'"
    assert "the mean of its rows" in workbench(f"fit {steps} --metamodel poly1 --per-run mean")
    assert "last" in workbench(f"suggest {steps} --per-run median", status=2)


@pytest.mark.parametrize("design", ["auto", "grid"])
def test_suggest_keeps_away_from_where_the_runs_failed(design):
    settings = {"factors": {"load": (0.1, 0.9)}, "design": design, "budget": 60}
    runs = wb.suggest(TABLES / "failed_point.csv", "wait", **settings)
    assert len(runs) and runs.load.max() < 0.8


def test_suggest_keeps_a_mixture_s_sum():
    runs = wb.suggest(TABLES / "mixture.csv", "y", design="lhs", points=30, replications=1)
    assert len(runs) and runs.sum(axis=1).to_numpy() == pytest.approx(1, abs=0.005)


@pytest.mark.slow
def test_stated_bounds_hold_a_fit_s_predictions(workbench):
    workbench(
        f"fit '{TABLES / 'clean.csv'}' --response wait --metamodel poly1 --bounds 0:5 --out f"
    )
    assert workbench("predict f --at load=3 --json")[0]["high"] <= 5

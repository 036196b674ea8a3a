"""Tables as other simulation tools write them."""

import csv
import itertools

import numpy as np
import pandas as pd
import pytest

from workbench.data.errors import InputError
from workbench.data.tables.reading import read_samples
from workbench.data.tables.sheet import TableFormat
from workbench.data.tables.writing import save_csv

PREAMBLE = [
    ["BehaviorSpace results (NetLogo 6.4.0)"],
    ["herd.nlogo"],
    ["sweep"],
    ["03/14/2025 10:11:12:123 +0100"],
    ["min-pxcor", "max-pxcor", "min-pycor", "max-pycor"],
    [-16, 16, -16, 16],
]


@pytest.fixture
def agents():
    """What Mesa's `batch_run` returns with every step and agent reporters."""
    random, rows = np.random.default_rng(0), []
    for run, (iteration, n) in enumerate(itertools.product(range(3), [2, 3, 5])):
        for step in range(4):
            gini = random.uniform()
            rows += [
                (run, iteration, step, 10, n, gini, agent, random.normal(n * step))
                for agent in range(1, n + 1)
            ]
    names = ["RunId", "iteration", "Step", "width", "n_agents", "Gini", "AgentID", "Wealth"]
    return pd.DataFrame(rows, columns=names)


def read(data, response, factors=None, **form):
    return read_samples(data, [response], factors, form=TableFormat(**form))


def values(*arguments, **form):
    return sorted(next(iter(read(*arguments, **form).samples.values())).values)


def write(path, rows, **options):
    with path.open("w", newline="") as file:
        csv.writer(file, **options).writerows(rows)
    return path


@pytest.mark.parametrize("factors", [None, ["n_agents"]])
@pytest.mark.parametrize("response", ["Gini", "Wealth"])
@pytest.mark.parametrize("shape", ["all", "shuffled", "last step", "no RunId", "one agent"])
def test_mesa_gives_one_replication_for_each_run(agents, tmp_path, response, factors, shape):
    table = {
        "all": agents,
        "shuffled": agents.sample(frac=1, random_state=0),
        "last step": agents[agents.Step == 3],
        "no RunId": agents,
        "one agent": agents[agents.AgentID == 1].drop(columns="AgentID"),
    }[shape]
    right = table[table.Step == 3].groupby("RunId")[response].mean()
    table.drop(columns=["RunId"] * (shape == "no RunId")).to_csv(tmp_path / "runs.csv")
    reading = read(tmp_path / "runs.csv", response, factors)
    samples = reading.samples[response]
    assert samples.space.names == ("n_agents",) and samples.counts.tolist() == [3, 3, 3]
    assert sorted(samples.values) == pytest.approx(sorted(right))
    assert any("read as 9 runs" in note for note in reading.notes)


def test_other_outputs_of_a_row_a_run_are_no_factors(agents):
    table = agents[(agents.Step == 3) & (agents.AgentID == 1)].drop(columns="AgentID")
    assert read(table, "Gini").samples["Gini"].space.names == ("n_agents",)


@pytest.mark.parametrize("how", ["mean", "sum", "min", "max"])
def test_a_run_s_rows_can_be_summed_up_another_way(agents, how):
    right = agents.groupby("RunId").Wealth.agg(how)
    assert values(agents, "Wealth", per_run=how) == pytest.approx(sorted(right))


def test_steps_with_no_run_number_are_cut_where_they_start_again(agents):
    table = agents[agents.AgentID == 1]
    right = sorted(table[table.Step == 3].Gini)
    assert values(table[["n_agents", "Step", "Gini"]], "Gini") == right
    odd = table[["n_agents", "Step", "Gini"]].rename(columns={"Step": "askel"})
    assert values(odd, "Gini", step="askel") == right


def test_rows_of_one_run_with_no_known_counter_are_refused_until_told(agents):
    table = agents[agents.AgentID == 1][["RunId", "Step", "n_agents", "Gini"]]
    table = table.rename(columns={"Step": "day"})
    for factors in (None, ["n_agents"]):
        with pytest.raises(InputError, match=r"--per-run.*--run none"):
            read(table, "Gini", factors)
    right = table.groupby("RunId").Gini.mean()
    assert values(table, "Gini", per_run="mean") == pytest.approx(sorted(right))
    assert len(values(table, "Gini", ["n_agents"], run="none")) == 36


def test_an_iteration_within_a_run_is_refused_until_told(agents):
    table = agents[agents.AgentID == 1][["RunId", "Step", "n_agents", "Gini"]]
    table = table.rename(columns={"Step": "iteration"})
    with pytest.raises(InputError, match="--step iteration"):
        read(table, "Gini")
    assert values(table, "Gini", step="iteration") == sorted(table[table.iteration == 3].Gini)


def test_a_log_of_customers_is_averaged_and_not_cut_to_its_last():
    random = np.random.default_rng(1)
    table = pd.DataFrame(
        itertools.product([1, 2], range(3), range(20)), columns=["desks", "rep", "customer"]
    ).assign(time=random.uniform(size=120).cumsum(), wait=random.exponential(size=120))
    right = table.groupby(["desks", "rep"]).wait.mean()
    assert values(table, "wait") == pytest.approx(sorted(right))


def test_a_second_batch_with_the_same_numbers_is_more_runs():
    table = pd.DataFrame({"rep": [1, 2, 1, 2] * 2, "x": [1, 1, 2, 2] * 2, "y": np.sqrt(range(8))})
    reading = read(table, "y")
    assert reading.samples["y"].counts.tolist() == [4, 4] and "separate runs" in reading.notes[0]


def test_a_step_size_is_a_factor_and_a_row_number_under_any_name_is_not():
    table = pd.DataFrame({"ajo": range(1, 9), "step": [0.1, 0.2] * 4, "y": np.sqrt(range(8))})
    assert read(table, "y").samples["y"].space.names == ("step",)


def test_a_run_whose_last_step_has_no_value_failed(agents):
    agents.loc[(agents.RunId == 0) & (agents.Step == 3), "Gini"] = np.nan
    samples = read(agents, "Gini").samples["Gini"]
    assert samples.failures == {(2.0,): 1} and samples.counts.sum() == 8


@pytest.mark.parametrize("listed_steps", [True, False])
@pytest.mark.parametrize("with_data", [True, False])
def test_netlogo_s_spreadsheet_gives_each_run_s_last_step(tmp_path, listed_steps, with_data):
    rates, lengths = [10, 10, 20, 20], [3, 2, 4, 3]
    reporters = ["[step]"] * listed_steps + ["sheep", "wolves"]

    def across(label, cells):
        return [label, *(cell for run in range(4) for cell in cells(run))]

    def at(run, step):
        cells = [step] * listed_steps + [100 * run + step, 7 * run + step % 2]
        return cells if step <= lengths[run] else [""] * len(cells)

    rows = [
        across("[run number]", lambda run: [run + 1] * len(reporters)),
        across("rate", lambda run: [rates[run]] + [""] * (len(reporters) - 1)),
        across("[reporter]", lambda run: reporters),
        across("[final]", lambda run: at(run, lengths[run])),
        across("[min]", lambda run: at(run, 0)),
        across("[total steps]", lambda run: [lengths[run]] * len(reporters)),
        [],
    ]
    data = [across("[all run data]", lambda run: reporters)]
    data += [across("", lambda run, step=step: at(run, step)) for step in range(5)]
    path = write(tmp_path / "s.csv", PREAMBLE + rows + data * with_data, quoting=csv.QUOTE_ALL)
    samples = read(path, "sheep").samples["sheep"]
    assert samples.space.names == ("rate",) and samples.values.tolist() == [3, 102, 204, 303]


@pytest.mark.parametrize("labels", [True, False])
def test_jaamsim_with_two_outputs_a_constant_one_and_a_failed_run(tmp_path, labels):
    random = np.random.default_rng(2)
    rows, right = [["Scenario", "Replication", "load", "wait", "", "lost", ""]], []
    for scenario, load in enumerate([0.2, 0.4, 0.6, 0.8], 1):
        waits = random.exponential(load, 3) * (scenario > 1)
        rows += [[scenario, k, load, wait, "", 0.0, ""] for k, wait in enumerate(waits, 1)]
        rows += [[scenario, 4, load, "Error in entity [Server]"]] * (scenario == 4)
        rows += [[scenario, "", load, waits.mean(), 2.484 * waits.std(ddof=1), 0.0, 0.0], []]
        right += waits.tolist()
    path = write(tmp_path / "m.dat", [row[2 * (not labels) :] for row in rows], delimiter="\t")
    samples = read(path, "wait").samples["wait"]
    assert samples.space.names == ("load",) and samples.values.tolist() == right
    assert samples.failures == {(0.8,): 1}


@pytest.mark.parametrize(
    "text",
    [
        '"rule" "y"\n"1" "first in" 1.5\n"3" "last in" 2.5\n"4" "last in" NA\n',
        '"rule" "y"\n"a" "first in" 1,5\n"b" "last in" 2,5\n',
        '"rule"\t"y"\n"1"\t"first in"\t1.5\n"2"\t"last in"\t2.5\n',
        '"rule","y"\n"1","first in",1.5\n"2","last in",2.5\n',
        '"","rule","y"\n"1","first in",1.5\n"2","last in",2.5\n',
        "rule y\n1 fifo 1.5\n2 lifo 2.5\n",
        '"rule,y"\n"fifo,1.5"\n"lifo,2.5"\n',
    ],
)
def test_r_s_tables_with_row_names_and_rows_wrapped_in_quotes(tmp_path, text):
    (tmp_path / "r.txt").write_text(text)
    samples = read(tmp_path / "r.txt", "y").samples["y"]
    assert samples.space.names == ("rule",) and samples.values.tolist() == [1.5, 2.5]


def test_an_unquoted_decimal_comma_is_not_taken_for_row_names(tmp_path):
    (tmp_path / "r.csv").write_text("x,y\n1,2,5\n2,3,7\n3,4,1\n")
    with pytest.raises(InputError, match="3 cells under 2"):
        read(tmp_path / "r.csv", "y")


@pytest.fixture
def wide():
    random = np.random.default_rng(3)
    table = pd.DataFrame(itertools.product([1, 2, 3], [1, 2]), columns=["desks", "rep"])
    return table.assign(wait=random.normal(9, 1, 6), busy=random.uniform(size=6))


def test_long_format_gives_a_response_for_each_name(wide, tmp_path):
    path = tmp_path / "long.csv"
    long = wide.melt(["desks", "rep"])
    long.assign(unit=long.variable.map({"wait": "min", "busy": "share"})).to_csv(path)
    for responses in ([], ["value"], ["wait", "busy"]):
        samples = read_samples(path, responses).samples
        assert {name: one.values.tolist() for name, one in samples.items()} == {
            name: wide[name].tolist() for name in ("wait", "busy")
        }
        assert samples["wait"].space.names == ("desks",)
    assert values(path, "busy") == sorted(wide.busy)


def test_long_format_under_unknown_headings_is_found_or_refused(wide):
    long = wide.melt(["desks", "rep"], var_name="mittari")
    with pytest.raises(InputError, match="--names-from mittari"):
        read(long, "value", ["desks"])
    assert list(read(long, "value", names_from="mittari").samples) == ["wait", "busy"]
    long = long.rename(columns={"value": "arvo"})
    assert values(long, "wait", ["desks"]) == sorted(wide.wait)
    with pytest.raises(InputError, match="--values-from"):
        read(long.assign(highest=1.0), "wait", ["desks"])
    assert values(long.assign(highest=1.0), "wait", ["desks"], values_from="arvo") == sorted(
        wide.wait
    )


def test_a_missing_value_is_missing_for_its_own_response_alone(wide):
    wide.loc[0, "busy"] = np.nan
    samples = read_samples(wide, ["wait", "busy"]).samples
    assert samples["wait"].counts.sum() == 6 and not samples["wait"].failures
    assert samples["busy"].failures == {(1.0,): 1} and samples["busy"].replications[0] == 1


@pytest.mark.parametrize(("level", "marked"), [("Zürich", True), ("Bern", False)])
def test_a_csv_is_marked_as_utf_8_when_any_text_needs_it(tmp_path, level, marked):
    save_csv(tmp_path / "t.csv", ["site", "y"], iter([["Basel", level], np.array([1.0, 2.0])]))
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbf") == marked
    assert read(tmp_path / "t.csv", "y").samples["y"].space[0].levels == ("Basel", level)

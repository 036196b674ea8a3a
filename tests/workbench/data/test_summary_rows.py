import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.tables.reading import read_points, read_samples
from workbench.data.tables.sheet import TableFormat

LOADS = np.repeat([0.1, 0.3, 0.5, 0.95], 4)
WAITS = (2 + 3 * LOADS + np.random.default_rng(0).normal(0, 0.2, 16)).round(3)
GROUPS = np.split(np.arange(16), 4)
STATISTICS = {
    "sum": np.sum,
    "mean": np.mean,
    "sd": lambda values: np.std(values, ddof=1),
    "min": np.min,
    "max": np.max,
    "median": np.median,
}


def runs(rows=range(16), form="{run},{load},{wait}"):
    return [form.format(run=i + 1, rep=i % 4 + 1, load=LOADS[i], wait=WAITS[i]) for i in rows]


def summary(statistic, form, rows=slice(None)):
    of = STATISTICS[statistic]
    return form.format(load=round(of(LOADS[rows]), 3), wait=round(of(WAITS[rows]), 3))


@pytest.fixture
def read(tmp_path):
    def read(lines, header="run,load,wait", factors=("load",), **form):
        path = tmp_path / "runs.csv"
        path.write_text("\n".join([header, *lines]), encoding="utf-8")
        return read_samples(path, ["wait"], factors, form=TableFormat(**form))

    return read


def assert_runs(reading, *extra):
    samples = reading.samples["wait"]
    assert sorted(samples.values) == sorted([*WAITS, *extra])
    assert not samples.failures


@pytest.mark.parametrize("factors", [["load"], None])
@pytest.mark.parametrize("label", ["Yhteensä", "Σύνολο", "合計", "", "Total"])
@pytest.mark.parametrize("statistic", ["sum", "mean", "sd"])
@pytest.mark.parametrize("form", ["{label},{load},{wait}", "{label},,{wait}"])
def test_a_closing_or_opening_summary_is_known_in_any_language(
    read, label, statistic, form, factors
):
    line = summary(statistic, form.replace("{label}", label))
    for lines, row in (([*runs(), line], 18), ([line, *runs()], 2)):
        reading = read(lines, factors=factors)
        assert_runs(reading)
        assert f"summaries of other rows: row {row} " in reading.notes[0]


def test_a_block_of_statistics_under_unknown_names_is_left_out(read):
    names = zip(
        ["Pienin", "Suurin", "Mediaani", "Keskiarvo"], ["min", "max", "median", "mean"], strict=True
    )
    block = [summary(statistic, label + ",{load},{wait}") for label, statistic in names]
    assert_runs(read([*runs(), "", *block, "95 % väli,,0.51"]))


@pytest.mark.parametrize(
    ("header", "run", "forms"),
    [
        ("run,load,wait", "{run},{load},{wait}", ["Keskiarvo,{point},{wait}"]),
        ("run,load,wait", "{run},{load},{wait}", [",{point},{wait}", ",{point},{wait}"]),
        ("load,toisto,wait", "{load},{rep},{wait}", ["{point},ka,{wait}", "{point},kh,{wait}"]),
        ("load,wait", "{load},{wait}", ["{point} Keskiarvo,{wait}"]),
        ("load,wait", "{load},{wait}", [",{wait}"]),
        ("load,wait,", "{load},{wait},", ["{point},{wait},0.31"]),
        ("kind,load,wait", "run,{load},{wait}", ["mean,{point},{wait}", "sd,{point},{wait}"]),
    ],
)
@pytest.mark.parametrize("place", ["below", "above", "at the end"])
def test_a_summary_for_each_point_is_left_out(read, header, run, forms, place):
    lines, closing = [], []
    for rows in GROUPS:
        filled = [form.replace("{point}", str(LOADS[rows[0]])) for form in forms]
        own = [summary(s, form, rows) for s, form in zip(["mean", "sd"], filled, strict=False)]
        lines += own * (place == "above") + runs(rows, run) + own * (place == "below")
        closing += own * (place == "at the end")
    assert_runs(read(lines + closing, header))


@pytest.mark.parametrize("label", ["Keskiarvo", ""])
def test_summaries_leave_a_categorical_factor_as_it_is(read, label):
    lines = []
    for rule, rows in zip(["fifo", "lifo"] * 2, GROUPS, strict=True):
        lines += [*runs(rows, rule + ",{load},{wait}"), summary("mean", label + ",,{wait}", rows)]
    reading = read(lines, "rule,load,wait", None)
    assert_runs(reading)
    assert reading.samples["wait"].space[0].levels == ("fifo", "lifo")


def test_a_total_under_a_column_of_names_is_left_out(read):
    lines = runs(form="R{run},{load},{wait}")
    assert_runs(read([*lines, summary("mean", "Keskiarvo,{load},{wait}")]))
    assert_runs(read([*lines, summary("sum", "Total,{load},{wait}")], factors=None))


def test_a_data_frame_s_own_total_is_left_out():
    frame = pd.DataFrame({"run": range(1, 17), "load": LOADS, "wait": WAITS})
    frame.loc["Total"] = frame.sum()
    assert_runs(read_samples(frame, ["wait"]))
    assert_runs(read_samples(frame.drop(columns="run"), ["wait"]))


def test_unmarked_means_are_refused_until_the_user_says_what_they_are(read):
    plain = "{load},{wait}"
    lines = [*runs(form=plain), summary("mean", plain)]
    with pytest.raises(InputError, match=r"row 18 equals the mean.*--skip-rows 18.*--keep-rows 18"):
        read(lines, "load,wait")
    assert_runs(read(lines, "load,wait", skip_rows="18"))
    assert_runs(read(lines, "load,wait", keep_rows=[18]), WAITS.mean().round(3))

    lines = [line for rows in GROUPS for line in (*runs(rows, plain), summary("mean", plain, rows))]
    with pytest.raises(InputError, match="--skip-rows 6,11,16,21;"):
        read(lines, "load,wait")
    assert_runs(read(lines, "load,wait", skip_rows="6,11,16,21"))


@pytest.mark.parametrize("label", ["extra", "max demand", "max"])
def test_a_closing_run_under_a_word_is_never_dropped(read, label):
    lines = [*runs(), f"{label},0.5,3.301"]
    with pytest.raises(InputError, match="--keep-rows 18"):
        read(lines)
    assert_runs(read(lines, keep_rows="all"), 3.301)


@pytest.mark.parametrize("label", ["17b", ""])
@pytest.mark.parametrize("at", [6, 16])
def test_a_run_with_an_odd_number_is_kept_and_named(read, label, at):
    lines = runs()
    lines.insert(at, f"{label},0.3,3.301")
    reading = read(lines)
    assert_runs(reading, 3.301)
    assert f"row {at + 2} " in reading.notes[0]


@pytest.mark.parametrize("word", ["average", "Total", "mean of the rest", "max"])
@pytest.mark.parametrize("at", [0, 7, 15])
def test_a_word_among_the_notes_drops_nothing(read, word, at):
    for header, form in (
        ("run,load,wait,x", "{run},{load},{wait},"),
        ("load,wait,x", "{load},{wait},"),
    ):
        lines = runs(form=form)
        lines[at] += word
        assert_runs(read(lines, header, factors=None))


def test_a_level_may_be_called_average(read):
    levels = ["low", "average", "max"] * 5 + ["low"]
    lines = [
        f"{level},{line}" for level, line in zip(levels, runs(form="{load},{wait}"), strict=True)
    ]
    assert_runs(read(lines, "demand,load,wait", ["demand", "load"]))
    assert_runs(read([*lines, summary("sum", "Total,,{wait}")], "demand,load,wait", None))


def test_a_numbered_run_that_happens_to_equal_the_mean_is_kept(read):
    assert_runs(read([*runs(), summary("mean", "17,{load},{wait}")]), WAITS.mean().round(3))


@given(st.integers(0, 10_000), st.integers(1, 4), st.integers(0, 3), st.booleans())
def test_no_run_of_a_plain_table_is_ever_dropped(seed, replications, digits, numbered):
    random = np.random.default_rng(seed)
    x = np.repeat([1, 2, 4, 5, 3], replications)
    frame = pd.DataFrame({"x": x, "y": (x + random.normal(size=len(x))).round(digits)})
    try:
        reading = read_samples(frame.assign(run=range(len(x))) if numbered else frame, ["y"])
    except InputError as error:
        assert "--keep-rows" in str(error) and not numbered
    else:
        assert reading.samples["y"].counts.sum() == len(x)


def test_a_table_of_points_loses_its_total(tmp_path):
    (tmp_path / "points.csv").write_text("run,load\n1,0.2\n2,0.4\n3,0.5\nTotal,1.1\n")
    points, notes = read_points(tmp_path / "points.csv", Space.of({"load": (0, 1)}))
    assert points.ravel().tolist() == [0.2, 0.4, 0.5] and "row 5" in notes[0]


@pytest.mark.parametrize("rows", ["last", "99", "3-"])
def test_rows_that_cannot_be_found_are_refused(read, rows):
    with pytest.raises(InputError, match="--skip-rows"):
        read(runs(), skip_rows=rows)

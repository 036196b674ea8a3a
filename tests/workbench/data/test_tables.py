import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.tables.reading import read_points, read_samples
from workbench.data.tables.sheet import TableFormat
from workbench.data.tables.writing import write_csv

CLEAN = "débit,wait\n0.5,1234.5\n0.5,1236.5\n1.25,7\n"


def read(tmp_path, content, responses=("wait",), factors=None, **options):
    path = tmp_path / "runs.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_samples(path, responses, factors, **options)


def assert_clean(reading):
    samples = reading.samples["wait"]
    assert samples.points.ravel().tolist() == [0.5, 1.25]
    assert samples.values.tolist() == [1234.5, 1236.5, 7]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "  "),
        CLEAN.replace("é", "e\u0301"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        CLEAN.replace(",", ";").replace(".", ","),
        "débit;wait\n0,5;1.234,5\n0,5;1 236,5\n1,25;7\n",
        'débit,wait\n0.5,"1,234.5"\n0.5,"$1,236.50"\n125%,7\n',
        "Clinic runs, March\nwait\n\n" + CLEAN,
        ",,,\n,débit,,wait\n,0.5,,1234.5\n,,,\n,0.5,,1236.5\n,1.25,,7\n",
        " DÉBIT , Wait \n 0.5 , 1234.5\n0.5,1236.5 \n1.25,7\n",
        CLEAN.replace("1.25", "débit,wait\n1.25"),
        "run,débit,wait\n1,0.5,1234.5\n2,0.5,1236.5\n3,1.25,7\nTotal,2.25,2478\n",
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(tmp_path, content):
    assert_clean(read(tmp_path, content, factors=["débit"]))


def test_a_workbook_is_read_from_the_sheet_that_holds_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("runs")
    for row in (["Title"], [], ["débit", "wait"], [0.5, 1234.5], [0.5, "1236.5"], [1.25, 7]):
        sheet.append(row)
    book.save(tmp_path / "runs.xlsx")
    assert_clean(read_samples(tmp_path / "runs.xlsx", ["wait"]))

    book.copy_worksheet(sheet)
    book.save(tmp_path / "runs.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        read_samples(tmp_path / "runs.xlsx", ["wait"])
    assert_clean(read_samples(tmp_path / "runs.xlsx", ["wait"], form=TableFormat(sheet="runs")))


def test_an_ambiguous_number_is_refused_until_the_mark_is_stated(tmp_path):
    content = "x;wait\n1;12\n2;1,234\n"
    with pytest.raises(InputError, match=r"row 3, column 'wait'.*--decimal"):
        read(tmp_path, content)
    for mark, value in ((",", 1.234), (".", 1234)):
        assert (
            read(tmp_path, content, form=TableFormat(decimal=mark)).samples["wait"].means[1]
            == value
        )


def test_another_column_settles_the_mark(tmp_path):
    assert read(tmp_path, "x;wait\n0,5;12\n2;1.234\n").samples["wait"].means[1] == 1234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,wait\n1,2\n2,slow\n", "row 3, column 'wait': 'slow' is not a number"),
        ("x,wait\n1,2\ntwo,3\n3,4\n", "row 3, column 'x': 'two' is not a number"),
        ("x,wait\n1,2\n2,3\n2,5,3\n3,4\n", "row 4: 3 cells"),
        ("x,wiat\n1,2\n", "Did you mean 'wiat'"),
        ("x,wait,wait\n1,2,3\n", "2 columns named"),
        ("x,wait\n", "no row"),
        ("", "empty"),
        ("x,wait\n1,2\n1,3\n", "no factor"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
    ],
)
def test_a_bad_table_is_refused_with_place_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_rows_with_missing_values_are_counted_and_named(tmp_path):
    reading = read(tmp_path, "x,wait\n1,2\n2,NA\n,4\n3,5\n4,#DIV/0!\nSource: Arena\n")
    assert reading.samples["wait"].means.tolist() == [2, 5]
    assert "4 of 6 rows" in reading.notes[-1] and "3, 4, 6, 7" in reading.notes[-1]


def test_means_are_pooled_as_their_replications_would_be(tmp_path):
    first, second = np.array([1.0, 2, 6]), np.array([4.0, 9])
    lines = [f"1,{part.mean()},{part.std(ddof=1)},{len(part)}" for part in (first, second)]
    samples = read(tmp_path, "\n".join(["x,wait,sd,n", *lines, "2,5,,1"])).samples["wait"]
    both = np.concatenate([first, second])
    assert samples.counts.tolist() == [5, 1]
    assert (samples.means[0], samples.variances[0]) == pytest.approx(
        (both.mean(), both.var(ddof=1))
    )


def test_a_data_frame_gives_levels_for_its_text_columns():
    frame = pd.DataFrame(
        {"rule": ["FIFO", "lifo", "fifo ", None], "y": [1, 2, 3, 4], "seed": range(4)}
    )
    reading = read_samples(frame, ["y"])
    samples = reading.samples["y"]
    assert samples.space[0].levels == ("FIFO", "lifo") and samples.means.tolist() == [2, 2]
    assert "1 of 4 rows" in reading.notes[-1]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_what_is_written_reads_back_exactly(tmp_path_factory, numbers):
    space = Space.of({"=x": (0, 1), "rule": ["@a", "-b"]})
    stream = io.StringIO()
    write_csv(stream, space.names, [np.array(numbers), ["-b"] * len(numbers)])
    assert stream.getvalue().startswith("'=x,") and ",'-b\n" in stream.getvalue()
    path = tmp_path_factory.mktemp("table") / "points.csv"
    path.write_text(stream.getvalue())
    assert read_points(path, space)[0].tolist() == [[number, 1] for number in numbers]


def test_a_table_past_a_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match="limit is 2,000"):
        read(tmp_path, ",".join(["wait", *(f"c{i}" for i in range(2001))]) + "\n1,2\n")

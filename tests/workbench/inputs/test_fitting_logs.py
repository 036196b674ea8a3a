"""Durations and timestamps as people and spreadsheets save them."""

import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest

from workbench.data.errors import InputError
from workbench.inputs.fitting import fit_input, fit_setting

pytestmark = pytest.mark.filterwarnings("ignore::workbench.data.errors.WorkbenchWarning")
SECONDS = [750, 45, 3_725, 1_200, 600, 95, 750]
MINUTES = [seconds / 60 for seconds in SECONDS]
STARTS = [dt.datetime(2024, 3, 9 + i, (23 + 5 * i) % 24, 55) for i in range(7)]
ENDS = [start + dt.timedelta(seconds=s) for start, s in zip(STARTS, SECONDS, strict=True)]
CLOCKS = [str(dt.timedelta(seconds=seconds)) for seconds in SECONDS]


@pytest.fixture
def read(tmp_path):
    def read(lines, column=None, **options):
        (tmp_path / "log.csv").write_text("\n".join(lines), encoding="utf-8")
        return fit_input(tmp_path / "log.csv", column, family="empirical", **options)

    return read


def pairs(form):
    return ["start;end", *(f"{a:{form}};{b:{form}}" for a, b in zip(STARTS, ENDS, strict=True))]


@pytest.mark.parametrize(
    "lines",
    [
        ["minutes", *map(str, MINUTES)],
        [*map(str, MINUTES)],
        ["Service times", "", "minutes", *map(str, MINUTES)],
        ["service time", *(str(m).replace(".", ",") for m in MINUTES)],
        ["took", *CLOCKS],
        [*CLOCKS],
        ["took", *(f"0 days 0{clock}" for clock in CLOCKS)],
        ["took", *(f"{dt.datetime.min + dt.timedelta(seconds=s):%I:%M:%S %p}" for s in SECONDS)],
        ["took", *(f"{s // 60} min {s % 60} s" for s in SECONDS)],
        ["took", *(f"PT{s // 60}M{s % 60}S" for s in SECONDS)],
        ["took", *(f"{s // 60}:{s % 60:02}.0" for s in SECONDS)],
        ["id,took", *(f"{i},{c}" for i, c in enumerate(CLOCKS, 1)), "Totaal,1:59:25"],
        ["day,took", *(f"2024-03-01,{m}" for m in MINUTES), f"Yhteensä,{sum(MINUTES)}"],
        ["who,took", *(f"P{i},{c}" for i, c in enumerate(CLOCKS)), "P9,", "P10,n/a"],
    ],
)
def test_a_column_of_durations_reads_the_same_in_every_form(read, lines):
    assert read(lines).values == pytest.approx(MINUTES)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y %H:%M:%S",
        "%d-%b-%y %H:%M:%S",
        "%a, %B %d, %Y %H:%M:%S",
        "%Y年%m月%d日 %H:%M:%S",
        "%H:%M:%S",
    ],
)
def test_a_pair_of_timestamps_reads_the_same_in_every_form(read, form):
    assert read(pairs(form), "start..end").values == pytest.approx(MINUTES)


def test_a_spreadsheet_s_day_numbers_and_unix_times_are_dates(read):
    for origin, unit in ((dt.datetime(1899, 12, 30), 86_400), (dt.datetime(1970, 1, 1), 1)):
        rows = zip(STARTS, ENDS, strict=True)
        lines = [
            ",".join(f"{(t - origin).total_seconds() / unit:.8f}" for t in row) for row in rows
        ]
        fit = read(["start,end", *lines], ("start", "end"))
        assert fit.values == pytest.approx(MINUTES) and "--dates numbers" in fit.notes[0]


def test_typed_cells_of_a_workbook_and_of_a_data_frame_are_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["start", "end", "span", "clock"])
    for start, end in zip(STARTS, ENDS, strict=True):
        book.active.append([start, end, end - start, (dt.datetime.min + (end - start)).time()])
    book.save(tmp_path / "log.xlsx")
    frame = pd.DataFrame({"start": STARTS, "end": ENDS}).assign(span=lambda f: f.end - f.start)
    for data, column in [
        *((tmp_path / "log.xlsx", name) for name in ("start..end", "span", "clock")),
        *((frame, name) for name in ("end - start", "span")),
        (frame.span, None),
    ]:
        fit = fit_input(data, column, family="empirical", unit="seconds")
        assert fit.values == pytest.approx(SECONDS) and fit.unit == "seconds"


def test_a_change_of_the_clocks_and_a_duration_of_days_are_counted(read):
    line = "2024-03-31T01:50+01:00,2024-03-31T03:10+02:00"
    assert read(["a,b", *[line] * 5], "a..b").values[0] == 20
    lines = ["took", "26:00:00", '"1 day, 2:00:00"', "1900-01-01 02:00:00", "1.02:00:00", "26 h"]
    assert read(lines, unit="hours").values.tolist() == [26] * 5


def test_an_ambiguous_date_or_duration_is_refused_until_it_is_stated(read):
    lines = ["a,b", *["01/02/2024 23:00,02/02/2024 01:00"] * 5]
    with pytest.raises(InputError, match=r"row 2, column 'a'.*01/02/2024.*--dates dmy"):
        read(lines, "a..b")
    assert read(lines, "a..b", dates="dmy").values[0] == 120
    assert read(lines, "a..b", dates="mdy").values[0] == 120 + 30 * 1440
    lines = ["took", *["12:30"] * 5]
    with pytest.raises(InputError, match="--durations h:mm"):
        read(lines)
    assert [read(lines, durations=form).values[0] for form in ("h:mm", "mm:ss")] == [750, 12.5]


@pytest.mark.parametrize(
    ("row", "column", "message"),
    [
        ("03/25/2024 10:00:00;03/25/2024 10:05:00", "start..end", "row 9.*month first"),
        ("31/02/2024 10:00:00;01/03/2024 10:05:00", "start..end", "row 9.*not a date"),
        ("20/03/2024 10:00:00;20/03/2024 25:61:00", "start..end", "row 9.*not a date"),
        ("20/03/2024 10:00:00;20/03/2024 09:05:00", "start..end", "row 9.*ends before"),
        ("20/03/2024 10:00:00;10:05:00", "start..end", "row 9.*not a date"),
        ("", "start", "START..END"),
        ("", None, "START..END"),
    ],
)
def test_a_bad_timestamp_is_refused_with_its_row(read, row, column, message):
    with pytest.raises(InputError, match=message):
        read([*pairs("%d/%m/%Y %H:%M:%S"), row], column)


def test_a_year_that_may_come_first_is_refused(read):
    with pytest.raises(InputError, match="--dates ymd"):
        read(pairs("%y/%m/%d %H:%M:%S"), "start..end")
    fit = read(pairs("%y/%m/%d %H:%M:%S"), "start..end", dates="ymd")
    assert fit.values == pytest.approx(MINUTES)


def test_a_bare_number_among_clock_times_is_refused(read):
    with pytest.raises(InputError, match="row 9, column 'took': '12'"):
        read(["took", *CLOCKS, "12"])


def test_a_setting_names_a_log_its_column_and_options(tmp_path):
    path = tmp_path / "a:b.csv"
    path.write_text("\n".join(pairs("%Y-%m-%d %H:%M:%S")))
    fit = fit_setting(f"{path}:start..end,unit=hours,family=exponential")
    assert fit.distribution.mean == pytest.approx(np.mean(SECONDS) / 3600, rel=1e-3)
    assert fit_setting(
        f"{path}:start,period=week,every=day", rates=True
    ).rates.total == pytest.approx(7)
    with pytest.raises(InputError, match="Did you mean 'family'"):
        fit_setting(f"{path}:start..end,famly=gamma")


def test_times_of_day_are_not_taken_for_the_durations_beside_them(read):
    took = np.random.default_rng(0).integers(60, 900, 40).tolist()
    rows = [(8 * 3600 + 300 * row, own) for row, own in enumerate(took)]
    lines = [",".join(str(dt.timedelta(seconds=s)) for s in (at, at + d, d)) for at, d in rows]
    assert read(["start,end,took", *lines]).name == "took"


@pytest.mark.parametrize(
    ("last", "options", "message"),
    [
        (1e308, {}, "not a likely duration"),
        (9, {"arrivals": "at", "period": 0}, "--period takes"),
        (9, {"arrivals": "at", "period": 3, "family": "gamma"}, "--family is for durations"),
    ],
)
def test_what_cannot_be_meant_is_refused(last, options, message):
    with pytest.raises(InputError, match=message):
        fit_input({"at": [1, 2, 4, 5, 7, last]}, **options)


def test_a_frames_column_and_rows_may_be_named_by_numbers():
    frame = pd.DataFrame({0: [1, 2, 4, 3, 9, 5.5, 7], 1: 0.0})
    assert len(fit_input(frame, 0, family="empirical", skip_rows=np.array([1, 2])).values) == 5

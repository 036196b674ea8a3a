import json

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def log(tmp_path):
    random = np.random.default_rng(0)
    arrived = pd.Timestamp("2024-03-04") + pd.to_timedelta(np.sort(random.uniform(0, 72, 600)), "h")
    table = pd.DataFrame({"patient": range(1, 601), "arrived": arrived.floor("s")})
    table["<b>$triage$"] = random.exponential(4, 600)
    table["took"] = pd.to_timedelta(random.lognormal(6, 0.8, 600).round(), "s")
    table.to_csv(tmp_path / "log.csv", index=False)
    return table


def test_every_column_of_durations_is_fitted_by_default(workbench, log):
    found = workbench("inputs log.csv --json")
    assert list(found["columns"]) == ["<b>$triage$", "took"] and found["arrivals"] is None
    triage, took = found["columns"].values()
    assert triage["parameters"] == pytest.approx({"mean": log["<b>$triage$"].mean()})
    assert (took["family"], took["unit"]) == ("lognormal", "minutes") and len(
        took["candidates"]
    ) > 3


def test_rates_come_with_their_intervals_and_a_line_to_paste(workbench, log):
    flags = "--arrivals arrived --period day --every 6 --unit hours"
    rates = workbench(f"inputs log.csv {flags} --json")["arrivals"]["rates"]
    right = np.bincount(log.arrived.dt.hour // 6) / 18
    assert [rate["estimate"] for rate in rates] == pytest.approx(right)
    assert f"wb.Rates({{0: {right[0]:.4g}, 6: " in workbench(f"inputs log.csv {flags}")


@pytest.mark.slow
def test_the_report_has_each_figure_and_keeps_a_name_as_text(workbench, log, tmp_path):
    workbench("inputs log.csv --column '<b>$triage$' --arrivals arrived --out fitted")
    page = (tmp_path / "fitted" / "inputs.html").read_text(encoding="utf-8")
    assert page.count("<figure>") == 3 and "<b>" not in page and "wb.Exponential(" in page
    assert json.loads((tmp_path / "fitted" / "inputs.json").read_text())["arrivals"]["count"] == 600


def test_a_mistake_gets_a_message(workbench, log):
    assert "Did you mean 'took'" in workbench("inputs log.csv --column tok", status=2)
    assert "--arrivals arrived" in workbench("inputs log.csv --column arrived", status=2)

"""Every kind of result gets its page, with the verdict first."""

import re

import numpy as np
import pytest
from matplotlib.image import imread

import workbench as wb
from workbench.metamodels.constraints.formulas import read_objective

X = np.linspace(0, 1, 12)
Y = np.sin(3 * X) + np.random.default_rng(0).normal(0, 0.05, 12)
TABLES = {
    "one run a point": {"x": X, "y": Y},
    "means": {"x": X, "y": Y, "sd": 0.1, "n": 4},
    "constant": {"x": np.repeat(X, 2), "y": 3.0},
    "levels": {"x": list("abc") * 4, "y": Y},
}


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize("kind", TABLES)
def test_a_table_of_any_kind_gets_a_report_and_files_for_a_paper(tmp_path, kind):
    result = wb.fit(TABLES[kind], "y", out=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index(result.validation.verdict[:20]) < page.index("<figure>")
    assert (tmp_path / "figures/y-fit.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (tmp_path / "figures/y-fit.svg").read_text(encoding="utf-8")
    points = (tmp_path / "tables/design-points.csv").read_text(encoding="utf-8").splitlines()
    assert len(points) == 1 + len(result.samples)


def test_a_rejected_fit_is_never_called_valid(tmp_path):
    noise = np.random.default_rng(1).normal(0, 0.01, 36)
    result = wb.fit({"x": np.repeat(X, 3), "y": np.repeat(Y, 3) + noise}, "y", metamodel="poly1")
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert 'class="verdict rejected"' in page and 'class="verdict valid"' not in page
    assert "REJECTED" in result._repr_html_() and result.summary()["valid"] is False


def test_a_networks_report_draws_it_and_its_warm_up(tmp_path):
    wb.simulate("call-centre", replications=2, out=tmp_path, workers=1)
    assert {"network.svg", "warm-up.svg"} <= {file.name for file in tmp_path.glob("figures/*")}


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
def test_a_plot_shows_nothing_where_the_model_fails():
    def model(seed, x: float):
        return np.nan if x < 0.3 else x + np.random.default_rng(seed).normal(0, 0.02)

    result = wb.Study(model, {"x": (0, 1)}, points=21, replications=3, metamodel="poly1").run()
    x, y = result.plot().lines[0].get_data()
    assert np.isnan(y[x < 0.25]).all() and np.isfinite(y[x > 0.3]).all()


@pytest.mark.parametrize(("origin", "most_digits"), [(0, 4), (300, 9)])
def test_a_formula_is_rounded_as_far_as_its_predictions_allow(origin, most_digits):
    x = np.repeat(np.linspace(0, 3, 8), 4)
    y = 1 + x + x**2 + np.random.default_rng(1).normal(0, 0.3, len(x))
    result = wb.fit({"x": origin + x, "y": y}, "y", metamodel="poly2")
    (formula,) = (line[4:] for line in repr(result).splitlines() if line.startswith("y = "))
    numbers = re.findall(r"[\d.]+", formula)
    assert max(len(number.replace(".", "").strip("0")) for number in numbers) <= most_digits
    exact = result.metamodel.predict(x=origin + x)
    shown = read_objective(formula, result.metamodel.space).at(origin + x[:, None])
    assert (abs(shown - exact.estimate) <= 0.1 * exact.half_width).all()


def test_long_names_are_not_clipped_from_any_figure(tmp_path):
    rng = np.random.default_rng(0)
    names = ["minutes_to_repair_a_machine", "arrivals_in_an_hour", "operators_on_the_shift"]
    runs = {name: rng.uniform(1e4, 9e4, 20).repeat(2) for name in names}
    runs["lead_time_in_minutes"] = sum(runs.values()) + rng.normal(0, 1e3, 40)
    wb.fit(runs, "lead_time_in_minutes", names, metamodel="poly1", out=tmp_path)
    for file in tmp_path.glob("figures/*.png"):
        pixels = imread(file)
        edges = [pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]]
        assert (np.vstack(edges) == 1).all(), file.name

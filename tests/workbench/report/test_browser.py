"""The report in a real browser."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.data.interval import Interval

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no chromium on the PATH")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a report on a phone's screen, and fails on any error, dialog or request."""
    page, troubles = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("pageerror", troubles.append)
    page.on("dialog", troubles.append)
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or troubles.append(r.url))
    yield lambda folder: page.goto((folder / "report.html").as_uri()) and page
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.close()
    assert not troubles


def model(seed, rate: float, servers: int, rule: str):
    mean = 3 + np.exp(rate) / servers + (rule == "lifo")
    return np.random.default_rng(seed).normal(mean, 0.05)


def test_the_sliders_show_what_predict_gives(visit, tmp_path):
    factors = {"rate": (0.5, 1.8), "servers": (1, 4), "rule": ["fifo", "lifo"]}
    result = wb.Study(model, factors, design="fill", metamodel="kriging").run(budget=300)
    result.save(tmp_path)
    page = visit(tmp_path)
    before = page.inner_text("output.estimate")
    for place, stop in enumerate(("7", "3", "1")):
        page.locator(".factor input").nth(place).fill(stop)
    shown = page.locator(".factor output").all_inner_texts()
    assert shown[1:] == ["4", "lifo"] and page.inner_text("output.estimate") != before

    at = [f"--at={name}={value}" for name, value in zip(factors, shown, strict=True)]
    command = [sys.executable, "-m", "workbench", "predict", str(tmp_path), *at, "--json"]
    (row,) = json.loads(subprocess.check_output(command))
    for name in ("estimate", "low", "high"):
        output = page.locator(f"output.{name}")
        assert float(output.get_attribute("data-exact")) == pytest.approx(row[name], rel=1e-5)
    limits = Interval(row["estimate"], row["low"], row["high"]).rounded()
    assert page.locator(".readout output").all_inner_texts()[:3] == list(map(str, limits))

    page.get_by_label("up", exact=True).select_option(label="rule")
    page.locator(".replay input").fill("1")
    first = result.findings.rounds[0]
    assert f"{sum(r.replications for r in first)} replications" in page.inner_text(".replay output")
    assert page.locator(".factor svg").first.locator("circle").count() == len(first)


CLIPPED = """[...document.querySelectorAll(".explorer svg text")].filter((text) => {
    const [a, b] = [text, text.closest("svg")].map((one) => one.getBoundingClientRect());
    return Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom) > 1;
}).map((text) => text.textContent)"""


def test_one_set_of_sliders_gives_differences_and_targets_for_every_response(visit, tmp_path):
    rng, rules = np.random.default_rng(0), ["first come, first served", "shortest job first", "any"]
    frame = pd.DataFrame({"x": np.tile(np.linspace(0, 10, 11), 9), "rule": np.repeat(rules, 33)})
    frame["wait"] = 2 * frame.x + rng.normal(1, 0.1, 99)
    frame["cost"] = 9e6 - 1e5 * frame.x + rng.normal(0, 1e3, 99)
    wb.fit(frame, ["wait", "cost"], metamodel="poly1", out=tmp_path)
    page = visit(tmp_path)
    assert page.locator(".factor input").count() == 2 and not page.evaluate(CLIPPED)
    assert page.locator(".answer").first.bounding_box()["y"] < 100
    assert not page.locator("details[open]").count()

    slider = page.locator(".factor input").first
    slider.fill("0")
    page.get_by_text("Pin as baseline").click()
    slider.fill(slider.get_attribute("max"))
    for text, exact in zip(page.locator(".difference").all_inner_texts(), (20, -1e6), strict=True):
        estimate, low, high = map(float, re.findall(r"-?[\d.]+", text.replace(",", "")))
        assert low < exact < high and estimate == pytest.approx(exact, rel=0.01)

    page.get_by_label("Target for wait", exact=True).fill("11")
    assert page.locator(".status").first.inner_text() == "not met"
    stops = int(slider.get_attribute("max")) + 1
    met = page.locator(".factor svg").first.locator("rect.met").count()
    assert met / stops == pytest.approx(0.5, abs=0.05)
    slider.fill("0")
    assert page.locator(".status").first.inner_text() == "met"


def test_wide_tables_fit_a_phone_and_a_sheet_of_paper(visit, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({f"a_long_name_{i}": rng.uniform(0, 1, 30) for i in range(8)})
    frame["y"] = frame.sum(axis=1) + rng.normal(0, 0.1, 30)
    wb.fit(frame, "y", metamodel="poly1", out=tmp_path)
    page = visit(tmp_path)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.wait_for_selector(".stacked")
    too_wide = """[...document.querySelectorAll(".table")]
        .filter((box) => box.scrollWidth > box.clientWidth)
        .map((box) => box.querySelector("caption").textContent)"""
    assert page.evaluate(too_wide) == ["Design points"]
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})
    assert not page.evaluate(too_wide)
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()


def test_users_names_stay_text(visit, tmp_path):
    factor, response = "</script><img src=x onerror=alert(1)> $x^$", "=cost in $ & $_{"
    x = np.repeat(np.arange(6.0), 3)
    frame = pd.DataFrame({factor: x, response: x + np.random.default_rng(0).normal(0, 0.1, 18)})
    wb.fit(frame, response, metamodel="poly1", out=tmp_path)
    page = visit(tmp_path)
    assert factor in page.inner_text(".factor label") and response in page.inner_text("h1")
    assert f",'{response}\n" in (tmp_path / "samples.csv").read_text()
    assert r"\$x\textasciicircum{}\$" in (tmp_path / "tables/design-points.tex").read_text()

"""The report in a real browser."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import workbench as wb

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
        assert float(page.inner_text(f"output.{name}")) == pytest.approx(row[name], rel=1e-5)

    page.get_by_label("up", exact=True).select_option(label="rule")
    page.locator(".replay input").fill("1")
    first = result.findings.rounds[0]
    assert f"{sum(r.replications for r in first)} replications" in page.inner_text(".replay output")
    assert page.locator(".factor svg").first.locator("circle").count() == len(first)


def test_users_names_stay_text(visit, tmp_path):
    factor, response = "</script><img src=x onerror=alert(1)> $x^$", "=cost in $ & $_{"
    x = np.repeat(np.arange(6.0), 3)
    frame = pd.DataFrame({factor: x, response: x + np.random.default_rng(0).normal(0, 0.1, 18)})
    wb.fit(frame, response, metamodel="poly1", out=tmp_path)
    page = visit(tmp_path)
    assert factor in page.inner_text(".factor label") and response in page.inner_text("h1")
    assert f",'{response}\n" in (tmp_path / "samples.csv").read_text()
    assert r"\$x\textasciicircum{}\$" in (tmp_path / "tables/design-points.tex").read_text()

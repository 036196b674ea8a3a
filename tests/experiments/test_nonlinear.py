import numpy as np
import pytest

from workbench.data.display import Table
from workbench.metamodels.regression.catalog import Curve
from workbench.report.reproduction import Picture
from workbench_experiments import nonlinear
from workbench_experiments import nonlinear_paper as paper


@pytest.fixture(scope="module")
def reproduction():
    return nonlinear.reproduce(workers=1)


def test_the_papers_own_figures_agree_or_show_its_slips():
    checks = {check.name.split()[0]: check for check in paper.arithmetic()}
    assert checks["Rao's"].status == checks["critical"].status == "agrees"
    assert checks["MSE"].status == checks["half-width"].status == "erratum"
    assert checks["half-width"].paper == pytest.approx(2.59, abs=0.005)
    assert checks["half-width"].ours == pytest.approx(3.45, abs=0.005)


@pytest.mark.slow
def test_every_table_and_figure_is_made(reproduction):
    titles = [part.title[:7] for part in reproduction.content if isinstance(part, Table)]
    assert titles == [f"Table {number}" for number in range(1, 6)]
    pictures = {part.name for part in reproduction.content if isinstance(part, Picture)}
    assert pictures >= {"figure-2", "figure-3", "figure-4"}


@pytest.mark.slow
def test_published_figures_agree_and_slips_are_told_apart(reproduction):
    status = {check.name: check.status for check in reproduction.checks}
    assert all(status[name] == "agrees" for name in paper.values())
    slips = [check for check in reproduction.checks if check.status == "erratum"]
    assert len(slips) == 10
    assert len(slips) + len(paper.values()) + 2 == len(status)


@pytest.mark.slow
def test_repeats_fall_in_the_ranges_of_an_independent_simulator():
    repeats = 30
    pool = nonlinear.simulate(list(paper.TABLE_1), repeats * paper.REPLICATIONS, 1, 1)
    inside = []
    for repeat in range(repeats):
        samples = pool.keep(pool.replications // paper.REPLICATIONS == repeat)
        fits = {name: Curve(name).fit(samples) for name in paper.CURVES}
        found = nonlinear.measure(fits, samples)
        inside.append([low <= found[name] <= high for name, (low, high) in paper.RANGES.items()])
    # Each range holds about 95%; six misses of thirty have a chance of 0.3%.
    assert np.sum(inside, axis=0).min() >= repeats - 6

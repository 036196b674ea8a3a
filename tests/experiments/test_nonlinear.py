import numpy as np
import pytest

from workbench.data.display import Table
from workbench.report.figures.picture import Picture
from workbench_experiments.nonlinear import experiment, paper
from workbench_experiments.options import Options

# Where 95% of 200 repeats of the experiment fell, with a simulator that shares no code with ours.
RANGES = {
    "MMF t1": (144.04, 145.10),
    "MMF t2": (35.36, 36.33),
    "MMF t3": (0.0420, 0.0426),
    "MMF t4": (7.53, 8.19),
    "Rao's F, arctan": (2.96, 7.71),
    "Rao's F, logistic": (4.91, 11.78),
    "Rao's F, mmf": (1.29, 4.80),
    "Rao's F, weibull": (13.6, 24.5),
    "het": (3.03, 5.45),
}


@pytest.fixture(scope="module")
def reproduction():
    return experiment.reproduce(workers=1)


def test_the_papers_own_figures_agree_or_show_its_slips():
    checks = {check.name.split()[0]: check for check in experiment.arithmetic()}
    assert checks["Rao's"].status == checks["critical"].status == "agrees"
    assert checks["half-width"].status == "erratum"
    assert checks["half-width"].paper == pytest.approx(2.59, abs=0.005)
    assert checks["half-width"].ours == pytest.approx(3.45, abs=0.005)
    assert paper.PURE_ERROR.corrected == pytest.approx(406, abs=0.01)


def test_the_engine_that_is_named_runs_the_simpy_model(monkeypatch):
    import simpy

    steps, step = [], simpy.Environment.step
    monkeypatch.setattr(simpy.Environment, "step", lambda env: steps.append(1) or step(env))
    (compiled,) = experiment.simulate(Options(workers=1), 1, points=[90])
    assert not steps
    (in_simpy,) = experiment.simulate(Options(workers=1, engine="simpy"), 1, points=[90])
    assert steps and in_simpy.values == pytest.approx(compiled.values)


@pytest.mark.slow
def test_every_table_and_figure_is_made(reproduction):
    titles = [part.title[:7] for part in reproduction.content if isinstance(part, Table)]
    assert [t for t in titles if "Table" in t] == [f"Table {number}" for number in range(1, 6)]
    pictures = {part.name for part in reproduction.content if isinstance(part, Picture)}
    assert pictures >= {"figure-2", "figure-3", "figure-4"}


@pytest.mark.slow
def test_published_figures_agree_and_slips_are_told_apart(reproduction):
    status = {check.name: check.status for check in reproduction.checks}
    # The F of MMF varies between repeats by as much as its published value.
    assert status["Rao's F, mmf"] != "differs"
    assert all(status[name] == "agrees" for name in RANGES.keys() - {"Rao's F, mmf"})
    # The 44 cells of Table 4 differ by chance at 1% each.
    assert sum(status[name] != "agrees" for name in paper.values() if "subset" in name) <= 3
    assert list(status.values()).count("erratum") == 5
    assert all(status[f"PRESS - SSE, {form}"] == "differs" for form in paper.TABLE_2)


@pytest.mark.slow
def test_every_conclusion_but_one_recurs(reproduction):
    others = [check.name for check in reproduction.conclusions if check.status != "agrees"]
    assert others == ["The MMF curve passes Rao's test"]


@pytest.mark.slow
def test_repeats_fall_in_the_reference_ranges():
    repeats = 30
    experiments = experiment.simulate(Options(seed=1, workers=1), repeats)
    fits = experiment.fit_forms(experiments[0], highest_degree=1)
    found = [experiment.measure(fits, samples) for samples in experiments]
    inside = [[low <= one[name] <= high for name, (low, high) in RANGES.items()] for one in found]
    # Each range holds about 95%; six misses of thirty have a chance of 0.3%.
    assert np.sum(inside, axis=0).min() >= repeats - 6

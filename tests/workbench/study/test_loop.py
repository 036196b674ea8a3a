import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.designs.protocol import Request
from workbench.study.loop import cut


def line(seed, x: float):
    noise = np.random.default_rng(seed).normal(0, 0.1)
    return {"up": 10 + 2 * x + noise, "down": 10 - x + noise}


def study(model=line, **settings):
    return wb.Study(model, {"x": (0, 1)}, **{"metamodel": "poly1", **settings})


@given(st.lists(st.integers(1, 30), min_size=1), st.integers(1, 200))
def test_a_cut_round_spends_what_is_left_and_keeps_its_points(counts, left):
    kept = cut([Request((float(i),), count) for i, count in enumerate(counts)], left)
    assert sum(request.replications for request in kept) == min(left, sum(counts))
    assert len(kept) == min(left, len(counts))
    assert all(request.replications <= counts[int(request.point[0])] for request in kept)


@pytest.mark.parametrize("design", ["auto", "fill", "lhs", "grid"])
def test_the_budget_counts_every_call_of_the_model(design):
    seeds = []

    def counted(seed, x: float):
        seeds.append(seed)
        return line(seed, x)

    result = study(counted, design=design).run(budget=47, workers=1)
    assert len(set(seeds)) == len(seeds) == result.summary()["replications"] <= 47
    assert all(0 <= seed < 2**31 for seed in seeds)


def test_a_point_has_the_same_runs_in_any_design():
    grid, given = study(design="grid", points=3).sample(), study(points=[1.0, 0.25]).sample()
    assert grid.at(2).tolist() == given.at(0).tolist()


def test_common_random_numbers_give_all_points_the_same_noise():
    samples = study(points=[0.0, 1.0], crn=True).sample()
    np.testing.assert_allclose(samples.at(1) - samples.at(0), 2)


def test_several_responses_come_from_the_same_runs():
    result = study(response=["up", "down"], design="grid").run()
    frame = result.to_frame()
    np.testing.assert_allclose(frame["up"] - frame["down"], 3 * frame["x"], atol=1e-12)
    assert result["down"].metamodel.predict(x=1).estimate == pytest.approx(
        9, abs=4 * 0.1 * 2 / 110**0.5
    )


def test_a_study_stops_on_whichever_limit_comes_first():
    assert (
        study(design="fill").run(budget=500, precision=0.05).findings.stopped_because == "precision"
    )
    with pytest.warns(wb.WorkbenchWarning, match="not reached"):
        short = study(design="fill").run(budget=60, precision=1e-5)
    assert short.findings.stopped_because == "budget"


def test_a_design_of_ones_own_plugs_in():
    class Halving:
        def ask(self, samples, budget):
            return [Request((0.5 ** len(samples),), 3)] if len(samples) < 4 else []

    result = study(design=Halving()).run()
    assert result.samples.points.ravel().tolist() == [1, 0.5, 0.25, 0.125]
    assert result.findings.stopped_because == "design"


def test_failed_replications_are_counted_and_reported():
    def fragile(seed, x: float):
        return np.nan if x > 0.85 else line(seed, x)

    with pytest.warns(wb.WorkbenchWarning, match="20 of 110 replications failed.*bias"):
        result = study(fragile, design="grid").run()
    assert result.summary()["failed"] == 20 and result.samples.points.max() == 0.8


def test_a_failed_fit_keeps_the_samples():
    with pytest.raises(wb.WorkbenchError) as raised:
        study(points=[0.0, 1.0], metamodel="poly5").run()
    assert raised.value.samples.spent == 20


def test_a_rejected_metamodel_warns_wherever_it_is_used(tmp_path):
    def bent(seed, x: float):
        return line(seed, x * x)

    result = study(bent, design="grid").run()
    assert not result.valid and "REJECTED" in repr(result)
    result.metamodel.save(tmp_path / "saved.json")
    with pytest.warns(wb.WorkbenchWarning) as caught:
        wb.load_metamodel(tmp_path / "saved.json").predict(x=0.5)
    assert str(caught[0].message) == result.validation.verdict

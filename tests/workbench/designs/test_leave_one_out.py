import math

import numpy as np
import pytest

import workbench as wb
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.designs.sequential.leave_one_out import LeaveOneOut


def sample(truth, factors, noise=0.0, budget=None, **options):
    def model(seed, **inputs):
        return truth(**inputs) + noise * np.random.default_rng(seed).normal()

    return wb.Study(model, factors, design=LeaveOneOut(**options)).sample(budget, workers=1)


def values(samples):
    return sorted(samples.points[:, 0])


def wait(rho):
    return rho / (1 - rho)


def test_exact_waiting_times_give_table_1():
    samples = sample(wait, {"rho": (0.1, 0.9)}, points=10)
    assert values(samples) == [0.1, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9]


def test_exact_waiting_times_give_the_points_of_section_4_2():
    samples = sample(wait, {"rho": (0.7, 0.95)})
    assert values(samples) == [0.7, 0.7625, 0.825, 0.8875, 0.91875, 0.95]
    assert "the goal of 4 gamma is 40.0%" in LeaveOneOut().explain(samples)[0]


def test_it_stops_once_every_left_out_point_is_within_four_gamma():
    samples = sample(wait, {"rho": (0.3, 0.9)}, gamma=0.01, replications=1)
    x = np.array(values(samples))
    for i in range(1, len(x) - 1):
        others = np.delete(x, i)
        assert np.interp(x[i], others, wait(others)) == pytest.approx(wait(x[i]), rel=0.04)
    assert 6 < len(x) < 25


def test_a_steady_state_model_gets_one_batched_run_a_point():
    study = wb.Study("mm1", {"rho": (0.3, 0.6)}, design="interpolation", options={"gamma": 0.2})
    samples = study.sample(workers=1)
    assert (samples.batches, samples.spent, len(samples)) == (20, 5, 5)


def test_noisy_points_get_more_runs_up_to_a_limit():
    quiet = sample(lambda x: 100.0, {"x": (0, 1)}, noise=1.0)
    assert quiet.counts.tolist() == [5] * 5
    noisy = sample(lambda x: 0.0, {"x": (0, 1)}, noise=1.0, budget=5000)
    assert noisy.counts.max() == 40
    assert noisy.spent < 5000


def test_noise_alone_seldom_adds_points():
    assert len(sample(lambda x: x - 0.5, {"x": (0, 1)}, noise=0.3, replications=10)) <= 7


def test_a_jump_ends_at_the_finest_gap():
    x = values(sample(lambda x: float(x > 0.3), {"x": (0, 1)}, replications=1))
    assert np.diff(x).min() > 4e-4
    assert len(x) < 40


def test_integers_stay_whole_and_run_out():
    samples = sample(lambda k: 2.0**k, {"k": "1:12:int"}, points=30)
    assert values(samples) == list(range(1, 13))


def test_a_line_on_a_log_scale_needs_no_more_points():
    samples = sample(lambda x: 1 + math.log(x), {"x": "1:10000:log"})
    assert values(samples) == pytest.approx([1, 10, 100, 1000, 10000])


def test_several_factors_keep_a_grid_and_refine_the_curved_one():
    def truth(rho, scale, rule):
        return wait(rho) * scale * (2 if rule == "b" else 1)

    samples = sample(truth, {"rho": (0.7, 0.95), "scale": (1, 2), "rule": "a,b"}, replications=1)
    assert [len(set(column)) for column in samples.points.T] == [6, 5, 2]
    assert len(samples) == 60


def test_a_failed_point_is_not_asked_for_again():
    samples = sample(lambda rho: math.log(0.9 - rho), {"rho": (0.1, 1.0)}, replications=2)
    assert samples.failures == {(1.0,): 2}


def test_a_users_table_is_refined_from_its_own_points():
    x = np.array([0.9, 0.1, 0.35, 0.5, 0.66])
    samples = Samples.from_rows(Space.of({"rho": (0.1, 0.9)}), x, wait(x))
    assert LeaveOneOut().ask(samples, None)[0].point == (0.78,)


def test_bad_settings_are_refused():
    with pytest.raises(wb.InputError, match="gamma"):
        LeaveOneOut(gamma=0)
    with pytest.raises(wb.InputError, match="starts with 5 points"):
        sample(wait, {"rho": (0.1, 0.9)}, points=4)

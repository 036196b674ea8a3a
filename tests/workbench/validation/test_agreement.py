import runpy
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench as wb
from workbench.data import Samples, Space
from workbench.metamodels import Fitted, Polynomial, Prediction
from workbench.study.assess import assess, is_precise
from workbench.validation.agreement import agreement
from workbench.validation.precision import relative_error, why_unknown
from workbench.validation.tails import FIRM, tail_of

CASES = Path(__file__).parents[2] / "cases"
SKEWED = runpy.run_path(str(CASES / "models/skewed.py"))
SPACE = Space.of({"x": (0.2, 0.8)})
LOADS = np.linspace(0.2, 0.8, 20)


@dataclass(frozen=True, eq=False, kw_only=True)
class Known(Fitted):
    curve: Callable
    reach: float

    def interval(self, points, confidence):
        return Prediction.around(self.curve(points[:, 0]), self.reach)


def known(curve, reach=0.0):
    return Known(name="known", space=SPACE, response="y", curve=curve, reach=reach)


def spikes(seed, runs=400, chance=0.04):
    generator, x = np.random.default_rng(seed), np.resize(LOADS, runs)
    y = 5 + 3 * x + generator.normal(0, 0.3, runs) + 40 * (generator.random(runs) < chance)
    return Samples.from_rows(SPACE, x, y)


def rejected(fitted, many):
    return np.mean([not agreement(fitted, samples, 0.95).passed for samples in many])


def test_a_fit_that_discounts_the_spikes_is_rejected_however_wide_its_intervals():
    many, truth = [spikes(seed) for seed in range(50)], SKEWED["spike_mean"]
    assert rejected(known(lambda x: 0.8 * truth(x), reach=10), many) >= 0.8
    assert rejected(known(truth), many) <= 0.1


def test_half_the_truth_is_rejected_on_a_machine_that_jams():
    generator = np.random.default_rng(0)
    waits = np.array([SKEWED["_shifts"](generator, load, 4000) for load in LOADS])
    truth = np.polynomial.Polynomial.fit(LOADS, waits.mean(axis=1), 3)
    parts = np.hsplit(waits[:, :2000], 100)
    many = [Samples.from_rows(SPACE, np.repeat(LOADS, 20), part.ravel()) for part in parts]
    assert rejected(known(truth / 2, reach=0.7), many) >= 0.8
    assert rejected(known(truth), many) <= 0.1


@pytest.mark.parametrize(("table", "place"), [("steep_edge", "servers=2"), ("steep_corner", "gap")])
def test_fits_that_take_a_steep_end_for_noise_are_rejected(table, place):
    fitted = wb.load_metamodel(CASES / f"fits/{table}.json")
    samples = wb.fit(CASES / f"tables/{table}.csv", "wait", fitted.space.names, metamodel="poly1")
    check = agreement(fitted, samples.samples, 0.99)
    assert check.passed is False and place in check.finding


def test_errors_that_cancel_overall_are_found_by_region():
    x = np.linspace(0.2, 0.8, 200)
    samples = Samples.from_rows(SPACE, x, x - 0.5 + np.random.default_rng(0).normal(0, 0.2, 200))
    check = agreement(known(np.zeros_like), samples, 0.95)
    assert check.passed is False and "with x from" in check.finding


def test_a_shared_error_of_common_random_numbers_is_no_misfit():
    x, generator = np.repeat(LOADS, 5), np.random.default_rng(0)
    many = [
        Samples.from_rows(SPACE, x, x * np.tile(shared, 20), crn=True)
        for shared in generator.gamma(20, 1 / 20, (60, 5))
    ]
    assert rejected(known(lambda x: x), many) <= 0.1
    assert rejected(known(lambda x: x), [replace(one, crn=False) for one in many]) > 0.3


@settings(max_examples=10)
@given(seed=st.integers(0, 99), scale=st.sampled_from([-1e6, -1, 1e-9, 1e9]))
def test_units_and_sign_do_not_matter(seed, scale):
    samples = spikes(seed, 100)
    scaled = Samples.from_rows(SPACE, samples.points[samples.index], scale * samples.values)
    plain = agreement(known(lambda x: 5 + 3 * x), samples, 0.95)
    other = agreement(known(lambda x: scale * (5 + 3 * x)), scaled, 0.95)
    assert other.p_value == pytest.approx(plain.p_value, rel=1e-6)


def test_the_verdict_says_when_a_few_runs_carry_the_variance():
    samples = spikes(0, 200)
    validation = assess(Polynomial(1, "none"), samples, 0.95).validation
    assert "of the 200 runs carry most of the variance" in validation.verdict
    # So many runs hold FIRM spikes, at the rate that these show.
    needed = FIRM / np.mean(samples.values > 20)
    assert validation.statistics["runs_needed"] == pytest.approx(needed, rel=0.15)
    assert f"about {validation.statistics['runs_needed']:,} runs" in validation.verdict


def test_there_is_no_such_caution_for_even_noise_or_enough_runs():
    assert not any(tail_of(spikes(seed, 100, chance=0)) for seed in range(50))
    assert not tail_of(spikes(0, 4000)).caution()


def test_a_precision_is_not_believed_before_rare_values_can_show():
    line = Polynomial(1, "none")
    assert not is_precise(line, {"y": spikes(0, 60, chance=0)}, 0.1, 0.95)
    assert is_precise(line, {"y": spikes(0, 120, chance=0)}, 0.1, 0.95)
    assert is_precise(line, {"y": Samples.from_rows(SPACE, x := np.tile(LOADS, 2), x)}, 0.1, 0.95)
    few, many = spikes(0, 120), spikes(0, 2000)
    assert "a few runs carry" in why_unknown(line.fit(few), few)
    assert relative_error(line.fit(few), 0.95, few) == np.inf
    assert is_precise(line, {"y": many}, 0.3, 0.95)

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import workbench as wb
from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.designs.automatic.design import Automatic

pytestmark = pytest.mark.filterwarnings("error")

LINE = Space.of({"x": (0, 1)})


def follow(space, simulate, budget, crn=False):
    """The samples that the design leads to; `simulate` gives None for a run that fails."""
    rng, rows, values, failures = np.random.default_rng(0), [], [], Counter()
    samples = Samples.empty(space)
    while samples.spent < budget and (asked := Automatic().ask(samples, budget - samples.spent)):
        for point in (r.point for r in asked for _ in range(r.replications)):
            if (value := simulate(point, rng)) is None:
                failures[point] += 1
            else:
                rows.append(point)
                values.append(value)
        samples = replace(Samples.from_rows(space, rows, values, crn=crn), failures=dict(failures))
    return samples


def noisy_on_the_right(point, rng):
    return np.sin(5 * point[0]) + 0.02 * 30 ** point[0] * rng.normal()


def runs(requests):
    return Counter({request.point: request.replications for request in requests})


def test_runs_go_where_the_noise_is():
    samples = follow(LINE, noisy_on_the_right, 100)
    assert samples.spent == 100
    assert samples.counts[samples.points[:, 0] > 0.5].sum() > 65


def test_points_go_where_the_cliff_is():
    samples = follow(LINE, lambda p, rng: np.tanh(60 * (p[0] - 0.4)) + 0.01 * rng.normal(), 60)
    assert np.sum(np.abs(samples.points - 0.4) < 0.05) >= 7  # An even design would put 4 there.


def test_rare_large_runs_do_not_draw_the_runs_to_where_they_fell():
    samples = follow(LINE, lambda p, rng: rng.normal(p[0], 0.3) + 40 * (rng.random() < 0.1), 160)
    quarters = np.histogram(samples.points[:, 0], 4, weights=samples.counts)[0]
    assert quarters.min() > 25 and quarters.max() < 55  # Evenly, 40 each.


def test_a_lone_outlier_among_exact_runs_is_run_again():
    x = np.r_[np.linspace(0, 1, 21), np.linspace(0, 0.4, 9)]
    asked = Automatic().ask(Samples.from_rows(LINE, x, x + 9 * (x == x[15])), None)
    assert (x[15],) in runs(asked)


def test_the_opening_has_the_corners():
    opening = runs(Automatic().ask(Samples.empty(Space.of({"a": (0, 1), "b": (2, 5)})), None))
    assert {(0, 2), (0, 5), (1, 2), (1, 5)} <= set(opening)


@pytest.mark.parametrize("factors", [None, {"load": (0.1, 0.9)}])
def test_suggestions_keep_away_from_points_that_failed(factors):
    table = Path(__file__).parents[2] / "cases" / "tables" / "failed_point.csv"
    with pytest.warns(wb.WorkbenchWarning, match="6 of 27 rows"):
        suggested = wb.suggest(table, "wait", factors)
    assert suggested.load.max() < 0.75  # 0.7 worked and 0.8 failed.


def test_a_budget_only_cuts_the_round_short():
    samples = follow(LINE, noisy_on_the_right, 25)
    whole = Automatic().ask(samples, None)
    assert whole == Automatic().ask(samples, 10_000) != Automatic(seed=1).ask(samples, None)
    cut = runs(Automatic().ask(samples, 5))
    assert cut.total() == 5 and cut <= runs(whole) and runs(whole).total() >= 16


@pytest.mark.parametrize("budget", [3, 4, 10])
def test_a_tiny_budget_reaches_both_ends(budget):
    samples = follow(LINE, noisy_on_the_right, budget)
    assert samples.spent == budget and {0.0, 0.5, 1.0} <= set(samples.points[:, 0])


def test_exact_responses_are_not_replicated_after_the_opening():
    samples = follow(LINE, lambda point, rng: np.sin(9 * point[0]), 57)
    assert samples.spent - len(samples) == 8


def test_a_small_space_is_replicated_if_noisy_and_finished_if_not():
    space = Space.of({"servers": (1, 3, "int"), "rule": ["fifo", "lifo"]})
    noisy = follow(space, lambda point, rng: rng.normal(sum(point), point[0]), 90)
    assert (len(noisy), noisy.spent) == (6, 90)
    exact = follow(space, lambda point, rng: sum(point), 1_000)
    assert len(exact) == 6 and exact.spent < 60


def test_a_space_of_two_points():
    samples = follow(Space.of({"on": [False, True]}), lambda p, rng: rng.normal(p[0]), 60)
    assert samples.spent == 60 and samples.counts.min() > 15


def test_it_keeps_out_of_a_region_that_fails():
    samples = follow(LINE, lambda p, rng: None if p[0] > 0.7 else noisy_on_the_right(p, rng), 80)
    assert sum(samples.failures.values()) < 16  # Of which 8 in the opening; evenly, 24.
    assert "failed" in Automatic().explain(samples)[-1]


def test_it_gives_up_where_every_run_fails():
    assert follow(LINE, lambda point, rng: None, 1_000).spent == 25


def test_counts_stay_equal_under_common_random_numbers():
    samples = follow(LINE, noisy_on_the_right, 120, crn=True)
    assert len(set(samples.counts)) == 1


def test_it_adds_to_a_users_own_points():
    space = Space.of({"a": (1, 100, "log"), "n": (1, 9, "int")})
    for count in (2, 12):
        points = space.spread(count, seed=4)
        asked = Automatic().ask(Samples.from_rows(space, points, points.sum(axis=1)), 10)
        assert runs(asked).total() == 10
        assert all(1 <= a <= 100 and n in range(1, 10) for a, n in runs(asked))


def test_three_factors_raise_no_warning():
    space = Space.of(dict.fromkeys("abc", (0, 1)))
    points = space.spread(16)
    assert (
        runs(Automatic().ask(Samples.from_rows(space, points, points.sum(axis=1)), 4)).total() == 4
    )


def test_a_bad_seed_is_refused():
    with pytest.raises(InputError, match="seed"):
        Automatic(seed=-1)


@pytest.mark.slow
def test_default_studies_of_mm1_beat_an_even_grid_and_cover_theory():
    rho = np.linspace(0.1, 0.9, 81)
    truth, errors, hits = rho / (1 - rho), [], []
    for seed in range(10):
        study = wb.Study(
            "mm1", factors={"rho": (0.1, 0.9)}, warmup=1000, observations=3000, seed=seed
        )
        band = study.run(budget=200, workers=1).metamodel.interval(rho[:, None], 0.9)
        errors.append(np.sqrt(np.mean((band.estimate - truth) ** 2)))
        hits.append((band.low <= truth) & (truth <= band.high))
    assert np.mean(errors) < 0.7 * 0.195  # Straight lines through 20 points of 10 runs give 0.195.
    assert np.mean(hits) > 0.75


def two_responses(seed: int, x: float) -> dict:
    left, right = np.tanh(40 * (x - np.array([0.22, 0.78])))
    noise = np.random.default_rng(seed).normal(0, 0.02, 2)
    return {"left": left + noise[0], "right": right + noise[1]}


@pytest.mark.slow
def test_several_responses_share_the_runs():
    study = wb.Study(two_responses, factors={"x": (0, 1)}, response=["left", "right"])
    findings = study.run(budget=120, workers=1).findings.responses
    x = np.linspace(0, 1, 201)
    for name, cliff in (("left", 0.22), ("right", 0.78)):
        errors = findings[name].metamodel.mean(x[:, None]) - np.tanh(40 * (x - cliff))
        assert np.sqrt(np.mean(errors**2)) < 0.02

"""Control variates: no bias, honest intervals, a real gain, and no harm where there is none."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import workbench as wb
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.output.controls.batches import CONTROLS
from workbench.output.controls.correction import correct
from workbench.output.controls.folds import folds
from workbench.output.controls.gain import gain_note, variance_ratio
from workbench.output.controls.known import known_caution
from workbench.output.measure import measure
from workbench.output.settings import RunPlan
from workbench.simulation.controls.streams import StreamRecorder
from workbench.simulation.seeds import Seed

LINE = Space.of({"rho": (0.1, 0.9)})
SHORT = RunPlan(warmup=200, observations=1000)


def simulate(model, rhos, plan=SHORT, response="wait", *, study=1, crn=False, engine=None):
    """Raw samples with a replication at each of `rhos`, in which equal ones are adjacent."""
    simulator = wb.load_model(model, engine)
    samples = Samples.from_rows(LINE, rhos, np.zeros(len(rhos)))
    runs = [
        measure(
            simulator,
            {"rho": rho},
            Seed(study, 0 if crn else point, number, recorder=StreamRecorder()),
            [response],
            plan,
        )
        for rho, point, number in zip(rhos, samples.index, samples.replications, strict=True)
    ]
    found = Samples.from_rows(LINE, rhos, [run.values.item() for run in runs], response, crn=crn)
    return replace(found, extras=[run.extras for run in runs])


def corrected(samples, **known):
    return correct({samples.response: samples}, known)[samples.response]


def linear(controls, values):
    """Samples at one point, whose runs have only the totals of their controls."""
    key = CONTROLS + "\n".join(f"x{column}|d" for column in range(controls.shape[1]))
    samples = Samples.from_rows(LINE, np.full(len(values), 0.5), values)
    return replace(samples, extras=[{key: row} for row in controls])


@pytest.fixture(scope="module")
def queue():
    return simulate("mm1", [0.7] * 300)


def test_a_queue_gains_much_and_keeps_its_mean(queue):
    found = corrected(queue)
    assert np.array_equal(found.raw_values, queue.values)
    assert variance_ratio(found) > 4
    assert abs(found.means[0] - 0.7 / 0.3) < 3.5 * stats.sem(found.values)


@pytest.mark.parametrize(
    ("plan", "response", "engine"),
    [
        (RunPlan(warmup=50, observations=300), "wait", "simpy"),
        (RunPlan(warmup_time=200.0, until=1500.0), "wait", None),
        (RunPlan(warmup_time=100.0, until=500.0), "wait", "simpy"),
        (SHORT, "quantile(wait, 0.9)", None),
        (SHORT, "above(wait, 2)", None),
    ],
)
def test_other_runs_and_statistics_gain_too(plan, response, engine):
    samples = simulate("mm1", [0.7] * 30, plan, response, engine=engine)
    assert variance_ratio(corrected(samples)) > 1.5


def test_lone_runs_learn_from_their_neighbours():
    rhos = np.linspace(0.5, 0.8, 60)
    raw = simulate("mm1", rhos)
    errors = [one.values - rhos / (1 - rhos) for one in (raw, corrected(raw))]
    assert (errors[1] ** 2).sum() < (errors[0] ** 2).sum() / 3


def test_a_quiet_point_is_not_made_noisy_by_what_it_learns_from_noisy_ones():
    """Its neighbours' coefficients are 50 times too large for it."""

    def cliff(run: wb.Run, rho: float):
        while True:
            run.observe("wait", run.stream("s").exponential() * (50 if rho > 0.5 else 1))
            yield run.env.timeout(1)

    rhos, errors = np.linspace(0.1, 0.9, 10), []
    for study in range(20):
        raw = simulate(cliff, rhos.repeat(2), RunPlan(observations=40), study=study)
        errors.append([one.means[rhos < 0.5] - 1 for one in (raw, corrected(raw))])
    before, after = np.mean(np.square(errors), axis=(0, 2))
    assert after < before


def test_differences_under_common_random_numbers_get_no_worse():
    raw = simulate("mm1", [0.7] * 40 + [0.72] * 40, crn=True)
    before, after = (one.at(1) - one.at(0) for one in (raw, corrected(raw)))
    assert after.var() < before.var()
    assert abs(after.mean() - (0.72 / 0.28 - 0.7 / 0.3)) < 3.5 * stats.sem(after)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 25), min_size=1, max_size=8), st.booleans())
def test_no_run_learns_from_itself_or_one_with_the_same_random_numbers(counts, crn):
    points = np.repeat(np.linspace(0.1, 0.9, len(counts)), counts)
    samples = Samples.from_rows(LINE, points, np.zeros(len(points)), crn=crn)
    streams = samples.replications if crn else np.arange(len(points))
    corrected_runs = []
    for group in folds(samples, np.arange(len(points))):
        for members, training in zip(group.members, group.training, strict=True):
            assert not set(streams[members]) & set(streams[training[training >= 0]])
            corrected_runs += members.tolist()
    assert len(set(corrected_runs)) == len(corrected_runs)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(1e-6, 1e6), st.floats(1e-6, 1e6), st.floats(-100, 100))
def test_units_do_not_matter(unit, control_unit, origin):
    rng = np.random.default_rng(1)
    controls = rng.normal(size=(30, 3))
    values = controls @ [2, 1, 0] + rng.normal(size=30)
    plain = corrected(linear(controls, values)).values
    scaled = corrected(linear(control_unit * controls, unit * (values + origin))).values
    assert scaled / unit - origin == pytest.approx(plain, abs=1e-6)


def test_a_curved_response_gets_no_bias_from_few_runs():
    """Least squares on the same runs is far too low here."""
    rng, ours, least_squares = np.random.default_rng(1), [], []
    for _ in range(500):
        controls = rng.normal(size=(12, 1))
        values = 3 * controls[:, 0] + controls[:, 0] ** 2
        ours.append(corrected(linear(controls, values)).means[0])
        least_squares.append(stats.linregress(controls[:, 0], values).intercept)
    assert abs(np.mean(ours) - 1) < 3 * stats.sem(ours)
    assert np.mean(least_squares) < 1 - 5 * stats.sem(least_squares)


def test_many_useless_controls_do_little_harm():
    rng, added = np.random.default_rng(1), []
    for _ in range(40):
        raw = linear(rng.normal(size=(20, 15)), rng.normal(size=20))
        added.append(np.mean((corrected(raw).values - raw.values) ** 2))
    assert np.mean(added) < 0.15


def test_a_response_that_no_draw_explains_is_most_often_left_as_it_is():
    def unrelated(run: wb.Run, rho: float):
        while True:
            run.observe("wait", run.stream("mood").laplace())
            yield run.env.timeout(run.stream("gaps").exponential())

    found = [simulate(unrelated, [0.5] * 20, RunPlan(observations=40), study=s) for s in range(40)]
    assert sum(corrected(raw) is raw for raw in found) > 15


def test_an_effect_that_batches_cannot_see_is_found_in_whole_runs():
    """Each draw acts a quarter of a run later. With no correction, the ratio would be 1."""

    def delayed(run: wb.Run, rho: float):
        waiting = [0.0] * 50
        while True:
            waiting.append(run.stream("s").normal())
            run.observe("wait", waiting.pop(0))
            yield run.env.timeout(1)

    raw = simulate(delayed, [0.5] * 100, RunPlan(observations=200))
    assert variance_ratio(corrected(raw)) > 1.4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("idle_draw", "replications", "seeds"),
    [
        (lambda rng: None, 20, 500),
        (lambda rng: rng.random() < 0.005, 60, 150),
        (lambda rng: rng.binomial(1, 0.005), 60, 150),
    ],
    ids=["alone", "beside a rare branch", "beside a rare count"],
)
def test_rare_jams_that_no_control_sees_cost_little_precision(idle_draw, replications, seeds):
    """The ratio of variances may not be above 1/0.8. Alone, its standard error is 0.04.

    The weighted controls of a rare event with no effect would more than double it.
    """

    def shift(run: wb.Run):
        gaps, work, fate, idle = map(run.stream, ("gaps", "work", "fate", "idle"))
        wait = 0.0
        for _ in range(60):
            run.observe("wait", wait)
            idle_draw(idle)
            jam = 40 * (fate.laplace() > np.log(250))
            wait = max(wait + work.uniform(0.5, 1.5) + jam - gaps.exponential(2), 0.0)
            yield run.env.timeout(1)

    settings = {"until": "end", "replications": replications, "workers": 1}
    found = [
        wb.simulate(shift, seed=seed, controls=controls, **settings)
        for seed in range(seeds)
        for controls in ("off", "auto")
    ]
    raw, moved = np.reshape([one.estimate for one in found], (-1, 2)).T
    assert np.var(moved) < 1.25 * np.var(raw)


def test_runs_stored_without_controls_still_count(queue):
    mixed = corrected(replace(queue, extras=[{}] * 100 + queue.extras[100:]))
    assert mixed.counts[0] == 300
    assert np.corrcoef(mixed.values[:100], queue.values[:100])[0, 1] == pytest.approx(1)
    assert mixed.values[100:].var() < queue.values[100:].var() / 4


def test_some_samples_are_left_as_they_are(queue):
    constant = linear(np.random.default_rng(1).normal(size=(20, 2)), np.full(20, 3.0))
    for samples in (
        replace(queue, failures={(0.7,): 1}),
        replace(queue, batches=20),
        replace(queue, extras=None),
        queue.keep(np.arange(300) < 1),
        constant,
    ):
        assert corrected(samples) is samples and gain_note(samples) is None


def test_a_line_that_draws_once_gives_no_control():
    def once(rng, rho):
        return {"wait": np.exp(rng.normal())}

    samples = simulate(once, [0.5] * 40, RunPlan())
    assert corrected(samples) is samples


def with_known(shift=0.0, slope=0.0):
    rng, points = np.random.default_rng(1), np.repeat([0.2, 0.5, 0.8], 30)
    arrivals = rng.poisson(120, 90) + shift + slope * (points - 0.5)
    columns = {"wait": points + 0.1 * arrivals + rng.normal(0, 0.3, 90), "arrivals": arrivals}
    return {name: Samples.from_rows(LINE, points, one, name) for name, one in columns.items()}


def test_a_known_mean_serves_as_a_control():
    samples = with_known()
    found = correct(samples, {"arrivals": 120})
    assert known_caution(samples["arrivals"], 120) is None
    assert found["arrivals"] is samples["arrivals"]
    assert variance_ratio(found["wait"]) > 5
    assert found["wait"].means == pytest.approx([12.2, 12.5, 12.8], abs=3.5 * 0.3 / 30**0.5)


def test_a_known_mean_is_matched_to_the_runs_that_a_response_has():
    samples = with_known()
    samples["wait"] = samples["wait"].take([0, 2])
    assert variance_ratio(correct(samples, {"arrivals": 120})["wait"]) > 5


@pytest.mark.parametrize("fault", [{"shift": 8}, {"slope": 40}])
def test_a_known_mean_that_the_runs_contradict_is_not_used(fault):
    samples = with_known(**fault)
    assert "contradict" in known_caution(samples["arrivals"], 120)
    assert correct(samples, {"arrivals": 120})["wait"] is samples["wait"]


def test_the_gain_is_told_in_replications():
    raw = np.random.default_rng(1).normal(size=20)
    samples = Samples.from_rows(LINE, np.full(20, 0.5), raw / 4.6**0.5, "wait")
    assert "these 20 replications are worth about 90 " in gain_note(
        replace(samples, uncorrected=raw)
    )
    assert "little gain" in gain_note(replace(samples, uncorrected=samples.values))


def test_a_perfect_control_claims_no_more_than_the_runs_can_show():
    controls = np.random.default_rng(1).normal(size=(20, 1))
    assert variance_ratio(corrected(linear(controls, controls[:, 0]))) == pytest.approx(20)


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_study_sees_the_same_runs_with_controls_on_and_off(engine):
    def samples(controls):
        return wb.Study(
            "mm1",
            {"rho": (0.3, 0.7)},
            design=wb.designs.Grid(points=3, replications=5),
            metamodel="linear",
            engine=engine,
            warmup=20,
            observations=200,
            controls=controls,
        ).run(workers=1).samples  # fmt: skip

    on, off = samples("auto"), samples("off")
    assert np.array_equal(on.raw_values, off.values)
    assert off.uncorrected is None and not np.array_equal(on.values, off.values)


@pytest.mark.slow
def test_intervals_from_ten_runs_cover():
    covered, errors = [], []
    for study in range(400):
        values = corrected(simulate("mm1", [0.7] * 10, study=study)).values
        interval = wb.output.mean_interval(values, 0.9)
        covered.append(interval.low <= 0.7 / 0.3 <= interval.high)
        errors.append(interval.estimate - 0.7 / 0.3)
    assert np.mean(covered) > 0.9 - 3 * (0.09 / 400) ** 0.5
    assert abs(np.mean(errors)) < 3 * stats.sem(errors)


def test_no_gain_is_claimed_where_rare_large_values_carry_the_mean():
    def model(rng):
        return sum(rng.normal(1, 0.1) + 40 * (rng.random() < 0.005) for _ in range(20))

    settings = {"replications": 200, "workers": 1}
    plain, corrected = (wb.simulate(model, controls=how, **settings) for how in ("off", "auto"))
    assert corrected.estimate != plain.estimate and corrected.variance_ratio <= 1 + 1e-9


@pytest.mark.parametrize(
    "strikes",
    [lambda rng: rng.random() < 0.01, lambda rng: rng.logistic() > np.log(99)],
    ids=["a branch", "a law with no control"],
)
def test_a_lone_draw_keeps_the_interval_wide_enough_for_an_event_yet_to_come(strikes):
    def model(rng):
        return rng.exponential(1, 50).mean() + 2 * strikes(rng)

    found = [wb.simulate(model, replications=20, seed=seed, workers=1) for seed in range(12)]
    assert sum(one.low < 1.02 < one.high for one in found) >= 10
    assert all(one.variance_ratio < 1.01 and "as wide" in one.gain for one in found)
    # The estimates still gain: the plain mean of 20 such runs has a standard error of 0.032.
    assert np.median([abs(one.estimate - 1) for one in found]) < 0.01


def test_a_first_draw_on_a_line_of_its_own_is_no_lone_draw():
    def model(rng):
        first = rng.exponential(1)
        return first / 50 + rng.exponential(1, 49).sum() / 50

    assert wb.simulate(model, replications=30, workers=1).variance_ratio > 5


def breakdowns(rng, chance: float = 0.004):
    """Forty jobs, each of which may break the machine. The mean is 300 times the chance."""
    return np.mean([rng.normal() + 300 * (rng.random() < chance) for _ in range(40)])


def test_a_branch_that_twenty_runs_take_about_three_times_helps():
    found = [
        wb.simulate(breakdowns, replications=20, seed=seed, workers=1, controls=controls).estimate
        for seed in range(60)
        for controls in ("off", "auto")
    ]
    raw, moved = np.reshape(found, (-1, 2)).T - 1.2
    assert moved @ moved < raw @ raw / 1.5
    assert abs(moved.mean()) < 3 * stats.sem(moved)


def test_a_branch_that_no_run_has_taken_keeps_the_interval_wide():
    settings = {"set": {"chance": 1e-7}, "replications": 30, "workers": 1}
    plain, found = (wb.simulate(breakdowns, controls=how, **settings) for how in ("off", "auto"))
    assert found.high - found.low >= 0.99 * (plain.high - plain.low)
    assert "rare event" in found.gain

import numpy as np
import pytest

import workbench as wb
from workbench.data.display import explanation_text
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.designs.fixed import Points
from workbench.designs.sequential.fill import Fill
from workbench.designs.sequential.replicated import Equalised, ToPrecision

PILOT = Points([1, 2, 6], replications=10)


def noisy(seed, x):
    return 10 + x * np.random.default_rng(seed).standard_normal()


def follow(design, mean=10, budget=None):
    """Answer a design with normal values whose standard deviation is the point."""
    space, drawn, rounds = Space.of({"x": (0, 6)}), {}, 0
    samples = Samples.empty(space)
    while requests := design.ask(samples, None if budget is None else budget - samples.spent):
        for request in requests:
            [x] = request.point
            count = len(drawn.get(x, ())) + request.replications
            drawn[x] = np.random.default_rng(int(x)).normal(mean, x, count)
        points = np.repeat(list(drawn), [len(values) for values in drawn.values()])
        samples = Samples.from_rows(space, points, np.concatenate(list(drawn.values())))
        rounds += 1
    return samples, rounds, explanation_text(design.explain(samples))


def test_two_stage_counts_follow_the_pilot_variances():
    samples, rounds, text = follow(Equalised(PILOT, cap=10_000))
    pilot = np.array([samples.at(row)[:10].var(ddof=1) for row in range(3)])
    assert samples.counts.tolist() == np.ceil(np.round(10 * pilot / pilot.min(), 9)).tolist()
    assert rounds == 2 and "Conover" in text and "weighted" not in text


def test_one_at_a_time_reaches_its_target_in_few_rounds():
    samples, rounds, _ = follow(Equalised(PILOT, "one-at-a-time", cap=10**6, target=2e-4))
    assert samples.variances / samples.counts == pytest.approx([2e-4] * 3, rel=1e-3)
    assert samples.counts.max() > 150_000 and rounds < 35


@pytest.mark.parametrize("procedure", ["two-stage", "one-at-a-time"])
def test_a_cap_or_a_budget_is_kept_and_reported(procedure):
    samples, _, text = follow(Equalised(PILOT, procedure, cap=25))
    assert samples.counts.max() == 25
    assert "cap of 25 replications was hit" in text and "weighted least squares" in text
    samples, _, text = follow(Equalised(PILOT, procedure), budget=60)
    assert samples.spent == 60 and "stopped too soon" in text


def test_a_point_with_no_variance_does_not_set_the_target():
    samples, _, _ = follow(Equalised(Points([0, 1, 2], replications=10)))
    assert samples.counts[0] == 10 and samples.counts.max() < 1000
    assert "nothing to equalise" in follow(Equalised(Points([0], replications=1)))[2]


def test_each_point_reaches_a_precision():
    samples, _, text = follow(ToPrecision(PILOT, precision=0.05, cap=5000))
    assert (1.96 * np.sqrt(samples.variances / samples.counts) <= 0.05 * samples.means).all()
    assert samples.counts[2] > 5 * samples.counts[1] and "Every point reached it" in text


def test_a_mean_of_zero_asks_for_an_absolute_precision():
    samples, _, text = follow(ToPrecision(PILOT, precision=0.05, cap=200), mean=0)
    assert samples.counts.tolist() == [200] * 3 and "absolute precision" in text
    assert "Every point" in follow(ToPrecision(PILOT, absolute_precision=1), mean=0)[2]


def test_an_open_ended_design_leaves_room_in_the_budget():
    design = Equalised(Fill())
    assert design.open_ended and not Equalised(PILOT).open_ended
    samples = wb.Study(noisy, {"x": (1, 6)}, design=design).sample(budget=400, workers=1)
    assert samples.spent == 400 and samples.counts.max() > 2 * samples.counts.min()


@pytest.mark.parametrize(
    "make",
    [
        lambda: Equalised(PILOT, "three-stage"),
        lambda: Equalised(PILOT, cap=1),
        lambda: Equalised(PILOT, target=0),
        lambda: Equalised("grid"),
        lambda: ToPrecision(PILOT),
        lambda: ToPrecision(PILOT, precision=0.1, confidence=95),
    ],
)
def test_bad_options_are_refused(make):
    with pytest.raises(wb.InputError):
        make()


def test_replicating_a_design_that_needs_its_corners_still_refuses_constraints():
    design = wb.designs.Equalised(wb.designs.Fill())
    with pytest.raises(wb.InputError, match="takes no --subject-to"):
        wb.Study("mm1", {"rho": (0.1, 0.9)}, design=design, subject_to="rho <= 0.5")

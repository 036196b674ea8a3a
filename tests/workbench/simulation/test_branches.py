"""The probability of a branch is read from the model's code, without running any of that code."""

from types import SimpleNamespace

import pytest

from workbench.simulation.controls.streams import StreamRecorder
from workbench.simulation.seeds import Seed

CHANCE = 0.03
SETTINGS = {"chance": 0.03, "each": [0.5, 0.03]}
SHOP = SimpleNamespace(oven=SimpleNamespace(chance=0.03))


class Defaults:
    chance = 0.03


def controls(decide, draws=400):
    """The totals by kind, and the branches taken, which are those that a plain stream gives."""
    seed = Seed(1, recorder=StreamRecorder())
    ours, plain = seed.stream("s"), Seed(1).stream("s")
    taken = [decide(ours) for _ in range(draws)]
    assert taken == [decide(plain) for _ in range(draws)]
    names, sums = seed.recorder.batches([0, 2**62])
    return dict(zip((name.partition("|")[2] for name in names), sums[0], strict=True)), taken


def enclosing(chance):
    return lambda s: s.random() < chance


@pytest.mark.parametrize(
    "decide",
    [
        lambda s: s.random() < 0.03,
        lambda s: not s.random() > 0.03,
        lambda s: s.uniform() <= 0.03,
        lambda s: s.uniform(0, 1) < CHANCE,
        lambda s, p=0.03: s.random() < p,
        lambda s, rate=0.06, step=0.5: s.random() < rate * step,
        lambda s, yields=0.97: s.random() < 1 - yields,
        lambda s: s.random() < SHOP.oven.chance,
        lambda s: s.random() < Defaults.chance,
        lambda s, machine=Defaults(): s.random() < machine.chance,  # noqa: B008
        lambda s: s.random() < SETTINGS["chance"],
        lambda s: s.random() < SETTINGS["each"][1],
        enclosing(0.03),
    ],
)
def test_the_control_of_a_branch_is_the_times_it_was_taken_less_those_expected(decide):
    found, taken = controls(decide)
    assert found["n"] == 400 and "<0.5" not in found
    assert found["d"] == pytest.approx(sum(taken) - 400 * 0.03)


def test_a_probability_that_changes_is_read_at_every_draw():
    wear = {}

    def decide(stream):
        wear[id(stream)] = wear.get(id(stream), -1) + 1
        chance = wear[id(stream)] // 3 % 4 / 10
        return stream.random() < chance

    found, taken = controls(decide)
    expected = sum(draw // 3 % 4 / 10 for draw in range(400))
    assert found["d"] == pytest.approx(sum(taken) - expected)


@pytest.mark.parametrize(
    "decide",
    [
        lambda s: CHANCE > s.random(),  # noqa: SIM300
        lambda s: 100 * s.random() < 3,
        lambda s: s.random() < abs(CHANCE),
        lambda s: 0.2 < s.random() < 0.4,
        lambda s: s.random() < 7,
    ],
)
def test_where_it_cannot_be_read_a_range_of_probabilities_is_tried(decide):
    found, _ = controls(decide)
    drawn = Seed(1).stream("s").random(400)
    assert found["d"] == pytest.approx(drawn.sum() - 200)
    assert found["<0.05"] == pytest.approx((drawn < 0.05).sum() - 20)


def test_a_draw_from_another_range_is_no_probability():
    found, _ = controls(lambda s: s.uniform(0, 2) < 0.5)
    assert found["d"] == pytest.approx(Seed(1).stream("s").uniform(0, 2, 400).sum() - 400)


def test_no_property_or_operator_of_the_model_is_run_to_read_it():
    calls = []

    class Machine(dict):
        @property
        def chance(self):
            return calls.append("property") or 0.03

        def __getitem__(self, key):
            return calls.append("item") or 0.03

        def __mul__(self, other):
            return calls.append("product") or 0.03

    one = Machine()
    for decide in (
        lambda s: s.random() < one.chance,
        lambda s: s.random() < one["chance"],
        lambda s: s.random() < one * 2,
    ):
        calls.clear()
        controls(decide, 10)
        assert len(calls) == 20

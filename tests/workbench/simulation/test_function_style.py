import dataclasses
import functools
import random

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.simulation.adapters.returned import as_responses
from workbench.simulation.adapters.signature import check_inputs
from workbench.simulation.seeds import Seed


@dataclasses.dataclass
class Summary:
    wait: float
    label: str = "run"


@pytest.mark.parametrize(
    ("returned", "expected"),
    [
        (np.float32(2), {"y": [2]}),
        ([1, 2], {"y": [1, 2]}),
        ({"wait": 2, "name": "a", "ward": {"beds": [1, 2]}}, {"wait": [2], "ward.beds": [1, 2]}),
        (pd.DataFrame({"wait": [2.0], "name": ["a"]}), {"wait": [2]}),
        (pd.DataFrame({"wait": [2, None, 4], "name": list("abc")}), {"wait": [2, 4]}),
        (pd.Series({"wait": 2.0, "lost": 1.0}), {"wait": [2], "lost": [1]}),
        ([{"wait": 1}, {"wait": 3}], {"wait": [1, 3]}),
        (Summary(2), {"wait": [2]}),
        (None, {}),
    ],
)
def test_each_shape_of_result_gives_its_numbers(returned, expected):
    assert {name: s.values.tolist() for name, s in as_responses(returned).items()} == expected


class Callable:
    def __call__(self, seed, x):
        return x + np.random.default_rng(seed).random()


def scaled(seed, *, x, scale):
    return scale * (x + random.Random(seed).random())


def by_position(seed, /, x):
    return x + random.Random(seed).random()


def run_number(run: int, x):
    return x + random.Random(run).random()


@pytest.mark.parametrize(
    "model",
    [
        Callable(),
        functools.partial(scaled, scale=1),
        by_position,
        run_number,
        lambda x, rng: x + rng.random(),
        lambda seed, **inputs: inputs["x"] + random.Random(seed).random(),
        lambda x: x + random.random(),
        lambda x: x + np.random.random(),  # noqa: NPY002
    ],
)
def test_each_shape_of_model_follows_its_seed(model):
    simulator = wb.load_model(model)
    first, again, other = (
        simulator.start({"x": 5}, Seed(0, 0, number)).advance()["y"].values[0]
        for number in (0, 0, 1)
    )
    assert 5 < first < 6 and first == again != other


def test_a_model_that_takes_its_length_is_run_again_longer():
    replication = wb.load_model(lambda seed, observations: np.arange(observations)).start(
        {}, Seed(0)
    )
    pieces = [replication.advance(size)["y"].values for size in (3, 50, 4)]
    assert replication.extendable and np.concatenate(pieces).tolist() == list(range(57))


def test_an_unknown_response_lists_those_returned():
    with pytest.raises(wb.InputError, match="wait, lost"):
        wb.load_model(lambda seed: {"wait": 1, "lost": 2}).start({}, Seed(0), ["stay"])


def test_inputs_take_their_annotated_types():
    def model(seed, beds: "int", rate: float = 1.0, room: int | None = 3): ...

    simulator = wb.load_model(model)
    fixed = check_inputs(simulator, {"beds": 2.0, "rate": 1, "room": "none"})
    assert repr(fixed) == "{'beds': 2, 'rate': 1.0, 'room': None}"
    for inputs, message in (
        ({}, "needs a value"),
        ({"beds": 2.5}, "whole"),
        ({"bed": 1}, "'beds'"),
    ):
        with pytest.raises(wb.InputError, match=message):
            check_inputs(simulator, inputs)


def unstated(gap=2.0):
    source = wb.Source("door", wb.Exponential(gap), to="desk")
    return wb.Network([source], [wb.Station("desk", wb.Exponential(1))])


def stated(gap=2.0) -> wb.Network:
    return unstated(gap)


@pytest.mark.parametrize("model", [stated, unstated])
def test_any_network_runs_on_either_engine(model):
    runs = [wb.load_model(model, e).start({}, Seed(0), ["wait"]) for e in ("simpy", "compiled")]
    assert type(runs[0]) is not type(runs[1])
    np.testing.assert_allclose(*(run.advance(50)["wait"].values for run in runs))

import dataclasses
import math
from collections import deque, namedtuple
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import simpy

import workbench as wb
from workbench.simulation.adapters.returned import as_responses
from workbench.simulation.seeds import Seed

HABITS = Path(__file__).parents[2] / "cases" / "models" / "habits.py"
Record = namedtuple("Record", "name wait")


@dataclasses.dataclass
class Visit:
    arrived: float
    left: float | None

    @property
    def stay(self):
        return self.left - self.arrived


class Patient:
    def __init__(self, wait):
        self.env, self.friend, self._hidden, self.wait = simpy.Environment(), self, 7, wait


class Slotted:
    __slots__ = ("wait",)

    def __init__(self, wait):
        self.wait = wait


def lists(returned, wanted=()):
    return {name: s.values.tolist() for name, s in as_responses(returned, wanted).items()}


def first_run(model, responses=(), **inputs):
    return wb.load_model(model).start(inputs, Seed(0), responses).advance()


@pytest.mark.parametrize(
    ("returned", "expected"),
    [
        ([Record("a", 1), Record("b", 3)], {"wait": [1, 3]}),
        (deque([Record("a", 1), Record("b", math.nan), Record("c", 3)]), {"wait": [1, 3]}),
        ([Visit(1, 4), Visit(2, None)], {"arrived": [1, 2], "left": [4], "stay": [3]}),
        ([Patient(1), Patient(None), Patient(3)], {"wait": [1, 3]}),
        ([Slotted(1), Slotted(3)], {"wait": [1, 3]}),
        ({"a": Slotted(1), "b": Slotted(3)}.values(), {"wait": [1, 3]}),
        ([{"at": {"desk": 1}}, {"at": {"desk": 3}}], {"at.desk": [1, 3]}),
        (SimpleNamespace(wait=2, waits=[1, 3]), {"wait": [2], "waits": [1, 3]}),
        (np.array([(1, 2.0), (3, 4.0)], "i4,f8"), {"f0": [1, 3], "f1": [2, 4]}),
        ([1, None, 3], {"y": [1, 3]}),
        (({"wait": 1}, {"wait": 2}, {"wait": 6}), {"wait": [1, 2, 6]}),
        (tuple({"wait": n} for n in range(30)), {"wait": list(range(30))}),
        (({"wait": 1}, {"busy": 0.8}), {"wait": [1], "busy": [0.8]}),
        (({"wait": 10}, {"wait": 0.5}), {"y1.wait": [10], "y2.wait": [0.5]}),
        ((10, 0.8), {"y1": [10], "y2": [0.8]}),
        (("ward", 10, [1, 2]), {"y2": [10], "y3": [1, 2]}),
        ((pd.DataFrame({"wait": [1, 2]}), 0.8), {"wait": [1, 2], "y2": [0.8]}),
        ({"wait": (10, 0.5)}, {"wait.1": [10], "wait.2": [0.5]}),
        (tuple(range(11)), {"y": list(range(11))}),
    ],
)
def test_records_and_tuples_give_their_numbers(returned, expected):
    assert lists(returned) == expected
    for name, values in expected.items():
        assert lists(returned, [name])[name] == values


def test_a_short_tuple_is_a_series_if_it_is_asked_for_whole():
    assert lists((1, 3), ["y"]) == {"y": [1, 3]}


def test_what_lies_within_objects_comes_after_what_is_stated():
    returned = {"last": Patient(9), "visits": [Record("a", 1), Record("b", 3)], "wait": 2}
    assert list(lists(returned))[:2] == ["wait", "last.wait"]
    assert lists(returned)["visits.wait"] == [1, 3]


def test_a_generator_of_records_is_read_once():
    def model(seed):
        yield from (Record("a", wait) for wait in (1, 3))

    assert first_run(model, ["wait"])["wait"].values.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("function", "response", "truth"),
    [("two_numbers", "y1", 10), ("two_numbers", "y2", 0.8), ("records", None, 1)],
)
def test_ordinary_models_give_the_right_value(function, response, truth):
    found = wb.simulate(
        f"{HABITS}:{function}", response=response, replications=100, confidence=0.999, workers=1
    )
    assert found.response == (response or "waiting_time")
    assert 0.9 * truth < found.low < truth < found.high < 1.1 * truth


@pytest.mark.parametrize(
    "label", ["id", "Patient ID", "patientId", "run_number", "Run Number", "rep", "runNo", "seed"]
)
def test_an_identifier_is_never_the_default(label):
    assert next(iter(first_run(lambda seed: {label: 3, "wait": 2}))) == "wait"
    with pytest.raises(wb.InputError, match=f"--response {label}"):
        first_run(lambda seed: {label: 3})
    assert first_run(lambda seed: {label: 3}, [label])[label].values == [3]


@pytest.mark.parametrize(
    ("model", "default"),
    [
        (f"{HABITS}:id_first", "wait"),
        (lambda seed: {"lauf": seed, "wait": 2}, "wait"),
        (lambda seed, beds=4: {"beds": beds, "wait": 2}, "wait"),
        (lambda seed: {"kunde": [1, 2, 3, 4], "wait": [0, 2, 1, 0]}, "wait"),
        (lambda seed: {"index": 0.7, "wait": 2}, "index"),
        (lambda seed: {"paid": 3, "wait": 2}, "paid"),
        (lambda seed: {"queue": [0, 1, 1, 2], "wait": 2}, "queue"),
    ],
)
def test_counters_and_echoes_are_told_from_results(model, default):
    assert next(iter(first_run(model))) == default


def test_a_key_that_a_run_leaves_out_is_missing_and_a_misspelt_one_is_unknown():
    def model(seed, x=0):
        return {"wait": 1} | ({"long_wait": x} if x else {})

    assert [len(s) for s in first_run(model, ["wait", "long_wait"]).values()] == [1, 0]
    with pytest.raises(wb.SimulationError, match="no 'long_wait', only wait"):
        first_run(model, ["long_wait"])
    with pytest.raises(wb.InputError, match="Did you mean 'wait'"):
        first_run(model, ["wait", "wiat"])


def looked_up(run_number):
    return [11, 12, 13][run_number]


@pytest.mark.parametrize(
    ("model", "mend"), [(f"{HABITS}:scaled_seed", r"% 2\*\*32"), (looked_up, "directly")]
)
def test_a_run_number_taken_for_small_is_explained(model, mend):
    from workbench.simulation.loading.files import blame

    with pytest.raises((ValueError, IndexError)) as caught:
        wb.load_model(model).start({}, Seed(0, integer=2**31 - 1))
    assert "run numbers and seeds reach 2**31" in blame(caught.value).splitlines()[0]
    caught.match(mend)

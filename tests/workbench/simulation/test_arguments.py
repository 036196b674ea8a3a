import dataclasses
import enum
from typing import Literal, NamedTuple

import pytest

import workbench as wb
from workbench.data.values import Typed
from workbench.inputs.distributions import Distribution
from workbench.inputs.schedules import Rates
from workbench.simulation.adapters.arguments import arguments
from workbench.simulation.adapters.signature import check_factors, check_inputs


class Policy(enum.Enum):
    FIFO = 1
    LIFO = "last"


class Shift(NamedTuple):
    nurses: int = 2


@dataclasses.dataclass(frozen=True)
class Config:
    gap: float = 4.0
    beds: "int" = 3
    night: "Shift" = Shift()  # noqa: RUF009


@dataclasses.dataclass
class Needs:
    rate: float
    size: int = 1


def model(
    seed,
    code: str = "1",
    rate: float = 1.0,
    tier: Literal["1", "2"] = "1",
    spelt: "Literal['1', '2']" = "1",
    bare="1",
    rule="auto",
    lazy: bool = False,
    room: int | None = 1,
    policy: "Policy" = Policy.FIFO,
    config: Config = Config(beds=5),
    needs: "Needs | None" = None,
    stay: "wb.Distribution" = wb.Gamma(2, 3),  # noqa: B008
    visit=wb.Exponential(5),  # noqa: B008
    demand: "Rates | None" = None,
): ...


SIMULATOR = wb.load_model(model)


def given(**fixed):
    fixed = {name.replace("__", "."): value for name, value in fixed.items()}
    return arguments(SIMULATOR.inputs, check_inputs(SIMULATOR, fixed))


@pytest.mark.parametrize(
    ("name", "spec", "expected"),
    [
        ("code", "1,2,3", ["1", "2", "3"]),
        ("code", "01,1.50,true", ["01", "1.50", "true"]),
        ("code", [1, 2, 3], ["1", "2", "3"]),
        ("tier", "1,2", ["1", "2"]),
        ("spelt", "1,2", ["1", "2"]),
        ("bare", "1,2", ["1", "2"]),
        ("rule", "auto,2", ["auto", 2]),
        ("rate", "1,2,4", [1.0, 2.0, 4.0]),
        ("lazy", "0,1", [False, True]),
        ("lazy", "0:1", [False, True]),
        ("room", "none,2.0", [None, 2]),
        ("policy", "FIFO,last", [Policy.FIFO, Policy.LIFO]),
        ("stay", "2,3", [wb.Constant(2), wb.Constant(3)]),
    ],
)
def test_levels_arrive_in_the_declared_type(name, spec, expected):
    (factor,) = check_factors(SIMULATOR, {name: spec})
    points = [{name: factor.decode(number)} for number in range(len(expected))]
    assert repr([arguments(SIMULATOR.inputs, point)[name] for point in points]) == repr(expected)


def test_typed_text_is_a_number_unless_the_input_takes_text():
    found = given(code=Typed("007"), rate=Typed("1e3"), rule=Typed("1.50"))
    assert found == {"code": "007", "rate": 1000.0, "rule": 1.5}


def test_fields_are_set_on_a_copy_of_the_default_or_of_what_is_given():
    assert given(config__gap=2, config__night__nurses=4) == {"config": Config(2.0, 5, Shift(4))}
    assert given(config=Config(beds=9), config__gap=2) == {"config": Config(2.0, 9)}
    assert given(config={"gap": 2}) == {"config": Config(2.0, 5)}
    assert given(needs__rate=2) == {"needs": Needs(2.0)}
    assert given(visit__mean=7) == {"visit": wb.Exponential(7)}


def test_a_field_is_an_integer_factor_by_its_annotation():
    space = check_factors(SIMULATOR, {"config": {"beds": [1, 4], "gap": [1, 4]}})
    assert [(f.name, f.integer) for f in space] == [("config.beds", True), ("config.gap", False)]


def test_distributions_and_rates_are_known_and_stay_plain_until_the_call():
    kinds = [SIMULATOR.inputs[name].kind for name in ("stay", "visit", "demand")]
    assert kinds == [Distribution, Distribution, Rates]
    fixed = {"stay": 3, "visit": "log.csv:minutes"}
    assert check_inputs(SIMULATOR, fixed) == fixed
    assert given(stay="3") == {"stay": wb.Constant(3)}


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"config.gapp": 1}, "Did you mean 'config.gap'"),
        ({"config.beds": 1.5}, "'config.beds' takes a whole number"),
        ({"config": 3}, "such as config.gap"),
        ({"needs.size": 2}, "needs a value for 'needs.rate'"),
        ({"policy": "FIF0"}, "Did you mean 'FIFO'"),
    ],
)
def test_a_wrong_field_or_member_is_refused(fixed, message):
    with pytest.raises(wb.InputError, match=message):
        check_inputs(SIMULATOR, fixed)


@pytest.mark.parametrize(
    ("factors", "message"),
    [({"room": "1,1.5,2"}, "whole"), ({"policy": "1:2"}, "FIFO,LIFO"), ({"config": "1:2"}, "gap")],
)
def test_a_factor_that_the_parameter_cannot_take_is_refused(factors, message):
    with pytest.raises(wb.InputError, match=message):
        check_factors(SIMULATOR, factors)

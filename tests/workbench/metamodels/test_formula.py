import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from workbench.metamodels.formula.expression import (
    OPERATIONS,
    Node,
    constant,
    degree,
    differentiate,
    evaluate,
)
from workbench.metamodels.formula.notation import Notation, tidy
from workbench.metamodels.formula.parser import bind, parse

TREES = st.recursive(
    st.sampled_from([Node("name", name="a"), Node("name", name="b"), constant(-1.5), constant(2)]),
    lambda trees: st.one_of(
        st.builds(Node, st.sampled_from("+*/^"), st.tuples(trees, trees)),
        st.builds(Node, st.sampled_from(["neg", "atan"]), st.tuples(trees)),
    ),
    max_leaves=8,
)


def value(tree, **parameters):
    with np.errstate(all="ignore"):
        return evaluate(tree, {}, parameters)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2**3^2", 512),
        ("2^-1", 0.5),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("2*[1.5e1 + .5]", 31),
        ("4*arctan(1) - pi + LN(exp(2))", 2),
        ("max(1, min(5, 3))", 3),
    ],
)
def test_arithmetic_has_its_usual_order(text, expected):
    assert value(parse(text)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "a.real",
        "open(x)",
        "x[0]",
        "(lambda: 1)()",
        "[a for a in x]",
        "a if x else b",
        "a; b",
        "'text'",
        "a := 1",
        "y = a*x",
        "2x",
        "a*(x",
        "exp(a, b)",
        "1e999",
        "`open",
        "",
    ],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(InputError):
        parse(text)


def test_a_tower_of_powers_overflows_at_once():
    assert value(parse("9^9^9^9")) == math.inf


@pytest.mark.parametrize(
    "text",
    [
        "(" * 2_000 + "x" + ")" * 2_000,
        "-" * 4_000 + "x",
        "x" + "*x" * 2_000,
        "x" + "^x" * 2_000,
        "x" + "+x" * MAX_FORMULA_LENGTH,
    ],
    ids=["brackets", "signs", "product", "powers", "length"],
)
def test_limits_are_stated_and_kept(text):
    with pytest.raises(InputError, match="the limit is"):
        parse(text)


def test_formulas_within_the_limits_are_read():
    nested = "abs(" * (MAX_FORMULA_DEPTH - 1) + "a" + ")" * (MAX_FORMULA_DEPTH - 1)
    assert Notation().write(tidy(parse(nested))) == nested
    assert value(parse("a" + "+a" * 999), a=1.0) == 1000


def test_factors_are_told_from_parameters():
    space = Space.of({"arrival rate": (0, 1), "lambda": (0, 1), "durée": (0, 1), "a`b": (0, 1)})
    tree = bind(parse("x*`arrival rate` + lambda*dure\u0301e + `a``b`"), space)
    assert tree.names("factor") == space.names
    assert tree.names("name") == ("x",)
    assert bind(parse("a*x"), Space.of({"rho": (0, 1)})).names("factor") == ("rho",)
    with pytest.raises(InputError, match="Did you mean 'arrival rate'"):
        bind(parse("`arival rate`"), space)


def test_named_levels_enter_as_indicators():
    space = Space.of({"rule": ("fifo", "lifo")})
    assert bind(parse('a*(rule == "lifo")'), space).names("level") == ("rule",)
    with pytest.raises(InputError, match="named levels"):
        bind(parse("a*rule"), space)
    with pytest.raises(InputError, match="fifo, lifo"):
        bind(parse('a*(rule == "spt")'), space)


@pytest.mark.parametrize("kind", OPERATIONS)
def test_derivatives_match_differences(kind):
    names = "ab"[: len(OPERATIONS[kind].slopes)]
    tree, at = Node(kind, tuple(Node("name", name=n) for n in names)), {"a": 0.4, "b": 0.7}
    _, derivatives = differentiate(tree, {}, at)
    for name in names:
        above, below = (value(tree, **at | {name: at[name] + step}) for step in (1e-6, -1e-6))
        assert derivatives[name] == pytest.approx((above - below) / 2e-6, abs=1e-7)


def test_linear_parameters_are_found():
    tree = parse("t2 + (t1-t2)/(1+(t3*x)^t4)")
    assert degree(tree, ["t1", "t2"]) == 1
    assert degree(tree, ["t3"]) == math.inf
    assert degree(parse("a*b*x"), ["a", "b"]) == 2


@settings(max_examples=100)
@given(TREES)
def test_writing_and_reading_keep_the_value(tree):
    again = parse(Notation().write(tidy(tree)))
    at = {"a": np.float64(0.7), "b": np.float64(1.3)}
    expected = value(tree, **at)
    if np.isfinite(expected):
        assert value(again, **at) == pytest.approx(expected, rel=1e-9, abs=1e-9)

"""Arithmetic as a tree: all that a formula can do, its value and its exact derivatives."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Operation:
    """A function, and its slope in each argument given its value and its arguments."""

    apply: Callable[..., Any]
    slopes: tuple[Callable[..., Any], ...]


def _unary(apply: Callable[..., Any], slope: Callable[..., Any]) -> Operation:
    return Operation(apply, (slope,))


FUNCTIONS = {
    "abs": _unary(np.absolute, lambda y, x: np.sign(x)),
    "acos": _unary(np.arccos, lambda y, x: -1 / np.sqrt(1 - x * x)),
    "asin": _unary(np.arcsin, lambda y, x: 1 / np.sqrt(1 - x * x)),
    "atan": _unary(np.arctan, lambda y, x: 1 / (1 + x * x)),
    "cos": _unary(np.cos, lambda y, x: -np.sin(x)),
    "cosh": _unary(np.cosh, lambda y, x: np.sinh(x)),
    "exp": _unary(np.exp, lambda y, x: y),
    "log": _unary(np.log, lambda y, x: 1 / x),
    "log10": _unary(np.log10, lambda y, x: 1 / (x * np.log(10))),
    "log2": _unary(np.log2, lambda y, x: 1 / (x * np.log(2))),
    "max": Operation(np.maximum, (lambda y, a, b: 1.0 * (a >= b), lambda y, a, b: 1.0 * (a < b))),
    "min": Operation(np.minimum, (lambda y, a, b: 1.0 * (a <= b), lambda y, a, b: 1.0 * (a > b))),
    "sin": _unary(np.sin, lambda y, x: np.cos(x)),
    "sinh": _unary(np.sinh, lambda y, x: np.cosh(x)),
    "sqrt": _unary(np.sqrt, lambda y, x: 0.5 / y),
    "tan": _unary(np.tan, lambda y, x: 1 + y * y),
    "tanh": _unary(np.tanh, lambda y, x: 1 - y * y),
}
OPERATIONS = FUNCTIONS | {
    "neg": _unary(np.negative, lambda y, x: -1.0),
    "*": Operation(np.multiply, (lambda y, a, b: b, lambda y, a, b: a)),
    "/": Operation(np.divide, (lambda y, a, b: 1 / b, lambda y, a, b: -y / b)),
    "^": Operation(np.power, (lambda y, a, b: b * a ** (b - 1), lambda y, a, b: y * np.log(a))),
}


@dataclass(frozen=True)
class Node:
    """An operation on `arguments`, a sum (`+`) of any number of them, or a leaf.

    The leaves are `number`, `pi`, `name` (a parameter), `factor`, and `level`, which is 1 where
    the factor `name` takes `level` and 0 elsewhere.
    """

    kind: str
    arguments: tuple[Node, ...] = ()
    name: str = ""
    number: float = 0.0
    level: str = ""
    depth: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        depth = 1 + max((argument.depth for argument in self.arguments), default=0)
        object.__setattr__(self, "depth", depth)

    def walk(self) -> Iterator[Node]:
        """This node and all below it, from left to right."""
        yield self
        for argument in self.arguments:
            yield from argument.walk()

    def names(self, *kinds: str) -> tuple[str, ...]:
        """The names of the leaves of these kinds, in order of first appearance."""
        return tuple(dict.fromkeys(node.name for node in self.walk() if node.kind in kinds))

    def substitute(self, leaf: Callable[[Node], Node]) -> Node:
        """The tree with each leaf replaced by what `leaf` makes of it."""
        if not self.arguments:
            return leaf(self)
        return Node(self.kind, tuple(argument.substitute(leaf) for argument in self.arguments))


def constant(number: float) -> Node:
    """A number, with its sign as an operation so that it is written in the right brackets."""
    size = Node("number", number=abs(float(number)))
    return Node("neg", (size,)) if number < 0 else size


def total(terms: list[Node]) -> Node:
    """The sum of one term or more."""
    return terms[0] if len(terms) == 1 else Node("+", tuple(terms))


def degree(node: Node, names: Collection[str]) -> float:
    """The degree of a tree as a polynomial in some of its parameters; infinite if it is none."""
    if not node.arguments:
        return float(node.kind == "name" and node.name in names)
    degrees = [degree(argument, names) for argument in node.arguments]
    if node.kind in ("+", "neg"):
        return max(degrees)
    if node.kind == "*" or (node.kind == "/" and not degrees[1]):
        return sum(degrees)
    return np.inf if any(degrees) else 0.0


def evaluate(node: Node, factors: Mapping[Any, Any], parameters: Mapping[str, Any]) -> Any:
    """The value of a tree. `factors` holds arrays by name, and by (name, level) for levels."""
    match node.kind:
        case "name":
            return parameters[node.name]
        case "factor":
            return factors[node.name]
        case "level":
            return factors[node.name, node.level]
        case "number" | "pi":
            return np.float64(np.pi if node.kind == "pi" else node.number)
    values = (evaluate(argument, factors, parameters) for argument in node.arguments)
    if node.kind == "+":
        return functools.reduce(np.add, values)
    return OPERATIONS[node.kind].apply(*values)


def differentiate(
    node: Node, factors: Mapping[Any, Any], parameters: Mapping[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """The value of a tree and its derivative in each parameter, by the chain rule."""
    if not node.arguments:
        return evaluate(node, factors, parameters), {node.name: 1.0} if node.kind == "name" else {}
    parts = [differentiate(argument, factors, parameters) for argument in node.arguments]
    values = [value for value, _ in parts]
    operation = OPERATIONS.get(node.kind)
    value = operation.apply(*values) if operation else functools.reduce(np.add, values)
    derivatives: dict[str, Any] = {}
    for place, (_, inner) in enumerate(parts):
        slope = operation.slopes[place](value, *values) if operation and inner else 1.0
        for name, derivative in inner.items():
            step = slope * derivative
            derivatives[name] = derivatives[name] + step if name in derivatives else step
    return value, derivatives

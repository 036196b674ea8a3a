"""Recovering the formula of a Python function by calling it on symbols."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from workbench.data.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from workbench.metamodels.formula.expression import OPERATIONS, Node, constant

_ONE = constant(1)
_KINDS = {operation.apply: kind for kind, operation in OPERATIONS.items()}
_REWRITTEN: dict[Any, Callable[..., Node]] = {
    np.add: lambda a, b: Node("+", (*(a.arguments if a.kind == "+" else (a,)), b)),
    np.subtract: lambda a, b: _REWRITTEN[np.add](a, Node("neg", (b,))),
    np.positive: lambda a: a,
    np.square: lambda a: Node("^", (a, constant(2))),
    np.reciprocal: lambda a: Node("/", (_ONE, a)),
    np.log1p: lambda a: Node("log", (Node("+", (_ONE, a)),)),
    np.expm1: lambda a: Node("+", (Node("exp", (a,)), constant(-1))),
}


class Symbol(NDArrayOperatorsMixin):
    """Records the arithmetic done on it. Anything else, such as a comparison, is a TypeError."""

    def __init__(self, node: Node, operations: int = 0) -> None:
        if node.depth > MAX_FORMULA_DEPTH or operations > MAX_FORMULA_LENGTH:
            raise TypeError("too much arithmetic for a formula")
        self.node, self.operations = node, operations

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Symbol:
        if method != "__call__" or options or not (ufunc in _KINDS or ufunc in _REWRITTEN):
            return NotImplemented
        nodes = tuple(map(node_of, inputs))
        node = Node(_KINDS[ufunc], nodes) if ufunc in _KINDS else _REWRITTEN[ufunc](*nodes)
        return Symbol(node, 1 + sum(getattr(value, "operations", 0) for value in inputs))

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch")


def node_of(value: Any) -> Node:
    """The tree of a symbol or a finite number."""
    if isinstance(value, Symbol):
        return value.node
    if isinstance(value, Real) and np.isfinite(float(value)):
        return constant(float(value))
    raise TypeError(f"a formula cannot hold {value!r}")

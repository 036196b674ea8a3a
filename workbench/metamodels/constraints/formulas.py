"""Objectives and constraints: formulas over factors and the means of responses."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.types import Floats, Inputs
from workbench.metamodels.formula.expression import Node, constant, differentiate, evaluate
from workbench.metamodels.formula.parser import bind, parse_comparison

_MIRRORED = {"<=": ">=", "<": ">", ">=": "<=", ">": "<", "==": "=="}
#: Two sides that differ by less than this share of their size are equal: 0.1 + 0.2 is 0.3.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Formula:
    """Arithmetic on the factors of `space` and on the mean of each response that it names."""

    text: str
    tree: Node
    space: Space

    @cached_property
    def responses(self) -> tuple[str, ...]:
        """The responses that it needs; none if it is known without simulating."""
        return self.tree.names("name")

    def at(self, points: Floats, means: Mapping[str, Any] | None = None) -> Floats:
        """The value at each of `points`, given the responses' `means` there."""
        with np.errstate(all="ignore"):
            values = evaluate(self.tree, self._factors(points), means or {})
        return np.broadcast_to(np.asarray(values, dtype=float), len(points))

    def per_run(self, point: Floats, runs: Mapping[str, Floats]) -> Floats:
        """A value for each run at one point, whose mean is the formula of the runs' means.

        The formula is linearised at those means (the delta method), which is exact for a sum.
        """
        if self.tree.kind == "name":
            return runs[self.tree.name]
        means = {name: np.float64(runs[name].mean()) for name in self.responses}
        with np.errstate(all="ignore"):
            value, slopes = differentiate(self.tree, self._factors(point[None]), means)
            return value + sum(slopes[name] * (runs[name] - means[name]) for name in means)

    def _factors(self, points: Floats) -> dict[Any, Floats]:
        found: dict[Any, Floats] = {}
        for factor, column in zip(self.space, points.T, strict=True):
            numeric = factor.levels and not any(isinstance(v, str) for v in factor.levels)
            found[factor.name] = (
                np.array(factor.levels, float)[column.astype(int)] if numeric else column
            )
            for index, level in enumerate(factor.levels):
                found[factor.name, str(level)] = 1.0 * (column == index)
        return found


@dataclass(frozen=True)
class Constraint:
    """`quantity relation limit`, where the limit depends on no response."""

    text: str
    quantity: Formula
    relation: str
    limit: Formula

    @property
    def sign(self) -> int:
        """1 if the limit is an upper one, and -1 if it is a lower one."""
        return -1 if self.relation[0] == ">" else 1

    def excess(self, points: Floats, values: Any) -> Floats:
        """How far `values` of the quantity lie on the wrong side of the limit at `points`."""
        return self.sign * (values - self.limit.at(points))

    def allows(self, points: Floats, values: Any) -> np.ndarray:
        """Whether `values` of the quantity satisfy the constraint at `points`; NaN never does."""
        excess, limit = self.excess(points, values), np.abs(self.limit.at(points))
        slack = _ROUNDING * np.where(limit > 0, limit, 1e-3)
        if self.relation == "==":
            return np.abs(excess) <= slack
        return excess <= slack if self.relation.endswith("=") else excess < -slack


def read_objective(text: str, space: Space, constants: Inputs | None = None) -> Formula:
    """The formula `text`. A name is a factor, else one of `constants`, else a response."""
    sides, relations = parse_comparison(_as_text(text, "objective"))
    if relations:
        raise InputError(
            f"The objective {text!r} is a comparison. Give the quantity to minimise as the "
            "objective, and the comparison to --subject-to."
        )
    objective = Formula(text.strip(), _resolve(sides[0], space, constants), space)
    if not objective.tree.names("name", "factor", "level"):
        raise InputError(f"The objective {text!r} is a constant. Name a factor or a response.")
    return objective


def read_constraints(
    texts: str | Iterable[str], space: Space, constants: Inputs | None = None
) -> tuple[Constraint, ...]:
    """The constraints in `texts`. A chain such as `1 <= x <= 5` gives one for each relation."""
    found = []
    for text in dict.fromkeys([texts] if isinstance(texts, str) else texts):
        sides, relations = parse_comparison(_as_text(text, "constraint"))
        if not relations and sides[0].kind == "level":
            sides, relations = [sides[0], constant(1)], ["=="]
        if not relations:
            raise InputError(
                f"The constraint {text!r} compares nothing. Write it as in 'wait <= 5', in quotes, "
                "so that the shell leaves < and > alone."
            )
        trees = [_resolve(side, space, constants) for side in sides]
        for index, relation in enumerate(relations):
            label = text.strip() + (f" (part {index + 1})" if len(relations) > 1 else "")
            found.append(_constraint(label, trees[index], relation, trees[index + 1], space))
    _require_compatible(found)
    return tuple(found)


def _as_text(text: object, kind: str) -> str:
    if not isinstance(text, str):
        raise InputError(f"Give each {kind} as the text of a formula, not {text!r}.")
    return text


def _resolve(tree: Node, space: Space, constants: Inputs | None) -> Node:
    def resolve(leaf: Node) -> Node:
        name = "pi" if leaf.kind == "pi" else leaf.name
        if leaf.kind == "level" or name in space.names:
            return bind(leaf, space)
        if isinstance(value := (constants or {}).get(name), Real):
            return constant(float(value))
        return Node("name", name=name) if leaf.kind == "factor" else leaf

    return tree.substitute(resolve)


def _constraint(text: str, left: Node, relation: str, right: Node, space: Space) -> Constraint:
    """Put the side that holds responses, or else factors, on the left."""
    if left.names("name") and right.names("name"):
        left, right = Node("+", (left, Node("neg", (right,)))), constant(0)
    elif right.names("name") or not left.names("name", "factor", "level"):
        left, relation, right = right, _MIRRORED[relation], left
    if not left.names("name", "factor", "level"):
        raise InputError(f"The constraint {text!r} names no factor and no response. Name one.")
    if relation == "==" and left.names("name"):
        raise InputError(
            f"The constraint {text!r} asks for {left.names('name')[0]!r}, which is no factor, to "
            "equal something, and noisy runs cannot show that. Use <= or >=. The factors are "
            f"{', '.join(space.names)}; a level goes in double quotes."
        )
    label = left.name if left.kind in ("name", "factor") else "the constrained quantity"
    return Constraint(text, Formula(label, left, space), relation, Formula("", right, space))


def _require_compatible(constraints: list[Constraint]) -> None:
    """Refuse fixed limits on one quantity that leave it no value."""
    ranges: dict[Node, tuple[float, float]] = {}
    for one in constraints:
        tree = one.quantity.tree
        if not one.quantity.responses or one.limit.tree.names("factor", "level"):
            continue
        share = tree.kind == "name" and tree.name.startswith("above(")
        low, high = ranges.get(tree, (0.0, 1.0) if share else (-np.inf, np.inf))
        limit = float(evaluate(one.limit.tree, {}, {}))
        low, high = (low, min(high, limit)) if one.sign > 0 else (max(low, limit), high)
        if low > high or (low == high and not one.relation.endswith("=")):
            texts = " and ".join(repr(c.text) for c in constraints if c.quantity.tree == tree)
            hint = " A share lies between 0 and 1, so write 5% or 0.05." if share else ""
            raise InputError(f"No value can satisfy {texts}.{hint} Change the limit.")
        ranges[tree] = low, high


def quoted(name: str) -> str:
    """The formula that is just the factor or the response `name`."""
    plain = re.fullmatch(r"[^\W\d][\w.]*|(quantile|above|median)\(.*\)", name)
    return name if plain else f"`{name.replace('`', '``')}`"

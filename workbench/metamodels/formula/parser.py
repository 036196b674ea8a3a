"""Reading a formula. Its text is never handed to Python, so it can only ever be arithmetic."""

import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from workbench.data.errors import InputError, unknown
from workbench.data.factors import Factor, Space
from workbench.data.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH, require_within
from workbench.metamodels.formula.expression import FUNCTIONS, Node, total

_ALIASES = {"arccos": "acos", "arcsin": "asin", "arctan": "atan", "ln": "log"}
_CLOSERS = {"(": ")", "[": "]"}
_WORD = r"[^\W\d][\w\u0300-\u036f]*"
_TOKEN = r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>{name})
      | `(?P<factor>(?:[^`]|``)+)`
      | "(?P<level>(?:[^"]|"")*)"
      | (?P<symbol>\*\*|[=<>]=|\S)
    )"""
#: Each way to write a comparison, and the one that stands for it.
_RELATIONS = {
    "<=": "<=",
    "≤": "<=",
    "<": "<",
    ">=": ">=",
    "≥": ">=",
    ">": ">",
    "==": "==",
    "=": "==",
}
#: The statistics of a response, and whether each takes a number after the response's name.
_STATISTICS = {"quantile": True, "above": True, "median": False, "mean": False}


def parse(text: str, *, limited: bool = True) -> Node:
    """The tree of a formula. Only a formula that the workbench wrote may be of any length."""
    if limited:
        require_within("characters in the formula", len(text), MAX_FORMULA_LENGTH, "Shorten it.")
    # Putting signed numbers in for the parameters can make a formula a few levels deeper.
    return _Parser(text, MAX_FORMULA_DEPTH + (0 if limited else 10)).formula()


def parse_comparison(text: str) -> tuple[list[Node], list[str]]:
    """The sides of an objective or a constraint, and the relations between them.

    Names may hold dots, and `5%` is 0.05. A statistic such as `quantile(wait, 0.9)` becomes one
    leaf with that name.
    """
    require_within("characters in the formula", len(text), MAX_FORMULA_LENGTH, "Shorten it.")
    return _ComparisonParser(text, MAX_FORMULA_DEPTH).comparison()


def bind(tree: Node, space: Space) -> Node:
    """Tell a formula's factors from its parameters; `x` stands for a lone factor of any name."""
    factors = {_normal(factor.name): factor for factor in space}
    if len(space) == 1:
        factors.setdefault("x", space[0])

    def resolve(leaf: Node) -> Node:
        name = "pi" if leaf.kind == "pi" else _normal(leaf.name)
        if leaf.kind != "number" and name in factors:
            return _factor_leaf(leaf, factors[name])
        if leaf.kind in ("factor", "level"):
            raise unknown("factor", leaf.name, space.names)
        return leaf

    return tree.substitute(resolve)


def _normal(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _factor_leaf(leaf: Node, factor: Factor) -> Node:
    levels = [str(level) for level in factor.levels]
    if leaf.kind == "level":
        if leaf.level not in levels:
            raise unknown(f"level of {factor.name}", leaf.level, levels)
        return Node("level", name=factor.name, level=leaf.level)
    if any(isinstance(level, str) for level in factor.levels):
        raise InputError(
            f"Factor {factor.name!r} has named levels, so a formula cannot do arithmetic on it. "
            f'Write ({factor.name} == "{levels[-1]}"), which is 1 at that level and 0 elsewhere.'
        )
    return Node("factor", name=factor.name)


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def _tokens(text: str, name: str) -> Iterator[_Token]:
    for match in re.finditer(_TOKEN.format(name=name), text.rstrip(), re.VERBOSE):
        kind = match.lastgroup or ""
        quote = {"factor": "`", "level": '"'}.get(kind, "")
        yield _Token(kind, match[kind].replace(quote * 2, quote), match.start(kind))
    yield _Token("end", "", len(text))


class _Parser:
    """Recursive descent, with Python's order of operations: -x^2 is -(x^2), a^b^c is a^(b^c)."""

    name_pattern = _WORD
    advice = "Write the right-hand side alone, as in a*exp(-b*x)+c"

    def __init__(self, text: str, deepest: int) -> None:
        self.text, self.deepest = text, deepest
        self.waiting = list(_tokens(text, self.name_pattern))[::-1]
        self.depth = 0

    def formula(self) -> Node:
        tree = self._sum()
        if self.waiting[-1].kind != "end":
            raise self._error("an operator (+ - * / ^)")
        self._require_depth(tree.depth)
        return tree

    def _require_depth(self, depth: int) -> None:
        require_within("levels of nesting in the formula", depth, self.deepest, "Simplify it.")

    def _sum(self) -> Node:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            term = self._product()
            terms.append(term if sign == "+" else Node("neg", (term,)))
        return total(terms)

    def _product(self) -> Node:
        tree = self._power()
        while operator := self._take("*", "/"):
            tree = Node(operator, (tree, self._power()))
        return tree

    def _power(self) -> Node:
        self.depth += 1
        self._require_depth(self.depth)
        if sign := self._take("+", "-"):
            tree = self._power() if sign == "+" else Node("neg", (self._power(),))
        else:
            tree = self._atom()
            if self._take("^", "**"):
                tree = Node("^", (tree, self._power()))
        self.depth -= 1
        return tree

    def _atom(self) -> Node:
        if opener := self._take(*_CLOSERS):
            tree = self._sum()
            self._close(opener)
            return tree
        kind, text, _ = self.waiting[-1]
        if kind == "number" and math.isfinite(float(text)):
            self.waiting.pop()
            return Node("number", number=float(text))
        if kind not in ("name", "factor"):
            raise self._error("a finite number, a name or a bracket")
        self.waiting.pop()
        if self._level_follows():
            self.waiting.pop()
            if self.waiting[-1].kind != "level":
                raise self._error("a level in double quotes")
            return Node("level", name=text, level=self.waiting.pop().text)
        if kind == "name" and (opener := self._take(*_CLOSERS)):
            return self._call(_ALIASES.get(text.lower(), text.lower()), opener)
        return Node("pi") if (kind, text) == ("name", "pi") else Node(kind, name=text)

    def _level_follows(self) -> bool:
        return self.waiting[-1][:2] == ("symbol", "==")

    def _call(self, function: str, opener: str) -> Node:
        if function not in FUNCTIONS:
            raise InputError(f"{unknown('function', function, FUNCTIONS)} To multiply, write *.")
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._close(opener)
        if len(arguments) != (wanted := len(FUNCTIONS[function].slopes)):
            raise InputError(
                f"In a formula, {function} takes {('one argument', 'two arguments')[wanted - 1]}, "
                f"not {len(arguments)}."
            )
        return Node(function, tuple(arguments))

    def _take(self, *symbols: str) -> str:
        kind, text, _ = self.waiting[-1]
        return self.waiting.pop().text if kind == "symbol" and text in symbols else ""

    def _close(self, opener: str) -> None:
        if not self._take(_CLOSERS[opener]):
            raise self._error(f"an operator or {_CLOSERS[opener]!r}")

    def _error(self, wanted: str) -> InputError:
        kind, text, position = self.waiting[-1]
        found = "it ends" if kind == "end" else f"character {position + 1} is {text[:30]!r}"
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        return InputError(
            f"Cannot read the formula {shown!r}: {found} where {wanted} should come. "
            f"{self.advice}, and put a name with spaces in backticks."
        )


class _ComparisonParser(_Parser):
    """Formulas over factors and responses, which may be compared with each other."""

    name_pattern = rf"{_WORD}(?:\.\w+)*"
    advice = "Write it as in 3*nurses + wait or quantile(wait, 0.9) <= 5"

    def comparison(self) -> tuple[list[Node], list[str]]:
        sides, relations = [self._sum()], []
        while relation := self._take(*_RELATIONS):
            relations.append(_RELATIONS[relation])
            sides.append(self._sum())
        if self.waiting[-1].kind != "end":
            raise self._error("an operator (+ - * / ^) or a comparison (<= < >= > ==)")
        self._require_depth(max(side.depth for side in sides))
        return sides, relations

    def _atom(self) -> Node:
        tree = super()._atom()
        if tree.kind == "number" and self._take("%"):
            return Node("number", number=tree.number / 100)
        return tree

    def _level_follows(self) -> bool:
        return super()._level_follows() and self.waiting[-2].kind == "level"

    def _call(self, function: str, opener: str) -> Node:
        if function not in _STATISTICS:
            if function not in FUNCTIONS:
                known = unknown("function", function, [*_STATISTICS, *FUNCTIONS])
                raise InputError(f"{known} To multiply, write *.")
            return super()._call(function, opener)
        if self.waiting[-1].kind not in ("name", "factor"):
            raise self._error("the name of a response")
        kind, name, _ = self.waiting.pop()
        arguments = [f"`{name}`" if kind == "factor" else name]
        if _STATISTICS[function]:
            if not self._take(","):
                raise self._error("a comma and a number")
            sign = self._take("-")
            if self.waiting[-1].kind != "number":
                raise self._error("a number")
            arguments.append(sign + f"{self._atom().number:.15g}")
        self._close(opener)
        whole = name if function == "mean" else f"{function}({', '.join(arguments)})"
        return Node("name", name=whole)

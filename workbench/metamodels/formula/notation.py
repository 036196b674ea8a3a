"""Writing a tree as text, with just the brackets that it needs."""

import keyword

from workbench.metamodels.formula.expression import FUNCTIONS, Node

SUM, PRODUCT, SIGN, POWER, ATOM = range(5)
_BINDING = {"+": SUM, "*": PRODUCT, "/": PRODUCT, "neg": SIGN, "^": POWER}


class Notation:
    """The notation that `formula.parse` reads. Other languages override its parts."""

    times, raised, pi = "*", "^", "pi"

    def write(self, node: Node, at_least: int = SUM) -> str:
        """A tree as text, in brackets if it binds less tightly than `at_least`."""
        text = self._bare(node)
        return self.bracket(text) if self.binding(node) < at_least else text

    def _bare(self, node: Node) -> str:
        match node.kind, node.arguments:
            case "number", _:
                return self.number(node.number)
            case "pi", _:
                return self.pi
            case "name", _:
                return node.name
            case "factor", _:
                return self.factor(node.name)
            case "level", _:
                return self.level(node.name, node.level)
            case "+", (first, *others):
                return self.write(first, PRODUCT) + "".join(map(self._term, others))
            case "neg", (operand,):
                return self.negative(operand)
            case "*", (left, right):
                return self.write(left, PRODUCT) + self.times + self.write(right, POWER)
            case "/", (left, right):
                return self.quotient(left, right)
            case "^", (left, right):
                return self.power(left, right)
        return self.call(node.kind, [self.write(argument) for argument in node.arguments])

    def _term(self, node: Node) -> str:
        negative, size = _split_sign(node)
        return (" - " if negative else " + ") + self.write(size, PRODUCT)

    def binding(self, node: Node) -> int:
        return _BINDING.get(node.kind, ATOM)

    def bracket(self, text: str) -> str:
        return f"({text})"

    def number(self, number: float) -> str:
        return repr(number).removesuffix(".0")

    def factor(self, name: str) -> str:
        reserved = name == "pi" or name in FUNCTIONS or keyword.iskeyword(name)
        plain = name.isascii() and name.isidentifier() and not reserved
        return name if plain else quoted(name, "`")

    def level(self, name: str, level: str) -> str:
        return "({} == {})".format(self.factor(name), quoted(level, '"'))

    def negative(self, operand: Node) -> str:
        return "-" + self.write(operand, POWER)

    def quotient(self, dividend: Node, divisor: Node) -> str:
        return f"{self.write(dividend, PRODUCT)}/{self.write(divisor, POWER)}"

    def power(self, base: Node, exponent: Node) -> str:
        return self.write(base, ATOM) + self.raised + self.write(exponent, ATOM)

    def call(self, function: str, arguments: list[str]) -> str:
        return f"{function}({', '.join(arguments)})"


class Marked(Notation):
    """Every factor in backticks, so that none can be taken for a parameter of the same name."""

    def factor(self, name: str) -> str:
        return quoted(name, "`")


def quoted(text: str, mark: str) -> str:
    """Text between two marks, with any mark inside it doubled."""
    return mark + text.replace(mark, mark * 2) + mark


def tidy(node: Node) -> Node:
    """The same value, with the signs in each product gathered at its front."""
    if not node.arguments:
        return node
    negative, size = _split_sign(Node(node.kind, tuple(map(tidy, node.arguments))))
    return _negate(size) if negative else size


def _split_sign(node: Node) -> tuple[bool, Node]:
    if node.kind == "neg":
        negative, size = _split_sign(node.arguments[0])
        return not negative, size
    if node.kind in ("*", "/"):
        (first, left), (second, right) = map(_split_sign, node.arguments)
        return first != second, Node(node.kind, (left, right))
    return False, node


def _negate(node: Node) -> Node:
    if node.kind in ("*", "/"):
        return Node(node.kind, (_negate(node.arguments[0]), node.arguments[1]))
    return Node("neg", (node,))

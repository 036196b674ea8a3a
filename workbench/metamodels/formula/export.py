"""A fitted formula as Python source, as LaTeX, or as a formula for a spreadsheet cell."""

import keyword
import re
import unicodedata

from workbench.data.errors import unknown
from workbench.data.factors import Space
from workbench.metamodels.formula.expression import FUNCTIONS, Node
from workbench.metamodels.formula.notation import ATOM, POWER, Notation, quoted
from workbench.metamodels.formula.parser import bind, parse

_GREEK = "alpha beta gamma delta epsilon eta theta kappa lambda mu nu rho sigma tau phi omega"
_LATEX_ESCAPES = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
}


def export(formula: str, space: Space, response: str, language: str, caution: str = "") -> str:
    """The formula for the mean of `response`, at full precision.

    `python` is a module with one function, `predict`, that needs only NumPy. `spreadsheet` reads
    the factors from the cells A2, B2 and so on, in their order.
    """
    tree = bind(parse(formula, limited=False), space)
    match language:
        case "python":
            return _python(tree, space, response, caution)
        case "latex":
            return f"{_Latex().factor(response)} = {_Latex().write(tree)}"
        case "spreadsheet":
            return "=" + _Spreadsheet(space).write(tree)
    raise unknown("language", language, ("python", "latex", "spreadsheet"))


def _python(tree: Node, space: Space, response: str, caution: str) -> str:
    notation = _Python(space)
    lines = [f"def predict({', '.join(notation.names.values())}):"]
    lines.append(f"    # The mean of {response!r}.")
    if caution:
        lines.append(f"    # Caution: {caution!r}")
    for factor in space:
        name = notation.names[factor.name]
        kind = "object" if any(isinstance(level, str) for level in factor.levels) else "float"
        studied = repr(factor.levels) if factor.levels else f"{factor.low:g} to {factor.high:g}"
        lines.append(f"    {name} = np.asarray({name}, dtype={kind})  # {studied}")
    return "\n".join(["import numpy as np", "", "", *lines, f"    return {notation.write(tree)}\n"])


def _level_value(space: Space, name: str, level: str) -> object:
    factor = space[space.names.index(name)]
    return factor.decode(float(factor.encode(level)))


class _Python(Notation):
    raised, pi = "**", "np.pi"

    def __init__(self, space: Space) -> None:
        self.space = space
        self.names: dict[str, str] = {}
        for name in space.names:
            letters = unicodedata.normalize("NFKC", name)
            word = "".join(c if f"_{c}".isidentifier() else "_" for c in letters)
            word = word if word.isidentifier() else f"_{word}"
            while keyword.iskeyword(word) or word in (
                "np",
                "float",
                "object",
                *self.names.values(),
            ):
                word += "_"
            self.names[name] = word

    def factor(self, name: str) -> str:
        return self.names[name]

    def level(self, name: str, level: str) -> str:
        return (
            f"np.where({self.names[name]} == {_level_value(self.space, name, level)!r}, 1.0, 0.0)"
        )

    def call(self, function: str, arguments: list[str]) -> str:
        return super().call(f"np.{FUNCTIONS[function].apply.__name__}", arguments)


class _Spreadsheet(Notation):
    pi = "PI()"

    def __init__(self, space: Space) -> None:
        self.space = space

    def number(self, number: float) -> str:
        return super().number(number).upper()

    def factor(self, name: str) -> str:
        return f"{chr(ord('A') + self.space.names.index(name))}2"

    def level(self, name: str, level: str) -> str:
        value = _level_value(self.space, name, level)
        if isinstance(value, str):
            return "IF(EXACT({},{}),1,0)".format(self.factor(name), quoted(value, '"'))
        return f"IF({self.factor(name)}={str(value).upper()},1,0)"

    def negative(self, operand: Node) -> str:
        # A spreadsheet reads -x^2 as (-x)^2.
        return "-" + self.write(operand, ATOM)

    def call(self, function: str, arguments: list[str]) -> str:
        if function == "log2":
            return f"LOG({arguments[0]},2)"
        return f"{'LN' if function == 'log' else function.upper()}({','.join(arguments)})"


class _Latex(Notation):
    times, pi = r" \cdot ", r"\pi"

    def binding(self, node: Node) -> int:
        if node.kind == "/" or (node.kind == "number" and "e" in repr(node.number)):
            return POWER
        return super().binding(node)

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)"

    def number(self, number: float) -> str:
        return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", super().number(number))

    def factor(self, name: str) -> str:
        if name in _GREEK.split():
            return f"\\{name}"
        return name if re.fullmatch("[A-Za-z]", name) else self._text(name)

    def _text(self, text: str) -> str:
        return r"\text{" + "".join(_LATEX_ESCAPES.get(c, c) for c in " ".join(text.split())) + "}"

    def level(self, name: str, level: str) -> str:
        return rf"\left[{self.factor(name)} = {self._text(level)}\right]"

    def quotient(self, dividend: Node, divisor: Node) -> str:
        return rf"\frac{{{self.write(dividend)}}}{{{self.write(divisor)}}}"

    def power(self, base: Node, exponent: Node) -> str:
        return f"{self.write(base, ATOM)}^{{{self.write(exponent)}}}"

    def call(self, function: str, arguments: list[str]) -> str:
        inner = ", ".join(arguments)
        if function == "sqrt":
            return rf"\sqrt{{{inner}}}"
        if function == "abs":
            return rf"\left|{inner}\right|"
        name = {"log": "ln", "log2": "log_{2}", "log10": "log_{10}"}.get(function, function)
        return "\\" + re.sub("^a", "arc", name) + self.bracket(inner)

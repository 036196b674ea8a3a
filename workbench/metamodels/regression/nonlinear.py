"""Metamodels that are nonlinear in their parameters (Santos and Porta Nova, 2006, Section 2)."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any, Self

import numpy as np

from workbench.data.display import Explanation
from workbench.data.errors import InputError
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.formula.expression import Node, constant, degree, differentiate, evaluate
from workbench.metamodels.formula.notation import Marked, Notation, tidy
from workbench.metamodels.formula.parser import bind, parse
from workbench.metamodels.regression.function import FunctionForm
from workbench.metamodels.regression.iterative import ROUGH_POINTS, NonlinearFit, require_form
from workbench.metamodels.regression.weights import Variances, check_weights


@dataclass(frozen=True)
class Nonlinear:
    """A formula or a function of your own, fitted by nonlinear least squares.

    The method is that of Santos and Porta Nova (2006), with a search for starting values.

    Parameters
    ----------
    form : str or callable
        A formula such as `a*exp(-b*x)+c`, or a function such as `f(x, a, b, c)`. Every name that
        is not a factor is a parameter.
    start : mapping, optional
        Starting values for some or all parameters, by name. The rest are searched for.
    weights : {"auto", "sample", "none"}, default "auto"
        `auto` weights by a smooth trend through the variances, as far as that leaves the fit
        unbiased. `sample` weights each point by its own sample variance, which is biased under
        skewed noise. `none` is ordinary least squares.
    variances : float or array, optional
        The known variance of one replication: one for all points, or one for each.

    Examples
    --------
    >>> import pandas as pd, workbench as wb
    >>> runs = pd.DataFrame({"x": [1, 2, 3, 4, 5, 6]}).eval("y = 3 * x / (2 + x)")
    >>> fitted = wb.fit(runs, "y", metamodel=wb.metamodels.Nonlinear("a*x/(b+x)")).metamodel
    >>> round(fitted.parameters()["b"].estimate, 6)
    2.0
    """

    form: str | Callable[..., Any]
    start: Mapping[str, float] | None = None
    weights: str = "auto"
    variances: Variances | None = None

    def __post_init__(self) -> None:
        check_weights(self.weights, self.variances)
        check_start(self.start)
        if isinstance(self.form, str):
            parse(self.form)
        elif not callable(self.form):
            raise InputError(
                f"A nonlinear metamodel is a formula or a function, not {self.form!r}."
            )

    def fit(self, samples: Samples) -> NonlinearFit:
        """Fit by least squares.

        Parameters
        ----------
        samples : Samples
            The replications of one response.

        Returns
        -------
        NonlinearFit
            The fitted form, with its `parameters()`.
        """
        start = dict(self.start or {})
        if isinstance(self.form, str):
            tree = bind(parse(self.form), samples.space)
            draft: NonlinearFit = FormulaFit.draft(self.form.strip(), tree, samples)
        else:
            function = FunctionForm.of(self.form, samples.space)
            start = function.defaults | start
            if traced := function.trace(samples.space):
                draft = FormulaFit.draft(function.name, traced, samples, function.names)
            else:
                draft = function.draft(samples)
        draft = replace(draft, weights=self.weights, variances=self.variances)
        return draft.first_fit(samples, start)


def check_start(start: Mapping[str, float] | None) -> None:
    """Refuse starting values that are not finite numbers by name."""
    if start is not None and not (
        isinstance(start, Mapping)
        and all(isinstance(value, Real) and math.isfinite(value) for value in start.values())
    ):
        raise InputError(f"Starting values are finite numbers by name, as in a=1.5, not {start!r}.")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FormulaFit(NonlinearFit):
    """A fitted formula. In `expression`, every factor stands in backticks."""

    expression: str

    @classmethod
    def draft(cls, name: str, tree: Node, samples: Samples, order: Sequence[str] = ()) -> Self:
        """The form before it is fitted, its parameters in `order` or else in natural order."""
        names = tuple(order or sorted(tree.names("name"), key=_natural))
        require_form(name, names, tree.names("factor", "level"), samples.space)
        return cls(
            name=name,
            space=samples.space,
            response=samples.response,
            expression=Marked().write(tree),
            names=names,
            estimates=np.ones(len(names)),
        )

    @property
    def tree(self) -> Node:
        """The formula, parsed."""
        return _parsed(self.expression)

    @cached_property
    def _levels(self) -> set[tuple[str, str]]:
        return {(node.name, node.level) for node in self.tree.walk() if node.kind == "level"}

    def columns(self, points: Floats) -> dict[Any, Floats]:
        """The points as `evaluate` takes them."""
        columns: dict[Any, Floats] = {}
        for factor, column in zip(self.space, points.T, strict=True):
            for index, level in enumerate(factor.levels):
                if (factor.name, str(level)) in self._levels:
                    columns[factor.name, str(level)] = 1.0 * (np.rint(column) == index)
            if factor.levels and not any(isinstance(level, str) for level in factor.levels):
                column = np.array(factor.levels, float)[np.rint(column).astype(int)]
            columns[factor.name] = column
        return columns

    def values(self, points: Floats, parameters: Floats) -> Floats:
        each = parameters if parameters.ndim == 1 else parameters.T[:, :, None]
        return evaluate(self.tree, self.columns(points), dict(zip(self.names, each, strict=True)))

    def slopes(self, points: Floats, parameters: Floats) -> Floats:
        named = dict(zip(self.names, parameters, strict=True))
        _, derivatives = differentiate(self.tree, self.columns(points), named)
        slopes = np.empty((len(points), len(self.names)), order="F")
        for column, name in zip(slopes.T, self.names, strict=True):
            column[:] = derivatives[name]
        # Zero times infinity arises where a curve has flattened out, as x^b has at x = 0.
        slopes[~np.isfinite(slopes)] = 0.0
        return slopes

    def is_linear(self, parameters: list[int]) -> bool:
        return degree(self.tree, [self.names[i] for i in parameters]) <= 1

    def pole(self, samples: Samples) -> bool:
        """Whether the formula is infinite or undefined somewhere between the points.

        One factor is searched over its whole range. With several, the corners of their ranges
        may lie where the system has no steady state, so the points alone are looked at.
        """
        points = samples.points[:: -(-len(samples) // ROUGH_POINTS)]
        if len(self.space) == 1:
            points = self.space.from_unit(np.linspace(0, 1, 257)[:, None])
        columns, named = self.columns(points), dict(zip(self.names, self.estimates, strict=True))
        with np.errstate(all="ignore"):
            divisors = [
                evaluate(node.arguments[1], columns, named)
                for node in self.tree.walk()
                if node.kind == "/"
            ]
        crosses_zero = any(np.min(divisor) < 0 < np.max(divisor) for divisor in divisors)
        continuous = not all(factor.discrete for factor in self.space)
        return (crosses_zero and continuous) or not np.isfinite(self.mean(points)).all()

    def formula(self) -> str:
        numbers = dict(zip(self.names, map(constant, self.estimates), strict=True))
        tree = self.tree.substitute(lambda n: numbers[n.name] if n.kind == "name" else n)
        return Notation().write(tidy(tree))

    def explain(self) -> Explanation:
        return [f"The form is {Notation().write(self.tree)}.", *super().explain()]


@lru_cache(maxsize=64)
def _parsed(expression: str) -> Node:
    return parse(expression, limited=False)


def _natural(name: str) -> list[Any]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]

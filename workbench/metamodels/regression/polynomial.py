"""Polynomials in coded factors, each of which runs from -1 to 1 on its own scale."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from numbers import Integral

import numpy as np

from workbench.data.display import Explanation, Table
from workbench.data.errors import InputError
from workbench.data.factors import Factor, Space
from workbench.data.limits import require_within
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.formula.expression import Node, constant, total
from workbench.metamodels.formula.notation import Notation, tidy
from workbench.metamodels.protocol import Parameter
from workbench.metamodels.regression.covariance import blocks, triangle
from workbench.metamodels.regression.fitted import Regression, require_points
from workbench.metamodels.regression.weights import Variances, check_weights

#: An exponent for each factor; for a categorical one, the index of the level that it marks.
Term = tuple[int, ...]

_MAX_DEGREE = 20
_MAX_TERMS = 2_000
#: `formula` multiplies the coding out unless its terms then exceed their sum by this ratio.
_MAX_CANCELLATION = 1e4


@dataclass(frozen=True)
class Polynomial:
    """A polynomial in the factors, fitted by least squares.

    A categorical factor adds a shift for each level. An integer factor, or one of several, that
    takes k values in the samples gets no power above k - 1.

    Parameters
    ----------
    degree : int, default 2
        The highest total degree of a term, up to 20.
    weights : {"auto", "sample", "none"}, default "auto"
        `auto` weights by a smooth trend through the variances, as far as that leaves the fit
        unbiased. `sample` weights each point by its own sample variance, which is biased under
        skewed noise. `none` is ordinary least squares.
    terms : sequence of tuple, optional
        The terms to fit in place of all those up to `degree`, each an exponent for every factor.
    variances : float or array, optional
        The known variance of one replication: one for all points, or one for each.

    Examples
    --------
    >>> import pandas as pd, workbench as wb
    >>> runs = pd.DataFrame({"x": [1, 2, 3, 4, 5, 6]}).eval("y = 1 + x**2")
    >>> fitted = wb.fit(runs, "y", metamodel=wb.metamodels.Polynomial(2)).metamodel
    >>> round(fitted.parameters()["x^2"].estimate, 6)
    1.0
    """

    degree: int = 2
    weights: str = "auto"
    terms: Sequence[Term] | None = None
    variances: Variances | None = None

    def __post_init__(self) -> None:
        check_weights(self.weights, self.variances)
        if not isinstance(self.degree, Integral) or not 0 <= self.degree <= _MAX_DEGREE:
            raise InputError(f"degree is a whole number up to {_MAX_DEGREE}, not {self.degree!r}.")

    def fit(self, samples: Samples) -> "PolynomialFit":
        """Fit by least squares.

        Parameters
        ----------
        samples : Samples
            The replications of one response.

        Returns
        -------
        PolynomialFit
            The polynomial, with its `parameters()` and `formula()`.
        """
        if self.terms is None:
            name, terms = f"polynomial of degree {self.degree}", _all_terms(samples, self.degree)
        else:
            name, terms = "polynomial", _checked(self.terms, samples.space)
        require_points(samples, len(terms), name, self.variances)
        return PolynomialFit(
            name=name,
            space=samples.space,
            response=samples.response,
            terms=terms,
            names=tuple(_label(samples.space, term) for term in terms),
            estimates=np.zeros(len(terms)),
            weights=self.weights,
            variances=self.variances,
        ).refit(samples)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PolynomialFit(Regression):
    """A fitted polynomial. Its `estimates` are the coefficients of `terms` in coded units."""

    terms: tuple[Term, ...]

    def jacobian(self, points: Floats) -> Floats:
        coded = 2 * self.space.to_unit(points) - 1
        design = np.ones((len(points), len(self.terms)), order="F")
        for column, term in zip(design.T, self.terms, strict=True):
            for i in np.flatnonzero(term).tolist():
                column *= (
                    points[:, i] == term[i] if self.space[i].levels else coded[:, i] ** term[i]
                )
        return design

    def mean(self, points: Floats) -> Floats:
        pieces = [self.jacobian(points[rows]) @ self.estimates for rows in blocks(len(points))]
        return np.concatenate(pieces)

    def solve(self, points: Floats, means: Floats, weights: Floats) -> Floats:
        # Each block of rows is folded into a triangle with the same least-squares solution.
        rows = np.empty((0, len(self.terms) + 1))
        for block in blocks(len(points)):
            if len(rows):
                rows = triangle(rows)
            more = np.column_stack([self.jacobian(points[block]), means[block]])
            rows = np.vstack([rows, more * np.sqrt(weights[block, None])])
        # The pseudoinverse gives an answer even for confounded terms, which `linearise` then names.
        return np.linalg.pinv(rows[:, :-1], rcond=1e-15) @ rows[:, -1]

    def undetermined(self, names: Sequence[str]) -> Exception:
        return InputError(
            f"These points cannot tell apart the terms {', '.join(names[:12])} of the {self.name}. "
            "Lower the degree, or add points at which the factors vary separately."
        )

    def parameters(self, confidence: float = 0.95) -> dict[str, Parameter]:
        """The coefficients in the factors' own units; a log-scaled factor enters as its log."""
        terms, matrix = self._expansion
        names = [_label(self.space, term) for term in terms]
        return self._describe(names, matrix, confidence)

    def coded_parameters(self, confidence: float = 0.95) -> dict[str, Parameter]:
        """The coefficients in coded units, in which their sizes can be compared."""
        return super().parameters(confidence)

    @cached_property
    def _expansion(self) -> tuple[list[Term], Floats]:
        """The terms in the factors' own units, and the map from coded coefficients to theirs."""
        rows = {term: np.zeros(len(self.terms)) for term in self.terms}
        for column, term in enumerate(self.terms):
            for parts in itertools.product(*map(_binomial, self.space, term)):
                powers, shares = zip(*parts, strict=True)
                row = rows.setdefault(powers, np.zeros(len(self.terms)))
                row[column] += math.prod(shares)
        return list(rows), np.array(list(rows.values()))

    def formula(self) -> str:
        terms, matrix = self._expansion
        coefficients = matrix @ self.estimates
        reach = np.array([1 if f.levels else np.abs(_coding(f)).sum() for f in self.space])
        largest = np.abs(coefficients) @ np.prod(reach ** np.array(terms), axis=1)
        coded = not largest <= _MAX_CANCELLATION * np.abs(self.estimates).sum()
        pairs = zip(self.terms, self.estimates, strict=True)
        products = [
            reduce(_times, _powers(self.space, term, coded=coded), constant(coefficient))
            for term, coefficient in (pairs if coded else zip(terms, coefficients, strict=True))
        ]
        return Notation().write(tidy(total(products)))

    def explain(self) -> Explanation:
        rows = [(name, p.estimate, p.std_error) for name, p in self.coded_parameters().items()]
        note = "Each factor is coded to run from -1 to 1, so the sizes can be compared."
        table = Table("Coefficients in coded units", ("term", "estimate", "std error"), rows, note)
        return [*super().explain(), table]


def _all_terms(samples: Samples, degree: int) -> tuple[Term, ...]:
    space = samples.space
    ranged = [i for i, factor in enumerate(space) if not factor.levels]
    count = math.comb(len(ranged) + degree, degree)
    require_within("terms in the polynomial", count, _MAX_TERMS, "Lower the degree.")
    # Few values are the way of several factors or an integer one; else they are too few points.
    capped = [i for i in ranged if len(space) > 1 or space[i].integer]
    highest = {i: max(len(np.unique(samples.points[:, i])) - 1, 1) for i in capped}
    terms = [
        tuple(chosen.count(i) for i in range(len(space)))
        for order in range(degree + 1)
        for chosen in itertools.combinations_with_replacement(ranged, order)
        if all(chosen.count(i) <= power for i, power in highest.items())
    ]
    return (*terms, *_shifts(space))


def _shifts(space: Space) -> list[Term]:
    return [
        tuple(level * (j == i) for j in range(len(space)))
        for i, factor in enumerate(space)
        for level in range(1, len(factor.levels))
    ]


def _checked(terms: Sequence[Term], space: Space) -> tuple[Term, ...]:
    """The given terms, with the shifts of any categorical factor that they leave out."""
    powers = np.array(terms) if {np.shape(term) for term in terms} == {(len(space),)} else None
    if powers is None or powers.dtype.kind != "i" or (powers < 0).any():
        raise InputError(
            f"Each term needs a whole exponent, 0 or more, for each of {', '.join(space.names)}."
        )
    missing = [shift for shift in _shifts(space) if not (powers @ shift).any()]
    return (*dict.fromkeys(map(tuple, powers.tolist())), *missing)


def _coding(factor: Factor) -> tuple[float, float]:
    """The centre and half the width of a factor's range, on its own scale."""
    low, high = np.log([factor.low, factor.high]) if factor.log else (factor.low, factor.high)
    return (low + high) / 2, (high - low) / 2


def _binomial(factor: Factor, power: int) -> list[tuple[int, float]]:
    """A power of a coded factor as (power, coefficient) pairs in the factor's own units."""
    if factor.levels:
        return [(power, 1.0)]
    centre, half = _coding(factor)
    with np.errstate(over="ignore"):
        return [
            (k, math.comb(power, k) * (-centre / half) ** (power - k) * np.float64(half) ** -k)
            for k in range(power + 1)
            if centre or k == power
        ]


def _powers(space: Space, term: Term, *, coded: bool) -> list[Node]:
    nodes = []
    for factor, power in zip(space, term, strict=True):
        if power and factor.levels:
            nodes.append(Node("level", name=factor.name, level=str(factor.levels[power])))
        elif power:
            base = Node("factor", name=factor.name)
            base = Node("log", (base,)) if factor.log else base
            if coded:
                centre, half = _coding(factor)
                base = Node("/", (total([base, constant(-centre)]), constant(half)))
            nodes.append(base if power == 1 else Node("^", (base, constant(power))))
    return nodes


def _times(left: Node, right: Node) -> Node:
    return Node("*", (left, right))


def _label(space: Space, term: Term) -> str:
    parts = []
    for factor, power in zip(space, term, strict=True):
        name = f"log({factor.name})" if factor.log else factor.name
        if power and factor.levels:
            parts.append(f"{name}={factor.levels[power]}")
        elif power:
            parts.append(name if power == 1 else f"{name}^{power}")
    return "*".join(parts) or ("(intercept)" if "intercept" in space.names else "intercept")

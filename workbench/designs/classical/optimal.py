"""Designs that are computed for one polynomial: D-optimal, IV-optimal and minimum-bias."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.limits import require_within
from workbench.data.options import require_count
from workbench.data.types import Floats
from workbench.designs.classical.exchange import Criterion, Exchange
from workbench.designs.classical.runs import RunList
from workbench.metamodels.regression.polynomial import Polynomial, Term

_MAX_RUNS = 1_000
#: By default a design has this many points more than its polynomial has terms.
_SPARE_POINTS = 4


@dataclass(frozen=True, kw_only=True)
class _Optimal(RunList):
    """Runs that a search chooses for one polynomial and one criterion.

    Integer factors keep to whole values, and a factor with levels shifts the surface.
    """

    points: int | None = None
    degree: int = 2
    terms: Sequence[Term] | None = None
    repeats: int = 3
    seed: int = 0

    _criterion: ClassVar[Criterion]

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, least in {"degree": 1, "repeats": 1, "seed": 0}.items():
            require_count(name, getattr(self, name), least)
        if self.degree > 3:
            raise InputError(f"degree is 1, 2 or 3, not {self.degree}. Try the auto design.")
        if self.points is not None:
            require_count("points", self.points)
        runs = (self.points or 0) + self.repeats
        require_within("runs in a computed design", runs, _MAX_RUNS, "Use replications instead.")
        if self.terms is not None:
            object.__setattr__(self, "terms", tuple(map(tuple, self.terms)))

    @property
    def metamodel(self) -> str | Polynomial:
        """The polynomial that the runs are chosen for."""
        return f"poly{self.degree}" if self.terms is None else Polynomial(terms=self.terms)

    def runs(self, space: Space) -> Floats:
        return _search(self, space).copy()


@lru_cache(maxsize=16)
def _search(design: _Optimal, space: Space) -> Floats:
    exchange = Exchange(space, design._criterion, design.degree, design.terms)
    points = design.points or exchange.size + _SPARE_POINTS
    if points < exchange.size:
        raise InputError(
            f"The polynomial has {exchange.size} terms, so it needs at least as many points, "
            f"not {points}. Raise --points, or lower the degree."
        )
    return exchange.search(points, design.repeats, design.seed)


class DOptimal(_Optimal):
    """The design that estimates a polynomial's coefficients most precisely.

    It has the largest determinant of the information matrix that the search finds.

    Parameters
    ----------
    replications : int, optional
        How often the whole design is run. By default once, or as often as the budget allows.
    points : int, optional
        Points to choose. By default, four more than the polynomial has terms.
    degree : {1, 2, 3}, default 2
        The degree of the polynomial.
    terms : sequence of tuple of int, optional
        The polynomial's terms in place of `degree`, each as the exponent of every factor.
    repeats : int, default 3
        Runs at the last point, which measure the noise.
    seed : int, default 0
        The seed of the search's random starts.

    References
    ----------
    The search is coordinate exchange: Meyer and Nachtsheim (1995), Technometrics 37, 60-69.
    """

    _criterion = "determinant"


class IVOptimal(_Optimal):
    """The design with the least variance of prediction, integrated over the region.

    Parameters
    ----------
    replications : int, optional
        How often the whole design is run. By default once, or as often as the budget allows.
    points : int, optional
        Points to choose. By default, four more than the polynomial has terms.
    degree : {1, 2, 3}, default 2
        The degree of the polynomial.
    terms : sequence of tuple of int, optional
        The polynomial's terms in place of `degree`, each as the exponent of every factor.
    repeats : int, default 3
        Runs at the last point, which measure the noise.
    seed : int, default 0
        The seed of the search's random starts.

    References
    ----------
    The search is coordinate exchange: Meyer and Nachtsheim (1995), Technometrics 37, 60-69.
    """

    _criterion = "variance"


class MinimumBias(_Optimal):
    """The design with the least integrated squared bias from the terms that are left out.

    Those terms are of up to one degree higher. The runs keep away from the corners.

    Parameters
    ----------
    replications : int, optional
        How often the whole design is run. By default once, or as often as the budget allows.
    points : int, optional
        Points to choose. By default, four more than the polynomial has terms.
    degree : {1, 2, 3}, default 2
        The degree of the polynomial.
    terms : sequence of tuple of int, optional
        The polynomial's terms in place of `degree`, each as the exponent of every factor.
    repeats : int, default 3
        Runs at the last point, which measure the noise.
    seed : int, default 0
        The seed of the search's random starts.

    References
    ----------
    The search is coordinate exchange: Meyer and Nachtsheim (1995), Technometrics 37, 60-69.
    The criterion is that of Box and Draper (1959), JASA 54, 622-654.
    """

    _criterion = "bias"

"""The classical response surface designs. pydoe supplies the arrays.

Coded -1 and 1 are the ends of each range, and no run lies outside. A factor with levels, or with
just two whole values, is crossed with the design of the others.
"""

import itertools
import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from workbench.data.display import Explanation
from workbench.data.errors import InputError
from workbench.data.factors import Factor, Space
from workbench.data.limits import MAX_DESIGN_POINTS, require_within
from workbench.data.options import require_count
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.designs.classical.runs import RunList
from workbench.designs.protocol import Request, top_up
from workbench.metamodels.regression.estimable import EstimableSurface
from workbench.metamodels.regression.monomials import monomials, rank


@dataclass(frozen=True, kw_only=True)
class _Classical(RunList):
    """A design that is stated in coded units, and ends with `centre_runs` runs at the centre."""

    centre_runs: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("centre_runs", self.centre_runs, 0)
        require_within("centre runs", self.centre_runs, MAX_DESIGN_POINTS, "Ask for fewer.")

    @property
    def metamodel(self) -> EstimableSurface:
        """The richest polynomial, up to the quadratic, that the runs can estimate."""
        return EstimableSurface()

    @abstractmethod
    def coded(self, factors: int) -> Floats:
        """The design's runs in coded units, from -1 to 1.

        Parameters
        ----------
        factors : int
            The number of factors.

        Returns
        -------
        ndarray
            A row for each run and a column for each factor.
        """

    def runs(self, space: Space) -> Floats:
        count = self._count(space)
        return self._lay_out(space, self.coded(count) if count else np.empty((1, 0)))

    def _is_crossed(self, factor: Factor) -> bool:
        return bool(factor.levels) or (factor.integer and factor.high - factor.low == 1)

    def _count(self, space: Space) -> int:
        return sum(not self._is_crossed(factor) for factor in space)

    def _with_centre(self, runs: Floats) -> Floats:
        return np.vstack([runs, np.zeros((self.centre_runs, runs.shape[1]))])

    def _lay_out(self, space: Space, coded: Floats) -> Floats:
        """Coded runs in the factors' own units, once for each combination of crossed levels."""
        crossed = np.array([self._is_crossed(factor) for factor in space])
        sizes = [int(f.high - f.low) + 1 for f in space if self._is_crossed(f)]
        _require_size(len(coded) * math.prod(sizes))
        levels = np.array(list(itertools.product(*(np.linspace(0, 1, size) for size in sizes))))
        unit = np.empty((len(coded) * len(levels), len(space)))
        unit[:, crossed] = np.repeat(levels, len(coded), axis=0)
        unit[:, ~crossed] = np.tile((coded + 1) / 2, (len(levels), 1))
        runs = space.from_unit(unit)
        rounded = 2 * space.to_unit(runs[: len(coded)])[:, ~crossed] - 1
        terms = monomials(coded.shape[1], 2)
        if not np.allclose(rounded, coded) and rank(rounded, terms) < rank(coded, terms):
            whole = ", ".join(factor.name for factor in space if factor.integer)
            raise InputError(
                f"With {whole} rounded to whole numbers, this design loses terms that it should "
                "estimate. Widen the ranges, keep alpha at 1, or use the d-optimal design."
            )
        return runs


@dataclass(frozen=True, kw_only=True)
class Factorial(_Classical):
    """The full factorial design: every combination of evenly spaced values of the factors.

    Parameters
    ----------
    replications : int, optional
        How often the whole design is run. By default once, or as often as the budget allows.
    centre_runs : int, default 0
        Runs at the centre of the region.
    levels : int, default 2
        Values of each factor.

    Examples
    --------
    >>> Factorial().coded(2).tolist()
    [[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]]
    """

    levels: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("levels", self.levels, 2)

    def coded(self, factors: int) -> Floats:
        _require_size(self.levels**factors)
        steps = np.linspace(-1, 1, self.levels)
        return self._with_centre(np.array(list(itertools.product(steps, repeat=factors)))[:, ::-1])


@dataclass(frozen=True, kw_only=True)
class FractionalFactorial(_Classical):
    """A fraction of the two-level factorial design.

    A categorical factor with two levels takes a column like any other factor.

    Parameters
    ----------
    replications : int, optional
        How often the whole design is run. By default once, or as often as the budget allows.
    centre_runs : int, default 0
        Runs at the centre of the region.
    resolution : {3, 4, 5}, default 4
        The least resolution. At 3, main effects are clear of each other. At 4, they are clear of
        two-factor interactions too. At 5, those interactions are also clear of each other.

    References
    ----------
    Box and Hunter (1961), Technometrics 3, 311-351.
    """

    resolution: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.resolution not in (3, 4, 5):
            raise InputError(f"resolution is 3, 4 or 5, not {self.resolution!r}.")

    def runs(self, space: Space) -> Floats:
        if self.centre_runs and any(f.discrete and f.high - f.low == 1 for f in space):
            raise InputError("A factor with two values has no centre. Leave centre_runs out.")
        return super().runs(space)

    def coded(self, factors: int) -> Floats:
        return self._with_centre(_fraction(factors, self.resolution))

    def _is_crossed(self, factor: Factor) -> bool:
        return len(factor.levels) > 2


@dataclass(frozen=True, kw_only=True)
class BoxBehnken(_Classical):
    """A three-level design for a quadratic in three or more factors, with no run at a corner.

    Parameters
    ----------
    replications : int, optional
        How often the whole design is run. By default once, or as often as the budget allows.
    centre_runs : int, default 3
        Runs at the centre of the region.

    References
    ----------
    Box and Behnken (1960), Technometrics 2, 455-475.
    """

    centre_runs: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("centre_runs", self.centre_runs)

    def coded(self, factors: int) -> Floats:
        from pydoe import bbdesign

        if factors < 3:
            raise InputError(
                f"A Box-Behnken design needs three or more factors with ranges, not {factors}. "
                "Use the central-composite design."
            )
        return self._with_centre(bbdesign(factors, center=0))


@dataclass(frozen=True, kw_only=True)
class CentralComposite(_Classical):
    """A design for a quadratic: a cube of resolution 5 or more, centre runs and axial runs.

    Parameters
    ----------
    replications : int, optional
        How often the whole design is run. By default once, or as often as the budget allows.
    centre_runs : int, default 3
        Runs at the centre of the region.
    alpha : float or "rotatable", default 1
        How many times as far from the centre the axial runs lie as the cube. The axial runs are at
        the ends of the ranges, so a larger value draws the cube in.
    stages : {1, 2}, default 1
        With 2, the axial runs are made only if the cube and the centre show lack of fit.
    significance : float, default 0.25
        The level of that lack-of-fit test.

    References
    ----------
    Box and Wilson (1951), Journal of the Royal Statistical Society B 13, 1-45.

    Examples
    --------
    >>> CentralComposite().coded(4).shape
    (27, 4)
    """

    centre_runs: int = 3
    alpha: float | str = 1.0
    stages: int = 1
    significance: float = 0.25

    def __post_init__(self) -> None:
        super().__post_init__()
        alpha = self.alpha
        if not (alpha == "rotatable" if isinstance(alpha, str) else 1 <= alpha <= 100):
            raise InputError(f"alpha is rotatable or a number from 1 to 100, not {alpha!r}.")
        if self.stages not in (1, 2):
            raise InputError(f"stages is 1 or 2, not {self.stages!r}.")
        if not 0 < self.significance < 1:
            raise InputError(f"significance must lie between 0 and 1, not {self.significance}.")
        if self.stages == 2:
            require_count("With two stages, centre_runs", self.centre_runs, 2)

    def coded(self, factors: int) -> Floats:
        cube = self._cube(factors)
        alpha = len(cube) ** 0.25 if self.alpha == "rotatable" else float(self.alpha)
        axial = np.kron(np.eye(factors), [[-1.0], [1.0]]) + 0.0
        return np.vstack([self._with_centre(cube / alpha), axial])

    def _cube(self, factors: int) -> Floats:
        return _fraction(factors, 5)

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        whole, count = super().ask(samples, budget), self._count(samples.space)
        if self.stages == 1 or not count or not whole:
            return whole
        first = self._lay_out(samples.space, self.coded(count)[: -2 * count])
        if requests := top_up(samples, first, self._each(samples, budget)):
            return requests
        begun = len(samples) > len(np.unique(first, axis=0))
        return whole if begun or not self._fits(samples) else []

    def _fits(self, samples: Samples) -> bool:
        """Whether the F test accepts the first stage's polynomial."""
        try:
            fitted = EstimableSurface("none").fit(samples)
        except InputError:
            return False
        linear = fitted.linearise(samples, fitted.weigh(samples))
        lack, pure = len(samples) - len(fitted.terms), int((samples.counts - 1).sum())
        if not lack or not linear.pure_error:
            return False
        ratio = (linear.misfit / lack) / (linear.pure_error / pure)
        return bool(special.fdtrc(lack, pure, ratio) > self.significance)

    def explain(self, samples: Samples) -> Explanation:
        if self.stages == 1 or not super().ask(samples, None) or not self._fits(samples):
            return []
        return [
            "The cube and the centre showed no lack of fit at the level "
            f"{self.significance:g}, so the axial runs were not made."
        ]


@dataclass(frozen=True, kw_only=True)
class SmallComposite(CentralComposite):
    """A composite design with a smaller cube, which keeps only the interactions apart.

    Parameters
    ----------
    replications : int, optional
        How often the whole design is run. By default once, or as often as the budget allows.
    centre_runs : int, default 2
        Runs at the centre of the region.
    alpha : float or "rotatable", default 1
        How many times as far from the centre the axial runs lie as the cube. The axial runs are at
        the ends of the ranges, so a larger value draws the cube in.
    stages : {1, 2}, default 1
        With 2, the axial runs are made only if the cube and the centre show lack of fit.
    significance : float, default 0.25
        The level of that lack-of-fit test.

    References
    ----------
    Hartley (1959), Biometrics 15, 611-624.
    """

    centre_runs: int = 2

    def _cube(self, factors: int) -> Floats:
        from pydoe import small_composite_design

        if factors < 3:
            return super()._cube(factors)
        runs = small_composite_design(factors, center=(0, 0))
        return runs[runs.all(axis=1)]


def _fraction(factors: int, resolution: int) -> Floats:
    from pydoe import ff2n, fracfact_by_res

    runs = ff2n(factors) if factors < resolution else fracfact_by_res(factors, resolution)
    return np.asarray(runs, dtype=float)


def _require_size(runs: int) -> None:
    require_within("design points", runs, MAX_DESIGN_POINTS, "Use fewer factors or levels.")

"""The classical reading of a first- or second-order polynomial (Box and Draper, 1987).

In coded units the surface is b0 + b'x + x'Bx. Factors with levels are blocks: they shift the
surface and leave its shape alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from workbench.analysis.variance_analysis import anova_table
from workbench.data.display import Explained, Explanation, Table, format_inputs, percent
from workbench.data.errors import InputError
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.protocol import Fitted
from workbench.metamodels.regression.polynomial import PolynomialFit

_DISTANCES = (0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0)
#: An eigenvalue this small beside the largest coefficient is rounding error.
_FLAT = 1e-10


def is_surface(fitted: Fitted) -> bool:
    """Whether `fitted` is a first- or second-order polynomial whose blocks only shift it."""
    if not isinstance(fitted, PolynomialFit):
        return False
    terms, blocks = np.array(fitted.terms), np.array([bool(f.levels) for f in fitted.space])
    orders = terms[:, ~blocks].sum(axis=1)
    additive = not orders[terms[:, blocks].any(axis=1)].any()
    return additive and orders.max() in (1, 2) and not terms.any(axis=1).all()


@dataclass(frozen=True, eq=False, repr=False)
class Canonical(Explained):
    """Where a quadratic is level, and how it bends there.

    `point` is in the factors' own units, and None on an exact ridge. `eigenvalues` run from the
    largest down, with a column of coded `eigenvectors` each. `kind` is `maximum`, `minimum`,
    `saddle point` or `ridge`; it is not `certain` if an eigenvalue's interval holds zero.
    """

    point: dict[str, float] | None
    inside: bool
    kind: str
    certain: bool
    eigenvalues: Floats
    std_errors: Floats
    eigenvectors: Floats
    factors: tuple[str, ...] = ()
    confidence: float = 0.95

    def explain(self) -> Explanation:
        """The stationary point in words, and a table of the axes."""
        if self.point is None:
            text = "The surface has no single stationary point: it is straight in some direction."
        else:
            where = "inside" if self.inside else "outside"
            place = ", ".join(f"{name}={value:.7g}" for name, value in self.point.items())
            text = f"The stationary point is a {self.kind} at {place}, {where} the factors' ranges."
            if not self.certain:
                text += (
                    f" An eigenvalue's {percent(self.confidence)} interval holds zero, so it may "
                    "be a ridge instead."
                )
        rows = np.column_stack([self.eigenvalues, self.std_errors, self.eigenvectors.T]).tolist()
        note = (
            "Each row is an axis of the surface in coded units; a negative eigenvalue bends it "
            "down."
        )
        columns = ("eigenvalue", "std error", *self.factors)
        return [text, Table("Canonical analysis", columns, rows, note)]


class Surface:
    """The shape of a fitted polynomial, in its `factors` that have ranges.

    Parameters
    ----------
    fitted : Fitted
        A polynomial of the first or second order. Factors with levels may shift it, but no more.
    """

    def __init__(self, fitted: Fitted) -> None:
        if not is_surface(fitted):
            raise InputError(
                f"The {fitted.name} metamodel is not a first- or second-order polynomial. "
                "Fit one with --metamodel quadratic."
            )
        assert isinstance(fitted, PolynomialFit)
        self.fitted = fitted
        self._columns = [i for i, factor in enumerate(fitted.space) if not factor.levels]
        self.factors = [fitted.space[i] for i in self._columns]
        powers = np.array(fitted.terms)[:, self._columns]
        orders = powers.sum(axis=1)
        self.gradient = fitted.estimates @ (powers * (orders == 1)[:, None])
        # Half of each term's Hessian, so that B is their sum weighted by the coefficients.
        self._bends = np.array([np.outer(p, p) - np.diag(p) for p in powers]) / 2
        self.curvature = np.tensordot(fitted.estimates, self._bends, axes=1)
        self.order = int(orders.max())

    @cached_property
    def _eigen(self) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(self.curvature)
        signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))])
        return values[::-1], (vectors * signs)[:, ::-1]

    def canonical(self, confidence: float = 0.95) -> Canonical:
        """The stationary point and the eigenvalues, with standard errors by the delta method.

        Parameters
        ----------
        confidence : float
            The level at which each eigenvalue must differ from zero for the kind to be `certain`.

        Returns
        -------
        Canonical
            The `point`, its `kind`, the `eigenvalues`, their `std_errors` and `eigenvectors`.
        """
        values, vectors = self._eigen
        weights = np.einsum("ik,tij,jk->kt", vectors, self._bends, vectors)
        errors = np.linalg.norm(weights @ self.fitted.root, axis=1)
        axes = (values, errors, vectors, tuple(factor.name for factor in self.factors), confidence)
        if np.abs(values).min() <= _FLAT * np.abs(self.fitted.estimates).max():
            return Canonical(None, False, "ridge", False, *axes)
        coded = np.linalg.solve(self.curvature, -self.gradient / 2)
        own = self._decode(coded[None])[0, self._columns].tolist()
        point = {factor.name: value for factor, value in zip(self.factors, own, strict=True)}
        kind = "maximum" if values[0] < 0 else "minimum" if values[-1] > 0 else "saddle point"
        certain = bool((np.abs(values) > self.fitted.quantile(confidence) * errors).all())
        inside = bool(np.abs(coded).max() <= 1)
        return Canonical(point, inside, kind, certain, *axes)

    def path(self, distances: Sequence[float] = _DISTANCES, *, descent: bool = False) -> Floats:
        """The highest point, or the lowest, at each coded distance from the centre.

        For a plane this is the path of steepest ascent; for a quadratic, the ridge analysis of
        Hoerl (1959).

        Parameters
        ----------
        distances : sequence of float
            Distances from the centre, in units of half a factor's range.
        descent : bool
            Whether to go down, and not up.

        Returns
        -------
        ndarray
            A row for each distance: a point in the factors' own units, in the first block.
        """
        if not all(0 <= distance < math.inf for distance in distances):
            raise InputError("Distances are zero or more. For the way down, use descent=True.")
        values, vectors = self._eigen
        sign = -1 if descent else 1
        slopes = sign * self.gradient @ vectors
        steps = [_highest_on_sphere(sign * values, slopes, radius) for radius in distances]
        return self._decode(np.array(steps) @ vectors.T)

    def _decode(self, coded: Floats) -> Floats:
        """Coded points in the factors' own units, neither rounded nor held to the ranges."""
        points = np.zeros((len(coded), len(self.fitted.space)))
        for column, f, unit in zip(self._columns, self.factors, (coded.T + 1) / 2, strict=True):
            with np.errstate(over="ignore"):
                scaled = f.low * (f.high / f.low) ** unit if f.log else None
            points[:, column] = f.low + (f.high - f.low) * unit if scaled is None else scaled
        return points


def _highest_on_sphere(bends: Floats, slopes: Floats, radius: float) -> Floats:
    """Maximise the sum of slope × z + bend × z² at a distance `radius` from the origin."""
    size = max(np.abs(slopes).max(), np.abs(bends).max())
    if not radius or not size:
        return np.zeros(len(bends))
    gaps, slopes, top = (bends.max() - bends) / size, slopes / size, bends.argmax()
    # With no slope along the axis that bends up most, either way along it is as good: take one.
    slopes[top] = math.copysign(max(abs(slopes[top]), 1e-12), slopes[top])

    def step(log_shift: float) -> Floats:
        return slopes / (2 * (gaps + math.exp(log_shift)))

    ends = np.log([abs(slopes[top]) / (4 * radius), np.linalg.norm(slopes) / radius])
    return step(optimize.brentq(lambda shift: np.linalg.norm(step(shift)) - radius, *ends))


def explain_surface(fitted: Fitted, samples: Samples, *, paths: bool = True) -> Explanation:
    """The analysis of variance, stationary point and steepest `paths`; empty for other fits."""
    if not is_surface(fitted):
        return []
    surface = Surface(fitted)
    parts: list[str | Table] = [anova_table(surface.fitted, samples)]
    if surface.order == 2:
        parts += surface.canonical().explain()
    if paths and len(surface.factors) > 1 and not fitted.fixed_sums:
        parts += [_path_table(surface, descent) for descent in (False, True)]
    return parts


def _path_table(surface: Surface, descent: bool) -> Table:
    fitted, points = surface.fitted, surface.path(descent=descent)
    predicted = fitted.interval(points, 0.95)
    ranged = points[:, [not factor.levels for factor in fitted.space]]
    numbers = np.column_stack([_DISTANCES, ranged, *vars(predicted).values()]).tolist()
    inside = (np.abs(fitted.space.to_unit(points) - 0.5).max(axis=1) <= 0.5 + 1e-9).tolist()
    names = [factor.name for factor in surface.factors]
    note = "Distances are from the centre, in coded units, and intervals are at 95%."
    if blocks := {f.name: f.levels[0] for f in fitted.space if f.levels}:
        note += f" The estimates are for {format_inputs(blocks)}."
    return Table(
        f"Path of steepest {'descent' if descent else 'ascent'}",
        ("distance", *names, "estimate", "low", "high", "in the ranges"),
        [(*row, flag) for row, flag in zip(numbers, inside, strict=True)],
        note,
    )

"""The surface-filling design of Santos and Santos (2008, Section 3.3)."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from workbench.data.display import Explanation
from workbench.data.errors import FitError, InputError
from workbench.data.factors import Space
from workbench.data.limits import require_within
from workbench.data.options import require_count, require_positive
from workbench.data.samples import Samples, group_rows
from workbench.data.types import Floats, Ints, Point
from workbench.designs.fixed import axis, check_counts
from workbench.designs.protocol import Design, Request
from workbench.designs.sequential.mesh import build_mesh, facet_sizes
from workbench.designs.sequential.refinement import FINEST_GAP, middles, starting_grid, tried
from workbench.metamodels.misfit import inverse_variances, mse
from workbench.metamodels.registry import MetamodelSpec, make_metamodel

#: The cube has 720 simplices with six factors, and 5,040 with seven.
_MAX_NUMERIC_FACTORS = 6


@dataclass(frozen=True, eq=False)
class Wireframe:
    """The simulated points as a mesh; each combination of categorical levels has its own part.

    `means` is NaN where every run failed. `scaled` has the factors and then the mean, each brought
    to the range 0 to 1; a failed point is given the height of the nearest other.
    """

    space: Space
    points: Floats
    means: Floats
    scaled: Floats
    simplices: Ints

    def candidates(self) -> Iterator[Point]:
        """A new point for each facet, the largest first: the middle of its longest side.

        Sides are measured in the factors alone. With the response too, a cliff is cut to slivers.
        """
        known = set(map(tuple, self.points.tolist()))
        # A facet counts for less, the more of its corners failed.
        working = np.isfinite(self.means)[self.simplices].mean(axis=1)
        sizes = facet_sizes(self.scaled[self.simplices]) * working**2
        for simplex in self.simplices[np.argsort(-sizes.round(12), kind="stable")]:
            new = (point for point in self._middles(simplex) if point not in known)
            if (point := next(new, None)) is not None:
                yield point

    def _middles(self, simplex: Ints) -> Iterator[Point]:
        sides = np.array(list(itertools.combinations(simplex, 2)))
        steps = self.scaled[sides[:, 0], :-1] - self.scaled[sides[:, 1], :-1]
        for row in np.argsort(-np.linalg.norm(steps, axis=1).round(12), kind="stable"):
            wide = np.abs(steps[row]).max() > FINEST_GAP
            if wide and not np.isnan(self.means[sides[row]]).all():
                yield from itertools.product(
                    *map(middles, self.space, *self.points[sides[row]].tolist())
                )


def wireframe(samples: Samples) -> Wireframe:
    """The mesh on samples that have been tried at every corner of the region."""
    space, known = samples.space, tried(samples)
    if not len(samples) or not known.keys() >= set(_corners(space)):
        raise InputError("A mesh needs a point at each corner of the region. Use the fill design.")
    points, means = np.array(list(known)), np.array(list(known.values()))
    unit = space.to_unit(points)
    ranged = np.array([not factor.levels for factor in space])
    if not ranged.any():
        raise InputError("A mesh needs a factor with a range, and these all have levels.")
    sheets = group_rows(points * ~ranged)[1]
    parts = [np.flatnonzero(sheets == sheet) for sheet in np.unique(sheets)]
    simplices = np.concatenate([rows[build_mesh(unit[rows][:, ranged])] for rows in parts])
    # Rounded, so that a tie goes the same way whatever the units.
    scaled = np.rint(np.column_stack([unit, _heights(unit, means)]) * 2**28) / 2**28
    return Wireframe(space, points, means, scaled, simplices)


def _heights(unit: Floats, means: Floats) -> Floats:
    from scipy.spatial import KDTree

    good = ~np.isnan(means)
    if not good.any():
        return np.zeros(len(means))
    heights = means if good.all() else means[good][KDTree(unit[good]).query(unit)[1]]
    return (heights - heights.min()) / (np.ptp(heights) or 1.0)


def _corners(space: Space, points: int | None = None, budget: int | None = None) -> Iterator[Point]:
    ranged = sum(not factor.levels for factor in space)
    require_within("factors with a range", ranged, _MAX_NUMERIC_FACTORS, "Use the auto design.")
    return starting_grid("fill", space, [axis(factor, 2) for factor in space], points, budget)


@dataclass(frozen=True)
class Fill(Design):
    """A sequential design that spreads points evenly over the response surface.

    Points therefore lie closest where the response is steep. The design starts at the corners of
    the region. With the factors and the response scaled from 0 to 1, it halves the longest side of
    the largest facet, until it reaches `points`, `mse` or the budget.

    Parameters
    ----------
    points : int, optional
        The most points, counting those at which every replication failed.
    replications : int, default 5
        Replications at each point.
    mse : float, optional
        Stop once `metamodel` fits with a mean squared error below this. Each squared residual is
        weighted by r/s², so a correct form gives about 1 when there are many replications.
    metamodel : str or Metamodel, optional
        The regression that `mse` judges.
    batch : int, optional
        New points in each round. The paper adds one; by default the number grows with the design.

    References
    ----------
    Santos and Santos (2008), Sequential experimental designs for nonlinear regression metamodels
    in simulation, Section 3.3.

    Examples
    --------
    >>> import workbench as wb
    >>> design = wb.designs.Fill(points=5, replications=1, batch=1)
    >>> study = wb.Study(lambda seed, x: x**8, {"x": (0, 1)}, design=design)
    >>> study.sample(workers=1).points.ravel().tolist()
    [0.0, 1.0, 0.5, 0.75, 0.875]
    """

    points: int | None = None
    replications: int = 5
    mse: float | None = None
    metamodel: MetamodelSpec | None = None
    batch: int | None = None
    needs_corners = True

    def __post_init__(self) -> None:
        check_counts(self.points, self.replications, least=2)
        if self.batch is not None:
            require_count("batch", self.batch)
        if self.mse is not None:
            require_positive("mse", self.mse)
            if self.metamodel is None:
                raise InputError("mse judges a regression, so name one, as in --metamodel arctan.")
            if self.replications < 2:
                raise InputError("mse needs each point's variance. Give 2 or more replications.")

    @property
    def open_ended(self) -> bool:
        """Whether it may go on until a budget stops it."""
        return self.points is None

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        known = tried(samples)
        corners = _corners(samples.space, self.points, None if known else budget)
        new = [corner for corner in corners if corner not in known]
        if not new and (count := self._round_size(samples, len(known))):
            for point in wireframe(samples).candidates():
                new += [point] * (point not in new)
                if len(new) == count:
                    break
        return [Request(point, self.replications) for point in new]

    def explain(self, samples: Samples) -> Explanation:
        account = (
            f"The surface-filling design placed {len(samples)} points. It began at the corners of "
            "the region, and put each further point where the response surface had its widest gap, "
            "so the points lie closest where the response is steep."
        )
        if self.mse is not None and np.isfinite(reached := self._mse(samples)):
            side = "below" if reached < self.mse else "still above"
            account += (
                f" With each mean weighted by its own variance, the fit's MSE is {reached:.4g}, "
                f"{side} the target of {self.mse:g}."
            )
        return [account]

    def _round_size(self, samples: Samples, count: int) -> int:
        if not len(samples) or all(factor.levels for factor in samples.space):
            return 0
        room = max((self.points or 2 * count + (self.batch or 0)) - count, 0)
        if not room or (self.mse is not None and self._mse(samples) < self.mse):
            return 0
        # Eight replications keep a few workers busy; a quarter more points still adapts well.
        busy = min(-(-8 // self.replications), count // 4)
        return min(room, self.batch or max(1, busy, count // 16))

    def _mse(self, samples: Samples) -> float:
        """Infinite until there are twice as many points as parameters: fewer fit by chance."""
        assert self.metamodel is not None
        metamodel = make_metamodel(self.metamodel)
        options = getattr(metamodel, "__dict__", {})
        if options.get("weights") == "auto" and options.get("variances") is None:
            # The MSE is the least that the form can reach, so the fit takes the same weights.
            metamodel = make_metamodel(metamodel, weights="sample")
        try:
            fitted = metamodel.fit(samples)
        except (FitError, InputError):
            return np.inf  # Too few points as yet; the last fit reports a fault that stays.
        if not (parameters := len(fitted.parameters())):
            raise InputError(
                f"mse judges a regression, and {fitted.name} is none. Name a curve, a polynomial "
                "or a formula, or stop on --precision."
            )
        if len(samples) < 2 * parameters:
            return np.inf
        return mse(fitted, samples, inverse_variances(samples))

"""What every least-squares metamodel shares: weights, covariance, intervals and refitting."""

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import special

from workbench.data.display import Explanation, Table
from workbench.data.errors import FitError, InputError, require_confidence
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.protocol import Fitted, Parameter, Prediction
from workbench.metamodels.regression.covariance import (
    Linearisation,
    blocks,
    covariance_root,
    influences,
    satterthwaite,
    skewness,
    triangle,
)
from workbench.metamodels.regression.discrepancy import Discrepancy
from workbench.metamodels.regression.weights import DESCRIPTIONS, Variances, Weighting, weigh
from workbench.metamodels.skewness import reaches

#: Past this condition number of the scaled Jacobian, the data cannot tell the parameters apart.
_SINGULAR = 1e12
#: Automatic weights are raised to the first of these powers that leaves the fit's plain average
#: over the runs near the runs' own: within this share of the fitted values' standard deviation.
_TEMPERS, _NEAR = (1.0, 0.75, 0.5, 0.25, 0.0), 0.02
_IN_DOUBT = (
    "The runs leave some doubt of this form, so the interval of each prediction also allows for "
    "a misfit, estimated by kriging. The intervals of the parameters take the form to be right."
)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Regression(Fitted):
    """A metamodel whose `estimates` minimise a weighted sum of squares.

    The covariance is kept as its `root`, which loses half as many digits when parameters are
    nearly confounded. `weights` and `variances` are the options that it was fitted with, and
    `weighting` is what came of them. With `influences`, each interval has degrees of freedom of
    its own. `temper` is the power to which automatic weights were raised, and `skewness` is that
    of a typical fitted value under them. Where the form is in doubt, its intervals also
    allow for a `discrepancy`.
    """

    names: tuple[str, ...]
    estimates: Floats
    root: Floats = field(default_factory=lambda: np.empty((0, 0)))
    degrees_of_freedom: float = 0.0
    influences: tuple[Floats, Floats] | None = None
    weights: str = "auto"
    variances: Variances | None = None
    weighting: str = "equal"
    notes: tuple[str | Table, ...] = ()
    temper: float = 1.0
    skewness: float = 0.0
    discrepancy: Discrepancy | None = None

    @abstractmethod
    def mean(self, points: Floats) -> Floats:
        """The fitted values."""

    @abstractmethod
    def jacobian(self, points: Floats) -> Floats:
        """The derivatives of the mean, with a row a point and a column a parameter."""

    @abstractmethod
    def solve(self, points: Floats, means: Floats, weights: Floats) -> Floats:
        """The estimates for other data, starting from the present ones."""

    def refit(self, samples: Samples, weighting: Weighting | None = None) -> Self:
        """The same form fitted to other samples, with weights chosen afresh unless given."""
        require_points(samples, len(self.names), self.name, self.variances)
        if weighting is not None:
            moved = self.moved_to(samples.points, samples.means, weighting.weights)
            return moved._with_covariance(samples, weighting)
        weighting = weigh(samples, self.weights, self.variances)
        return replace(self, temper=1.0).refit(samples, weighting).balanced(samples, weighting)

    def balanced(self, samples: Samples, weighting: Weighting) -> Self:
        """This fit, with automatic weights made more equal than `weighting` if they biased it.

        They do where the noise is skewed, and where a wrong form serves only the quiet points.
        """
        if self.weights != "auto" or weighting.kind != "trend":
            return self
        best = self
        for temper in (power for power in _TEMPERS if power < self.temper):
            if best._imbalance(samples) <= _NEAR * best.mean(samples.points).std():
                break
            with suppress(FitError):
                trial = replace(best, temper=temper).refit(samples, weighting.tempered(temper))
                best = min(best, trial, key=lambda fit: fit._imbalance(samples))
        return best

    def _imbalance(self, samples: Samples) -> float:
        return abs(float(np.average(self._residuals(samples), weights=samples.counts)))

    def _with_covariance(self, samples: Samples, weighting: Weighting) -> Self:
        with np.errstate(all="ignore"):
            fit = self.linearise(samples, weighting)
            root, freedom = covariance_root(fit, classical=self.weights != "auto")
            moves, skew = influences(fit), skewness(fit) if self.weights == "auto" else 0.0
        if not (finite := np.isfinite(root).all(axis=1)).all():
            raise self.undetermined([self.names[i] for i in np.flatnonzero(~finite)])
        return replace(
            self,
            root=root,
            degrees_of_freedom=float(freedom),
            influences=moves,
            weighting=weighting.kind,
            skewness=skew,
        )

    def doubted(self, samples: Samples) -> Self:
        """With the default weights, intervals that do not take the form to be right.

        Weights or variances that are asked for by name keep their classical intervals.
        """
        if self.weights != "auto" or self.variances is not None:
            return self
        estimates, errors = self.unbounded.mean(samples.points), self.std_error(samples.points)
        try:
            return replace(self, discrepancy=Discrepancy.of(samples, estimates, errors))
        except (FitError, InputError):  # Too few points, or a formula that is not finite at one.
            return self

    def moved_to(self, points: Floats, means: Floats, weights: Floats) -> Self:
        """A refit of the estimates alone: its `mean` is right and its intervals are stale."""
        estimates = self.solve(points, means, weights)
        return replace(self.unbounded, estimates=estimates, caution="", discrepancy=None)

    def weigh(self, samples: Samples) -> Weighting:
        """The weights that this metamodel gives to some samples."""
        return weigh(samples, self.weights, self.variances).tempered(self.temper)

    @np.errstate(all="ignore")
    def linearise(self, samples: Samples, weighting: Weighting) -> Linearisation:
        """The linear model that touches this one at its estimates."""
        roots = np.sqrt(weighting.weights)
        basis = np.empty((len(samples), len(self.names)))
        for rows in blocks(len(samples)):
            basis[rows] = self.jacobian(samples.points[rows]) * roots[rows, None]
        upper = triangle(basis)
        sizes = np.abs(upper).max(axis=0)
        if not (sound := (sizes > 1e-280) & (sizes < np.inf)).all():
            raise self.undetermined([self.names[i] for i in np.flatnonzero(~sound)])
        _, singular, directions = np.linalg.svd(upper / sizes)
        if singular[-1] <= singular[0] / _SINGULAR:
            lost = np.abs(directions[singular <= singular[0] / _SINGULAR]).max(axis=0) > 0.01
            raise self.undetermined([self.names[i] for i in np.flatnonzero(lost)])
        to_parameters = directions.T / singular / sizes[:, None]
        for rows in blocks(len(samples)):
            basis[rows] = basis[rows] @ to_parameters
        residuals = roots * self._residuals(samples)
        return Linearisation(samples, weighting, basis, to_parameters, residuals)

    def _residuals(self, samples: Samples) -> Floats:
        mean = self.unbounded.mean
        residuals = samples.means - mean(samples.points)
        if np.abs(residuals).max() > 1e-10 * np.abs(samples.means).max():
            return residuals
        # A nearly exact fit leaves few digits in its residuals, and wider numbers keep more.
        return (samples.means - mean(samples.points.astype(np.longdouble))).astype(float)

    def undetermined(self, names: Sequence[str]) -> Exception:
        """The error for parameters that the data leave free."""
        return FitError(
            f"The fit of {self.name} does not converge to one answer: the data do not determine "
            f"{', '.join(names)}. Try a form with fewer parameters, other starting values "
            "(--start), or points over a wider range."
        )

    @property
    def covariance(self) -> Floats:
        """The covariance of `estimates`."""
        return self.root @ self.root.T

    def std_error(self, points: Floats) -> Floats:
        """The standard error of the fitted mean, by the delta method."""
        return self.uncertainty(points)[0]

    def uncertainty(self, points: Floats) -> Floats:
        """A row of standard errors of the fitted mean, and a row of their degrees of freedom."""
        return np.hstack([self._along(self.jacobian(points[rows])) for rows in blocks(len(points))])

    @np.errstate(all="ignore")
    def _along(self, slopes: Floats) -> Floats:
        """`uncertainty` for the combinations of the estimates in the rows of `slopes`."""
        errors = np.hypot.reduce(slopes @ self.root, axis=1, initial=0.0)
        if self.influences is None:
            return np.array([errors, np.full(len(slopes), min(self.degrees_of_freedom, 1e12))])
        moves, freedom = self.influences
        return np.array([errors, satterthwaite(slopes @ moves, freedom)])

    def quantile(self, confidence: float) -> float:
        """How many standard errors wide each side of a typical interval is."""
        return float(special.stdtrit(min(self.degrees_of_freedom, 1e12), (1 + confidence) / 2))

    def interval(self, points: Floats, confidence: float) -> Prediction:
        own = self._own_interval(points, confidence)
        if self.discrepancy is None:
            return own
        return self.discrepancy.widen(own, self.std_error(points), points, confidence)

    def _own_interval(self, points: Floats, confidence: float) -> Prediction:
        estimate = self.mean(points)
        below, above = _margins(self.uncertainty(points), self.skewness, confidence)
        with np.errstate(invalid="ignore"):
            return Prediction(estimate, estimate - below, estimate + above)

    def draw(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        freedom = min(self.degrees_of_freedom, 1e6)
        normals = rng.normal(size=(self.root.shape[1], count))
        steps = self.root @ normals / np.sqrt(rng.chisquare(freedom, count) / freedom)
        return self.mean(points) + (self.jacobian(points) @ steps).T

    def draws_allow_for(self) -> str:
        return "simulation noise and numerical integration, and take the fitted form to be right"

    def parameters(self, confidence: float = 0.95) -> dict[str, Parameter]:
        return self._describe(self.names, np.eye(len(self.names)), confidence)

    def _describe(
        self, names: Sequence[str], slopes: Floats, confidence: float
    ) -> dict[str, Parameter]:
        estimates, uncertainty = slopes @ self.estimates, self._along(slopes)
        reach, _ = _margins(uncertainty, 0.0, confidence)
        rows = np.column_stack([estimates, uncertainty[0], estimates - reach, estimates + reach])
        return {name: Parameter(*row) for name, row in zip(names, rows.tolist(), strict=True)}

    def explain(self) -> Explanation:
        eased = (
            f" They were raised to the power {self.temper:g}, since in full they drew the fit away "
            "from the plain average of the runs."
        )
        doubt = [] if self.discrepancy is None else [_IN_DOUBT]
        return [DESCRIPTIONS[self.weighting] + eased * (self.temper < 1), *doubt, *self.notes]


def require_points(samples: Samples, count: int, name: str, variances: Variances | None) -> None:
    """Refuse samples too few to give `count` parameters and their uncertainty."""
    if not np.isfinite(samples.means).all():
        raise InputError(f"{samples.response} is not a finite number at every point. Mend those.")
    noise_known = variances is not None or bool((samples.variances[samples.counts > 1] > 0).any())
    if len(samples) < (needed := count if noise_known else count + 1):
        why = "" if noise_known else ", one of them to measure the noise,"
        raise InputError(
            f"Too few points for {name}: its {count} parameters need {needed} distinct points"
            f"{why} and there are {len(samples)}. Add points, or fit a form with fewer parameters."
        )


def _margins(uncertainty: Floats, skew: float, confidence: float) -> Floats:
    """A row of distances from the estimates to their lower limits, and one to their upper."""
    require_confidence(confidence)
    errors, freedom = uncertainty
    distinct, places = np.unique(freedom, return_inverse=True)
    return errors * reaches(distinct, skew, confidence)[:, places]

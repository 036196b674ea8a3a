"""Designs that take their points from another design, and choose the replications at each."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from workbench.data.display import Explanation, Table
from workbench.data.errors import InputError, require_confidence, unknown
from workbench.data.options import require_count, require_positive
from workbench.data.samples import Samples
from workbench.data.structural import with_defaults
from workbench.data.types import Floats, Ints
from workbench.designs.protocol import Design, Request
from workbench.output.intervals import Goal, guarded_interval
from workbench.output.replications import (
    one_at_a_time,
    replications_for,
    smallest_variance_of_mean,
    two_stage,
)
from workbench.output.squared_ranks import conover

PROCEDURES = ("two-stage", "one-at-a-time")
DEFAULT_CAP = 1_000


class _Replicating(Design):
    """Lets `design` finish, then adds replications, up to `cap` at a point."""

    design: Design
    cap: int

    @abstractmethod
    def _wanted(self, samples: Samples) -> Ints:
        """How many values each point should have before the next look."""

    @abstractmethod
    def _account(self, samples: Samples) -> Explanation:
        """What the added replications achieved."""

    def _check(self) -> None:
        require_count("cap", self.cap, 2)
        if not isinstance(self.design, Design):
            raise InputError(f"Give a design to take the points from, not {self.design!r}.")
        inner = with_defaults(Design, self.design)
        for name in ("open_ended", "metamodel", "observations", "scatters", "needs_corners"):
            vars(self)[name] = getattr(inner, name)

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        if (requests := self._ask_design(samples, budget)) or not len(samples):
            return requests
        short = -((samples.counts - self._wanted(samples)) // samples.batches)
        more = _within(np.clip(short, 0, self._room(samples)), budget)
        rows = np.argsort(-more, kind="stable")[: np.count_nonzero(more)]
        return [Request(tuple(samples.points[row].tolist()), int(more[row])) for row in rows]

    def _ask_design(self, samples: Samples, budget: int | None) -> list[Request]:
        """A design that would use up any budget is given half of it."""
        if budget is not None and self.open_ended:
            budget = (budget - samples.spent + 1) // 2
            if budget <= 0:
                return []
        return self.design.ask(samples, budget)

    def explain(self, samples: Samples) -> Explanation:
        inner = with_defaults(Design, self.design).explain(samples)
        return [*inner, *self._account(samples)] if len(samples) else inner

    def _room(self, samples: Samples) -> Ints:
        return np.maximum([self.cap - samples.attempts(point) for point in samples.points], 0)

    def _shortage(self, samples: Samples) -> str:
        """What kept points from their replications, or nothing if all have them."""
        short = self._wanted(samples) > samples.counts
        capped = short & (self._room(samples) == 0)
        causes = {
            f"the cap of {self.cap:,} replications was hit": capped.sum(),
            "the study stopped too soon": (short & ~capped).sum(),
        }
        where = f"of {len(samples)} points"
        return " and ".join(f"{cause} at {n} {where}" for cause, n in causes.items() if n)


@dataclass(frozen=True)
class Equalised(_Replicating):
    """Another design's points, replicated until every mean has the same variance.

    Parameters
    ----------
    design : Design
        The design that chooses the points. Its replications are the pilot.
    procedure : {"two-stage", "one-at-a-time"}, default "two-stage"
        The first works out the replications from the pilot's variances. The second goes on at each
        point until its own s²/r has fallen to the target.
    cap : int, default 1000
        The most replications at one point.
    target : float, optional
        The variance that each mean should have. By default, the smallest in the pilot.

    References
    ----------
    Santos and Santos (2008), Sequential experimental designs for nonlinear regression metamodels
    in simulation, Section 3.4.
    """

    design: Design
    procedure: str = "two-stage"
    cap: int = DEFAULT_CAP
    target: float | None = None

    def __post_init__(self) -> None:
        self._check()
        if self.procedure not in PROCEDURES:
            raise unknown("equalising procedure", self.procedure, PROCEDURES)
        if self.target is not None:
            require_positive("target", self.target)

    def _pilot_size(self, samples: Samples) -> int:
        """If the design does not say, the point that sets the target has only its pilot."""
        stated = with_defaults(Design, self.design).replications
        size = stated * samples.batches if isinstance(stated, int) else int(samples.counts.min())
        return max(size, 2)

    def _pilot(self, samples: Samples) -> tuple[Floats, Ints]:
        """The variances and counts of the pilot; of all there is, given only summaries."""
        if samples.values is None:
            return samples.variances, samples.counts
        groups = [group[: self._pilot_size(samples)] for group in samples.groups()]
        variances = [np.var(group - group[0], ddof=1) for group in groups]
        return np.array(variances), np.array([len(group) for group in groups])

    def _target(self, samples: Samples) -> float:
        return self.target or smallest_variance_of_mean(*self._pilot(samples))

    def _wanted(self, samples: Samples) -> Ints:
        wanted, known = np.maximum(samples.counts, 2), samples.counts >= 2
        piloted = samples if known.all() else samples.take(known)
        if len(piloted) and (target := self._target(piloted)):
            if self.procedure == "two-stage":
                wanted[known] = two_stage(*self._pilot(piloted), target)
            else:
                wanted[known] = one_at_a_time(piloted.variances, piloted.counts, target)
        return wanted

    def _account(self, samples: Samples) -> Explanation:
        piloted, shortage = samples.take(samples.counts >= 2), self._shortage(samples)
        if not len(piloted) or not (target := self._target(piloted)):
            return ["No point shows any variance, so there was nothing to equalise."]
        ratios = piloted.variances / piloted.counts
        account = (
            f"The {self.procedure} procedure aimed at a variance of {target:.3g} for every point's "
            f"mean. With {samples.counts.min():,} to {samples.counts.max():,} replications a "
            f"point, those variances run from {ratios.min():.3g} to {ratios.max():.3g}."
        )
        if shortage:
            account += (
                f" They are not equalised: {shortage}. The fit must fall back to weighted least "
                "squares, as it does unless weights are turned off."
            )
        return [account, *self._tests(piloted)]

    def _tests(self, samples: Samples) -> Explanation:
        if samples.values is None or len(samples) < 2:
            return []
        if samples.crn:
            return ["Conover's test does not apply: common random numbers tie the points together."]
        groups, size, rows = samples.groups(), self._pilot_size(samples), []
        for stage, parts in (("pilot", [g[:size] for g in groups]), ("all replications", groups)):
            test = conover(parts, of_means=True)
            verdict = "rejected" if test.p_value < 0.05 else "not rejected"
            rows.append((stage, test.statistic, test.degrees_of_freedom, test.p_value, verdict))
        return [
            Table(
                "Conover's squared-ranks test that the means have equal variances",
                ("data", "chi-square", "degrees of freedom", "p-value", "at 5%"),
                rows,
                "With many replications the test also rejects for small differences, and for "
                "distributions that differ only in shape.",
            )
        ]


@dataclass(frozen=True)
class ToPrecision(_Replicating):
    """Another design's points, replicated until every mean is known to a precision.

    Parameters
    ----------
    design : Design
        The design that chooses the points.
    precision : float, optional
        The half-width of each point's interval as a share of its mean: 0.05 is 5%.
    absolute_precision : float, optional
        The half-width in the response's units. Give at least one of the two precisions.
    cap : int, default 1000
        The most replications at one point.
    confidence : float, default 0.95
        The level of those intervals.
    """

    design: Design
    precision: float | None = None
    absolute_precision: float | None = None
    cap: int = DEFAULT_CAP
    confidence: float = 0.95

    def __post_init__(self) -> None:
        self._check()
        require_confidence(self.confidence)
        Goal(self.precision, self.absolute_precision)

    def _wanted(self, samples: Samples) -> Ints:
        if samples.values is None:
            raise InputError("A precision at each point needs a row a replication, not summaries.")
        goal = Goal(self.precision, self.absolute_precision)
        return np.array([replications_for(g, goal, self.confidence) for g in samples.groups()])

    def _account(self, samples: Samples) -> Explanation:
        goal = Goal(self.precision, self.absolute_precision)
        account = (
            f"Replications were added to bring each point's {100 * self.confidence:g}% interval "
            f"within {goal} of its mean: {samples.counts.min():,} to {samples.counts.max():,} "
            "a point."
        )
        if not (shortage := self._shortage(samples)):
            return [f"{account} Every point reached it."]
        account += f" The precision is not reached everywhere: {shortage}."
        intervals = [guarded_interval(g, self.confidence) for g in samples.groups() if len(g) > 1]
        if self.absolute_precision is None and any(i.low < 0 < i.high for i in intervals):
            account += " Some means cannot be told from zero: ask for an absolute precision."
        return [account]


def _within(wanted: Ints, budget: int | None) -> Ints:
    """`wanted`, cut in proportion where the budget does not cover it."""
    if budget is None or wanted.sum() <= budget:
        return wanted
    return np.diff(np.rint(np.cumsum(wanted) * (budget / wanted.sum())), prepend=0).astype(np.int64)

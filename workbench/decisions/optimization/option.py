"""A point that was considered, with its objective and the status of each constraint."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from workbench.data.display import Explanation, Table, format_inputs
from workbench.data.interval import Interval
from workbench.data.types import Floats, Value
from workbench.decisions.wording import cells
from workbench.metamodels.constraints.formulas import Constraint


@dataclass(frozen=True, repr=False)
class ConstraintStatus(Interval):
    """Whether one constraint holds at one point.

    Parameters
    ----------
    estimate, low, high : float
        The constrained quantity and its confidence limits. The quantity is the side that names
        responses, or the left side minus the right if both do.
    text : str
        The constraint as it was written.
    limit : float
        What the quantity is compared with at this point.
    status : {"met", "not met", "undecided"}
        Whether the whole interval satisfies the constraint, none of it does, or neither is shown.
    shortfall : float
        How far the estimate lies on the wrong side, as a share of the limit. It is negative on
        the right side.
    exact : bool
        Whether the constraint is on factors alone, and so needs no runs.
    """

    text: str
    limit: float
    status: str
    shortfall: float
    exact: bool

    def explain(self) -> Explanation:
        """The constraint, its interval and its status."""
        return [status_table("", [self])]


@dataclass(frozen=True, repr=False, kw_only=True)
class Option(Interval):
    """A point, the objective there, and the status of each constraint.

    Parameters
    ----------
    estimate, low, high : float
        The objective and its confidence limits.
    point : dict
        A value for each factor.
    constraints : tuple of ConstraintStatus
        In the order given.
    runs : int
        The runs at this point that the intervals rest on, or that the metamodels had there.
    source : {"fresh runs", "search runs", "metamodel"}
        Where the intervals come from.
    """

    point: dict[str, Value]
    constraints: tuple[ConstraintStatus, ...]
    runs: int
    source: str

    @property
    def feasible(self) -> bool:
        """Whether every constraint is met."""
        return all(one.status == "met" for one in self.constraints)

    @property
    def ruled_out(self) -> bool:
        """Whether some constraint is shown not to be met."""
        return any(one.status == "not met" for one in self.constraints)

    def summary(self) -> dict[str, Any]:
        """The point as plain data.

        Returns
        -------
        dict
            The point, the objective's interval and the constraints, as `--json` gives them.
        """
        constraints = [
            {"text": one.text, **one.limits(), "limit": one.limit, "status": one.status}
            for one in self.constraints
        ]
        about = {"constraints": constraints, "runs": self.runs, "source": self.source}
        return {"point": self.point, **self.limits(), **about}

    def explain(self) -> Explanation:
        """The point, the objective's interval and the constraints."""
        parts = [format_inputs(self.point), *super().explain()]
        return parts + [status_table("", self.constraints)] * bool(self.constraints)


@dataclass(frozen=True)
class Frontier:
    """What other limits on one constraint would cost or save, by the metamodels.

    Parameters
    ----------
    constraint : str
        The constraint as it was written.
    quantity : str
        A name for what it limits.
    steps : tuple of Option
        The best point for each of a series of limits, from the loosest to the tightest. Each has
        this one constraint, whose estimate is the tightest limit that the point would meet.
    """

    constraint: str
    quantity: str
    steps: tuple[Option, ...]


def status_at(constraint: Constraint, point: Floats, found: Interval | None) -> ConstraintStatus:
    """The verdict of the interval `found`; a constraint on factors alone needs none."""
    where, exact = point[None], found is None
    found = found or Interval.around(float(constraint.quantity.at(where)[0]), 0.0)
    ends = [bool(constraint.allows(where, end)[0]) for end in (found.low, found.high)]
    known = not np.isnan([found.low, found.high]).any()
    status = "met" if all(ends) else "undecided" if any(ends) or not known else "not met"
    limit = float(constraint.limit.at(where)[0])
    shortfall = constraint.sign * (found.estimate - limit) / (abs(limit) or 1.0)
    return ConstraintStatus(
        found.estimate, found.low, found.high, constraint.text, limit, status, shortfall, exact
    )


def unconfirmed(option: Option) -> Option:
    """The option with each `met` that rests on runs taken back to `undecided`."""
    statuses = (
        replace(one, status="undecided") if one.status == "met" and not one.exact else one
        for one in option.constraints
    )
    return replace(option, constraints=tuple(statuses))


def status_table(title: str, statuses: Any, note: str = "") -> Table:
    """A row for each constraint."""
    rows = [
        (one.text, *((one.estimate, "exact") if one.exact else cells(one)), one.status)
        for one in statuses
    ]
    return Table(title, ("constraint", "value", "interval", "status"), rows, note)

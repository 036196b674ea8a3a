"""What is to be optimised, under which constraints."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.data.errors import InputError, require_confidence
from workbench.data.factors import Space
from workbench.data.options import require_positive
from workbench.data.types import Inputs
from workbench.metamodels.constraints.formulas import (
    Constraint,
    Formula,
    read_constraints,
    read_objective,
)
from workbench.metamodels.constraints.region import Region


@dataclass(frozen=True)
class DecisionProblem:
    """An objective over a region. `targets` are the constraints that only runs can decide."""

    objective: Formula
    maximize: bool
    constraints: tuple[Constraint, ...]
    confidence: float = 0.95
    indifference: float | None = None

    @classmethod
    def of(
        cls,
        space: Space,
        objective: str,
        subject_to: str | Iterable[str] = (),
        *,
        maximize: bool = False,
        confidence: float = 0.95,
        indifference: float | None = None,
        constants: Inputs | None = None,
    ) -> DecisionProblem:
        """Read the formulas, and refuse a problem that no run could solve."""
        require_confidence(confidence)
        if indifference is not None:
            require_positive("indifference", indifference)
        problem = cls(
            read_objective(objective, space, constants),
            maximize,
            read_constraints(subject_to, space, constants),
            confidence,
            indifference,
        )
        problem.region.require_points()
        if problem.exact and not np.isfinite(problem.objective.at(problem.region.spread(64))).any():
            raise InputError(f"The objective {objective!r} has no finite value in the ranges.")
        return problem

    @property
    def space(self) -> Space:
        """The factors."""
        return self.objective.space

    @property
    def sign(self) -> int:
        """What the objective is multiplied by to give a loss, of which less is better."""
        return -1 if self.maximize else 1

    @property
    def exact(self) -> bool:
        """Whether the objective is known without simulating."""
        return not self.objective.responses

    @cached_property
    def targets(self) -> tuple[Constraint, ...]:
        """The constraints on responses."""
        return tuple(one for one in self.constraints if one.quantity.responses)

    @cached_property
    def region(self) -> Region:
        """The points that the other constraints allow."""
        return Region(self.space, tuple(c for c in self.constraints if not c.quantity.responses))

    @cached_property
    def responses(self) -> tuple[str, ...]:
        """Every response that a formula names."""
        formulas = [self.objective, *(one.quantity for one in self.targets)]
        return tuple(dict.fromkeys(name for formula in formulas for name in formula.responses))

"""The low-cost response surface design (Allen and Yu, 2000): start-up runs, then perhaps more."""

from dataclasses import dataclass

import numpy as np

from workbench.data.display import Explanation
from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.options import require_count
from workbench.data.samples import Samples, group_rows
from workbench.designs.protocol import Request, top_up
from workbench.metamodels.low_cost.plans import Placement, place
from workbench.metamodels.low_cost.rules import candidate_forms
from workbench.metamodels.low_cost.surface import LowCostSurface
from workbench.metamodels.regression.monomials import monomials, rank


@dataclass(frozen=True)
class LowCost:
    """About half the runs of a central composite design, for three, four or five factors.

    `goal` and `plan` are those of `LowCostSurface`. The paper's plan is the default where it
    prints one. Each run of the plan is made `replications` times.
    """

    goal: float | None = None
    plan: str | None = None
    replications: int = 1

    def __post_init__(self) -> None:
        require_count("replications", self.replications)
        LowCostSurface(self.goal)

    @property
    def metamodel(self) -> LowCostSurface:
        """The analysis that belongs with these runs."""
        return LowCostSurface(self.goal, self.plan)

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        """The start-up runs; then the follow-up runs, if the diagnostic calls for them."""
        placement = place(samples, self.plan)
        if requests := top_up(samples, placement.startup, self.replications):
            _require_estimable(samples.space, placement)
            needed = len(placement.startup) * self.replications
            if budget is not None and budget + samples.spent < needed:
                raise InputError(
                    f"The low-cost design starts with {needed} runs, and the budget is "
                    f"{budget + samples.spent}. Raise --budget."
                )
            return requests
        if placement.later.any() or self.metamodel.needs_follow_up(samples, placement):
            runs = np.vstack([placement.startup, placement.follow_up])
            return top_up(samples, runs, self.replications)
        return []

    def explain(self, samples: Samples) -> Explanation:
        """Which plan was used, and how much of it."""
        placement = place(samples, self.plan)
        plan, made = placement.plan, int(placement.later.sum())
        return [
            f"The low-cost plan has {len(plan.startup)} start-up runs and {len(plan.follow_up)} "
            f"follow-up runs, of which {made or 'none'} were made. Its source: {plan.source}."
        ]


def _require_estimable(space: Space, placement: Placement) -> None:
    """Refuse, before anything is run, a plan that cannot be analysed once it is rounded."""
    first = 2 * space.to_unit(group_rows(placement.startup)[0]) - 1
    every = np.vstack([first, 2 * space.to_unit(placement.follow_up) - 1])
    fits = [(first, form) for form in candidate_forms(len(space))]
    if all(
        rank(runs, f) == len(f) < len(runs)
        for runs, f in [*fits, (every, monomials(len(space), 2))]
    ):
        return
    whole = ", ".join(factor.name for factor in space if factor.integer)
    cause = f"with {whole} rounded to whole numbers" if whole else "of this plan"
    raise InputError(
        f"The runs {cause} cannot estimate the low-cost method's forms. "
        "Widen the ranges, choose another plan, or use the d-optimal design."
    )

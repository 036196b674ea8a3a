"""The low-cost response surface design (Allen and Yu, 2000): start-up runs, then perhaps more."""

from dataclasses import dataclass

import numpy as np

from workbench.data.display import Explanation
from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.options import require_count
from workbench.data.samples import Samples, group_rows
from workbench.designs.protocol import Design, Request, top_up
from workbench.metamodels.low_cost.plans import MatchedPlan, match_plan
from workbench.metamodels.low_cost.rules import candidate_forms
from workbench.metamodels.low_cost.surface import LowCostSurface
from workbench.metamodels.regression.monomials import monomials, rank


@dataclass(frozen=True)
class LowCost(Design):
    """A design with about half the runs of a central composite, for three to five factors.

    It makes the start-up runs, and then the follow-up runs only if the fitted second-order
    coefficients are large beside `goal`.

    Parameters
    ----------
    goal : float, optional
        The plus-or-minus error of prediction that you accept, in the response's units. By default,
        twice the standard deviation of a run.
    plan : str, optional
        "paper", "generated", or a file from `workbench generate`. By default the paper's plan,
        where it prints one.
    replications : int, default 1
        How often each run of the plan is made.

    References
    ----------
    Allen and Yu (2000), Low cost response surface methods for and from simulation optimization.
    """

    goal: float | None = None
    plan: str | None = None
    replications: int = 1
    needs_corners = True

    def __post_init__(self) -> None:
        require_count("replications", self.replications)
        LowCostSurface(self.goal)

    @property
    def metamodel(self) -> LowCostSurface:
        """The analysis that belongs with these runs."""
        return LowCostSurface(self.goal, self.plan)

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        matched = match_plan(samples, self.plan)
        if requests := top_up(samples, matched.startup, self.replications):
            _require_estimable(samples.space, matched)
            needed = len(matched.startup) * self.replications
            if budget is not None and budget + samples.spent < needed:
                raise InputError(
                    f"The low-cost design starts with {needed} runs, and the budget is "
                    f"{budget + samples.spent}. Raise --budget."
                )
            return requests
        if matched.later.any() or self.metamodel.needs_follow_up(samples, matched):
            runs = np.vstack([matched.startup, matched.follow_up])
            return top_up(samples, runs, self.replications)
        return []

    def explain(self, samples: Samples) -> Explanation:
        matched = match_plan(samples, self.plan)
        plan, made = matched.plan, int(matched.later.sum())
        return [
            f"The low-cost plan has {len(plan.startup)} start-up runs and {len(plan.follow_up)} "
            f"follow-up runs, of which {made or 'none'} were made. Its source: {plan.source}."
        ]


def _require_estimable(space: Space, matched: MatchedPlan) -> None:
    """Refuse, before anything is run, a plan that cannot be analysed once it is rounded."""
    first = 2 * space.to_unit(group_rows(matched.startup)[0]) - 1
    every = np.vstack([first, 2 * space.to_unit(matched.follow_up) - 1])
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

"""Rules that decide, after the start-up runs, whether the follow-up runs are needed.

A rule gives the probability of stopping for each simulated experiment. The spread of repeated
runs is independent of every fit, so it is integrated out here instead of being drawn.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from workbench.data.errors import InputError
from workbench.data.types import Floats
from workbench.metamodels.low_cost.rules import default_goal, diagnostic


@dataclass(frozen=True, eq=False)
class StartupFit:
    """One form, fitted to the start-up runs of every simulated experiment that selects it.

    `second_order` has a row a coefficient and a column an experiment; `lack_of_fit` holds sums
    of squares. The noise of a run has variance 1.
    """

    second_order: Floats
    lack_of_fit: Floats
    lack_of_fit_df: int
    pure_error_df: int

    def chance_of_spread_above(self, threshold: Floats) -> Floats:
        """The probability that the repeated runs' standard deviation exceeds `threshold`."""
        if not self.pure_error_df:
            raise InputError("This rule needs an estimate of the noise. Repeat a start-up run.")
        return special.chdtrc(self.pure_error_df, self.pure_error_df * threshold**2)


Rule: TypeAlias = Callable[[StartupFit], Floats]


def coefficient_rule(fit: StartupFit) -> Floats:
    """Stop if the diagnostic is within the default goal (Allen and Yu, 2000, Step 3)."""
    if len(fit.second_order) < 2:
        raise InputError("The diagnostic needs forms with two or more second-order terms.")
    size = diagnostic(np.square(fit.second_order).sum(axis=0), len(fit.second_order))
    return fit.chance_of_spread_above(size / default_goal(1.0, max(fit.pure_error_df, 1)))


def lack_of_fit_rule(alpha: float) -> Rule:
    """The rule that stops after the start-up runs unless an F test finds lack of fit.

    Parameters
    ----------
    alpha : float
        The significance level of the test, such as 0.25.

    Returns
    -------
    callable
        A `rule` for `Procedure`.
    """
    if not 0 < alpha < 1:
        raise InputError(f"alpha must lie between 0 and 1, such as 0.25, not {alpha}.")

    def rule(fit: StartupFit) -> Floats:
        if not fit.lack_of_fit_df:
            raise InputError("The F test needs more distinct start-up runs than terms. Add one.")
        critical = special.fdtri(fit.lack_of_fit_df, fit.pure_error_df, 1 - alpha)
        return fit.chance_of_spread_above(np.sqrt(fit.lack_of_fit / fit.lack_of_fit_df / critical))

    return rule

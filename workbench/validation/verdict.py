"""The outcome of validation, in numbers and in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from workbench.data.display import Explanation


@dataclass(frozen=True)
class Check:
    """One test of a fit. `passed` is None where it does not apply, and `finding` then says why."""

    name: str
    passed: bool | None
    finding: str
    statistic: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class Validation:
    """Whether to trust a fit. It is `valid` only if some test applied and none rejected it.

    `verdict` says so in a sentence or two, with what to do next. `statistics` holds `sse`, `mse`
    and, where they apply, `press`, `het` and the like.
    """

    valid: bool
    verdict: str
    checks: tuple[Check, ...] = ()
    statistics: Mapping[str, float] = field(default_factory=dict)
    details: Explanation = ()

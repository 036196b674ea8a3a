"""The settings of `compare` and `optimize`. Nothing heavy is imported, for the sake of `--help`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from workbench.api.settings.groups import NUMBER
from workbench.data.settings import setting

DECISION = "The decision"


@dataclass(frozen=True, eq=False, kw_only=True)
class ComparisonSettings:
    """What is compared, and to what end."""

    scenarios: Any = setting(
        None, (list, str, dict), '"NAME: K=V, K=V"', "A scenario; give the flag once for each.",
        "In Python and TOML: a list of such texts, a table of names to inputs, or the path of a "
        "table with a row a scenario.",
        flag="--scenario", panel=DECISION,
    )  # fmt: skip
    factors: Mapping[str, Any] | Sequence[str] | None = setting(
        None, dict, "K=A,B,C", "An input and its levels; all combinations are compared.",
        "Scenarios that are also given are crossed with them. For a table of runs, these are the "
        "columns that tell scenarios apart.",
        flag="--factor", panel=DECISION,
    )  # fmt: skip
    baseline: str | None = setting(
        None, str, "NAME", "The scenario that the others are set against; by default the first.",
        panel=DECISION,
    )  # fmt: skip
    best: str | None = setting(
        None, str, "min|max", "Select the scenario with the least or greatest first response.",
        "Scenarios are dropped as they are beaten, and the runs go to the contenders.",
        panel=DECISION,
    )  # fmt: skip
    indifference: float | None = setting(
        None, NUMBER, "D", "A difference in the first response too small to matter.", panel=DECISION
    )
    replications: int | None = setting(
        None, int, "N", "The runs of each scenario; with --best, the runs before any is dropped.",
        "By default the budget is shared out, or else each gets 30; with `best` it is 10.",
        panel=DECISION,
    )  # fmt: skip


@dataclass(frozen=True, eq=False, kw_only=True)
class OptimizationSettings:
    """What is to be optimised."""

    objective: str | None = setting(
        None, str, "FORMULA", "What to minimise: a formula over factors and responses.",
        "By default it is the first response.",
        panel=DECISION,
    )  # fmt: skip
    maximize: bool = setting(False, bool, None, "Seek the largest value.", panel=DECISION)
    subject_to: str | Sequence[str] = setting(
        None, (str, list), "CONSTRAINT", 'A constraint, such as "wait <= 5"; there may be several.',
        "One on factors alone, such as `s < S` or `a + b == 1`, holds wherever the model is run.",
        panel=DECISION,
    )  # fmt: skip
    indifference: float | None = setting(
        None, NUMBER, "D", "A gain in the objective too small to look for.",
        "By default it is nothing for a formula of whole factors, and otherwise 1% of the gap "
        "between a typical point and the best.",
        panel=DECISION,
    )  # fmt: skip
    bounds: Any = setting(
        None, (str, list), "[R=]LO:HI", "The values that a response can take, or none.",
        "By default they are inferred from the runs, or are those saved with a metamodel.",
        panel=DECISION,
    )  # fmt: skip

"""All that a finished study or fit knows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from workbench.data.display import Explanation
from workbench.data.request import Request
from workbench.data.samples import Samples
from workbench.execution.job import Failure
from workbench.metamodels.protocol import Fitted
from workbench.output.settings import RunPlan
from workbench.study.wiring import Wiring
from workbench.validation.verdict import Validation


@dataclass(frozen=True, eq=False)
class ValidatedFit:
    """One response: its samples, the metamodel fitted to them, and the verdict on it."""

    samples: Samples
    metamodel: Fitted
    validation: Validation


@dataclass(frozen=True, eq=False)
class Findings:
    """The validated fit of each response, and how the runs came about.

    source: the model's name, or the table's.
    settings: plain values, under the names of the study file, that repeat the work.
    rounds: what the design asked for, round by round; empty for a table.
    plans: the warm-up and run length at each point.
    design: the design's own account of what it did.
    cautions: what a reader must know before trusting the result.
    stopped_because: `budget`, `precision` or `design`; None for a table.
    reused: how many replications the store answered.
    wiring: the network at the most central design point, where the model is one.
    """

    source: str
    responses: Mapping[str, ValidatedFit]
    confidence: float = 0.95
    settings: Mapping[str, Any] = field(default_factory=dict)
    rounds: tuple[tuple[Request, ...], ...] = ()
    plans: Mapping[tuple[float, ...], RunPlan] = field(default_factory=dict)
    failures: tuple[Failure, ...] = ()
    design: Explanation = ()
    cautions: tuple[str, ...] = ()
    stopped_because: str | None = None
    reused: int = 0
    wiring: Wiring | None = None

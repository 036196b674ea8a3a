"""One response at one point: from a number of replications, or to a precision."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.data.display import Explanation, Table, explanation_html
from workbench.data.errors import (
    InputError,
    NoSteadyStateError,
    SimulationError,
    WorkbenchError,
    require_confidence,
)
from workbench.data.interval import Interval
from workbench.data.limits import MAX_REPLICATIONS, require_within
from workbench.data.options import require_count
from workbench.data.types import Floats
from workbench.execution.job import Failure, Order
from workbench.execution.runner import Runner
from workbench.execution.workers.backends import own_randomness, silence
from workbench.output.intervals import Goal, t_interval
from workbench.output.long_run import extend
from workbench.output.reader import Reader
from workbench.output.replications import all_alike, replicate_to_precision
from workbench.output.settings import RunPlan
from workbench.output.statistic import parse_statistic
from workbench.output.tape import Tape
from workbench.simulation.loading.files import at_home
from workbench.simulation.seeds import Seed, point_key

DEFAULT_REPLICATIONS = 10


@dataclass(frozen=True)
class Estimate:
    """A response's estimate with its confidence interval, and how it was come by.

    replications: those that gave a number; 1 for one long run.
    observations: kept in each replication; None where the model or a time sets the length.
    warmup: observations deleted from each.
    reached: false if a precision was asked for and is not met; `notes` then says why.
    """

    response: str
    estimate: float
    low: float
    high: float
    half_width: float
    confidence: float
    replications: int
    observations: int | None
    warmup: int
    failed: int = 0
    reached: bool = True
    notes: tuple[str, ...] = ()
    statistic: str = "mean"

    def explain(self) -> Explanation:
        """The estimate as a table, and then its notes."""
        columns = ("estimate", "low", "high", "replications", "observations", "warm-up")
        row = (
            self.estimate,
            self.low,
            self.high,
            self.replications,
            self.observations,
            self.warmup,
        )
        title = f"{self.response} ({self.statistic}), with a {100 * self.confidence:g}% interval"
        return [Table(title, columns, [row]), *self.notes]

    def _repr_html_(self) -> str:
        return explanation_html(self.explain())


def estimate(
    runner: Runner,
    *,
    replications: int | None = None,
    precision: float | None = None,
    absolute_precision: float | None = None,
    budget: int | None = None,
    confidence: float = 0.95,
) -> Estimate:
    """Estimate the first response of the runner's job, at its fixed inputs.

    A precision is pursued in one long run where the model can be continued and its run length is
    left open, and otherwise by replications. `budget` caps the replications, or the long run at
    the observations that so many replications would keep.
    """
    require_confidence(confidence)
    for name, count in (("replications", replications), ("budget", budget)):
        if count is not None:
            require_count(name, count)
            require_within("replications", count, MAX_REPLICATIONS, f"Lower --{name}.")
    point = _Point(runner, confidence)
    if precision is None and absolute_precision is None:
        if replications and budget and replications > budget:
            raise InputError(f"A budget of {budget} does not cover {replications} replications.")
        return point.from_replications(replications or budget)
    if replications is not None:
        raise InputError(
            "Give --replications or a precision, not both. To limit the work, use --budget."
        )
    return point.to_precision(Goal(precision, absolute_precision), budget)


class _Point:
    """The replications made so far at the job's one point."""

    def __init__(self, runner: Runner, confidence: float) -> None:
        self.runner, self.confidence = runner, confidence
        self.plan, self.started, self.values = RunPlan(), 0, np.empty(0)
        self.failures: list[Failure] = []
        self._drawn = 0

    def run(self, total: int) -> None:
        """Bring the replications started up to `total`."""
        if total > self.started:
            [delivery] = self.runner.run([Order({}, self.started, total - self.started)])
            self.started, self.plan = total, delivery.plan or self.plan
            self.failures += delivery.failures
            if len(delivery.values):
                self.values = np.append(self.values, delivery.values[:, 0])

    def pilot(self, budget: int | None) -> None:
        """Run one replication to learn the plan. If it fails, try more before giving up."""
        try:
            self.run(1)
        except NoSteadyStateError:
            raise
        except SimulationError:
            self.run(min(budget or DEFAULT_REPLICATIONS, DEFAULT_REPLICATIONS))

    def from_replications(self, count: int | None) -> Estimate:
        """Student's interval from `count` replications, or from their batch means."""
        if count is None and self.runner.job.settings.observations == "auto":
            self.pilot(None)
        self.run(count or (1 if self.plan.batches > 1 else DEFAULT_REPLICATIONS))
        if len(self.values) == 1:
            alone = Interval(float(self.values[0]), math.nan, math.nan)
            return self._report(alone, ["One replication gives no interval. Ask for two or more."])
        interval, notes = t_interval(self.values, self.confidence), []
        if self.plan.batches > 1:
            notes.append(
                "The quasi-independent procedure set the run length. The interval comes from "
                f"{len(self.values)} batch means."
            )
        if not interval.half_width:
            notes.append(all_alike(self.started - len(self.failures), "replications"))
        return self._report(interval, notes)

    def to_precision(self, goal: Goal, budget: int | None) -> Estimate:
        """Run the pilot, whose plan shows whether the model can make one long run, and go on."""
        self.pilot(budget)
        left_open = self.runner.job.settings.observations in (None, "auto")
        if left_open and self.plan.observations and not self.failures:
            return self._from_long_run(goal, budget and budget * self.plan.observations)
        found = replicate_to_precision(
            self._draw,
            goal.precision,
            goal.absolute_precision,
            confidence=self.confidence,
            cap=budget,
        )
        return self._report(found, list(found.notes), reached=found.reached)

    def _draw(self, count: int) -> Floats:
        """The values of the next `count` replications; the pilot is the first of them."""
        given = len(self.values) if self._drawn else 0
        self._drawn += count
        self.run(self._drawn)
        return self.values[given:].reshape(-1, self.plan.batches).mean(axis=1)

    def _from_long_run(self, goal: Goal, cap: int | None) -> Estimate:
        job, plan = self.runner.job, self.plan
        seed = Seed(job.seed, 0 if job.crn else point_key(job.fixed))
        tape = Tape(parse_statistic(plan.statistic))
        try:
            with silence(), own_randomness(), at_home(job.model):
                reader = Reader.of(job.simulator, job.fixed, seed, self.runner.responses[:1])
                reader.skip(plan.warmup, plan.warmup_time)
                if plan.batches > 1:
                    tape.record(reader.take(plan.observations or 0))
                run = extend(reader, tape, goal, self.confidence, cap)
        except WorkbenchError:
            raise
        except Exception as error:
            raise SimulationError(
                f"{job.simulator.name} raised {type(error).__name__} in its long run, after "
                f"{tape.observations:,} observations: {error}. Mend the model, or give "
                "--observations to make short replications, which may fail one by one."
            ) from error
        notes = ["The interval comes from the batch means of one long run.", *run.notes]
        return self._report(
            run, notes, observations=run.observations, warmup=run.warmup, reached=run.reached
        )

    def _report(self, interval: Interval, notes: list[str], **found: Any) -> Estimate:
        plan, failed = self.plan, len(self.failures)
        if plan.warmup_time is not None:
            notes.append(f"All before the time {plan.warmup_time:g} is deleted.")
        if failed:
            notes.append(
                f"{failed:,} of {self.started:,} replications failed and are left out, which may "
                f"bias the estimate. The first: {self.failures[0].message}"
            )
        return Estimate(
            self.runner.responses[0],
            interval.estimate,
            interval.low,
            interval.high,
            interval.half_width,
            self.confidence,
            self.started - failed,
            **{"observations": plan.observations, "warmup": plan.warmup, **found},
            failed=failed,
            notes=tuple(filter(None, [*notes, plan.note])),
            statistic=plan.statistic,
        )

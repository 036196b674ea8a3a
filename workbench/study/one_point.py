"""The responses at one point: from a number of replications, or to a precision."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from workbench.data.errors import InputError, NoSteadyStateError, SimulationError, WorkbenchError
from workbench.data.factors import Space
from workbench.data.interval import Interval
from workbench.data.limits import MAX_REPLICATIONS, require_within
from workbench.data.options import require_count
from workbench.data.request import Request
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.designs.question import Question
from workbench.execution.workers.backends import own_randomness
from workbench.metamodels.bounds import infer_bounds
from workbench.output.controls.gain import gain_note, variance_ratio
from workbench.output.intervals import Goal, mean_interval, skew_caution
from workbench.output.long_run import extend
from workbench.output.over_time import over_time, spread
from workbench.output.replications import Replicated, all_alike, judge, still_needed
from workbench.output.series.growth import growth_caution
from workbench.output.series.opening import warmup_curve
from workbench.output.series.reader import Reader
from workbench.output.series.tape import Tape
from workbench.output.settings import RunPlan
from workbench.output.statistic import parse_response, parse_statistic
from workbench.simulation.loading.files import at_home
from workbench.simulation.loading.quiet import silence
from workbench.simulation.seeds import Seed, point_key
from workbench.study.cautions import known_cautions
from workbench.study.checking import identifier_caution, seed_caution
from workbench.study.estimate import Estimate
from workbench.study.loop import Loop

DEFAULT_REPLICATIONS = 10


class _NoFactors(Space):
    def __post_init__(self) -> None:
        """Every input is fixed, so the one point has no coordinates."""

    def to_unit(self, points: Floats) -> Floats:
        return points


ONE_POINT: Space = _NoFactors(())


@dataclass(eq=False)
class Replicate(Question[dict[str, Replicated]]):
    """Asks for `count` replications, and gives each response's interval from them."""

    count: int
    confidence: float
    space = ONE_POINT

    def ask(self, samples: Mapping[str, Samples], budget: int | None) -> list[Request]:
        """Those that are not yet run."""
        more = self.count - next(iter(samples.values())).spent
        return [Request((), more)] if more > 0 else []

    def conclude(self, samples: Mapping[str, Samples]) -> dict[str, Replicated]:
        """An interval that allows for skew, from the replications or from their batch means."""
        return {name: self._interval(one) for name, one in samples.items()}

    def _interval(self, samples: Samples) -> Replicated:
        values = samples.values
        assert values is not None
        count = len(values) // samples.batches
        if len(values) < 2:
            alone = float(values[0]) if count else math.nan
            note = "One replication gives no interval. Ask for two or more."
            return Replicated(alone, math.nan, math.nan, count, True, (note,) if count else ())
        interval = mean_interval(values, self.confidence)
        notes = [skew_caution(values) if interval.half_width else all_alike(count, "replications")]
        if samples.batches > 1:
            notes.append(f"The interval comes from {len(values)} batch means of a long run.")
        return Replicated(
            interval.estimate, interval.low, interval.high, count, True, tuple(filter(None, notes))
        )


@dataclass(eq=False)
class ReachPrecision(Question[dict[str, Replicated]]):
    """Asks for replications until every response meets `goal`, up to `cap` of them."""

    goal: Goal
    confidence: float
    cap: int | None
    space = ONE_POINT

    def ask(self, samples: Mapping[str, Samples], budget: int | None) -> list[Request]:
        """As many as the least precise response needs before the next look."""
        more = max(still_needed(*self._evidence(one)) for one in samples.values())
        return [Request((), more)] if more else []

    def conclude(self, samples: Mapping[str, Samples]) -> dict[str, Replicated]:
        """Each response's interval, and whether it meets the goal."""
        return {name: judge(*self._evidence(one)) for name, one in samples.items()}

    def _evidence(self, samples: Samples) -> tuple[Floats, int, Goal, float, int | None]:
        assert samples.values is not None
        means = samples.values.reshape(-1, samples.batches).mean(axis=1)
        return means, samples.spent, self.goal, self.confidence, self.cap


def estimate(
    loop: Loop,
    replications: int | None,
    goal: Goal | None,
    budget: int | None,
    confidence: float,
    period: float | None = None,
) -> Estimate:
    """Estimate the responses of the loop's job, at its fixed inputs.

    A goal is pursued in one long run where the model can be continued and its run length is left
    open, and otherwise by replications. `budget` caps the replications, or the long run at the
    observations that so many replications would keep.
    """
    _check(replications, goal, budget)
    job, history = loop.runner.job, loop.history
    count = replications or budget
    if goal is not None or (count is None and job.settings.observations == "auto"):
        _pilot(loop, budget, confidence)
    plan = history.plans.get((), RunPlan())
    # A function may return a summary among its responses, and one run gives that no interval.
    all_series = len(history.responses) == 1 or job.simulator.engine is not None
    left_open = job.settings.observations in (None, "auto") and job.settings.until is None
    if (
        goal is not None
        and left_open
        and all_series
        and not job.known
        and plan.observations
        and not history.failures
    ):
        return _from_long_run(loop, goal, confidence, budget and budget * plan.observations)
    question: Replicate | ReachPrecision
    if goal is None:
        question = Replicate(count or (1 if plan.batches > 1 else DEFAULT_REPLICATIONS), confidence)
    else:
        question = ReachPrecision(goal, confidence, budget)
    loop.serve(question)
    raw = history.raw_samples()
    ignored = seed_caution(job, raw, may_run=loop.may_repeat)
    estimates = []
    for name, found in question.conclude(history.samples()).items():
        notes = [ignored] if ignored and not found.half_width else [*found.notes, ignored]
        notes += [growth_caution(raw[name]), _failure_note(loop, found.replications)]
        notes += [*known_cautions(loop), identifier_caution(job, {name: raw[name]})]
        counts = {"replications": found.replications, "failed": history.spent - found.replications}
        one = _estimate(loop, name, found, confidence, notes, reached=found.reached, **counts)
        corrected = history.samples()[name]
        one = replace(one, variance_ratio=variance_ratio(corrected), gain=gain_note(corrected))
        estimates.append(_with_detail(one, raw[name], history.plans[()], period))
    return replace(estimates[0], others=tuple(estimates[1:]))


def _with_detail(one: Estimate, raw: Samples, plan: RunPlan, period: float | None) -> Estimate:
    """The estimate within its bounds, with the spread between runs and its periods."""
    assert raw.values is not None
    if not len(raw):
        return one
    bounds = infer_bounds(raw)
    p10, p90 = spread(raw.values) if raw.batches == 1 else (math.nan, math.nan)
    periods = over_time(raw, 0, plan, one.confidence, period)
    periods = tuple(part.within(bounds.low, bounds.high) for part in periods)
    return replace(one.within(bounds.low, bounds.high), p10=p10, p90=p90, over_time=periods)


def _check(replications: int | None, goal: Goal | None, budget: int | None) -> None:
    if replications is None:
        return
    require_count("replications", replications)
    require_within("replications", replications, MAX_REPLICATIONS, "Lower --replications.")
    if goal is not None:
        raise InputError(
            "Give --replications or a precision, not both. To limit the work, use --budget."
        )
    if budget and replications > budget:
        raise InputError(f"A budget of {budget} does not cover {replications} replications.")


def _pilot(loop: Loop, budget: int | None, confidence: float) -> None:
    """Run one replication to learn the plan. If it fails, try more before giving up."""
    try:
        loop.serve(Replicate(1, confidence))
    except NoSteadyStateError:
        raise
    except SimulationError:
        loop.serve(Replicate(min(budget or DEFAULT_REPLICATIONS, DEFAULT_REPLICATIONS), confidence))


def _from_long_run(loop: Loop, goal: Goal, confidence: float, cap: int | None) -> Estimate:
    job, plan = loop.runner.job, loop.history.plans[()]
    seed = Seed(job.seed, 0 if job.crn else point_key(job.fixed))
    tape = Tape(parse_statistic(plan.statistic))
    try:
        with silence(), own_randomness(), at_home(job.model):
            reader = Reader.of(job.simulator, job.fixed, seed, loop.history.responses)
            reader.skip(plan.warmup, plan.warmup_time)
            pilot = plan.observations if plan.batches > 1 and plan.observations else 0
            for piece in reader.take(pilot):
                loop.observe(tape.record([piece]).observations, pilot)
            runs = extend(reader, tape, goal, confidence, cap, loop.observe)
    except WorkbenchError:
        raise
    except Exception as error:
        raise SimulationError(
            f"{job.simulator.name} raised {type(error).__name__} in its long run, after "
            f"{tape.observations:,} observations: {error}. Mend the model, or give "
            "--observations to make short replications, which may fail one by one."
        ) from error
    source = "The interval comes from the batch means of one long run."
    first, *others = (
        _estimate(
            loop, name, run, confidence, [source, *run.notes],
            replications=1, observations=run.observations, warmup=run.warmup, reached=run.reached,
        )
        for name, run in runs.items()
    )  # fmt: skip
    return replace(first, others=tuple(others))


def _failure_note(loop: Loop, usable: int) -> str | None:
    failures, started = loop.history.failures, loop.history.spent
    if usable == started:
        return None
    how = "failed" if len(failures) == started - usable else "failed or lack this response,"
    first = f" The first: {failures[0].message}" if failures else ""
    return (
        f"{started - usable:,} of {started:,} replications {how} and are left out, which may "
        f"bias the estimate.{first}"
    )


def _estimate(
    loop: Loop,
    response: str,
    interval: Interval,
    confidence: float,
    notes: list[Any],
    **found: Any,
) -> Estimate:
    plan = loop.history.plans.get((), RunPlan())
    return Estimate(
        interval.estimate,
        interval.low,
        interval.high,
        response=response,
        warmup_time=plan.warmup_time,
        confidence=confidence,
        warmup_curve=warmup_curve(next(iter(loop.history.samples().values())), loop.history.plans),
        notes=tuple(filter(None, [*notes, plan.note])),
        statistic=str(parse_response(response)[1] or plan.statistic),
        **{"observations": plan.observations, "warmup": plan.warmup, **found},
    )

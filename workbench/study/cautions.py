"""What a reader must know about finished runs before trusting an answer from them."""

from collections.abc import Collection, Iterable

from workbench.data.display import format_inputs
from workbench.data.samples import Samples
from workbench.output.controls.known import known_caution
from workbench.output.series.growth import growth_caution
from workbench.study.checking import identifier_caution, idle_factor_cautions, seed_caution
from workbench.study.findings import ValidatedFit
from workbench.study.loop import Loop
from workbench.validation.precision import relative_error, why_unknown


def run_cautions(loop: Loop) -> list[str]:
    """Failed replications, missing values, an ignored seed, and responses that never settle."""
    job, history, samples = loop.runner.job, loop.history, loop.history.raw_samples()
    found = [
        _failures(loop, samples.values()),
        *(_missing(one, len(history.failures)) for one in samples.values()),
        seed_caution(job, samples, may_run=loop.may_repeat),
        *map(growth_caution, samples.values()),
        *known_cautions(loop),
        identifier_caution(job, samples),
        *idle_factor_cautions(job, samples, loop.inputs, loop.runner.timeout),
    ]
    return list(filter(None, found))


def known_cautions(loop: Loop) -> list[str | None]:
    """For each response whose mean was stated, a caution if the runs contradict it."""
    known = loop.runner.job.known
    recorded = loop.history.recorded() if known else {}
    return [known_caution(recorded[name], mean) for name, mean in known.items()]


def _failures(loop: Loop, samples: Iterable[Samples]) -> str | None:
    history = loop.history
    if not history.failures:
        return None
    lost = set(history.next).difference(*(map(tuple, one.points.tolist()) for one in samples))
    text = (
        f"{len(history.failures):,} of {history.spent:,} replications failed and are left out. "
        "That may bias the result, since runs seldom fail at random."
    )
    if lost:
        example = format_inputs(loop.inputs(min(lost)))
        text += (
            f" Every replication failed at {len(lost):,} of the points, such as {example}; "
            "nothing is known there."
        )
    first = history.failures[0]
    return f"{text} The first failure: {first.message.splitlines()[0]} Repeat it: {first.command}"


def _missing(samples: Samples, failed: int) -> str | None:
    missing = sum(samples.failures.values()) - failed
    if not missing:
        return None
    return (
        f"{samples.response} is missing (NaN, infinite or never observed) in {missing:,} of "
        f"{samples.spent:,} replications. Its result describes only the runs that have it. The "
        "other responses still use every run."
    )


def shortfall_caution(
    fits: Collection[ValidatedFit], precision: float, confidence: float, stopped_because: str
) -> str:
    """Why a study ended short of its precision, and how to go on."""
    reached = max(relative_error(fit.metamodel, confidence, fit.samples) for fit in fits)
    state = f"the intervals allow {reached:.1%}" if reached > precision else "the fit is not valid"
    state = next(filter(None, (why_unknown(fit.metamodel, fit.samples) for fit in fits)), state)
    mend = "Raise --budget" if stopped_because == "budget" else "Enlarge the design"
    return f"The precision of {precision:.1%} was not reached: {state}. {mend} to go on."

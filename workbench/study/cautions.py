"""What a reader must know about a finished study before trusting it."""

from workbench.data.display import format_inputs
from workbench.execution.job import Job
from workbench.study.checking import seed_caution
from workbench.study.findings import Findings
from workbench.validation.precision import relative_error


def study_cautions(findings: Findings, job: Job) -> tuple[str, ...]:
    """Failed replications, an ignored seed, and a precision that was not reached."""
    samples = {name: finding.samples for name, finding in findings.responses.items()}
    may_run = not findings.reused and "timeout" not in findings.settings
    found = (_failures(findings), seed_caution(job, samples, may_run=may_run), _shortfall(findings))
    return tuple(filter(None, found))


def _failures(findings: Findings) -> str | None:
    if not findings.failures:
        return None
    samples = next(iter(findings.responses.values())).samples
    lost = set(samples.failures) - set(map(tuple, samples.points.tolist()))
    text = (
        f"{len(findings.failures):,} of {samples.spent:,} replications failed and are missing from "
        "the fit. That may bias the result, since runs seldom fail at random."
    )
    if lost:
        example = format_inputs(samples.space.decode(min(lost)))
        text += (
            f" Every replication failed at {len(lost):,} of the points, such as {example}; "
            "predictions there rest on no data."
        )
    first = findings.failures[0]
    return f"{text} The first failure: {first.message.splitlines()[0]} Repeat it: {first.command}"


def _shortfall(findings: Findings) -> str | None:
    precision = findings.settings.get("precision")
    if precision is None or findings.stopped_because == "precision":
        return None
    metamodels = [finding.metamodel for finding in findings.responses.values()]
    reached = max(relative_error(one, findings.confidence) for one in metamodels)
    state = f"the intervals allow {reached:.1%}" if reached > precision else "the fit is not valid"
    mend = "Raise --budget" if findings.stopped_because == "budget" else "Enlarge the design"
    return f"The precision of {precision:.1%} was not reached: {state}. {mend} to go on."

"""The words and tables of a result, shared by the page, the terminal and notebooks."""

import platform
import re
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from workbench.analysis.second_order import explain_surface
from workbench.data.display import Explanation, Table, format_cell, format_inputs, percent
from workbench.data.samples import Samples, group_rows
from workbench.data.types import Floats
from workbench.study.findings import Findings, ValidatedFit

FAILURES_SHOWN = 20
ROWS_SHOWN = 500
_NOTES_SHOWN = 3
_MEASURES = {
    "sse": "sum of squared errors, weighted if the fit is a weighted regression",
    "mse": "that sum for each degree of freedom",
    "press": "that sum for runs left out of the fit",
    "het": "largest standard deviation at a point over the smallest",
}
_STOPS = {
    "budget": "the budget was spent",
    "precision": "the precision was reached",
    "design": "the design was complete",
}


def overview(findings: Findings) -> Explanation:
    """The verdict on each response with its coefficients, and what the work took."""
    parts: list[str | Table] = []
    for finding in findings.responses.values():
        verdict = f"{finding.validation.verdict} {accuracy(finding, findings.confidence)}"
        parts += filter(None, [headline(finding), verdict.strip(), equation(finding)])
        parts += finding.metamodel.restrictions()
        parts += parameter_table(finding, findings.confidence)
        parts += explain_surface(finding.metamodel, finding.samples, paths=False)
    return [*parts, effort(findings)]


def headline(finding: ValidatedFit) -> str:
    """What was fitted to what, and whether it may be used."""
    fitted, validation = finding.metamodel, finding.validation
    rejected = any(check.passed is False for check in validation.checks)
    state = "Valid" if validation.valid else "REJECTED" if rejected else "UNTESTED"
    return f"{state} metamodel of {fitted.response} over {', '.join(fitted.space.names)}"


def equation(finding: ValidatedFit) -> str:
    """The formula for reading, with six digits to a number; empty where there is none."""
    formula = finding.metamodel.formula()
    if formula is None:
        return ""
    rounded = re.sub(r"(?<![\w`])\d+\.\d{7,}(e[+-]?\d+)?", lambda m: f"{float(m[0]):.6g}", formula)
    return f"{finding.metamodel.response} = {rounded}"


def accuracy(finding: ValidatedFit, confidence: float) -> str:
    """How wide a valid metamodel's intervals are over the region."""
    if not finding.validation.valid:
        return ""
    band = finding.metamodel.interval(finding.metamodel.space.spread(256), confidence)
    half_widths = np.nan_to_num((band.high - band.low) / 2, nan=np.inf, posinf=np.inf)
    return (
        f"Its {percent(confidence)} intervals are typically ±{np.median(half_widths):.2g} and at "
        f"their widest ±{half_widths.max():.2g}, on estimates of about "
        f"{band.estimate.min():.3g} to {band.estimate.max():.3g}."
    )


def effort(findings: Findings) -> str:
    """How much was simulated, and why no more."""
    samples = next(iter(findings.responses.values())).samples
    text = f"{samples.spent:,} replications at {len(samples):,} points"
    if findings.stopped_because is None:
        return f"{text}, read from {findings.source}."
    reused = f" ({findings.reused:,} reused from the store)" if findings.reused else ""
    return f"{text}{reused}. The study stopped because {_STOPS[findings.stopped_because]}."


def parameter_table(finding: ValidatedFit, confidence: float) -> list[Table]:
    """The coefficients, where there are any."""
    parameters = finding.metamodel.parameters(confidence)
    rows = [(name, p.estimate, p.std_error, p.low, p.high) for name, p in parameters.items()]
    note = f"Each interval is at {percent(confidence)} on its own."
    if not finding.validation.valid:
        note = "The metamodel did not pass validation, so these intervals cannot be relied on."
    columns = ("parameter", "estimate", "std error", "low", "high")
    return [Table("Parameters", columns, rows, note)] if rows else []


def check_table(finding: ValidatedFit) -> Table:
    """Each test and its outcome."""
    outcomes = {True: "passed", False: "failed", None: "not judged"}
    rows = [
        (check.name, outcomes[check.passed], check.statistic, check.p_value, check.finding)
        for check in finding.validation.checks
    ]
    return Table("Tests", ("test", "outcome", "statistic", "p-value", "finding"), rows)


def measure_table(finding: ValidatedFit) -> Table:
    """The measures of fit, each with its meaning."""
    rows = [
        (name, value, _MEASURES.get(name, ""))
        for name, value in finding.validation.statistics.items()
    ]
    return Table("Measures of fit", ("measure", "value", "meaning"), rows)


def failure_parts(findings: Findings) -> Explanation:
    """The first failed replications, each with the command that repeats it."""
    shown = findings.failures[:FAILURES_SHOWN]
    rows = [(format_inputs(f.point), f.replication, f.message, f.command) for f in shown]
    rest = len(findings.failures) - len(shown)
    note = f"{rest:,} more are in the run store." if rest else ""
    columns = ("point", "replication", "what went wrong", "to repeat it")
    return [Table("Failed replications", columns, rows, note)] if rows else []


def replication_parts(findings: Findings) -> Explanation:
    """How the replications were run and summarised."""
    plans = list(findings.plans.values())
    if not any(plan.observations or plan.until or plan.warmup or plan.note for plan in plans):
        return []

    def span(name: str) -> str:
        low, high = (pick(getattr(plan, name) or 0 for plan in plans) for pick in (min, max))
        return format_cell(low) if low == high else f"{format_cell(low)} to {format_cell(high)}"

    first, how = plans[0], findings.settings.get("warmup")
    found = f', found at each point by the rule "{how}"' if isinstance(how, str) else ""
    warmup = f"{span('warmup')} observations{found}" if any(p.warmup for p in plans) else "none"
    if first.warmup_time is not None:
        warmup = f"{span('warmup_time')} units of time"
    length = (
        f"{span('observations')} observations kept" if first.observations else "the model's own"
    )
    if first.until is not None:
        length = "to the last event" if first.until == "end" else f"until time {first.until:g}"
    if first.batches > 1:
        length += f", in one run cut into {first.batches} batches"
    rows = [("Warm-up", warmup), ("Run length", length), ("Statistic", first.statistic)]
    notes = list(dict.fromkeys(plan.note for plan in plans if plan.note))
    return [Table("Each replication", ("setting", "value"), rows), *notes[:_NOTES_SHOWN]]


def point_columns(
    finding: ValidatedFit, findings: Findings, rows: int | None = None
) -> dict[str, Any]:
    """Each point's runs beside the metamodel's prediction; the first `rows` of them, if given."""
    samples, first = finding.samples, slice(rows)
    points = samples.points[first]
    predicted = finding.metamodel.interval(points, findings.confidence)
    columns = {
        "batches" if samples.batches > 1 else "replications": samples.counts[first],
        "mean": samples.means[first],
        "std_error": np.sqrt(samples.variances / samples.counts)[first],
        **vars(predicted),
    }
    plans = (
        [findings.plans.get(tuple(point)) for point in points.tolist()] if findings.plans else []
    )
    for name in ("warmup", "warmup_time", "observations"):
        if any(getattr(plan, name, None) for plan in plans):
            columns[name] = [getattr(plan, name, None) for plan in plans]
    return beside(samples.space.columns(points), columns)


def point_table(finding: ValidatedFit, findings: Findings) -> Table:
    """`point_columns` as a table of readable length."""
    columns = point_columns(finding, findings, ROWS_SHOWN)
    rows = list(zip(*(np.asarray(c, dtype=object).tolist() for c in columns.values()), strict=True))
    if len(finding.samples.space) == 1:
        rows.sort(key=lambda row: (isinstance(row[0], str), row[0]))
    note = f"estimate, low and high are the metamodel's, at {percent(findings.confidence)}."
    if len(finding.samples) > ROWS_SHOWN:
        note += f" These are the first {ROWS_SHOWN} of {len(finding.samples):,} points."
    return Table("Design points", list(columns), rows, note)


def sample_columns(findings: Findings) -> dict[str, Any]:
    """A row a replication; or a row a point, where only summaries are known."""
    each = {name: finding.samples for name, finding in findings.responses.items()}
    first = next(iter(each.values()))
    if first.values is None:
        spread = {"sd": np.sqrt(first.variances), "count": first.counts}
        return beside(first.space.columns(first.points) | {first.response: first.means}, spread)
    runs, values = _side_by_side(each)
    factors = first.space.columns(runs[:, :-1])
    counter = beside(factors | values, {"replication": runs[:, -1].astype(np.int64)})
    return factors | {name: counter[name] for name in list(counter)[-1:]} | values


def _side_by_side(each: Mapping[str, Samples]) -> tuple[Floats, dict[str, Any]]:
    """Each run's point and number, and each response's raw values: NaN in a run that lacks one."""
    runs = [np.c_[one.points[one.index], one.replications] for one in each.values()]
    values = {name: one.raw_values for name, one in each.items()}
    if all(np.array_equal(runs[0], others) for others in runs[1:]):
        return runs[0], values
    distinct, rows = group_rows(np.concatenate(runs))
    order = np.lexsort([distinct[:, -1], group_rows(distinct[:, :-1])[1]])
    ends = np.cumsum([len(part) for part in runs])
    for name, own in zip(each, np.split(rows, ends[:-1]), strict=True):
        column = np.full(len(distinct), np.nan)
        column[own] = values[name]
        values[name] = column[order]
    return distinct[order], values


def versions() -> dict[str, str]:
    """The versions that a repeat needs to give the same digits."""
    packages = ("metamodel-workbench", "numpy", "scipy", "simpy", "numba", "statsmodels")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}


def beside(users: dict[str, Any], ours: dict[str, Any]) -> dict[str, Any]:
    """Our columns after the user's, giving way where a name is taken."""
    return users | {f"{name}_" if name in users else name: column for name, column in ours.items()}

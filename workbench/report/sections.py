"""The words and tables of a result, shared by the page, the terminal and notebooks."""

import math
import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from workbench.analysis.second_order import explain_surface
from workbench.data.display import (
    Explanation,
    Rounded,
    Table,
    beside,
    format_cell,
    format_inputs,
    percent,
    rounded,
)
from workbench.data.samples import Samples, group_rows
from workbench.data.tables.writing import plain_data
from workbench.data.types import Floats
from workbench.metamodels.estimates import Parameter
from workbench.output.controls.gain import gain_note
from workbench.report.answers import accuracy, answer, equation
from workbench.study.findings import Findings, ValidatedFit

FAILURES_SHOWN = 20
ROWS_SHOWN = 500
_NOTES_SHOWN = 3
_version = cache(version)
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
    """The answer and verdict on each response, its coefficients, and what the work took."""
    parts: list[str | Table] = []
    for fit in findings.responses.values():
        verdict = f"{fit.validation.verdict} {accuracy(fit, findings.confidence)}"
        said = [answer(fit, findings.confidence), headline(fit), verdict.strip()]
        parts += filter(None, [*said, equation(fit, findings.confidence)])
        parts += fit.metamodel.restrictions()
        parts += parameter_table(fit, findings.confidence)
        parts += explain_surface(fit.metamodel, fit.samples, paths=False)
    return [*parts, effort(findings)]


def headline(fit: ValidatedFit) -> str:
    """A warning to put before the verdict, if the metamodel may not be used."""
    fitted, validation = fit.metamodel, fit.validation
    if validation.valid:
        return ""
    state = "REJECTED" if any(check.passed is False for check in validation.checks) else "UNTESTED"
    return f"{state} metamodel of {fitted.response} over {', '.join(fitted.space.names)}"


def effort(findings: Findings) -> str:
    """How much was simulated, and why no more."""
    samples = next(iter(findings.responses.values())).samples
    text = f"{samples.spent:,} replications at {len(samples):,} points"
    if findings.stopped_because is None:
        return f"{text}, read from {findings.source}."
    reused = f" ({findings.reused:,} reused from the store)" if findings.reused else ""
    gains = filter(None, (gain_note(fit.samples) for fit in findings.responses.values()))
    stop = f"The study stopped because {_STOPS[findings.stopped_because]}."
    return " ".join([f"{text}{reused}.", stop, *gains])


def parameter_table(fit: ValidatedFit, confidence: float) -> list[Table]:
    """The coefficients, where there are any."""
    parameters = fit.metamodel.parameters(confidence)
    rows = [(name, *_with_error(p)) for name, p in parameters.items()]
    note = f"Each interval is at {percent(confidence)} on its own."
    if not fit.validation.valid:
        note = "The metamodel did not pass validation, so these intervals cannot be relied on."
    columns = ("parameter", "estimate", "std error", "low", "high")
    return [Table("Parameters", columns, rows, note)] if rows else []


def _with_error(parameter: Parameter) -> tuple[Rounded, ...]:
    estimate, low, high = parameter.rounded()
    return estimate, Rounded(parameter.std_error, estimate.decimals), low, high


def check_table(fit: ValidatedFit) -> Table:
    """Each test and its outcome."""
    outcomes = {True: "passed", False: "failed", None: "not judged"}
    rows = [
        (
            check.name,
            outcomes[check.passed],
            _significant(check.statistic, 3),
            _significant(check.p_value, 2),
            check.finding,
        )
        for check in fit.validation.checks
    ]
    return Table("Tests", ("test", "outcome", "statistic", "p-value", "finding"), rows)


def measure_table(fit: ValidatedFit) -> Table:
    """The measures of fit, each with its meaning."""
    rows = [
        (name, _significant(value, 3), _MEASURES.get(name, ""))
        for name, value in fit.validation.statistics.items()
    ]
    return Table("Measures of fit", ("measure", "value", "meaning"), rows)


def _significant(value: float | None, digits: int) -> float | None:
    """`value`, to be shown with so many significant digits."""
    if not isinstance(value, float) or not value or not math.isfinite(value):
        return value
    return Rounded(value, digits - 1 - math.floor(math.log10(abs(value))))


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
    if any(plan.warmup_time for plan in plans):
        warmup = f"{span('warmup_time')} units of time"
    length = (
        f"{span('observations')} observations kept" if first.observations else "the model's own"
    )
    if first.until is not None:
        length = "to the last event" if first.until == "end" else f"until time {span('until')}"
    if first.batches > 1:
        length += f", in one run cut into {first.batches} batches"
    rows = [("Warm-up", warmup), ("Run length", length), ("Statistic", first.statistic)]
    notes = list(dict.fromkeys(plan.note for plan in plans if plan.note))
    return [Table("Each replication", ("setting", "value"), rows), *notes[:_NOTES_SHOWN]]


def point_columns(fit: ValidatedFit, findings: Findings, rows: int | None = None) -> dict[str, Any]:
    """Each point's runs beside the metamodel's prediction; the first `rows` of them, if given."""
    samples, first = fit.samples, slice(rows)
    points = samples.points[first]
    predicted = fit.metamodel.interval(points, findings.confidence)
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


def point_table(fit: ValidatedFit, findings: Findings) -> Table:
    """`point_columns` as a table of readable length."""
    columns = point_columns(fit, findings, ROWS_SHOWN)
    figures = list(columns)[len(fit.samples.space) + 1 :][:5]
    shown = zip(*map(_point_figures, *(columns[name] for name in figures)), strict=True)
    columns |= dict(zip(figures, shown, strict=True))
    rows = list(zip(*(np.asarray(c, dtype=object).tolist() for c in columns.values()), strict=True))
    if len(fit.samples.space) == 1:
        rows.sort(key=lambda row: (isinstance(row[0], str), row[0]))
    note = f"estimate, low and high are the metamodel's, at {percent(findings.confidence)}."
    if len(fit.samples) > ROWS_SHOWN:
        note += f" These are the first {ROWS_SHOWN} of {len(fit.samples):,} points."
    return Table("Design points", list(columns), rows, note)


def _point_figures(mean: float, std_error: float, *predicted: float) -> tuple[Rounded, ...]:
    """A mean to the digits of its own error or, for a single run, of the prediction."""
    limits = rounded(*predicted)
    own = rounded(mean, mean - std_error, mean + std_error) if std_error > 0 else limits
    return Rounded(mean, own[0].decimals), Rounded(std_error, own[0].decimals), *limits


def run_columns(each: Mapping[str, Samples]) -> dict[str, Any]:
    """A row a replication; or a row a point, where only summaries are known."""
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


def repeat_tables(settings: Mapping[str, Any]) -> list[Table]:
    """The settings and the versions that repeat a result."""
    rows = [(name, _spelled(value)) for name, value in plain_data(settings).items()]
    return [
        Table("Settings", ("setting", "value"), rows),
        Table("Versions", ("package", "version"), list(versions().items())),
    ]


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name} = {_spelled(item)}" for name, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_spelled, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def versions() -> dict[str, str]:
    """The versions that a repeat needs to give the same digits."""
    packages = ("metamodel-workbench", "numpy", "scipy", "simpy", "numba")
    return {"python": platform.python_version()} | {name: _version(name) for name in packages}

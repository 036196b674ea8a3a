"""`compare`: scenarios side by side, from a model or from a table of runs."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from workbench.api.comparison_details import with_input_uncertainty, with_periods
from workbench.api.folder import METAMODEL, REPORT, STORE, SUMMARY, Folder
from workbench.api.session import make_job, session
from workbench.api.settings.decisions import ComparisonSettings
from workbench.api.settings.groups import OverTime, SimulationSettings, WorkSettings
from workbench.api.settings.logs import fit_logs
from workbench.api.writing import (
    answer_folder,
    log_caution,
    stated,
    warmup_of,
    write_folder,
)
from workbench.data.errors import InputError, warn
from workbench.data.options import build
from workbench.data.settings import pick, settings_of, takes
from workbench.data.structural import with_defaults
from workbench.data.tables.sheet import TableFormat
from workbench.data.values import as_list, flatten
from workbench.decisions.comparison.question import Compare
from workbench.decisions.comparison.result import Comparison
from workbench.decisions.comparison.scenarios import Scenario, as_scenarios, combine, is_path
from workbench.decisions.comparison.tables import read_runs, read_scenarios
from workbench.output.over_time import require_whole_periods
from workbench.report.sections import run_columns
from workbench.simulation.adapters.arguments import takes_text
from workbench.simulation.adapters.signature import by_field, check_factors, check_inputs
from workbench.simulation.loading.models import load_model
from workbench.simulation.protocol import Simulator
from workbench.study.cautions import run_cautions
from workbench.study.wiring import wiring_of

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".tab")
#: The settings that still mean something where the runs are already made.
_FOR_TABLES = {
    "factors",
    "baseline",
    "best",
    "indifference",
    "crn",
    "confidence",
    "out",
    "progress",
}


@takes(ComparisonSettings, SimulationSettings, OverTime, WorkSettings)
def compare(
    model: Any,
    scenarios: Any = None,
    *,
    response: str | Sequence[str] | None = None,
    table: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Comparison:
    """Compare scenarios with a baseline and, if asked, select the best.

    Scenarios share their random numbers unless `crn` is False, and differences are then paired.
    The intervals hold together across scenarios (Bonferroni), and allow for skewness. Selection
    is by KN++ (Kim and Nelson 2006).

    Parameters
    ----------
    model : str, callable, Simulator, path or DataFrame
        A registered name, ``"file.py:function"``, or the model itself. A table with a row for each
        run is compared as it stands; with `crn`, its runs pair up in their order.
    scenarios : mapping, sequence, path or DataFrame, optional
        Names with the inputs that each sets, as in ``{"base": {}, "extra": {"nurses": 4}}``; texts
        such as ``"extra: nurses=4"``; or a table with a row a scenario, an optional `scenario`
        column of names, and a column for each input. A scenario's inputs win over `set`.
    response : str or sequence of str, optional
        What to compare; by default the model's first response. Each is a name, or a statistic of
        one such as ``"quantile(wait, 0.9)"``. The best is chosen by the first.
    table : mapping, optional
        How to read a table whose file does not show it: `sheet`, `decimal`, `encoding` and the
        other arguments that `fit` has for this.
    {settings}

    Returns
    -------
    Comparison
        Each scenario's means and differences, and the `best`, the `contenders` and whether that
        is `settled`.

    Examples
    --------
    >>> import workbench as wb
    >>> found = wb.compare("mm1", {"now": {"rho": 0.6}, "less": {"rho": 0.5}}, workers=1)
    >>> round(found["less"].responses["wait"].difference.estimate, 1)
    -0.5
    """
    form = build(TableFormat, "table", table or {})
    aim = pick(ComparisonSettings, settings | {"scenarios": scenarios})
    how, work = pick(SimulationSettings, settings), pick(WorkSettings, settings)
    if is_table(model):
        _refuse_run_settings(settings | {"scenarios": scenarios})
        return _compare_runs(model, response, aim, how, work, form)
    simulator = with_defaults(Simulator, load_model(model, how.engine))
    how = replace(how, crn=how.crn is not False, set=by_field(simulator, how.set))
    period = pick(OverTime, settings).period
    require_whole_periods(how.every, period)
    plans = _scenarios(simulator, aim, how, form)
    said = vars(aim) | {"scenarios": dict(plans), "factors": None, "period": period}
    return _warned(_compare_model(simulator, response, plans, how, work, said))


def _compare_model(
    simulator: Simulator,
    response: str | Sequence[str] | None,
    plans: list[Scenario],
    how: SimulationSettings,
    work: WorkSettings,
    said: dict[str, Any],
) -> Comparison:
    """Run the scenarios. `said` holds the comparison's own settings, as a study file has them."""
    fixed, fits = fit_logs(simulator, how.set)
    own = [fit_logs(simulator, plan.inputs) for plan in plans]
    plans = [Scenario(plan.name, inputs) for plan, (inputs, _) in zip(plans, own, strict=True)]
    varied = list(
        dict.fromkeys(name for plan in plans for name in plan.inputs if name not in fixed)
    )
    job = make_job(simulator, response, replace(how, set=fixed), varied)
    question = _question(plans, pick(ComparisonSettings, said), how)
    budget, resampled = work.budget, 0
    if fits:
        from workbench.study.input_uncertainty import share_budget

        budget, resampled = share_budget(budget, len(plans))
    budget = question.budget(budget)
    folder = None if work.out is None else answer_folder(work.out)
    with session(
        job, question.space, replace(work, budget=budget + resampled * len(plans))
    ) as loop:
        loop.serve(question, budget)
        history = loop.history
        result = replace(
            with_periods(found := question.conclude(history.samples()), history, said["period"]),
            cautions=(*run_cautions(loop), *found.cautions, *log_caution(f for _, f in own)),
        )
        if resampled:
            result = with_input_uncertainty(result, loop, fits, resampled)
        if folder is not None:
            from workbench.report.decisions.pages import comparison_page

            said = stated(job, how, work, **said, response=list(result.responses))
            baseline = next(plan for plan in plans if plan.name == result.baseline)
            wiring = wiring_of(job, baseline.inputs)
            page = comparison_page(result, simulator.name, said, warmup_of(history), wiring)
            runs = run_columns(history.raw_samples())
            runs["scenario"] = [plans[index].name for index in runs["scenario"]]
            write_folder(folder, page, result.summary(), said, runs)
    return result


def is_table(model: Any) -> bool:
    """Whether what stands in a model's place is a table of runs."""
    if isinstance(model, str | os.PathLike):
        return os.fspath(model).lower().endswith(_TABLE_ENDINGS)
    return hasattr(model, "columns") and hasattr(model, "iloc")


def _question(plans: list[Scenario], aim: ComparisonSettings, how: SimulationSettings) -> Compare:
    baseline = None if aim.baseline is None else str(aim.baseline)
    return Compare(
        plans, baseline, aim.best, aim.indifference, aim.replications, how.confidence, bool(how.crn)
    )


def _scenarios(
    simulator: Simulator, aim: ComparisonSettings, how: SimulationSettings, form: TableFormat
) -> list[Scenario]:
    """Every scenario, with its inputs checked."""
    plans = _listed(simulator, aim.scenarios, form)
    if not isinstance(levels := aim.factors or {}, Mapping):
        raise InputError('Give each factor with its levels, as in {"nurses": [3, 4, 5]}.')
    factors = {name: _as_levels(spec) for name, spec in flatten(levels).items()}
    plans = combine(plans, check_factors(simulator, factors, how.set) if factors else None)
    plans = [Scenario(name, by_field(simulator, inputs)) for name, inputs in plans]
    checked = []
    for name, inputs in plans:
        try:
            whole = check_inputs(simulator, {**how.set, **inputs})
        except InputError as error:
            raise InputError(f"Scenario {name!r}: {error}") from None
        checked.append(Scenario(name, {key: whole[key] for key in inputs}))
    return checked


def _listed(simulator: Simulator, given: Any, form: TableFormat) -> list[Scenario]:
    """The scenarios of a mapping, or of any number of texts, rows and tables."""
    if given is None or isinstance(given, Mapping):
        return as_scenarios(given or {})
    several = isinstance(given, Iterable) and not (isinstance(given, str) or is_table(given))
    plans = []
    for part in given if several else [given]:
        if is_path(part) or (is_table(part) and not isinstance(part, str)):
            words = [name for name, one in simulator.inputs.items() if takes_text(one)]
            rows, notes = read_scenarios(part, simulator.inputs, words, form)
            plans += rows
            for note in notes:
                warn(note)
        else:
            plans += as_scenarios([part])
    return plans


def _as_levels(spec: Any) -> Any:
    """A comparison has no use for a range, so two numbers are two levels."""
    if isinstance(spec, range | np.ndarray):
        spec = np.asarray(spec).tolist()
    pair = isinstance(spec, list | tuple) and len(spec) == 2
    return [*spec, "levels"] if pair and not any(isinstance(v, str | bool) for v in spec) else spec


def _refuse_run_settings(settings: Mapping[str, Any]) -> None:
    known = settings_of(ComparisonSettings, SimulationSettings, OverTime, WorkSettings)
    for name, value in settings.items():
        if name not in _FOR_TABLES and value is not None:
            raise InputError(
                f"{known[name].flag} is for a model, but this is a table of finished runs. Leave "
                "it out, or name the model first."
            )


def _compare_runs(
    data: Any,
    response: str | Sequence[str] | None,
    aim: ComparisonSettings,
    how: SimulationSettings,
    work: WorkSettings,
    form: TableFormat,
) -> Comparison:
    folder = None if work.out is None else Folder(work.out, (REPORT, SUMMARY))
    if folder is not None and any(Path(folder.path, name).exists() for name in (STORE, METAMODEL)):
        raise InputError(
            f"{folder.path} holds a study, which this would replace. Choose another --out."
        )
    found = read_runs(data, as_list(response), aim.factors, bool(how.crn), form)
    result = _question(found.scenarios, aim, how).conclude_tables(found.tables, found.attempts)
    result = replace(result, cautions=(*found.notes, *result.cautions))
    if folder is not None:
        from workbench.report.decisions.pages import comparison_page

        said = {"data": found.source, "response": list(result.responses), **vars(aim)}
        said |= {"crn": bool(how.crn), "confidence": how.confidence}
        said = {key: value for key, value in said.items() if value is not None}
        write_folder(folder, comparison_page(result, found.source, said), result.summary(), said)
    return _warned(result)


def _warned(result: Comparison) -> Comparison:
    for caution in result.cautions:
        warn(caution)
    return result

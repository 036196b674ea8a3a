"""`optimize`: the best point under constraints, by simulating or from fitted metamodels."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Any

from workbench.analysis import optimum
from workbench.api.result import Result
from workbench.api.session import make_job, session
from workbench.api.settings.decisions import OptimizationSettings
from workbench.api.settings.groups import SimulationSettings, WorkSettings
from workbench.api.settings.logs import fit_logs
from workbench.api.writing import (
    answer_folder,
    log_caution,
    stated,
    warmup_of,
    write_folder,
)
from workbench.data.errors import InputError, unknown, warn
from workbench.data.factors import Factor, Space
from workbench.data.settings import pick, takes
from workbench.data.structural import with_defaults
from workbench.data.values import as_list
from workbench.decisions.optimization.possible import within_bounds
from workbench.decisions.optimization.problem import DecisionProblem
from workbench.decisions.optimization.question import Optimize
from workbench.decisions.optimization.result import Decision
from workbench.decisions.optimization.saved import decide_from_metamodels, restrictions
from workbench.metamodels.bounds import bounds_as_text, bounds_by_response
from workbench.metamodels.constraints.formulas import quoted
from workbench.metamodels.protocol import Fitted, amended
from workbench.metamodels.storage import load_metamodels
from workbench.output.controls.gain import gain_note
from workbench.output.statistic import parse_response
from workbench.report.sections import run_columns
from workbench.simulation.adapters.signature import check_factors, check_inputs
from workbench.simulation.loading.models import ModelSpec, load_model
from workbench.simulation.protocol import Simulator
from workbench.study.cautions import run_cautions
from workbench.study.wiring import wiring_of


@takes(OptimizationSettings, SimulationSettings, WorkSettings, but=["every"])
def optimize_model(
    model: ModelSpec,
    factors: Mapping[str, Any] | Sequence[Factor],
    objective: str | None = None,
    *,
    response: str | Sequence[str] | None = None,
    **settings: Any,
) -> Decision:
    """Search for the best point that meets the constraints, and confirm it on fresh seeds.

    Kriging metamodels of the responses guide the search. Up to three finalists are then run on
    seeds that the search never saw, and those runs alone decide whether a constraint is met.

    Parameters
    ----------
    model : str, callable or Simulator
        A registered name, ``"file.py:function"``, or the model itself.
    factors : mapping or sequence of Factor
        The inputs to choose, with their ranges or levels, as for `Study`.
    objective : str, optional
        What to minimise: a formula over factors, responses and numbers given in `set`.
    response : str or sequence of str, optional
        Without an objective, the first of these is it; by default, the model's first response.
    {settings}

    Returns
    -------
    Decision
        The `point`, the objective's interval, each constraint's status, and the alternatives.
    """
    aim = pick(OptimizationSettings, settings | {"objective": objective})
    how, work = pick(SimulationSettings, settings), pick(WorkSettings, settings)
    simulator = with_defaults(Simulator, load_model(model, how.engine))
    space = check_factors(simulator, factors, how.set)
    fixed, fits = fit_logs(simulator, how.set)
    fixed = check_inputs(simulator, fixed, space.names)
    constants = {
        k: v for k, v in fixed.items() if isinstance(v, Real) and k not in simulator.responses
    }
    if objective is None:
        named = as_list(response or simulator.responses)
        if not named:
            raise InputError(
                "Say what to optimise with --objective: a response that the model returns, or a "
                "formula such as 3*nurses + wait."
            )
        aim = replace(aim, objective=quoted(named[0]))
    question = Optimize(_problem(space, aim, how.confidence, constants))
    problem = question.problem
    for name in problem.responses if simulator.responses and not simulator.has_more else ():
        if (own := parse_response(name)[0]) not in simulator.responses:
            raise unknown("factor or response", own, [*space.names, *simulator.responses])
    limited = [*problem.responses, *as_list(response or simulator.responses)]
    given = bounds_by_response(aim.bounds, limited)
    # A constraint is about a response's level, which independent runs tell best.
    how = replace(how, crn=not problem.targets if how.crn is None else how.crn)
    job = make_job(simulator, problem.responses, replace(how, set=fixed), space.names)
    work = replace(work, budget=question.budget(work.budget))
    folder = None if work.out is None else answer_folder(work.out)
    with _naming_inputs(problem, simulator), session(job, space, work) as loop:
        loop.serve(question, work.budget)
        samples = loop.history.samples()
        result = within_bounds(question.conclude(samples), problem, samples, given)
        cautions = (*run_cautions(loop), *result.cautions, *log_caution([fits]))
        result = replace(result, cautions=cautions)
        if folder is not None:
            from workbench.report.decisions.pages import decision_page

            goal = vars(aim) | {"bounds": bounds_as_text(aim.bounds, limited)}
            said = stated(job, how, work, factors={f.name: f.spec() for f in space}, **goal)
            page = decision_page(
                result,
                simulator.name,
                said,
                warmup_of(loop.history),
                tuple(filter(None, map(gain_note, loop.history.samples().values()))),
                wiring_of(job, result.point),
            )
            runs = run_columns(loop.history.raw_samples())
            write_folder(folder, page, result.summary(), said, runs)
    for caution in result.cautions:
        warn(caution)
    return result


@takes(OptimizationSettings)
def optimize(
    fitted: Any, *, confidence: float = 0.95, **settings: Any
) -> optimum.Optimum | Decision:
    """The best point of fitted metamodels, under any constraints. Nothing is simulated.

    The search is deterministic. It keeps out of the region where the model fails, and keeps any
    sum of factors that was the same in all runs. A constraint on responses counts as met where
    the metamodels' whole interval satisfies it. `Study.optimize` confirms that by simulating.

    Parameters
    ----------
    fitted : Fitted, Result, sequence of Fitted, or path
        One metamodel; or those of several responses, as a result, a list or an output folder.
    confidence : float, default 0.95
        The confidence level of the intervals.
    {settings}

    Returns
    -------
    Optimum or Decision
        The `point`, with the `estimate`, `low` and `high` of the objective there, and the factors
        on the `boundary`. With an objective or constraints it is a `Decision`, which adds each
        constraint's status, the alternatives and the trade-offs.

    Examples
    --------
    >>> import pandas as pd, workbench as wb
    >>> runs = pd.DataFrame({"x": [0, 1, 2, 4, 5], "cost": [10, 5, 2, 2, 5]})
    >>> fitted = wb.fit(runs, "cost", metamodel="quadratic").metamodel
    >>> round(wb.optimize(fitted).point["x"], 3)
    3.0
    >>> round(wb.optimize(fitted, objective="cost + 2*x", subject_to="x >= 2.5").point["x"], 3)
    2.5
    """
    aim, metamodels = pick(OptimizationSettings, settings), _metamodels(fitted)
    for name, bounds in bounds_by_response(aim.bounds, list(metamodels)).items():
        if bounds is not None:
            metamodels[name] = amended(metamodels[name], response_bounds=bounds)
    first = next(iter(metamodels.values()))
    if aim.objective is None and not aim.subject_to:
        return optimum.optimize(first, maximize=aim.maximize, confidence=confidence)
    aim = replace(
        aim,
        objective=quoted(first.response) if aim.objective is None else aim.objective,
        subject_to=[*as_list(aim.subject_to), *restrictions(first)],
    )
    problem = _problem(first.space, aim, confidence)
    # A statistic may have been spelt another way when it was fitted.
    spelt = {parse_response(name): one for name, one in metamodels.items()}
    for name in problem.responses:
        if parse_response(name) not in spelt:
            raise unknown("factor or response", name, [*first.space.names, *metamodels])
        metamodels[name] = spelt[parse_response(name)]
    result = decide_from_metamodels(problem, metamodels)
    for caution in result.cautions:
        warn(caution)
    return result


@contextmanager
def _naming_inputs(problem: DecisionProblem, simulator: Simulator) -> Iterator[None]:
    """Most models show their responses only as they run. A stray name may be meant as an input."""
    try:
        yield
    except InputError as error:
        stray = [name for name in problem.responses if repr(name) in str(error).partition(". ")[0]]
        if not stray or not str(error).startswith("Unknown response"):
            raise
        if stray[0] in simulator.inputs:
            mend = f"To use the input of that name, give its value with --set {stray[0]}=VALUE."
            raise InputError(f"{error} {mend}") from None
        hint = unknown("factor", stray[0], problem.space.names)
        raise InputError(f"{error} Or is it a factor? {str(hint).partition('. ')[2]}") from None


def _problem(
    space: Space, aim: OptimizationSettings, confidence: float, constants: Any = None
) -> DecisionProblem:
    assert aim.objective is not None
    return DecisionProblem.of(
        space,
        aim.objective,
        aim.subject_to or (),
        maximize=aim.maximize,
        confidence=confidence,
        indifference=aim.indifference,
        constants=constants,
    )


def _metamodels(fitted: Any) -> dict[str, Fitted]:
    if isinstance(fitted, str | os.PathLike):
        return load_metamodels(fitted)
    if isinstance(fitted, Result):
        fitted = [one.metamodel for one in fitted.findings.responses.values()]
    each = list(fitted) if isinstance(fitted, Iterable) else [fitted]
    if not each or not all(isinstance(one, Fitted) for one in each):
        raise InputError(
            "optimize takes a fitted metamodel, a result, or an output folder. To optimise a "
            "model by simulating it, call Study(model, factors).optimize(...)."
        )
    if any(one.space != each[0].space for one in each):
        raise InputError("The metamodels have different factors or ranges. Fit them in one study.")
    return {one.response: one for one in each}

"""`simulate`: the responses of a model at one setting of its inputs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from workbench.api.folder import Folder
from workbench.api.session import make_job, session
from workbench.api.settings.groups import EstimateGoal, OverTime, SimulationSettings, WorkSettings
from workbench.api.settings.logs import fit_logs
from workbench.api.writing import answer_folder, stated, write_folder
from workbench.data.settings import pick, takes
from workbench.data.structural import with_defaults
from workbench.output.intervals import Goal
from workbench.output.over_time import require_whole_periods
from workbench.report.sections import run_columns
from workbench.simulation.loading.models import ModelSpec, load_model
from workbench.simulation.protocol import Simulator
from workbench.study.estimate import Estimate
from workbench.study.loop import Loop
from workbench.study.one_point import ONE_POINT, estimate
from workbench.study.wiring import wiring_of


@takes(EstimateGoal, SimulationSettings, OverTime, WorkSettings, but=["crn"])
def simulate(
    model: ModelSpec, *, response: str | Sequence[str] | None = None, **settings: Any
) -> Estimate:
    """Estimate one or more responses at one setting of the inputs, each with its interval.

    A precision is reached on every response. It is pursued in one long run where the model can be
    continued and the run length is left open, and otherwise by replications.

    An input in `set` may be a log, as in ``"log.csv:minutes"``, or what `fit_input` gave. The
    result then has `with_inputs`, which takes 200 further replications, or two thirds of `budget`.

    Parameters
    ----------
    model : str, callable or Simulator
        A registered name, ``"file.py:function"``, or the model itself.
    response : str or sequence of str, optional
        What to estimate; by default the model's first response. Each is a name, or a statistic of
        one such as ``"quantile(wait, 0.9)"`` or ``"above(wait, 240)"``.
    {settings}

    Returns
    -------
    Estimate
        The first response's `estimate`, `low` and `high`, with the `replications` used, whether a
        precision was `reached`, and `notes`. Index it by name for another response.

    Examples
    --------
    >>> import workbench as wb
    >>> found = wb.simulate("mm1", set={"rho": 0.5}, response=["wait", "above(wait, 2)"])
    >>> round(found.estimate), round(found["above(wait, 2)"].estimate, 1)
    (1, 0.2)
    """
    how, work = pick(SimulationSettings, settings), pick(WorkSettings, settings)
    aim = pick(EstimateGoal, settings)
    goal = None
    if aim.precision is not None or aim.absolute_precision is not None:
        goal = Goal(aim.precision, aim.absolute_precision)
    period = pick(OverTime, settings).period
    require_whole_periods(how.every, period)
    simulator = with_defaults(Simulator, load_model(model, how.engine))
    fixed, fits = fit_logs(simulator, how.set)
    job = make_job(simulator, response, replace(how, set=fixed))
    folder = None if work.out is None else answer_folder(work.out)
    budget, resampled = work.budget, 0
    if fits:
        from workbench.study import input_uncertainty

        budget, resampled = input_uncertainty.share_budget(budget)
    with session(job, ONE_POINT, work) as loop:
        found = estimate(loop, aim.replications, goal, budget, how.confidence, period)
        if resampled:
            found = input_uncertainty.with_input_uncertainty(found, loop, fits, resampled)
        found = replace(found, fitted_inputs={name: fixed[name] for name in fits})
        if folder is not None:
            _write(folder, found, loop, stated(job, how, work, **vars(aim), period=period))
    return found


def _write(folder: Folder, found: Estimate, loop: Loop, settings: dict[str, Any]) -> None:
    from workbench.report.estimate_page import estimate_page

    samples = loop.history.samples()
    settings["response"] = list(samples)
    page = estimate_page(found, samples, settings, wiring_of(loop.runner.job, {}))
    # The values of a long run's pilot are no part of its estimate.
    runs = run_columns(samples) if found.replications > 1 else None
    write_folder(folder, page, found.summary(), settings, runs, repeatable=False)

"""`simulate`: the responses of a model at one setting of its inputs."""

from collections.abc import Sequence
from typing import Any

from workbench.api.session import make_job, session
from workbench.api.settings import EstimateGoal, OverTime, SimulationSettings, WorkSettings
from workbench.data.settings import pick, takes
from workbench.output.intervals import Goal
from workbench.output.over_time import require_whole_periods
from workbench.simulation.loading.models import ModelSpec
from workbench.study.estimate import Estimate
from workbench.study.one_point import ONE_POINT, estimate


@takes(EstimateGoal, SimulationSettings, OverTime, WorkSettings, but=["crn"])
def simulate(
    model: ModelSpec, *, response: str | Sequence[str] | None = None, **settings: Any
) -> Estimate:
    """Estimate one or more responses at one setting of the inputs, each with its interval.

    A precision is reached on every response. It is pursued in one long run where the model can be
    continued and the run length is left open, and otherwise by replications.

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
    with session(make_job(model, response, how), ONE_POINT, work) as loop:
        return estimate(loop, aim.replications, goal, work.budget, how.confidence, period)

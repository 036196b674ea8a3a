"""One replication of a study, run again by itself."""

from collections.abc import Sequence
from typing import Any

from workbench.api.session import make_job
from workbench.api.settings.groups import SimulationSettings
from workbench.data.errors import InputError
from workbench.data.limits import MAX_REPLICATIONS, require_within
from workbench.data.options import require_count
from workbench.data.settings import pick, takes
from workbench.execution import replay as execution
from workbench.simulation.loading.models import ModelSpec


@takes(SimulationSettings, but=("controls", "known", "confidence"))
def replay(
    model: ModelSpec,
    *,
    response: str | Sequence[str] | None = None,
    replication: int = 0,
    model_seed: int | None = None,
    **settings: Any,
) -> dict[str, float]:
    """Run one replication in this process, with its prints and its error left as they are.

    Each failure of a study comes with the arguments that repeat it.

    Parameters
    ----------
    model : str, callable or Simulator
        A registered name, ``"file.py:function"``, or the model itself.
    response : str or sequence of str, optional
        What to record; by default the model's first response.
    replication : int, default 0
        Its number at the point.
    model_seed : int, optional
        The integer seed that the study gave to a model that seeds its own generators.
    {settings}

    Returns
    -------
    dict of str to float
        Each response's value.
    """
    require_count("replication", replication, least=0)
    require_within("replications", replication, MAX_REPLICATIONS, "Copy the failure's command.")
    if model_seed is not None and not 0 <= model_seed < 2**31:
        raise InputError(f"model_seed must lie between 0 and 2**31 - 1, not {model_seed}.")
    job = make_job(model, response, pick(SimulationSettings, settings | {"controls": "off"}))
    result = execution.replay(job, {}, replication, model_seed)
    return dict(zip(result.responses, result.values.mean(axis=0).tolist(), strict=True))

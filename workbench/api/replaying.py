"""One replication of a study, run again by itself."""

from collections.abc import Sequence

from workbench.api.simulating import make_job
from workbench.data.errors import InputError
from workbench.data.limits import MAX_REPLICATIONS, require_within
from workbench.data.options import require_count
from workbench.data.types import Inputs
from workbench.execution import replay as execution
from workbench.output.settings import RunSettings
from workbench.simulation.loading.models import ModelSpec


def replay(
    model: ModelSpec,
    *,
    set: Inputs | None = None,
    response: str | Sequence[str] | None = None,
    seed: int = 0,
    replication: int = 0,
    model_seed: int | None = None,
    crn: bool = False,
    warmup: int | str = "auto",
    warmup_time: float | None = None,
    observations: int | str | None = None,
    until: float | str | None = None,
    statistic: str = "mean",
    engine: str | None = None,
) -> dict[str, float]:
    """Run one replication in this process, with its prints and its error left as they are.

    Each failure of a study comes with the arguments that repeat it. Gives each response's value.
    """
    require_count("replication", replication, least=0)
    require_within("replications", replication, MAX_REPLICATIONS, "Copy the failure's command.")
    if model_seed is not None and not 0 <= model_seed < 2**31:
        raise InputError(f"model_seed must lie between 0 and 2**31 - 1, not {model_seed}.")
    settings = RunSettings(warmup, warmup_time, observations, until, statistic)
    job = make_job(model, set or {}, response, settings, engine, seed, crn)
    result = execution.replay(job, {}, replication, model_seed)
    return dict(zip(result.responses, result.values.mean(axis=0).tolist(), strict=True))

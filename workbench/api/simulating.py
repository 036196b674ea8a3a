"""One point of a model: its estimate, and the job that any study of it starts from."""

from collections.abc import Collection, Sequence

from workbench.api.progress import progress_bar
from workbench.data.errors import InputError, require_confidence, unknown
from workbench.data.options import require_count
from workbench.data.types import Inputs
from workbench.execution.job import Job
from workbench.execution.runner import Runner
from workbench.output.settings import RunSettings
from workbench.simulation.adapters.signature import check_inputs
from workbench.simulation.loading.models import ModelSpec, load_model
from workbench.study.estimate import Estimate, estimate


def simulate(
    model: ModelSpec,
    *,
    set: Inputs | None = None,
    response: str | None = None,
    replications: int | None = None,
    precision: float | None = None,
    absolute_precision: float | None = None,
    budget: int | None = None,
    warmup: int | str = "auto",
    warmup_time: float | None = None,
    observations: int | str | None = None,
    until: float | str | None = None,
    statistic: str = "mean",
    engine: str | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    workers: int | None = None,
    timeout: float | None = None,
    progress: bool = False,
) -> Estimate:
    """Estimate one response at one setting of the inputs, from `replications` or to a precision."""
    require_confidence(confidence)
    settings = RunSettings(warmup, warmup_time, observations, until, statistic)
    job = make_job(model, set or {}, response, settings, engine, seed)
    with (
        progress_bar(progress, replications) as bar,
        Runner(job, workers=workers, timeout=timeout, progress=bar.advance) as runner,
    ):
        return estimate(
            runner,
            replications=replications,
            precision=precision,
            absolute_precision=absolute_precision,
            budget=budget,
            confidence=confidence,
        )


def make_job(
    model: ModelSpec,
    fixed: Inputs,
    response: str | Sequence[str] | None,
    settings: RunSettings,
    engine: str | None = None,
    seed: int = 0,
    crn: bool = False,
    varied: Collection[str] = (),
) -> Job:
    """Load a model, and check the inputs, responses and seed that it is to be run with."""
    simulator = load_model(model, engine)
    require_count("seed", seed, least=0)
    if seed >= 2**63:
        raise InputError(f"seed must be below 2**63, not {seed}.")
    responses = (response,) if isinstance(response, str) else tuple(dict.fromkeys(response or ()))
    for name in responses:
        if name in varied:
            raise InputError(f"{name!r} is both a factor and a response. Rename one of the two.")
        # A network has further responses, station by station, and checks their names itself.
        declared = simulator.responses and getattr(simulator, "engine", None) != "compiled"
        if declared and name not in simulator.responses:
            raise unknown(f"response of {simulator.name}", name, simulator.responses)
    fixed = check_inputs(simulator, fixed, varied)
    return Job(simulator, fixed, responses or simulator.responses[:1], settings, int(seed), crn)

"""What every question that simulates starts from: a job, and a loop with its workers and store."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from workbench.api.folder import STORE
from workbench.api.progress import progress_bar
from workbench.api.settings.groups import SimulationSettings, WorkSettings
from workbench.api.settings.logs import fit_logs
from workbench.data.errors import InputError, unknown
from workbench.data.factors import Space
from workbench.data.options import require_count
from workbench.data.settings import pick
from workbench.data.structural import with_defaults
from workbench.data.types import Inputs
from workbench.data.values import Typed, as_list
from workbench.execution.job import Job
from workbench.execution.runner import Runner
from workbench.output.settings import RunSettings
from workbench.output.statistic import parse_response
from workbench.simulation.adapters.signature import check_inputs
from workbench.simulation.loading.models import ModelSpec, load_model
from workbench.simulation.protocol import Simulator
from workbench.study.history import History
from workbench.study.loop import Loop


def make_job(
    model: ModelSpec,
    response: str | Sequence[str] | None,
    settings: SimulationSettings,
    varied: Collection[str] = (),
) -> Job:
    """Load a model, and check the inputs, responses and seed that it is to be run with.

    `varied` names the inputs that the question sets.
    """
    run_settings = pick(RunSettings, settings)
    simulator = with_defaults(Simulator, load_model(model, settings.engine))
    require_count("seed", settings.seed, least=0)
    if settings.seed >= 2**63:
        raise InputError(f"seed must be below 2**63, not {settings.seed}.")
    responses = tuple(dict.fromkeys(as_list(response)))
    responses = responses or tuple(simulator.responses[:1])
    if settings.known and not responses:
        raise InputError("With --known, name the response to estimate too, by --response.")
    unasked = tuple(name for name in settings.known if name not in responses)
    for name in (*responses, *unasked):
        if name in varied:
            raise InputError(f"{name!r} is both a factor and a response. Rename one of the two.")
        own, _ = parse_response(name)
        if simulator.responses and not simulator.has_more and own not in simulator.responses:
            raise unknown(f"response of {simulator.name}", own, simulator.responses)
    return Job(
        simulator,
        check_inputs(simulator, fit_logs(simulator, settings.set)[0], varied),
        (*responses, *unasked),
        run_settings,
        int(settings.seed),
        bool(settings.crn),
        settings.controls == "auto",
        dict(settings.known),
        unasked,
    )


def as_stated(fixed: Inputs, job: Job) -> dict[str, Any]:
    """The fixed inputs for a study file: as the user gave them, with typed text resolved."""
    return {name: job.fixed[name] if isinstance(v, Typed) else v for name, v in fixed.items()}


@contextmanager
def session(job: Job, space: Space, work: WorkSettings) -> Iterator[Loop]:
    """A loop that is ready to serve a question about `space`.

    Write the results inside the block: until it ends, no other study can use the folder.
    """
    with (
        progress_bar(work.progress, work.budget) as bar,
        Runner(
            job,
            workers=work.workers,
            executor=work.executor,
            scheduler=work.scheduler,
            timeout=work.timeout,
            store=None if work.out is None else Path(work.out).absolute() / STORE,
            new_runs=work.new_runs,
            run_set=work.run_set,
            progress=bar.advance,
        ) as runner,
    ):
        yield Loop(runner, History(space, job), bar.expect, bar.observe)

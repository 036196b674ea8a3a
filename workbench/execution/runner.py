"""The runner: requests in, outputs out, with no finished replication ever run twice."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from loky import cpu_count

from workbench.data.errors import InputError, SimulationError, warn
from workbench.data.limits import require_within
from workbench.data.options import require_count, require_positive
from workbench.data.request import Request
from workbench.data.types import Inputs
from workbench.execution.data_files import WatchedRecords, folders_of
from workbench.execution.extras import decode_extras
from workbench.execution.job import Failure, Job, Outputs
from workbench.execution.replay import replay_commands
from workbench.execution.scheduling.records import Record
from workbench.execution.scheduling.scheduler import RunTimes, Scheduler
from workbench.execution.scheduling.task_queue import TaskQueue
from workbench.execution.store.database import Store
from workbench.execution.store.fingerprint import Facts, fingerprint, scratch_facts
from workbench.execution.store.sets import SetChoice
from workbench.execution.workers.backends import Backend, InProcess, Local, OnDask, OnExecutor
from workbench.execution.workers.processes import workers_are_waiting
from workbench.output.settings import RunPlan
from workbench.simulation.loading.files import snapshot_of
from workbench.simulation.loading.watching import CLOCK_TICK

#: Work ahead, in seconds, that pays for starting workers, and for using ones already started.
WORTH_STARTING, WORTH_SENDING = 2.0, 0.1
#: After this many seconds in one process, a study has shown that it is not a quick one.
PATIENCE = 5.0
#: A design that asks for one point at a time may try this many before the model is given up.
LONE_POINTS = 5
#: More workers than cores help a model that waits, but each takes memory.
WORKERS_PER_CORE = 32


class Runner:
    """Runs the replications of one job. Its outputs never depend on where they ran.

    workers: how many run at once; by default every core, once the work is worth it.
    executor, scheduler: a `concurrent.futures` executor, or a Dask address, to run them on.
    timeout: the seconds that one replication may take.
    store: the file that keeps every result, and answers for those it already has.
    new_runs: start a new set of runs in a store whose runs were made differently.
    run_set: a name that keeps these runs apart, as after a change that cannot be seen.
    progress: told how many more replications have finished.
    """

    def __init__(
        self,
        job: Job,
        *,
        workers: int | None = None,
        executor: Executor | None = None,
        scheduler: str | None = None,
        timeout: float | None = None,
        store: Path | None = None,
        new_runs: bool = False,
        run_set: str | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        _check(workers, executor, scheduler, timeout)
        self.job = job
        self._workers, self._executor, self._scheduler = workers, executor, scheduler
        self.timeout, self._path, self._new_runs = timeout, store, new_runs
        self._progress = progress or (lambda count: None)
        self._run_set, self._folders = run_set, folders_of(job, remote=scheduler is not None)
        self._records = WatchedRecords(job, timeout, None, self._folders)
        self._times = RunTimes()
        self._backend: Backend | None = None
        self._may_spread = workers is None
        self._resources = ExitStack()
        #: Whether the store's runs were begun in format 1.
        self.format_1 = False

    @property
    def responses(self) -> tuple[str, ...]:
        """The job's responses; where it names none, those of the first success."""
        return self._records.responses

    @property
    def reused(self) -> int:
        """How many replications the store has answered."""
        return self._records.reused

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            if self._path is not None:
                facts = fingerprint(self.job)
                choice = SetChoice(
                    facts, self.job.responses, self._folders, self._run_set, self._new_runs
                )
                store = Store(Path(self._path), choice)
                resources.callback(store.close)
                self.format_1 = store.format_1
                resources.callback(self._note_scratch, store, facts)
                self._records = WatchedRecords(self.job, self.timeout, store, self._folders)
                # A file saved just now must not pass for the output of the first replication.
                time.sleep(1.5 * CLOCK_TICK)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        with self._resources:
            self._drop_backend()

    def run(
        self,
        requests: Sequence[Request],
        inputs: Callable[[tuple[float, ...]], Inputs],
        plan: Callable[[tuple[float, ...]], RunPlan | None] = lambda point: None,
    ) -> list[Outputs]:
        """The outputs of each request, whose replications are numbered from its `first`.

        `inputs` gives the model's inputs at a point, and `plan` its plan if no pilots are to run.
        """
        records, reused = self._records, self.reused
        round_ = records.want((one, inputs(one.point), plan(one.point)) for one in requests)
        if self.reused > reused:
            self._progress(self.reused - reused)
        # One point that fails says little about a model whose other points are yet to come.
        telling = len(set(round_)) > 1 or len(records) >= LONE_POINTS
        telling = telling or not any(record.point for record in round_)
        if records.outstanding:
            self._work(TaskQueue(records, round_, scouting=telling))
        if telling and not records.succeeded:
            self._give_up(round_)
        return list(map(self._outputs, round_, requests))

    def stored(self) -> list[tuple[Inputs, int]]:
        """The inputs of each point in the store, with the number of its replications there."""
        return self._records.stored()

    def _work(self, queue: TaskQueue) -> None:
        scheduler = Scheduler(self._records, queue, self._times, self._progress)
        try:
            while scheduler.step(self._current_backend()):
                pass
        except BaseException:
            if self._backend is not None:
                scheduler.abandon(self._backend)
            self._drop_backend()
            raise

    def _current_backend(self) -> Backend:
        if self._backend is None:
            self._backend = self._first_backend()
        elif self._may_spread and isinstance(self._backend, InProcess):
            ahead = self._records.outstanding * self._times.steady
            worth = WORTH_SENDING if workers_are_waiting() else WORTH_STARTING
            if ahead > worth or self._times.total > PATIENCE:
                self._may_spread = False
                self._backend = self._every_core() if cpu_count() > 1 else self._backend
        return self._backend

    def _first_backend(self) -> Backend:
        job, timeout, workers = self.job, self.timeout, self._workers
        if self._scheduler is not None:
            return OnDask(job, timeout, self._scheduler)
        if self._executor is not None:
            return OnExecutor(job, timeout, self._executor, workers or _width(self._executor))
        # A study that is worth storing is worth keeping apart from a model that may crash.
        stored = self._path is not None
        from_file = snapshot_of(job.model) is not None
        if timeout is not None or (workers or 1) > 1 or (stored and from_file):
            return Local(job, timeout, workers or cpu_count())
        return self._every_core() if stored and workers is None else InProcess(job, stored)

    def _every_core(self) -> Backend:
        try:
            return Local(self.job, None, cpu_count())
        except InputError as error:
            warn(f"Using one core only. {error}")
            self._may_spread = False
            return InProcess(self.job, self._path is not None)

    def _drop_backend(self) -> None:
        if self._backend is not None:
            self._backend.close()
            self._backend = None

    def _note_scratch(self, store: Store, facts: Facts) -> None:
        """What a model changed as it ran here, such as a tally, is no part of its definition."""
        if self._times.total and (scratch := scratch_facts(facts, fingerprint(self.job))):
            with store.transaction():
                store.ignore(scratch)

    def _outputs(self, record: Record, request: Request) -> Outputs:
        numbers, values, failed = record.read(request, len(self.responses) or 1)
        plan, failures = record.plan if record.results else None, []
        if failed:
            command = replay_commands(self.job, record.point, self.responses, plan)
            failures = [
                Failure(record.point, f.replication, f.seed, f.message, f.traceback, command(f))
                for f in failed
            ]
        carried = record.extras.keys() & numbers.tolist() if record.extras else ()
        extras = {number: decode_extras(record.extras[number]) for number in carried}
        return Outputs(plan, numbers, values, tuple(failures), extras)

    def _give_up(self, round_: Sequence[Record]) -> None:
        failed = [record for record in dict.fromkeys(round_) if record.failures]
        if not failed:
            return
        first = failed[0]
        (failure,) = self._outputs(first, Request((), 1, min(first.failures))).failures
        count = sum(len(record.failures) for record in failed)
        where = f" at {len(failed)} points" if len(failed) > 1 else ""
        raise SimulationError(
            f"{failure.message}\n{self.job.simulator.name} failed in every replication tried "
            f"({count}{where}). To see the first in full:\n    {failure.command}"
        )


def _width(executor: Executor) -> int:
    """How many tasks it runs at once. No public name says so; a wrong guess costs only speed."""
    width = getattr(executor, "_max_workers", None)
    return width if isinstance(width, int) and width > 0 else cpu_count()


def _check(
    workers: int | None, executor: object, scheduler: str | None, timeout: float | None
) -> None:
    if workers is not None:
        require_count("workers", workers)
        if executor is None and workers > WORKERS_PER_CORE:
            most = WORKERS_PER_CORE * cpu_count()
            require_within("workers", workers, most, "Each is a process; one a core is best.")
    if timeout is not None:
        require_positive("timeout", timeout)
    if executor is not None and scheduler is not None:
        raise InputError("Give an executor or a scheduler, not both.")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. "
            "For a Dask client, give scheduler=client.scheduler.address."
        )

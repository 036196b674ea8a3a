"""Where chunks run: in this process, in local workers, on any executor, or on Dask."""

import logging
import random
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import (
    contextmanager,
    nullcontext,
    suppress,
)
from typing import Protocol

import numpy as np

from workbench.data.errors import InputError, WorkbenchError, warn
from workbench.execution.job import Job
from workbench.execution.workers.messages import Begun, Chunk, ChunkResult, Event, perform
from workbench.execution.workers.package import own_modules, pack
from workbench.execution.workers.processes import Assignment, halt, perform_isolated
from workbench.simulation.adapters.clues import spells
from workbench.simulation.loading.files import Home
from workbench.simulation.loading.quiet import silence
from workbench.simulation.loading.watching import FileWatch

CONNECT_SECONDS = 10


class Backend(Protocol):
    """Runs chunks of one job. `seconds` is how long a chunk should take to be worth sending."""

    seconds: float

    @property
    def workers(self) -> int:
        """How many chunks it runs at once."""

    def submit(self, chunk: Chunk) -> Future[ChunkResult]:
        """Begin a chunk."""

    def halt(self) -> None:
        """Make unfinished chunks return at once with what they have."""

    def close(self) -> None:
        """Release what this backend opened."""


class InProcess:
    """Runs each chunk before `submit` returns; if `watched`, noting the files that it opens."""

    seconds = 0.05
    workers = 1

    def __init__(self, job: Job, watched: bool = False) -> None:
        self._job, self._home = job, Home(job.model)
        self._files = FileWatch() if watched else None
        if self._files is not None:
            # To import by name a module that is already loaded opens no file.
            for name, module in own_modules().items():
                if spells(job.model, name):
                    self._files.note_open(str(module.__file__))

    def submit(self, chunk: Chunk) -> Future[ChunkResult]:
        events: list[Event] = []
        began = time.perf_counter()
        watching = self._files.active() if self._files else nullcontext()
        with silence(), own_randomness(), self._home.entered(), watching:
            perform(self._job, chunk, events.append, self._files)
        future: Future[ChunkResult] = Future()
        told: list[Event] = [event for event in events if not isinstance(event, Begun)]
        future.set_result(ChunkResult(told, time.perf_counter() - began))
        return future

    def halt(self) -> None:
        """Nothing is ever unfinished."""

    def close(self) -> None:
        """Nothing was opened."""


class OnExecutor:
    """Runs chunks through an executor that belongs to the caller."""

    seconds = 0.25

    def __init__(self, job: Job, timeout: float | None, executor: Executor, workers: int) -> None:
        self._assignment = Assignment(uuid.uuid4().hex, pack(job), timeout)
        self._executor = executor
        self._workers = workers

    @property
    def workers(self) -> int:
        return self._workers

    def submit(self, chunk: Chunk) -> Future[ChunkResult]:
        try:
            return self._executor.submit(perform_isolated, self._assignment, chunk)
        except RuntimeError as error:
            raise lost_workers(error) from error

    def halt(self) -> None:
        halt(self._assignment.token)

    def close(self) -> None:
        """The executor stays open for its owner."""


class Local(OnExecutor):
    """Runs chunks in worker processes on this machine, with a thread to tend each."""

    seconds = 0.05

    def __init__(self, job: Job, timeout: float | None, workers: int) -> None:
        super().__init__(job, timeout, ThreadPoolExecutor(workers, "workbench"), workers)

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


class OnDask(OnExecutor):
    """Runs chunks on the workers of a Dask scheduler, which may come and go."""

    def __init__(self, job: Job, timeout: float | None, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError(
                "--scheduler needs the dask extra: in the clone, pip install -e '.[dask]'."
            ) from error
        super().__init__(job, timeout, Executor(), 0)
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}: {error}. Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from error
        self._executor = self._client.get_executor(pure=False)
        # The client logs a traceback for a lost scheduler, which we report in one line.
        logging.getLogger("distributed.client").addFilter(self._hide)
        self._counted = time.monotonic()
        self._workers = sum(self._client.nthreads().values())
        if not self._workers:
            warn(f"Waiting for workers. Start some with `dask worker {address}`.")

    @property
    def workers(self) -> int:
        if time.monotonic() > self._counted + 1:
            try:
                self._workers = sum(self._client.nthreads().values())
            except Exception as error:
                raise lost_workers(error) from error
            self._counted = time.monotonic()
        return max(self._workers, 1)

    def halt(self) -> None:
        def everywhere() -> None:
            with suppress(Exception):
                self._client.run(halt, self._assignment.token, on_error="ignore")

        # A worker that does not answer must not hold up Ctrl-C.
        errand = threading.Thread(target=everywhere, daemon=True)
        errand.start()
        errand.join(0.5)

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=1)
        logging.getLogger("distributed.client").removeFilter(self._hide)

    def _hide(self, record: logging.LogRecord) -> bool:
        return False


def lost_workers(cause: BaseException) -> WorkbenchError:
    """The error for an executor or a cluster that can no longer run chunks."""
    why = f"{type(cause).__name__}: {cause}".removesuffix(": ")
    return WorkbenchError(
        f"The workers stopped taking work ({why}). Check that they are "
        "running and have the workbench installed, then run the study again."
    )


@contextmanager
def own_randomness() -> Iterator[None]:
    """Leave the global generators, which models seed, as they were found."""
    python, numpy = random.getstate(), np.random.get_state(legacy=False)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002

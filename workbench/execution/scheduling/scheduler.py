"""Keeping a backend busy: chunks sized to the model's speed, and saved as they return."""

import math
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress

from workbench.data.errors import WorkbenchError
from workbench.execution.scheduling.records import Records
from workbench.execution.scheduling.task_queue import TaskQueue
from workbench.execution.workers.backends import Backend, lost_workers
from workbench.execution.workers.messages import Chunk, ChunkResult, Failed, Measured, Stopped, Task

LARGEST_CHUNK = 10_000
#: How long finished work may take to come in once the study is stopping.
SALVAGE_SECONDS = 0.7


class RunTimes:
    """How long replications have taken."""

    def __init__(self) -> None:
        self.total = 0.0
        self.latest = math.inf
        #: The seconds a replication takes, past a first chunk that imports and compiles.
        self.steady = 0.0
        self._count = 0

    def note(self, count: int, seconds: float) -> None:
        """Take in one chunk."""
        self.total += seconds
        if count:
            each = max(seconds / count, 1e-7)
            self.steady = min(each, self.latest) if self._count else 0.0
            self.latest, self._count = each, count

    def size(self, seconds: float) -> int:
        """How many replications should fill `seconds`."""
        return int(max(1, min(seconds / self.latest, LARGEST_CHUNK)))


class Scheduler:
    """The chunks of one round that are under way."""

    def __init__(
        self, records: Records, queue: TaskQueue, times: RunTimes, progress: Callable[[int], None]
    ) -> None:
        self._records, self._queue, self._times, self._progress = records, queue, times, progress
        self._pending: dict[Future[ChunkResult], Sequence[Task]] = {}

    def step(self, backend: Backend) -> bool:
        """Send what can be sent, and settle what has returned. False once nothing is left."""
        records = self._records
        # A second chunk waits behind each worker, so that none stands idle while we save.
        while len(self._pending) < 2 * backend.workers and not any(map(Future.done, self._pending)):
            share = -(-records.outstanding // (2 * backend.workers))
            size = min(self._times.size(backend.seconds), share) if records.succeeded else 1
            if not (tasks := self._queue.take(size)):
                break
            self._pending[backend.submit(Chunk(tasks, records.responses, backend.seconds))] = tasks
        if not self._pending:
            return False
        # The first success names the default response, and first must not mean fastest.
        awaited = list(self._pending)[: None if records.responses else 1]
        # With no timeout, Windows would not let Ctrl-C through.
        wait(awaited, 0.5, FIRST_COMPLETED)
        for future in filter(Future.done, awaited):
            self._settle(future)
        return True

    def abandon(self, backend: Backend) -> None:
        """Stop the workers, and keep what they had finished."""
        with _uninterrupted():
            backend.halt()
            done = wait(self._pending, SALVAGE_SECONDS).done
            for future in list(self._pending):
                if future in done:
                    with suppress(WorkbenchError, KeyboardInterrupt):
                        self._settle(future)
                else:
                    future.cancel()
                    self._queue.put_back(self._pending.pop(future))

    def _settle(self, future: Future[ChunkResult]) -> None:
        records, before = self._records, self._records.outstanding
        with _uninterrupted():
            tasks = self._pending.pop(future)
            try:
                events, seconds = _result(future)
                named = next((e.responses for e in events if isinstance(e, Measured)), None)
                # A chunk sent before the default response was known may have chosen another.
                if not (named and records.responses) or named == records.responses:
                    records.settle(events)
            finally:
                self._queue.put_back(tasks)
        self._times.note(sum(isinstance(event, Measured | Failed) for event in events), seconds)
        if before > records.outstanding:
            self._progress(before - records.outstanding)
        if events and isinstance(events[-1], Stopped):
            raise events[-1].error


def _result(future: Future[ChunkResult]) -> ChunkResult:
    try:
        return future.result()
    except Exception as error:
        # Dask gives up on a chunk whose host died three times. The model, which runs in a
        # process of its own, was not the cause.
        if type(error).__name__ == "KilledWorker":
            return ChunkResult([], 0.0)
        raise lost_workers(error) from error


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until the block is over, so that it never costs finished work."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    held = []
    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if held:
        handler(*held[0])

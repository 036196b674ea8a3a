"""Worker processes, kept from one study to the next, and the running of a chunk in one of them.

Every executor runs `perform_isolated`, which hands the chunk on to a process of our own. So a
timeout, a crash and a model's globals behave alike under threads, processes and Dask.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

import psutil
from loky import cpu_count

from workbench.data.errors import WorkbenchError
from workbench.execution.workers.messages import Begun, Chunk, ChunkResult, Event, Failed, Stopped
from workbench.execution.workers.worker import Setup

_CREATE_NEW_PROCESS_GROUP = 0x200
_MOST_STARTED_EARLY = 8
_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")
# An interpreter started this way never runs the user's script, so that needs no main guard.
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from workbench.execution.workers.worker import serve; serve()"
)


class Assignment(NamedTuple):
    """A packed job, with a `token` that names this use of it."""

    token: str
    package: bytes
    timeout: float | None


def _environment() -> dict[str, str]:
    single = {f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS}
    return {"PYTHONHASHSEED": "0", **os.environ, **single, "VECLIB_MAXIMUM_THREADS": "1"}


def _own_group() -> dict[str, Any]:
    """What makes Ctrl-C reach the parent alone, which decides what to keep."""
    if sys.platform == "win32":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"process_group": 0}


class Worker:
    """One worker process, as its parent sees it."""

    def __init__(self) -> None:
        self.token = ""
        self._stacks = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._stacks,
            env=_environment(),
            **_own_group(),
        )
        self._pipes = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)

    def perform(self, assignment: Assignment, chunk: Chunk) -> Iterator[Event]:
        """The events of `chunk`. Raises `ChildProcessError` if the process ends before it does."""
        requests, replies = self._pipes
        try:
            if self.token != assignment.token:
                setup = Setup(
                    assignment.package,
                    str(Path.cwd()),
                    sys.path,
                    _environment(),
                    assignment.timeout is not None,
                )
                pickle.dump(setup, requests)
                self.token = assignment.token
            pickle.dump(chunk, requests)
            requests.flush()
            while event := pickle.load(replies):
                yield event
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            raise ChildProcessError from error

    def kill(self, grace: float = 0.0) -> None:
        """End the process and any that it started; with `grace`, let it write its stack first."""
        with suppress(psutil.Error):
            running = self.process.poll() is None
            for child in psutil.Process(self.process.pid).children(True) if running else ():
                with suppress(psutil.Error):
                    child.kill()
        if grace:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(grace)
        self.process.kill()

    def close(self, grace: float = 0.0) -> str:
        """Give the process `grace` to end, release all that it held, and give its last words."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(grace)
        self.kill()
        self.process.wait()
        for pipe in self._pipes:
            with suppress(OSError):
                pipe.close()
        with self._stacks as stacks:
            stacks.seek(0)
            return stacks.read().decode(errors="replace").strip()


class WorkerPool:
    """The workers of this process."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.idle: list[Worker] = []
        self.busy: dict[Worker, str] = {}
        self.halted: set[str] = set()
        # Linux ends a worker with the thread that started it, so that thread must be a lasting one.
        self._starter = ThreadPoolExecutor(1, "workbench-starter")

    def fill(self, count: int) -> None:
        with self.lock:
            while len(self.idle) < count:
                self.idle.append(self._starter.submit(Worker).result())

    def acquire(self, token: str) -> Worker | None:
        with self.lock:
            if token in self.halted:
                return None
            while self.idle and self.idle[-1].process.poll() is not None:
                self.idle.pop().close()
            worker = self.idle.pop() if self.idle else self._starter.submit(Worker).result()
            self.busy[worker] = token
            return worker

    def release(self, worker: Worker, fit: bool) -> None:
        with self.lock:
            if self.busy.pop(worker) not in self.halted and fit:
                self.idle.append(worker)
            elif fit:
                worker.close()


_pool = WorkerPool()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=lambda: WorkerPool.__init__(_pool))


@contextmanager
def starting_workers() -> Iterator[None]:
    """Start a worker a core, up to a few, to get ready while this process does the same.

    The last one starts after the block, which so has a core to itself.
    """
    _pool.fill(min(cpu_count() - 1, _MOST_STARTED_EARLY))
    yield
    _pool.fill(min(cpu_count(), _MOST_STARTED_EARLY))


def workers_are_waiting() -> bool:
    """Whether a chunk would find a worker already started."""
    return bool(_pool.idle)


@atexit.register
def halt(token: str = "") -> None:
    """End the idle workers and those working for `token`, whose chunks return what they have."""
    with _pool.lock:
        _pool.halted.add(token)
        for worker in [worker for worker, job in _pool.busy.items() if job == token]:
            worker.kill()
        while _pool.idle:
            _pool.idle.pop().close()


class _Clock:
    """Times each replication of a chunk, and ends the worker when one takes too long."""

    def __init__(self, worker: Worker, timeout: float | None) -> None:
        self.began: float | None = None
        self.expired: Begun | None = None
        self._turn: tuple[Begun | None, float] = (None, 0.0)
        self._spent: Counter[Begun | None] = Counter()
        self._over = threading.Event()
        self._watcher = threading.Thread(target=self._watch, args=(worker, timeout), daemon=True)
        if timeout is not None:
            self._watcher.start()

    @property
    def running(self) -> Begun | None:
        return self._turn[0]

    def switch(self, begun: Begun) -> None:
        (last, since), now = self._turn, time.perf_counter()
        self._turn = begun, now
        self._spent[last] += now - since  # type: ignore[assignment]
        self.began = self.began or now

    def stop(self) -> float:
        """Stop watching, and give the seconds since the first replication began."""
        self._over.set()
        if self._watcher.is_alive():
            self._watcher.join()
        return time.perf_counter() - self.began if self.began else 0.0

    def _watch(self, worker: Worker, timeout: float) -> None:
        while not self._over.wait(min(timeout / 10, 0.1)):
            turn = begun, since = self._turn
            late = self._spent[begun] + time.perf_counter() - since > timeout
            if begun and late and turn is self._turn:
                self.expired = begun
                worker.kill(grace=1.0)
                return


def perform_isolated(assignment: Assignment, chunk: Chunk, attempts: int = 2) -> ChunkResult:
    """Run `chunk` in a worker process, up to the first replication that hangs or kills it."""
    worker = _pool.acquire(assignment.token)
    if worker is None:
        return ChunkResult([], 0.0)
    events: list[Event] = []
    clock, whole = _Clock(worker, assignment.timeout), False
    try:
        with suppress(ChildProcessError):
            for event in worker.perform(assignment, chunk):
                if clock.expired:
                    break
                if isinstance(event, Begun):
                    clock.switch(event)
                else:
                    events.append(event)
            whole = True
    except BaseException:
        worker.kill()
        raise
    finally:
        seconds = clock.stop()
        fit = whole and not clock.expired
        _pool.release(worker, fit)
        stack = "" if fit else worker.close(grace=1.0)
    if fit or assignment.token in _pool.halted:
        return ChunkResult(events, seconds)
    if clock.expired:
        message = f"The replication took longer than the timeout of {assignment.timeout:g} s."
        return ChunkResult([*events, Failed(*clock.expired, "timeout", message, stack)], seconds)
    kind, how = _cause_of_death(worker.process.returncode)
    if clock.running:
        message = f"The worker process died during the replication ({how})."
        return ChunkResult([*events, Failed(*clock.running, kind, message, stack)], seconds)
    if attempts > 1:
        return perform_isolated(assignment, chunk, attempts - 1)
    error = WorkbenchError(f"A worker process died ({how}) before it ran the model.\n{stack}")
    return ChunkResult([Stopped(error)], seconds)


def _cause_of_death(status: int) -> tuple[str, str]:
    """The kind of failure, which is `killed` if it may have come from outside, and its name."""
    if -status not in set(signal.Signals):
        return "transient", f"exit status {status}"
    name = signal.Signals(-status).name
    return "killed" if name in ("SIGKILL", "SIGTERM") else "transient", name

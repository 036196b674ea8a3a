"""A worker process: chunks in on standard input, events out on standard output."""

import ctypes
import faulthandler
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any, BinaryIO, NamedTuple, NoReturn

from workbench.data.errors import WorkbenchError
from workbench.execution.job import Job
from workbench.execution.workers.messages import Begun, Chunk, Event, Stopped, perform
from workbench.execution.workers.package import unpacked
from workbench.inputs.distributions import Constant
from workbench.simulation.loading.files import blame
from workbench.simulation.loading.surroundings import Surroundings
from workbench.simulation.loading.watching import FileWatch
from workbench.simulation.network.definition import Network
from workbench.simulation.network.sources import Source
from workbench.simulation.network.stations import Station
from workbench.simulation.seeds import Seed

IDLE_SECONDS = 300
_PR_SET_PDEATHSIG = 1


class Setup(NamedTuple):
    """A packed job, and the surroundings in which to run it."""

    package: bytes
    folder: str
    path: list[str]
    environment: Mapping[str, str]
    timed: bool


def serve() -> NoReturn:
    """Answer each chunk with its events and then None, until the parent goes or falls silent."""
    source, sink = _take_standard_streams()
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(source, requests), daemon=True).start()
    if sys.platform == "linux":
        # The listener cannot act while compiled code holds the interpreter; the kernel can.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def emit(event: Event | None) -> None:
        sink.write(pickle.dumps(event))
        if event is None or isinstance(event, Begun):
            sink.flush()

    job: Job | Stopped = Stopped(WorkbenchError("A worker was given no job."))
    files = None
    with ExitStack() as modules, suppress(queue.Empty):
        while request := requests.get(timeout=IDLE_SECONDS):
            if not isinstance(request, Chunk):
                modules.close()
                job, files = _set_up(request, modules)
                continue
            if isinstance(job, Stopped):
                emit(job)
            else:
                perform(job, request, emit, files)
            emit(None)
    os._exit(0)


def _take_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Keep the pipes from the model, and standard error for the stack of a crash or a hang."""
    source, sink, stacks = os.dup(0), os.dup(1), os.dup(2)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in range(3):
        os.dup2(nowhere, descriptor)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.enable(stacks, all_threads=False)
    if sys.platform != "win32":
        faulthandler.register(signal.SIGTERM, stacks, all_threads=False, chain=True)
        # A process that the model forks must not hold the pipe open once this one has died.
        os.register_at_fork(after_in_child=lambda: os.dup2(nowhere, sink))
    return os.fdopen(source, "rb"), os.fdopen(sink, "wb")


def _listen(source: BinaryIO, requests: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            requests.put(pickle.load(source))
    finally:
        os._exit(0)


def _set_up(setup: Setup, modules: ExitStack) -> tuple[Job | Stopped, FileWatch | None]:
    try:
        os.chdir(setup.folder)
        sys.path[:] = setup.path
        os.environ.clear()
        os.environ.update(setup.environment)
        files = FileWatch()
        modules.enter_context(Surroundings().entered())
        modules.enter_context(files.active())
        job = modules.enter_context(unpacked(setup.package))
        if setup.timed and job.simulator.engine == "compiled":
            _load_compiled_engine()
        return job, files
    except BaseException as error:
        message = (
            f"{blame(error)}\nThis happened while a worker loaded the model. A worker needs "
            "the packages that the model imports, and any data files that it reads."
        )
        return Stopped(WorkbenchError(message)), None


@cache
def _load_compiled_engine() -> None:
    """Compile the engine or load it now, so that no replication's timeout is charged for it."""
    # Plain networks have a loop of their own.
    for patience in (None, 1):
        desk = Station("desk", Constant(1), patience=patience)
        Network([Source("door", Constant(2), to="desk")], [desk]).start(Seed(0), ["wait"]).advance(
            1
        )

"""The messages between a study and a worker: a chunk of replications in, events out."""

import subprocess
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from workbench.data.errors import InputError, NoSteadyStateError, SimulationError
from workbench.data.types import Inputs
from workbench.execution.extras import encode_extras
from workbench.execution.job import Job
from workbench.output.measure import measure
from workbench.output.pilot import calibrate
from workbench.output.settings import Measurement, RunPlan, RunSettings
from workbench.simulation.loading.files import blame
from workbench.simulation.loading.watching import FileWatch, Opened
from workbench.simulation.protocol import Replication, Simulator
from workbench.simulation.seeds import Seed

#: These say that the study makes no sense as asked, so no other replication would do better.
_FATAL = (InputError, NoSteadyStateError)
#: These speak of the machine more than of the model, so another attempt may succeed.
_TRANSIENT = (OSError, MemoryError, ImportError)


@dataclass(frozen=True)
class Task:
    """Replications at one point: run to a `plan`, or as pilots that find one from settings.

    `place` numbers the point within its study; `integers` maps replications to integer seeds.
    """

    place: int
    point: Inputs
    stream: int
    integers: dict[int, int]
    plan: RunPlan | RunSettings


@dataclass(frozen=True)
class Chunk:
    """Tasks to work through. After `seconds`, no further replication is begun."""

    tasks: Sequence[Task]
    responses: tuple[str, ...]
    seconds: float


class Begun(NamedTuple):
    """The model is now working on this replication."""

    place: int
    replication: int


class Planned(NamedTuple):
    """A point's pilots have settled its plan. It is `general` if the model gave no series."""

    place: int
    plan: RunPlan
    general: bool


class Measured(NamedTuple):
    """A finished replication; `values` are little-endian doubles, batch after batch."""

    place: int
    replication: int
    responses: tuple[str, ...]
    values: bytes
    extras: bytes


class Failed(NamedTuple):
    """A replication with no result. `kind` is `error`, `transient`, `timeout` or `killed`.

    The study fills in the integer `seed`, and the `timeout` that was in force.
    """

    place: int
    replication: int
    kind: str
    message: str
    traceback: str
    seed: int = 0
    timeout: float | None = None


class Stopped(NamedTuple):
    """The study cannot go on."""

    error: BaseException


Event: TypeAlias = Begun | Planned | Measured | Failed | Opened | Stopped
Emit: TypeAlias = Callable[[Event], None]


class ChunkResult(NamedTuple):
    """What came of a chunk, and how long the model took over it."""

    events: list[Event]
    seconds: float


def perform(job: Job, chunk: Chunk, emit: Emit, files: FileWatch | None = None) -> None:
    """Work through `chunk`, telling `emit` of each step, and of the `files` that are opened."""
    if files is not None:
        emit = _with_files(emit, files)
    deadline = time.perf_counter() + chunk.seconds
    try:
        for task in chunk.tasks:
            inputs = {**job.fixed, **task.point}
            seeds = (job.seed_of(task.stream, *pair) for pair in task.integers.items())
            if isinstance(task.plan, RunSettings):
                for event in _pilot(job, task, inputs, list(seeds), chunk.responses, emit):
                    emit(event)
            else:
                for seed in seeds:
                    emit(Begun(task.place, seed.replication))
                    emit(_replicate(job, task, inputs, seed, chunk.responses))
                    if time.perf_counter() > deadline:
                        return
            if time.perf_counter() > deadline:
                return
    except KeyboardInterrupt:
        emit(Stopped(KeyboardInterrupt()))
    except _FATAL as error:
        kind = next(kind for kind in _FATAL if isinstance(error, kind))
        emit(Stopped(kind(str(error))))


def _with_files(emit: Emit, files: FileWatch) -> Emit:
    """`emit`, with each outcome preceded by the files that led to it."""
    # Chunks may be taken in out of order, or not at all, so each speaks for itself.
    if earlier := files.reminder():
        emit(earlier)

    def emit_with_files(event: Event) -> None:
        if isinstance(event, Begun):
            files.begin()
        elif opened := files.report(succeeded=isinstance(event, Planned | Measured)):
            emit(opened)
        emit(event)

    return emit_with_files


def _replicate(
    job: Job, task: Task, inputs: Inputs, seed: Seed, responses: tuple[str, ...]
) -> Measured | Failed:
    try:
        result = measure(job.simulator, inputs, seed, responses, cast(RunPlan, task.plan))
    except BaseException as error:
        return _failed(task.place, seed.replication, error)
    return _checked(task.place, seed.replication, result)


def _pilot(
    job: Job, task: Task, inputs: Inputs, seeds: list[Seed], responses: tuple[str, ...], emit: Emit
) -> Sequence[Event]:
    """A plan and all its pilots, or else the pilots that failed and nothing more."""
    watch = _Watch(job.simulator, lambda number: emit(Begun(task.place, number)), seeds[0])
    settings = cast(RunSettings, task.plan)
    try:
        plan, results = calibrate(cast(Simulator, watch), inputs, seeds, responses, settings)
    except BaseException as error:
        return [_failed(task.place, watch.replication, error)]
    events = [
        _checked(task.place, seed.replication, result)
        for seed, result in zip(seeds, results, strict=True)
    ]
    planned = Planned(task.place, plan, general=not watch.saw_series)
    return [event for event in events if isinstance(event, Failed)] or [planned, *events]


def require_finite(result: Measurement) -> None:
    """Refuse a measurement with no finite response. One that lacks only some is kept."""
    finite = np.isfinite(result.values)
    if finite.all(axis=0).any():
        return
    value = result.values[~finite][0]
    fault = f"The response {result.responses[0]!r} came out as {value}."
    if len(result.responses) > 1:
        fault = "Every response came out as NaN or infinity."
    if np.isnan(value):
        fault += " One that is never observed is NaN too: check its name, and the run's length."
    raise SimulationError(fault)


def _checked(place: int, replication: int, result: Measurement) -> Measured | Failed:
    try:
        require_finite(result)
    except SimulationError as error:
        return Failed(place, replication, "error", str(error), "")
    values = result.values.astype("<f8").tobytes()
    return Measured(place, replication, result.responses, values, encode_extras(result.extras))


def _failed(place: int, replication: int, error: BaseException) -> Failed:
    if isinstance(error, (*_FATAL, KeyboardInterrupt)):
        raise error
    kind = "transient" if _is_transient(error) else "error"
    message = blame(error).removeprefix(f"{SimulationError.__name__}: ")
    return Failed(place, replication, kind, message, "".join(traceback.format_exception(error)))


def _is_transient(error: BaseException) -> bool:
    """Whether the error is of the machine or an external program, or was raised for one that is."""
    chain = [error]
    while (link := chain[-1].__cause__ or chain[-1].__context__) and link not in chain:
        chain.append(link)
    external = any(isinstance(link, subprocess.SubprocessError) for link in chain)
    return external or isinstance(error, _TRANSIENT)


class _Watch:
    """A simulator that knows which of its replications is running."""

    def __init__(self, simulator: Simulator, tell: Callable[[int], None], first: Seed) -> None:
        self._simulator, self._tell = simulator, tell
        self.replication = first.replication
        self.saw_series = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._simulator, name)

    def start(self, inputs: Inputs, seed: Seed, responses: Sequence[str] = ()) -> "_Watched":
        return _Watched(self, seed, self.call(seed, self._simulator.start, inputs, seed, responses))

    def call(self, seed: Seed, step: Callable[..., Any], *arguments: Any) -> Any:
        self.replication = seed.replication
        self._tell(seed.replication)
        return step(*arguments)


class _Watched:
    def __init__(self, watch: _Watch, seed: Seed, run: Replication) -> None:
        self._watch, self._seed, self._run = watch, seed, run

    def __getattr__(self, name: str) -> Any:
        return getattr(self._run, name)

    def advance(self, observations: int | None = None, until: float | None = None) -> Any:
        piece = self._watch.call(self._seed, self._run.advance, observations, until)
        self._watch.saw_series |= self._run.extendable or not all(s.number for s in piece.values())
        return piece

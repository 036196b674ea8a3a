"""What is known and what is wanted at each point, in memory and in the store."""

import ast
import json
import math
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from itertools import groupby, islice

import numpy as np

from workbench.data.request import Request
from workbench.data.types import Floats, Inputs, Ints
from workbench.execution.job import Job
from workbench.execution.scheduling.integer_seeds import IntegerSeeds
from workbench.execution.store.database import Store
from workbench.execution.store.object_hash import digest, spell
from workbench.execution.workers.messages import Event, Failed, Measured, Planned, Task
from workbench.output.pilot import calibrate, pilots
from workbench.output.settings import RunPlan, RunSettings
from workbench.simulation.seeds import point_key

#: How many replications past those requested may stand in for pilots that fail.
SPARE_PILOTS = 20
# The states of a replication. One that is SETTLED or STORED has a result or has failed.
UNKNOWN, WANTED, RUNNING, SETTLED, STORED = range(5)


@dataclass(eq=False)
class Record:
    """One point. `results` holds the replications' values end to end, with gaps for the missing."""

    place: int
    point: Inputs
    stream: int
    settings: RunSettings
    plan: RunPlan | None
    states: bytearray = field(default_factory=bytearray)
    results: bytearray = field(default_factory=bytearray)
    failures: dict[int, Failed] = field(default_factory=dict)
    extras: dict[int, bytes] = field(default_factory=dict)
    reserved: int = 0
    cursor: int = 0

    def next_wanted(self) -> int | None:
        """The lowest replication that is wanted and not yet under way."""
        number = self.states.find(WANTED, self.cursor)
        self.cursor = len(self.states) if number < 0 else number
        return None if number < 0 else number

    def wanted(self) -> Iterator[int]:
        """The replications that are wanted, in order."""
        return (number for number, state in enumerate(self.states) if state == WANTED)

    def lengthen(self, count: int) -> None:
        """Make room for the states of `count` replications."""
        self.states.extend(bytes(max(count - len(self.states), 0)))

    def write(self, first: int, count: int, results: bytes, state: int) -> None:
        """Hold the results of consecutive replications."""
        self.lengthen(first + count)
        self.states[first : first + count] = bytes([state]) * count
        start = first * len(results) // count
        self.results.extend(bytes(max(start - len(self.results), 0)))
        self.results[start : start + len(results)] = results

    def read(self, request: Request, columns: int) -> tuple[Ints, Floats, list[Failed]]:
        """A request's rows, with the replication of each, and its failures."""
        wanted = range(request.first, request.first + request.replications)
        failures = [self.failures[n] for n in wanted if n in self.failures] if self.failures else []
        gaps = [one.replication - request.first for one in failures]
        numbers = np.delete(np.arange(wanted.start, wanted.stop, dtype=np.int64), gaps)
        if self.plan is None or not len(numbers):
            return numbers, np.empty((0, columns)), failures
        table = np.frombuffer(self.results, "<f8").reshape(-1, self.plan.batches, columns)
        return np.repeat(numbers, self.plan.batches), table[numbers].reshape(-1, columns), failures


class Records:
    """The records of a study's points.

    `outstanding` counts the replications requested and not yet settled, and `reused` those that the
    store answered.
    """

    def __init__(self, job: Job, timeout: float | None, store: Store | None) -> None:
        self._job, self._timeout, self._store = job, timeout, store
        self._by_key: dict[str, Record] = {}
        self._by_place: dict[int, Record] = {}
        # A model that summarises its own runs needs no pilots, which would keep workers waiting.
        self._general: dict[RunSettings, RunPlan] = {}
        self._killed_once: set[tuple[int, int]] = set()
        with self._transaction():
            self._integers = IntegerSeeds(job.seed, store.claims() if store else ())
        self.succeeded = bool(store and store.responses)
        self.responses = store.responses if store and self.succeeded else job.responses
        self.outstanding = self.reused = 0

    def __getitem__(self, place: int) -> Record:
        return self._by_place[place]

    def __len__(self) -> int:
        return len(self._by_place)

    def _transaction(self) -> AbstractContextManager[None]:
        return self._store.transaction() if self._store else nullcontext()

    def want(self, requests: Iterable[tuple[Request, Inputs, RunPlan | None]]) -> list[Record]:
        """Mark what `requests` ask for as wanted, and give the record of each."""
        with self._transaction():
            return [self._want(self._record(point, plan), one) for one, point, plan in requests]

    def stored(self) -> list[tuple[Inputs, int]]:
        """Each point of the store, in the order first asked for, and its replications so far."""
        if self._store is None:
            return []
        with self._transaction():
            points = self._store.points()
        return [(inputs, count) for key, count in points if (inputs := _inputs(key)) is not None]

    def _record(self, point: Inputs, given: RunPlan | None) -> Record:
        key = json.dumps(
            {name: spell(point[name]) or digest(point[name]) for name in sorted(point)}
        )
        if key in self._by_key:
            return self._by_key[key]
        job, inputs = self._job, {**self._job.fixed, **point}
        place, plan = self._store.point(key) if self._store else (len(self), None)
        stream = 0 if job.crn else point_key(inputs)
        record = Record(place, dict(point), stream, job.settings.at(inputs), plan)
        if self._store:
            self._recall(record, self._store)
        if plan is None and given is not None:
            self._plan(record, given)
        elif plan is None and record.settings in self._general:
            self._plan(record, self._general[record.settings])
        elif plan is None and not pilots(record.settings):
            self._plan(
                record, calibrate(job.simulator, inputs, [], self.responses, record.settings)[0]
            )
        self._by_key[key] = self._by_place[place] = record
        return record

    def _recall(self, record: Record, store: Store) -> None:
        for stretch in store.runs(record.place):
            record.write(*stretch, STORED)
        record.extras |= store.extras(record.place)
        for failed in store.failures(record.place):
            record.lengthen(failed.replication + 1)
            no_more_time = (self._timeout or math.inf) <= (failed.timeout or 0)
            lasting = failed.kind == "error" or (failed.kind == "timeout" and no_more_time)
            # Format version 1 failed a whole replication that lacked one of several responses.
            if len(self.responses) > 1 and failed.message.startswith("The response "):
                lasting = False
            if lasting and record.states[failed.replication] == UNKNOWN:
                record.states[failed.replication] = STORED
                record.failures[failed.replication] = failed

    def _want(self, record: Record, request: Request) -> Record:
        end = request.first + request.replications
        # Seeds are claimed here, in the order of the requests, so timing cannot change them.
        spare = max(end, pilots(record.settings)) + SPARE_PILOTS
        record.reserved = max(record.reserved, spare)
        claims = self._integers.reserve(record.stream, record.reserved)
        if self._store:
            self._store.add_claims(claims)
        record.lengthen(record.reserved)
        states = record.states[request.first : end]
        self.outstanding += states.count(UNKNOWN)
        self.reused += states.count(STORED)
        record.states[request.first : end] = states.translate(_WHEN_WANTED)
        record.cursor = min(record.cursor, request.first)
        return record

    def take(self, record: Record, most: int) -> Task:
        """A point's pilots if it has no plan, or else up to `most` of its wanted replications."""
        numbers: list[int] = []
        if record.plan is None:
            sound = (n for n in range(record.reserved) if n not in record.failures)
            numbers += islice(sound, pilots(record.settings))
        while record.plan and len(numbers) < most and (number := record.next_wanted()) is not None:
            record.states[number] = RUNNING
            numbers.append(number)
        integers = dict(zip(numbers, self._integers.of(record.stream, numbers), strict=True))
        plan = record.plan or record.settings
        return Task(record.place, record.point, record.stream, integers, plan)

    def put_back(self, task: Task) -> Record:
        """Want again whatever `task` left undone."""
        record = self[task.place]
        for number in task.integers:
            if record.states[number] == RUNNING:
                record.states[number] = WANTED
                record.cursor = min(record.cursor, number)
        return record

    def settle(self, events: Iterable[Event]) -> None:
        """Take in what became of some replications, and save it."""
        measured = []
        with self._transaction():
            for event in events:
                if isinstance(event, Measured):
                    measured.append(event)
                elif isinstance(event, Planned):
                    self._plan(self[event.place], event.plan)
                    if event.general:
                        self._general[self[event.place].settings] = event.plan
                elif isinstance(event, Failed):
                    self._fail(self[event.place], event)
            stretches = groupby(
                enumerate(measured), lambda e: (e[1].place, e[1].replication - e[0])
            )
            for (place, _), stretch in stretches:
                self._succeed(self[place], [event for _, event in stretch])

    def _plan(self, record: Record, plan: RunPlan) -> None:
        record.plan = plan
        if self._store:
            self._store.add_plan(record.place, plan)

    def _succeed(self, record: Record, stretch: list[Measured]) -> None:
        first, count = stretch[0].replication, len(stretch)
        results = b"".join(event.values for event in stretch)
        self._close(record, first, count)
        record.write(first, count, results, SETTLED)
        extras = {event.replication: event.extras for event in stretch if event.extras}
        record.extras |= extras
        if not self.succeeded:
            self.succeeded, self.responses = True, stretch[0].responses
            if self._store:
                self._store.name_responses(self.responses)
        if self._store:
            self._store.add_runs(record.place, first, count, results)
            self._store.add_extras(record.place, extras)

    def _fail(self, record: Record, failed: Failed) -> None:
        number = failed.replication
        # A kill may have come from outside, as when memory ran short, so it gets a second try.
        if failed.kind == "killed" and (record.place, number) not in self._killed_once:
            self._killed_once.add((record.place, number))
            return
        (seed,) = self._integers.of(record.stream, [number])
        self._close(record, number, 1)
        record.states[number] = SETTLED
        record.failures[number] = failed = failed._replace(seed=seed, timeout=self._timeout)
        if self._store:
            self._store.add_failure(failed)

    def _close(self, record: Record, first: int, count: int) -> None:
        states = record.states[first : first + count]
        self.outstanding -= states.count(WANTED) + states.count(RUNNING)


def _inputs(key: str) -> Inputs | None:
    """The inputs that a point's key spells, if they are all plain values."""
    try:
        return {name: ast.literal_eval(text) for name, text in json.loads(key).items()}
    except (ValueError, SyntaxError):
        return None


_WHEN_WANTED = bytes.maketrans(bytes([UNKNOWN, STORED]), bytes([WANTED, SETTLED]))

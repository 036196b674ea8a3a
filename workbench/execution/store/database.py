"""The run store, `runs.sqlite`: every finished replication, written as it finishes."""

import json
import re
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from workbench.data.errors import InputError, WorkbenchError
from workbench.execution.store.files import StoredFile
from workbench.execution.store.fingerprint import FORMAT_1
from workbench.execution.store.sets import SetChoice
from workbench.execution.workers.messages import Failed
from workbench.output.settings import RunPlan

APPLICATION_ID = int.from_bytes(b"MMWB")
VERSION = 2
WAIT_SECONDS = 2.0
_EXTERNAL = re.compile(r"^subprocess\.(CalledProcessError|TimeoutExpired)", re.MULTILINE)
#: The columns that hold the fields of `Failed`.
_FAILURE = "point_id, replication, kind, message, traceback, seed, timeout"

#: A point's stream of integer seeds, one of its blocks, and the slot that the block holds.
Claim = tuple[int, int, int]

#: What turns each format version into the next; a new file is version 0.
_MIGRATIONS = (
    f"""
PRAGMA application_id = {APPLICATION_ID};
CREATE TABLE sets (id INTEGER PRIMARY KEY, facts TEXT NOT NULL, responses TEXT);
CREATE TABLE points (
    id INTEGER PRIMARY KEY, set_id INTEGER NOT NULL REFERENCES sets, inputs TEXT NOT NULL,
    plan TEXT, UNIQUE (set_id, inputs));
CREATE TABLE runs (
    point_id INTEGER NOT NULL REFERENCES points, first INTEGER NOT NULL, count INTEGER NOT NULL,
    checksum INTEGER NOT NULL, results BLOB NOT NULL, UNIQUE (point_id, first));
CREATE TABLE failures (
    point_id INTEGER NOT NULL REFERENCES points, replication INTEGER NOT NULL,
    seed INTEGER NOT NULL, kind TEXT NOT NULL, message TEXT NOT NULL, traceback TEXT NOT NULL,
    timeout REAL, UNIQUE (point_id, replication));
CREATE TABLE slots (
    set_id INTEGER NOT NULL REFERENCES sets, stream INTEGER NOT NULL, block INTEGER NOT NULL,
    slot INTEGER NOT NULL, PRIMARY KEY (set_id, stream, block)) WITHOUT ROWID;
""",
    """
CREATE TABLE extras (
    point_id INTEGER NOT NULL REFERENCES points, replication INTEGER NOT NULL,
    checksum INTEGER NOT NULL, extras BLOB NOT NULL, UNIQUE (point_id, replication));
CREATE TABLE files (
    set_id INTEGER NOT NULL REFERENCES sets, path TEXT NOT NULL, base TEXT NOT NULL,
    name TEXT NOT NULL, digest TEXT NOT NULL, PRIMARY KEY (set_id, path)) WITHOUT ROWID;
""",
)


class Store:
    """One set of runs in a store, which this process alone holds until `close`.

    The set is the one that `choice` describes. If the store has runs and none were made so, it
    refuses, unless the choice lets it start another set.
    """

    def __init__(self, path: Path, choice: SetChoice) -> None:
        self.path = path
        with self._explaining():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._database = self._connect()
        try:
            with self.transaction():
                self._prepare()
                found = choice.find(self._database)
            if isinstance(found, list):
                raise self._changed(found)
        except BaseException:
            self._database.close()
            raise
        self._set, self._facts = found.number, found.facts
        #: The responses of the stored runs, which is empty while there are none, and their files.
        self.responses, self.files = found.responses, found.files
        #: Whether the set was begun in format 1.
        self.format_1 = FORMAT_1 in found.facts

    def close(self) -> None:
        """Fold the log into the file, and let other processes in."""
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Reads and writes that take effect together or not at all."""
        with self._explaining(), self._database:
            yield

    def _connect(self) -> sqlite3.Connection:
        """Take the file's lock. The system drops it however the process ends."""
        deadline = time.monotonic() + WAIT_SECONDS
        while True:
            database = sqlite3.connect(self.path, timeout=0, check_same_thread=False)
            try:
                # An exclusive lock also spares the log its shared memory, which NFS lacks.
                database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK")
                return database
            except sqlite3.Error as error:
                database.close()
                if "BUSY" not in error.sqlite_errorname or time.monotonic() > deadline:
                    raise
                time.sleep(0.05)

    def _prepare(self) -> None:
        owner, version, tables = (
            self._database.execute(question).fetchone()[0]
            for question in (
                "PRAGMA application_id",
                "PRAGMA user_version",
                "SELECT count(*) FROM sqlite_master",
            )
        )
        if owner != APPLICATION_ID and (owner or tables):
            raise InputError(f"{self.path} is another program's database. Choose another --out.")
        if version > VERSION:
            raise InputError(
                f"{self.path} has format version {version}, and this workbench reads version "
                f"{VERSION}. Upgrade the workbench, or choose another --out."
            )
        if (verdict := self._database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise self._damaged(verdict.splitlines()[-1])
        self._database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
        if steps := "".join(_MIGRATIONS[version if tables else 0 :]):
            self._database.executescript(f"BEGIN; {steps} PRAGMA user_version = {VERSION}; COMMIT")

    def add_file(self, file: StoredFile) -> None:
        """Record a file that the model has read."""
        self._database.execute("REPLACE INTO files VALUES (?, ?, ?, ?, ?)", [self._set, *file])

    def ignore(self, names: Iterable[str]) -> None:
        """Stop comparing facts that the model itself changes as it runs."""
        self._facts |= dict.fromkeys(names)
        self._update_set("facts", self._facts)

    def name_responses(self, responses: tuple[str, ...]) -> None:
        """Record the responses, along with the first run."""
        self.responses = responses
        self._update_set("responses", responses)

    def _update_set(self, column: str, value: object) -> None:
        statement = f"UPDATE sets SET {column} = ? WHERE id = ?"
        self._database.execute(statement, [json.dumps(value), self._set])

    def claims(self) -> list[Claim]:
        """The slots of integer seeds that the set has given out."""
        query = "SELECT stream, block, slot FROM slots WHERE set_id = ?"
        rows = self._database.execute(query, [self._set])
        return [(stream % 2**64, block, slot) for stream, block, slot in rows]

    def add_claims(self, claims: Iterable[Claim]) -> None:
        """Record slots. SQLite's integers are signed, so streams wrap around."""
        rows = ((self._set, (s + 2**63) % 2**64 - 2**63, *rest) for s, *rest in claims)
        self._database.executemany("INSERT INTO slots VALUES (?, ?, ?, ?)", rows)

    def point(self, inputs: str) -> tuple[int, RunPlan | None]:
        """The number of a point, which is added if new, and its plan if it has one."""
        key = self._set, inputs
        self._database.execute("INSERT OR IGNORE INTO points (set_id, inputs) VALUES (?, ?)", key)
        query = "SELECT id, plan FROM points WHERE set_id = ? AND inputs = ?"
        number, plan = self._database.execute(query, key).fetchone()
        return number, RunPlan(**json.loads(plan)) if plan else None

    def points(self) -> list[tuple[str, int]]:
        """The inputs of each point that was run, and the number of its next replication."""
        query = """
            SELECT inputs, max(next) FROM points JOIN (
                SELECT point_id, first + count AS next FROM runs
                UNION ALL SELECT point_id, replication + 1 FROM failures
            ) ON point_id = id WHERE set_id = ? GROUP BY id ORDER BY id"""
        return self._database.execute(query, [self._set]).fetchall()

    def add_plan(self, point: int, plan: RunPlan) -> None:
        """Record a point's plan."""
        statement = "UPDATE points SET plan = ? WHERE id = ?"
        self._database.execute(statement, [json.dumps(asdict(plan)), point])

    def runs(self, point: int) -> Iterator[tuple[int, int, bytes]]:
        """A point's stretches of replications: the first, their count and their results."""
        query = "SELECT first, count, checksum, results FROM runs WHERE point_id = ?"
        for first, count, checksum, results in self._database.execute(query, [point]):
            yield first, count, self._verified(checksum, point, first, count, results)

    def _verified(self, checksum: int, point: int, first: int, count: int, blob: object) -> bytes:
        if not isinstance(blob, bytes) or checksum != _checksum(point, first, count, blob):
            raise self._damaged("some results do not match their checksum")
        return blob

    def extras(self, point: int) -> dict[int, bytes]:
        """The encoded further values of those of a point's replications that have any."""
        query = "SELECT replication, checksum, extras FROM extras WHERE point_id = ?"
        rows = self._database.execute(query, [point])
        return {n: self._verified(checksum, point, n, 1, blob) for n, checksum, blob in rows}

    def add_extras(self, point: int, extras: Mapping[int, bytes]) -> None:
        """Record further values, by replication."""
        rows = ((point, n, _checksum(point, n, 1, blob), blob) for n, blob in extras.items())
        self._database.executemany("INSERT INTO extras VALUES (?, ?, ?, ?)", rows)

    def add_runs(self, point: int, first: int, count: int, results: bytes) -> None:
        """Record consecutive replications."""
        row = point, first, count, _checksum(point, first, count, results), results
        self._database.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?)", row)

    def failures(self, point: int) -> list[Failed]:
        """A point's failures, among them any that a later attempt made good."""
        query = f"SELECT {_FAILURE} FROM failures WHERE point_id = ?"
        found = map(Failed._make, self._database.execute(query, [point]))
        # Format 1 counted the failure of an external program as the model's own.
        return [f._replace(kind="transient") if _EXTERNAL.search(f.traceback) else f for f in found]

    def add_failure(self, failed: Failed) -> None:
        """Record a failure, in place of an earlier one of the same replication."""
        statement = f"REPLACE INTO failures ({_FAILURE}) VALUES (?, ?, ?, ?, ?, ?, ?)"
        self._database.execute(statement, failed)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except json.JSONDecodeError as error:
            raise self._damaged("some of its text cannot be read") from error
        except (sqlite3.Error, OSError) as error:
            code = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT")
            if "BUSY" in code:
                raise WorkbenchError(
                    f"{self.path} is in use by another study. Wait for that one to end, or choose "
                    "another --out."
                ) from error
            unwritable = ("FULL", "IOERR", "READONLY", "CANTOPEN", "PERM")
            if isinstance(error, OSError) or any(word in code for word in unwritable):
                raise WorkbenchError(
                    f"Cannot write {self.path}: {getattr(error, 'strerror', error)}. The disk may "
                    "be full or read-only. The runs saved so far are safe: free some space and run "
                    "the study again, or choose another --out."
                ) from error
            raise self._damaged(str(error)) from error

    def _damaged(self, detail: str) -> WorkbenchError:
        return WorkbenchError(
            f"{self.path} is damaged or is not a run store ({detail}). Restore it from a copy, "
            "move it away to start afresh, or choose another --out."
        )

    def _changed(self, changes: list[str]) -> InputError:
        shown = changes[:8] + [f"and {len(changes) - 8} more"] * (len(changes) > 8)
        return InputError(
            f"The runs in {self.path} cannot be mixed with this study's, because:\n"
            + "".join(f"  - {change}\n" for change in shown)
            + "Undo the change to resume, choose another --out, or add --new-runs (new_runs=True) "
            "to start a new set of runs beside the old. The old runs are kept either way."
        )


def _checksum(point: int, first: int, count: int, results: bytes) -> int:
    return zlib.crc32(results, zlib.crc32(f"{point} {first} {count}".encode()))

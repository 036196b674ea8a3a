"""Which of a store's sets of runs a study belongs to."""

import json
import sqlite3
from dataclasses import dataclass
from typing import NamedTuple

from workbench.data.errors import warn
from workbench.execution.store.files import Folders, StoredFile
from workbench.execution.store.fingerprint import (
    Facts,
    describe_change,
    differing,
    with_default_facts,
)
from workbench.execution.store.object_hash import SOURCE

_NAME = "run set"


class RunSet(NamedTuple):
    """A stored set of runs. It has no `responses` until a replication succeeds."""

    number: int
    facts: Facts
    responses: tuple[str, ...]
    files: list[StoredFile]


@dataclass(frozen=True)
class SetChoice:
    """What a study's runs depend on. With `new_runs`, a change starts a set and is not refused."""

    facts: Facts
    responses: tuple[str, ...]
    folders: Folders
    name: str | None = None
    new_runs: bool = False

    def find(self, database: sqlite3.Connection) -> RunSet | list[str]:
        """The set to use, which is added if need be; or the fewest changes that rule one out."""
        asked = ", ".join(self.responses) or "the model's default"
        facts = {**self.facts, "response": asked} | ({_NAME: self.name} if self.name else {})
        refusals, later = [], None
        for stored in _sets(database):
            old = stored.facts
            if stored.responses and self.responses:
                old = {**old, "response": ", ".join(stored.responses)}
            changed = differing(old, facts)
            if _NAME in changed:
                later = later or (old.get(_NAME) if changed == [_NAME] else None)
                continue
            changes = [describe_change(name, old, facts) for name in changed]
            if not (changes := changes or self.folders.changes(stored.files)):
                if later and not self.name and stored.responses:
                    warn(
                        f"Using the runs with no name, which are older than the set {later!r}. "
                        f"To use those, add --run-set {later}."
                    )
                return _resumed(database, stored, facts)
            if stored.responses:
                refusals.append(changes)
        if refusals and not self.new_runs:
            return min(refusals, key=len)
        added = database.execute("INSERT INTO sets (facts) VALUES (?)", [json.dumps(facts)])
        return RunSet(added.lastrowid or 0, facts, (), [])


def _sets(database: sqlite3.Connection) -> list[RunSet]:
    """The sets, the latest first."""
    rows = database.execute("SELECT id, facts, responses FROM sets ORDER BY id DESC").fetchall()
    files = f"SELECT {', '.join(StoredFile._fields)} FROM files WHERE set_id = ?"
    return [
        RunSet(
            number,
            with_default_facts(json.loads(facts)),
            tuple(json.loads(responses or "[]")),
            [StoredFile(*row) for row in database.execute(files, [number])],
        )
        for number, facts, responses in rows
    ]


def _resumed(database: sqlite3.Connection, stored: RunSet, facts: Facts) -> RunSet:
    if not stored.responses:
        # Where nothing ever worked, what was mended may lie outside the model.
        points = "SELECT id FROM points WHERE set_id = ?"
        database.execute(f"DELETE FROM failures WHERE point_id IN ({points})", [stored.number])
    # Format 1 stopped comparing a module that was saved during a study.
    blank = [name for name, fact in stored.facts.items() if fact is None and name in facts]
    if sources := {name: facts[name] for name in blank if name.startswith(SOURCE)}:
        warn(
            f"An earlier study lost track of {' and '.join(sources)}. If that has changed since "
            "the stored runs were made, start a new set with --run-set NAME."
        )
        stored = stored._replace(facts=stored.facts | sources)
        statement = "UPDATE sets SET facts = ? WHERE id = ?"
        database.execute(statement, [json.dumps(stored.facts), stored.number])
    return stored

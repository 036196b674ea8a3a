"""Keeping a study's runs to one version of each file that its model reads."""

from collections.abc import Iterable
from pathlib import Path

from workbench.data.errors import InputError, warn
from workbench.execution.job import Job
from workbench.execution.scheduling.records import Records
from workbench.execution.store.database import Store
from workbench.execution.store.files import Folders, shown
from workbench.execution.workers.messages import Event
from workbench.simulation.adapters.annotations import scope_of
from workbench.simulation.loading.watching import ABSENT, Opened, digest_of


def folders_of(job: Job, remote: bool) -> Folders:
    """The working folder, and that of the model's file if it has one."""
    file = scope_of(job.model).get("__file__")
    return Folders(Path.cwd(), Path(file).absolute().parent if file else Path.cwd(), remote)


class WatchedRecords(Records):
    """Records that take in no replication made after a data file has changed."""

    def __init__(
        self, job: Job, timeout: float | None, store: Store | None, folders: Folders
    ) -> None:
        super().__init__(job, timeout, store)
        self._folders = folders
        stored = store.files if store else []
        self._digests = {path: file.digest for file in stored for path in folders.places(file)}
        self._written: set[str] = set()
        self._changed: str | None = None

    def settle(self, events: Iterable[Event]) -> None:
        """See `Records.settle`. The files are saved first, so no stored run lacks its own."""
        events = list(events)
        with self._transaction():
            for event in events:
                if isinstance(event, Opened) and not self._changed:
                    self._note(event)
        if self._changed:
            raise InputError(
                f"{shown(self._changed)} is no longer what this study's earlier runs read, so the "
                "study has stopped and has kept no run made since. Undo the change to resume, or "
                "add --new-runs (new_runs=True) to start a new set of runs beside the old."
            )
        super().settle(events)

    def _note(self, opened: Opened) -> None:
        for path in set(opened.written) - self._written:
            self._written.add(path)
            if self._differs(path):
                warn(
                    f"The model rewrote {shown(path)}, which earlier replications had read. Its "
                    "results may depend on the order of the runs, and the study cannot be resumed."
                )
        for path in opened.fresh:
            if path not in self._written and self._differs(path):
                self._changed = path
        for file in opened.read:
            if file.path in self._written and not file.path.endswith(".py"):
                continue
            if file.path not in self._digests:
                self._digests[file.path] = file.digest
                if self._store:
                    self._store.add_file(self._folders.describe(file))
            elif self._digests[file.path] != file.digest:
                self._changed = file.path

    def _differs(self, path: str) -> bool:
        """Whether `path` is a data file, visible from here, that now holds something else."""
        return path in self._digests and digest_of(path) not in (self._digests[path], ABSENT)

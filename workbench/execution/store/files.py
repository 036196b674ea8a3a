"""The data files of a set of runs, named so that they are found again after a move."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from workbench.simulation.loading.watching import ABSENT, DataFile, digest_of


class StoredFile(NamedTuple):
    """A data file: where it was, and its `name` from the `working` or the `model` folder."""

    path: str
    base: str
    name: str
    digest: str


@dataclass(frozen=True)
class Folders:
    """Where a study looks for data files. With `remote` workers, it may not see them all."""

    working: Path
    model: Path
    remote: bool = False

    def describe(self, file: DataFile) -> StoredFile:
        """A file that a model has read, as it is stored."""
        base = "working" if file.local else "model"
        try:
            name = Path(os.path.relpath(file.path, getattr(self, base))).as_posix()
        except ValueError:  # On Windows, another drive.
            name = file.path
        return StoredFile(file.path, base, name, file.digest)

    def places(self, file: StoredFile) -> tuple[str, str]:
        """Where the file is if the project has been moved or copied, and where it was."""
        base = self.working if file.base == "working" else self.model
        return os.path.normpath(base / file.name), file.path

    def changes(self, files: Iterable[StoredFile]) -> list[str]:
        """What has become of those of `files` that are not as they were, in words."""
        found = []
        for file in files:
            path = next((one for one in self.places(file) if Path(one).exists()), file.path)
            digest = digest_of(path)
            if digest != file.digest and not (self.remote and digest == ABSENT):
                how = {file.digest: "is new", digest: "is gone"}.get(ABSENT, "changed")
                found.append(f"the file {shown(path)} {how}")
        return found


def shown(path: str) -> str:
    """A path in brief: from the working folder, if it lies within."""
    return path.removeprefix(f"{Path.cwd()}{os.sep}")

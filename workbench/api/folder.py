"""An output folder, in which only files that the workbench wrote are ever replaced."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from workbench.data.errors import InputError, warn
from workbench.data.files import replacing, write_text

STORE = "runs.sqlite"
REPORT, METAMODEL, SAMPLES = "report.html", "metamodel.json", "samples.csv"
SUMMARY, REPEAT = "summary.json", "repeat.toml"
MANIFEST = ".workbench-files"

#: A file's text, or a function that writes the file at the path it is given.
Content = str | Callable[[Path], object]


class Folder:
    """A folder that is fit to take `main` files. Making one checks that, and writes nothing."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        main: Iterable[str] = (REPORT, METAMODEL, SAMPLES, SUMMARY),
    ) -> None:
        self.path = Path(path)
        existing = next(p for p in (self.path, *self.path.absolute().parents) if p.exists())
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, not a folder. Choose another --out.")
        if not os.access(existing, os.W_OK):
            raise InputError(f"{existing} cannot be written to. Choose another --out.")
        self._ours = self._read_manifest()
        if foreign := [name for name in main if self._is_foreign(name)]:
            raise InputError(
                f"{self.path} holds {' and '.join(foreign)}, which the workbench did not write and "
                "will not replace. Choose another --out, or move that away."
            )

    def write(self, files: Mapping[str, Content], *, clear: bool = True) -> None:
        """Write each file whole or not at all, and `clear` away what an earlier result left."""
        if skipped := [name for name in files if self._is_foreign(name)]:
            warn(f"Left {', '.join(skipped)} in {self.path} alone: the workbench did not write it.")
        names = [name for name in files if name not in skipped]
        # Claimed before they are written, so that a crash cannot leave one of ours unclaimed.
        self._write_manifest(self._ours.union(names))
        for name in names:
            content = files[name]
            if isinstance(content, str):
                write_text(self.path / name, content)
            else:
                with replacing(self.path / name) as draft:
                    content(draft)
        if clear:
            left = {name for name in self._ours.difference(names) if not self._remove(name)}
            self._write_manifest(left.union(names))

    def _remove(self, name: str) -> bool:
        path = self.path / name
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            warn(
                f"{path} belongs to an earlier result, and cannot be removed: "
                f"{error.strerror or error}. If it is open in another program, such as Excel, "
                "close it; the next run removes it."
            )
            return False
        return True

    def _is_foreign(self, name: str) -> bool:
        target = self.path / name
        blocked = target.parent.exists() and not target.parent.is_dir()
        if not blocked and not os.path.lexists(target):
            return False
        # Another process on this folder may have claimed it since we last looked.
        return blocked or name not in self._ours | self._read_manifest()

    def _read_manifest(self) -> set[str]:
        try:
            names = json.loads((self.path / MANIFEST).read_bytes())["files"]
            root = self.path.resolve()
            return {name for name in names if root in (root / name).resolve().parents}
        except (OSError, ValueError, KeyError, TypeError):
            return set()

    def _write_manifest(self, names: set[str]) -> None:
        write_text(self.path / MANIFEST, json.dumps({"version": 1, "files": sorted(names)}) + "\n")

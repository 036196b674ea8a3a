"""The working folder, the import path and the late imports of a model, kept apart from ours."""

import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

from workbench.simulation.loading.sources import is_library


class Surroundings:
    """What a model changes about the process as it runs.

    Inside `entered` the model finds things as it left them, starting in `folder`. Outside, they
    are as they were: its `os.chdir` moves no output, and the next study imports its helpers anew.
    The modules named in `managed` are left to whoever manages them.
    """

    def __init__(self, folder: str | None = None, managed: Collection[str] = ()) -> None:
        self._folder, self._managed = folder, managed
        self._path: list[str] | None = None
        self._modules: dict[str, ModuleType] = {}

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Put the model's surroundings in place for a while."""
        folder, path, loaded = working_folder(), sys.path[:], sys.modules.copy()
        if self._path is None:
            _forget_own_folders()
        sys.path[:] = self._path or path
        if self._folder != folder:
            _move_to(self._folder)
        for name, module in self._modules.items():
            if name not in loaded:
                sys.modules[name] = module
                self._attach(name, module)
        try:
            yield
        finally:
            # Many models add the same folder in every replication.
            self._folder, self._path = working_folder(), list(dict.fromkeys(sys.path))
            sys.path[:] = path
            if self._folder != folder:
                _move_to(folder)
            late = [n for n in _imported_since(loaded) if n not in self._managed and _is_own(n)]
            self._modules = {name: sys.modules.pop(name) for name in late}
            for name in late:
                self._attach(name, None)

    @staticmethod
    def _attach(name: str, module: ModuleType | None) -> None:
        """Set or remove the attribute by which a package knows one of its modules."""
        package, _, last = name.rpartition(".")
        members = getattr(sys.modules.get(package), "__dict__", {})
        if module is not None:
            members.setdefault(last, module)
        elif isinstance(members.get(last), ModuleType):
            del members[last]


def working_folder() -> str | None:
    """The current folder; None if it has been deleted, as a model's temporary one may be."""
    try:
        return str(Path.cwd())
    except OSError:
        return None


@contextmanager
def staying_put() -> Iterator[None]:
    """Come back to the current folder afterwards."""
    folder = working_folder()
    try:
        yield
    finally:
        _move_to(folder)


def _forget_own_folders() -> None:
    """Make `import` list the user's folders again; a relative one may now lie elsewhere."""
    for entry in [entry for entry in sys.path_importer_cache if not is_library("", str(entry))]:
        del sys.path_importer_cache[entry]


def _imported_since(loaded: Collection[str]) -> list[str]:
    """The modules that are not among `loaded`. There are thousands, and the new ones come last."""
    if len(sys.modules) == len(loaded) and next(reversed(sys.modules)) in loaded:
        return []
    return [name for name in list(sys.modules) if name not in loaded]


def _move_to(folder: str | None) -> None:
    if folder is not None:
        with suppress(OSError):
            os.chdir(folder)


def _is_own(name: str) -> bool:
    path = getattr(sys.modules[name], "__dict__", {}).get("__file__")
    return isinstance(path, str) and path.endswith(".py") and not is_library(name, path)

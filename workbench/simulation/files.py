"""A user's Python file and the neighbours it imports: read once, then importable anywhere."""

import hashlib
import importlib.abc
import importlib.util
import linecache
import sys
import traceback
from dataclasses import dataclass, field
from functools import partial
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from workbench.data.errors import InputError, unknown
from workbench.simulation.sources import Source, is_installed, is_library, own_sources

#: The folders that snapshots have added to `sys.path`.
_folders: list[str] = []


@dataclass(eq=False)
class Snapshot(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Modules as they were when read, which an edit on disk no longer changes.

    A snapshot can be pickled, so a worker that cannot see the files imports the same code.
    """

    sources: dict[str, Source]
    folder: str | None = None
    modules: dict[str, ModuleType] = field(default_factory=dict, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Snapshot, (self.sources, self.folder)

    def activate(self) -> None:
        """Make `import` give these modules, in place of any others of the same names."""
        sys.meta_path[:] = [self, *(finder for finder in sys.meta_path if finder is not self)]
        for name in self.sources:
            sys.modules.pop(name, None)
        sys.modules.update(self.modules)
        # For imports that no reading of the source can foresee. Last, so that it hides nothing.
        if self.folder is not None and self.folder not in sys.path:
            sys.path.append(self.folder)
            _folders.append(self.folder)

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        source = self.sources.get(fullname)
        if source is None:
            return None
        within = [str(Path(source.path).parent)] if source.package else None
        return importlib.util.spec_from_file_location(
            fullname, source.path, loader=self, submodule_search_locations=within
        )

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        # With no modification time, tracebacks quote this text whatever becomes of the file.
        lines = source.text.splitlines(keepends=True)
        linecache.cache[source.path] = (len(source.text), None, lines, source.path)
        exec(compile(source.text, source.path, "exec", dont_inherit=True), vars(module))
        self.modules[module.__name__] = module


def snapshot_of(thing: object) -> Snapshot | None:
    """The snapshot that a module, a function or an instance came from, if it came from one."""
    thing = thing.func if isinstance(thing, partial) else thing
    if isinstance(thing, FunctionType):
        loader = thing.__globals__.get("__loader__")
    else:
        home = getattr(thing, "__module__", None) if not isinstance(thing, ModuleType) else None
        loader = getattr(sys.modules.get(home) if home else thing, "__loader__", None)
    return loader if isinstance(loader, Snapshot) else None


def load_object(path: Path, name: str) -> Any:
    """The object called `name` in the Python file at `path`, which is run afresh as a module."""
    module = _load_module(Path(path).expanduser())
    if hasattr(module, name):
        return getattr(module, name)
    own = [
        key
        for key, value in vars(module).items()
        if callable(value) and getattr(value, "__module__", None) == module.__name__
    ]
    raise InputError(f"{path}: {unknown('function', name, own)}")


def _load_module(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path; it starts at {Path.cwd()}.")
    path = path.resolve()
    name = "_model_" + hashlib.blake2b(bytes(path), digest_size=6).hexdigest()
    forget_files()
    source = Source.read(path)
    # A file called simpy.py that imports simpy does not mean itself.
    itself = path.stem if is_installed(path.stem) else None
    wanted = [module for module in source.imports() if module.partition(".")[0] != itself]
    snapshot = Snapshot({name: source} | own_sources(wanted, path.parent), str(path.parent))
    snapshot.activate()
    before = set(sys.modules)
    try:
        module = importlib.import_module(name)
    except SyntaxError as error:
        line = f"\n    {error.text.strip()}" if error.text else ""
        where = f"{error.filename or path}, line {error.lineno or 1}"
        raise InputError(f"{where}: {type(error).__name__}: {error.msg}{line}") from error
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{blame(error)}\nThis happened while importing {path.name}. Code that should run "
            'only in a script belongs under `if __name__ == "__main__":`.'
        ) from error
    # Imports that only running the file reveals, as after a change to `sys.path`.
    for late, text in own_sources(sys.modules.keys() - before - {path.stem}, path.parent).items():
        loaded = sys.modules.get(late)
        if late not in snapshot.sources and loaded and getattr(loaded, "__file__", "") == text.path:
            snapshot.sources[late], snapshot.modules[late] = text, loaded
            loaded.__loader__ = snapshot
    return module


def forget_files() -> None:
    """Drop all that earlier snapshots brought, so that their names are free again."""
    for finder in [finder for finder in sys.meta_path if isinstance(finder, Snapshot)]:
        sys.meta_path.remove(finder)
        for name, module in finder.modules.items():
            if sys.modules.get(name) is module:
                del sys.modules[name]
    while _folders:
        if (folder := _folders.pop()) in sys.path:
            sys.path.remove(folder)
    importlib.invalidate_caches()


def blame(error: BaseException) -> str:
    """An error in two lines: the user's own file and line with the message, then that line."""
    chain = [error]
    while (cause := chain[-1].__cause__) and cause not in chain:
        chain.append(cause)
    summary = f"{type(error).__name__}: {error}".removesuffix(": ")
    # SimPy raises a copy of a process's error; the line that matters is in the original.
    for link in reversed(chain):
        for frame, number in reversed(list(traceback.walk_tb(link.__traceback__))):
            path = frame.f_code.co_filename
            if not is_library(frame.f_globals.get("__name__", ""), path):
                line = linecache.getline(path, number).strip()
                return f"{path}, line {number}: {summary}\n    {line}".rstrip()
    return summary

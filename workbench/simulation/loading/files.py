"""A user's Python file and the neighbours it imports: read once, then importable anywhere."""

import hashlib
import importlib.abc
import importlib.util
import linecache
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any, ClassVar

from workbench.data.errors import InputError, unknown
from workbench.simulation.loading.quiet import held_back
from workbench.simulation.loading.sources import ModuleText, is_installed, is_library, own_sources
from workbench.simulation.loading.surroundings import Surroundings, staying_put, working_folder


@dataclass(eq=False)
class Snapshot(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Modules as they were when read, which an edit on disk no longer changes.

    A snapshot can be pickled, so a worker that cannot see the files imports the same code.
    """

    sources: dict[str, ModuleText]
    folder: str | None = None
    modules: dict[str, ModuleType] = field(default_factory=dict, repr=False)
    #: What the import printed, and the folder that it moved to, if it did.
    printed: list[str] = field(default_factory=list, repr=False)
    moved_to: str | None = None
    #: What the import added to `sys.path`.
    added: list[str] = field(default_factory=list, repr=False)
    #: The entries of `sys.path` that the latest snapshot added, and the next one replaces.
    _on_path: ClassVar[list[str]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Snapshot, (self.sources, self.folder)

    @contextmanager
    def active(self) -> Iterator[None]:
        """For a while, make `import` give these modules in place of others of the same names."""
        displaced = {name: sys.modules.pop(name) for name in self.sources if name in sys.modules}
        sys.modules.update(self.modules)
        sys.meta_path.insert(0, self)
        # For imports that no reading of the source can foresee. Last, so that it hides nothing.
        if self.folder is not None:
            Snapshot.put_on_path([self.folder, *self.added])
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            for name in self.sources:
                sys.modules.pop(name, None)
            sys.modules.update(displaced)

    @classmethod
    def put_on_path(cls, entries: list[str]) -> None:
        """Replace the entries that the latest snapshot added to `sys.path`."""
        if entries == cls._on_path and all(entry in sys.path for entry in entries):
            return
        kept = [entry for entry in sys.path if not any(entry is one for one in cls._on_path)]
        sys.path[:], cls._on_path = [*kept, *entries], entries

    def note_path(self, before: list[str]) -> None:
        """Take as its own the entries that `sys.path` has gained since `before`."""
        self.added = [entry for entry in sys.path if entry not in before]
        Snapshot._on_path = [*Snapshot._on_path, *self.added]

    def adopt(self, names: Iterable[str]) -> None:
        """Take in those of the imported modules `names` that are the user's own."""
        for name in names:
            module = sys.modules[name]
            path = str(getattr(module, "__file__", ""))
            if name not in self.sources and path.endswith(".py") and not is_library(name, path):
                self.sources[name], self.modules[name] = ModuleText.read(Path(path)), module
                module.__loader__ = self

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
    """The snapshot that a module, a function, a class or an instance came from, if any."""
    if isinstance(thing, partial):
        return snapshot_of(thing.func)
    if isinstance(thing, MethodType):
        return snapshot_of(thing.__func__)
    if isinstance(thing, FunctionType | ModuleType):
        home = thing.__globals__ if isinstance(thing, FunctionType) else vars(thing)
        found = [home.get("__loader__")]
    else:
        members = vars(thing if isinstance(thing, type) else type(thing)).values()
        found = [m.__globals__.get("__loader__") for m in members if isinstance(m, FunctionType)]
    snapshot = next((loader for loader in found if isinstance(loader, Snapshot)), None)
    decorated = getattr(thing, "__dict__", {}).get("__wrapped__")
    return snapshot or (snapshot_of(decorated) if decorated is not None else None)


class Home:
    """Where a model runs in this process: among its own modules, in its own surroundings."""

    def __init__(self, model: object) -> None:
        self._snapshot = found = snapshot_of(model)
        folder, managed = (found.moved_to, found.sources) if found else (None, {})
        self._surroundings = Surroundings(folder, managed)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Let the model run for a while, from where it left off."""
        modules = self._snapshot.active() if self._snapshot else nullcontext()
        with modules, self._surroundings.entered():
            yield


def at_home(model: object) -> AbstractContextManager[None]:
    """A context in which `model` imports the neighbours that it was loaded with."""
    return Home(model).entered()


def load_object(path: Path, name: str) -> Any:
    """The object called `name` in the Python file at `path`, which is run afresh as a module."""
    module = _load_module(Path(path).expanduser())
    if hasattr(module, name):
        return getattr(module, name)
    own = [
        key
        for key, value in vars(module).items()
        if (callable(value) or hasattr(value, "start"))
        and getattr(value, "__module__", None) == module.__name__
    ]
    raise InputError(f"{path}: {unknown('function', name, own)}")


def _load_module(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path; it starts at {Path.cwd()}.")
    path = path.resolve()
    name = "_model_" + hashlib.blake2b(bytes(path), digest_size=6).hexdigest()
    importlib.invalidate_caches()
    # What is found must not depend on what was loaded before, this file included.
    Snapshot.put_on_path([])
    source = ModuleText.read(path)
    # A file called simpy.py that imports simpy does not mean itself.
    itself = path.stem if is_installed(path.stem) else None
    wanted = [module for module in source.imports() if module.partition(".")[0] != itself]
    snapshot = Snapshot({name: source} | own_sources(wanted, path.parent), str(path.parent))
    try:
        with snapshot.active(), held_back(snapshot.printed), staying_put():
            before, searched, folder = set(sys.modules), sys.path[:], working_folder()
            try:
                return importlib.import_module(name)
            finally:
                # Imports that only running the file reveals, as after a change to `sys.path`.
                snapshot.adopt(sorted(sys.modules.keys() - before))
                snapshot.note_path(searched)
                snapshot.moved_to = None if working_folder() == folder else working_folder()
    except SyntaxError as error:
        line = f"\n    {error.text.strip()}" if error.text else ""
        where = f"{error.filename or path}, line {error.lineno or 1}"
        raise InputError(f"{where}: {type(error).__name__}: {error.msg}{line}") from error
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{blame(error)}\nThis happened while importing {path.name}. Code that should run "
            'only in a script belongs under `if __name__ == "__main__":`.'
        ) from error


def blame(error: BaseException) -> str:
    """An error in two lines: the user's own file and line with the message, then that line."""
    chain = [error]
    while (cause := chain[-1].__cause__) and cause not in chain:
        chain.append(cause)
    summary = f"{type(error).__name__}: {error}".removesuffix(": ")
    for note in getattr(error, "__notes__", ()):
        summary = f"{summary.removesuffix('.')}. {note}"
    # SimPy raises a copy of a process's error; the line that matters is in the original.
    for link in reversed(chain):
        for frame, number in reversed(list(traceback.walk_tb(link.__traceback__))):
            path = frame.f_code.co_filename
            if not is_library(frame.f_globals.get("__name__", ""), path):
                line = linecache.getline(path, number).strip()
                return f"{path}, line {number}: {summary}\n    {line}".rstrip()
    return summary

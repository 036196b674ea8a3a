"""A user's Python file and the neighbours it imports: read once, then importable anywhere."""

import ast
import hashlib
import importlib.abc
import importlib.util
import linecache
import site
import sys
import sysconfig
import traceback
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any
from weakref import WeakValueDictionary

from workbench.data.errors import InputError, unknown


@dataclass(frozen=True)
class Source:
    """One module's text. `path` need not exist where the module is imported."""

    path: str
    text: str
    package: bool = False


@dataclass(eq=False)
class Snapshot(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Modules as they were when read, which an edit on disk no longer changes.

    A snapshot can be pickled, so a worker that cannot see the files imports the same code.
    """

    sources: dict[str, Source]
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    modules: dict[str, ModuleType] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        _known[self.token] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.sources, self.token)

    def activate(self) -> None:
        """Make `import` give these modules, in place of any others of the same names."""
        sys.meta_path[:] = [self, *(finder for finder in sys.meta_path if finder is not self)]
        for name in self.sources:
            sys.modules.pop(name, None)
        sys.modules.update(self.modules)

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


_known: WeakValueDictionary[str, Snapshot] = WeakValueDictionary()


def _restore(sources: dict[str, Source], token: str) -> Snapshot:
    return _known.get(token) or Snapshot(sources, token)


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
    raise unknown(f"function in {path}:", name, own)


def _load_module(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path; it starts at {Path.cwd()}.")
    path = path.resolve()
    name = "_model_" + hashlib.blake2b(bytes(path), digest_size=6).hexdigest()
    source = _read(path)
    snapshot = Snapshot({name: source} | neighbours(imports(source.text), path.parent, path))
    _forget_folder(path.parent)
    snapshot.activate()
    try:
        return importlib.import_module(name)
    except SyntaxError as error:
        line = f"\n    {error.text.strip()}" if error.text else ""
        where = f"{error.filename or path}, line {error.lineno or 1}"
        raise InputError(f"{where}: {type(error).__name__}: {error.msg}{line}") from error
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{blame(error)}\nThis happened while importing {path.name}. Code that should run "
            'only in a script belongs under `if __name__ == "__main__":`.'
        ) from error


def _forget_folder(folder: Path) -> None:
    """Drop what earlier files brought, and let imports that no scan can see find `folder`."""
    for finder in [finder for finder in sys.meta_path if isinstance(finder, Snapshot)]:
        sys.meta_path.remove(finder)
        for name, module in finder.modules.items():
            if sys.modules.get(name) is module:
                del sys.modules[name]
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def _read(path: Path) -> Source:
    try:
        text = importlib.util.decode_source(path.read_bytes())
    except (OSError, SyntaxError, UnicodeError) as error:
        raise InputError(f"Cannot read {path} as Python source: {error}.") from error
    return Source(str(path), text, package=path.name == "__init__.py")


def imports(text: str, package: str = "") -> Iterator[str]:
    """The full name of whatever `text` may import, inside its functions too."""
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            start = package.rsplit(".", node.level - 1)[0] if node.level else ""
            base = ".".join(filter(None, [start, node.module]))
            yield from (f"{base}.{alias.name}" for alias in node.names)


def neighbours(names: Iterable[str], folder: Path, but: Path | None = None) -> dict[str, Source]:
    """Those of the modules `names` that lie in `folder`, and all that they import from there."""
    found: dict[str, Source] = {}
    waiting, seen = list(names), set()
    while waiting:
        name = waiting.pop()
        if not name or name in seen or _taken(name.partition(".")[0]):
            continue
        seen.add(name)
        parent = name.rpartition(".")[0]
        waiting.append(parent)
        stem = folder.joinpath(*name.split("."))
        for path in (stem / "__init__.py", stem.with_suffix(".py")):
            if path.is_file() and (path != but or not _installed(name)):
                found[name] = source = _read(path)
                waiting.extend(imports(source.text, name if source.package else parent))
                break
    for name in list(found):
        while (name := name.rpartition(".")[0]) and name not in found:
            found[name] = Source(str(folder.joinpath(*name.split("."), "__init__.py")), "", True)
    return found


def _taken(name: str) -> bool:
    """Whether a neighbour of this name would displace a module that others depend on."""
    loaded = getattr(sys.modules.get(name), "__file__", None)
    return is_library(name, loaded) or name == "__main__"


def _installed(name: str) -> bool:
    spec = importlib.machinery.PathFinder.find_spec(name, list(_library_folders()))
    return spec is not None


def is_library(name: str, path: str | None) -> bool:
    """Whether the module `name`, read from `path`, is installed rather than the user's own."""
    top = name.partition(".")[0]
    if top in sys.stdlib_module_names or top in ("workbench", "workbench_models"):
        return True
    return path is not None and path.startswith(_library_folders())


@cache
def _library_folders() -> tuple[str, ...]:
    standard = [sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")]
    installed = [folder for folder in site.getsitepackages() if folder.endswith("-packages")]
    return (*standard, *installed, site.getusersitepackages())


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

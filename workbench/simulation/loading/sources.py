"""Telling the user's own modules from installed ones, and reading those that a file imports."""

import ast
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

from workbench.data.errors import InputError

OUR_PACKAGES = ("workbench", "workbench_experiments", "workbench_models")
_INSTALLED = ("site-packages", "dist-packages")


@dataclass(frozen=True)
class ModuleText:
    """One module's text. `path` need not exist where the module is imported."""

    path: str
    text: str
    package: bool = False

    @classmethod
    def read(cls, path: Path) -> "ModuleText":
        """The module at `path`, decoded as Python would."""
        try:
            text = importlib.util.decode_source(path.read_bytes())
        except (OSError, SyntaxError, UnicodeError) as error:
            raise InputError(f"Cannot read {path} as Python source: {error}.") from error
        return cls(str(path), text, package=path.name == "__init__.py")

    def imports(self, package: str = "") -> Iterator[str]:
        """The full name of whatever this module may import, inside its functions too."""
        try:
            nodes = list(ast.walk(ast.parse(self.text)))
        except (SyntaxError, ValueError):
            return
        for node in nodes:
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                base = absolute(node.module, node.level, package)
                yield from (f"{base}.{alias.name}" for alias in node.names)


def absolute(module: str | None, level: int, package: str) -> str:
    """The full name of `module`, imported with `level` leading dots from within `package`."""
    start = package.rsplit(".", level - 1)[0] if level else ""
    return ".".join(filter(None, [start, module]))


def is_library(name: str, path: str | None) -> bool:
    """Whether the module `name`, read from `path`, is installed rather than the user's own."""
    top = name.partition(".")[0]
    if top in sys.stdlib_module_names or top in OUR_PACKAGES:
        return True
    if path is None:
        return False
    return any(word in path for word in _INSTALLED) or path.startswith(_libraries(*sys.path))


@lru_cache(maxsize=8)
def _libraries(*entries: str) -> tuple[str, ...]:
    """The standard library, and those of the folders `entries` that pip has installed into."""
    folders = [Path(entry).absolute() for entry in entries]
    installed = [folder for folder in folders if any(folder.glob("*.dist-info"))]
    return sysconfig.get_path("stdlib"), "<frozen ", *map(str, installed)


def is_own(space: type | ModuleType) -> bool:
    """Whether the user wrote a class or a module."""
    name = space.__name__ if isinstance(space, ModuleType) else str(space.__module__)
    # Under `python -m tool script.py`, the file of `__main__` is the tool's.
    return name == "__main__" or not _is_taken(name)


def own_sources(names: Iterable[str], first: Path | None = None) -> dict[str, ModuleText]:
    """The user's modules among `names`, and all of the user's that those import.

    They are looked for in the folder `first`, then along `sys.path`.
    """
    elsewhere = [Path(entry).absolute() for entry in sys.path if not is_library("", str(entry))]
    folders = [first, *elsewhere] if first else elsewhere
    found: dict[str, ModuleText] = {}
    waiting, seen = list(names), {"", "__main__"}
    while waiting:
        name = waiting.pop()
        if name in seen or _is_taken(name.partition(".")[0]):
            continue
        seen.add(name)
        parent = name.rpartition(".")[0]
        waiting.append(parent)
        if path := _locate(name, folders):
            found[name] = source = ModuleText.read(path)
            waiting.extend(source.imports(name if source.package else parent))
    for name, source in list(found.items()):
        # A folder with no __init__.py is a package all the same.
        for folder in Path(source.path).parents[source.package :][: name.count(".")]:
            name = name.rpartition(".")[0]
            found.setdefault(name, ModuleText(str(folder / "__init__.py"), "", package=True))
    return found


def _locate(name: str, folders: list[Path]) -> Path | None:
    stems = [folder.joinpath(*name.split(".")) for folder in folders]
    paths = (path for stem in stems for path in (stem / "__init__.py", stem.with_suffix(".py")))
    return next((path for path in paths if path.is_file()), None)


def _is_taken(name: str) -> bool:
    """Whether a file of this name would displace a module that others depend on."""
    return is_library(name, getattr(sys.modules.get(name), "__file__", None))


def is_installed(name: str) -> bool:
    """Whether an installed package has the top-level module `name`."""
    folders = [*site.getsitepackages(), site.getusersitepackages()]
    return PathFinder.find_spec(name, folders) is not None

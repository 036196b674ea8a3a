"""Any Python value as named facts, which are the same in every process that defines it alike.

Code from a loaded file is known by its source and its neighbours'. Code from a script or a notebook
is known by its instructions and all that they refer to, so the rest of the script may change.
"""

import dis
import hashlib
import random
from collections.abc import Iterable, Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from numbers import Integral, Real
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeAlias

import numpy as np

from workbench.execution.workers.package import codes, late_imports
from workbench.simulation.loading.files import snapshot_of
from workbench.simulation.loading.sources import ModuleText, is_library, is_own

#: A fact that starts with this is a digest; this joins a part's name to that of its whole.
DIGEST, INSIDE = "#", " > "

#: How the facts of a module's text and of a function's instructions begin.
SOURCE, CODE = "the source of ", "the code of "

_MAX_DEPTH = 50
_MAX_PARTS = 200
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)

#: Facts by the path from a value to its parts. The empty path is the value itself.
_Parts: TypeAlias = dict[str, str]


def spell(value: Any) -> str | None:
    """A plain value as text, with 2 and 2.0 alike; None for any other."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | str | bytes | complex | Enum | range):
        return repr(value)
    if isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer()):
        return str(int(value))  # type: ignore[call-overload]
    return repr(value) if isinstance(value, Real | PurePath) else None


def digest(value: Any) -> str:
    """A short text that stands for all that a value holds."""
    hasher = ObjectHasher()
    hasher.note("", value)
    return _digest(repr(hasher.facts))


class ObjectHasher:
    """Walks from values to all that they hold or refer to, and gathers the `facts`.

    Globals, classes and code get names of their own, whatever the path that led to them.
    """

    def __init__(self) -> None:
        self.facts: dict[str, str] = {}
        # Each entry holds on to its value, so that no other value can take the same id.
        self._seen: dict[int, tuple[Any, _Parts]] = {}
        self._defined: dict[str, list[Any]] = {}
        self._depth = 0

    def note(self, name: str, value: Any) -> None:
        """Add the facts of `value` under `name`."""
        self.facts |= {name + path: fact for path, fact in self._parts(value).items()}

    def note_code(self, function: FunctionType) -> None:
        """Add what `function` does, even if it is installed rather than the user's own."""
        if snapshot := snapshot_of(function):
            self._note_sources(snapshot.sources)
            return
        code, home = function.__code__, function.__globals__
        if name := self._first_sight(_full_name(home.get("__name__"), code.co_qualname), code):
            self.facts[CODE + name] = _digest(self._instructions(code))
            self._note_sources(late_imports(function))
            for read in sorted(_globals_read(code) & home.keys()):
                self.note(_full_name(home.get("__name__"), read), home[read])

    def _first_sight(self, name: str, thing: Any) -> str | None:
        """A name of its own for a definition, such as one of several lambdas; None if seen."""
        namesakes = self._defined.setdefault(name, [])
        if any(thing is other for other in namesakes):
            return None
        namesakes.append(thing)
        return name if len(namesakes) == 1 else f"{name} ({len(namesakes)})"

    def _parts(self, value: Any) -> _Parts:
        if (text := spell(value)) is not None:
            return {"": _short(text)}
        if isinstance(value, type | ModuleType):
            self._note_namespace(value)
            return {"": value.__name__}
        if id(value) not in self._seen and self._depth < _MAX_DEPTH:
            self._seen[id(value)] = value, {"": type(value).__name__}
            self._depth += 1
            parts = self._open(value)
            self._depth -= 1
            self._seen[id(value)] = value, _fold(parts) if len(parts) > _MAX_PARTS else parts
        parts = self._seen[id(value)][1] if id(value) in self._seen else {}
        if isinstance(value, FunctionType) and _is_watched(value):
            self.note_code(value)
        return parts

    def _within(self, named: Iterable[tuple[object, Any]]) -> _Parts:
        return {
            f"{INSIDE}{name}{path}": fact
            for name, value in list(named)
            for path, fact in self._parts(value).items()
        }

    def _open(self, value: Any) -> _Parts:
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, partial):
            bound = [*enumerate(value.args), *sorted(value.keywords.items())]
            return self._parts(value.func) | self._within(bound)
        if isinstance(value, property | cached_property):
            return self._parts(value.fget if isinstance(value, property) else value.func)
        if isinstance(value, classmethod | staticmethod):
            return self._parts(value.__func__)
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return {"": _digest(f"{value.dtype}{value.shape}".encode() + value.tobytes())}
        if isinstance(value, Mapping) and all(spell(key) for key in value):
            return self._within((f"[{spell(key)}]", item) for key, item in value.items())
        if isinstance(value, list | tuple | set | frozenset):
            return self._collection(value)
        return self._parts(type(value)) | self._object(value)

    def _collection(self, items: Iterable[Any]) -> _Parts:
        texts = [spell(item) or _digest(repr(self._parts(item))) for item in list(items)]
        text = f"[{', '.join(sorted(texts) if isinstance(items, set | frozenset) else texts)}]"
        return {"": _digest(text) if DIGEST in text else _short(text)}

    def _function(self, function: FunctionType) -> _Parts:
        code = function.__code__
        name, held = code.co_qualname, []
        if not snapshot_of(function):
            held += [("defaults", function.__defaults__), *(function.__kwdefaults__ or {}).items()]
            held += vars(function).items()
        elif "<" in name:
            name += f" of line {code.co_firstlineno}"
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):
                held.append((variable, cell.cell_contents))
        return {"": name} | self._within(held)

    def _object(self, value: Any) -> _Parts:
        if isinstance(value, _GENERATORS):
            return {}
        if is_own(type(value)) and hasattr(value, "__dict__"):
            return self._within(vars(value).items())
        if callable(value) and hasattr(value, "__wrapped__") and not hasattr(value, "__self__"):
            return self._parts(value.__wrapped__)
        return _fold(self._within(enumerate(_state(value))))

    def _note_namespace(self, space: type | ModuleType) -> None:
        if snapshot := snapshot_of(space):
            self._note_sources(snapshot.sources)
            return
        if not is_own(space):
            return
        title = space.__name__
        if isinstance(space, type):
            title = _full_name(space.__module__, space.__qualname__)
        if name := self._first_sight(title, space):
            for key, member in list(vars(space).items()):
                if not key.startswith(("__", "_abc_")) or isinstance(member, FunctionType):
                    self.note(f"{name}.{key}", member)
            self.note(f"the bases of {name}", getattr(space, "__bases__", ()))

    def _note_sources(self, sources: Mapping[str, ModuleText]) -> None:
        for module, source in sources.items():
            depth = module.count(".") + source.package + 1
            file = "/".join(Path(source.path).parts[-depth:])
            self.facts[SOURCE + file] = _digest(source.text)

    def _instructions(self, code: CodeType) -> str:
        """A function's instructions, without the file and the lines at which they stand."""
        parts: list[object] = []
        for part in codes(code):
            parts += [part.co_code, part.co_names, part.co_varnames, part.co_exceptiontable]
            parts += [self._parts(c) for c in part.co_consts if not isinstance(c, CodeType)]
        return repr(parts)


def _is_watched(function: FunctionType) -> bool:
    home = function.__globals__.get("__name__", "")
    return home.startswith("workbench_") or not is_library(home, function.__code__.co_filename)


def _full_name(module: str | None, name: str) -> str:
    return name if module in (None, "__main__") else f"{module}.{name}"


def _globals_read(code: CodeType) -> set[str]:
    steps = (step for part in codes(code) for step in dis.get_instructions(part))
    return {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def _state(value: Any) -> list[Any]:
    """What pickle would save of an object; nothing for a lock, a file or a running generator."""
    try:
        recipe = value.__reduce_ex__(4)
        if isinstance(recipe, str):
            return [recipe]
        return [*recipe[:3], *(list(items or ()) for items in recipe[3:5])]
    except Exception:
        return []


def _digest(content: str | bytes) -> str:
    data = content.encode(errors="replace") if isinstance(content, str) else content
    return DIGEST + hashlib.blake2b(data, digest_size=12).hexdigest()


def _short(text: str) -> str:
    return text if len(text) <= 80 else _digest(text)


def _fold(parts: _Parts) -> _Parts:
    return {"": _digest(repr(parts))}

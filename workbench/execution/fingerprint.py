"""What a job's numbers depend on, as named facts that two runs can compare.

A model loaded from a file is known by its source and its neighbours'. A function from a script or
a notebook is known by its code and all that it refers to, so the rest of the script may change.
"""

import dis
import hashlib
import random
from collections.abc import Iterable, Mapping
from dataclasses import fields
from enum import Enum
from functools import cached_property, partial
from numbers import Integral, Real
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeAlias

import numpy as np

from workbench.execution.package import codes, late_imports
from workbench.execution.work import Job
from workbench.simulation.files import snapshot_of
from workbench.simulation.sources import Source, is_library, is_own

#: A fact of None is the model's scratch space, which any value matches.
Facts: TypeAlias = dict[str, str | None]

_DIGEST = "#"
_INSIDE = " > "
_MAX_DEPTH = 60
_MAX_PARTS = 100
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)


def fingerprint(job: Job) -> Facts:
    """The facts of `job`, but for its responses, which only a run may reveal."""
    survey = _Survey()
    survey.note("seed", job.seed)
    survey.note("common random numbers", job.crn)
    for setting in fields(job.settings):
        survey.note(f"setting {setting.name}", getattr(job.settings, setting.name))
    for name in sorted(job.fixed):
        survey.note(f"fixed input {name}", job.fixed[name])
    survey.note("model", getattr(job.simulator, "function", job.simulator))
    return survey.facts


def differing(old: Facts, new: Facts) -> list[str]:
    """The names of the facts that changed, scratch space aside."""
    scratch = tuple(name + _INSIDE for name, fact in old.items() if fact is None)
    return [
        name
        for name in {**old, **new}
        if old.get(name) != new.get(name) and not (name + _INSIDE).startswith(scratch)
    ]


def describe_change(name: str, old: Facts, new: Facts) -> str:
    """One changed fact, in words."""
    was, now = old.get(name) or "not there", new.get(name) or "not there"
    if _DIGEST in (was[0], now[0]):
        change = "is new" if name not in old else "is gone" if name not in new else "changed"
        return f"{name} {change}"
    return f"{name} was {was} and is now {now}"


def spell(value: Any) -> str | None:
    """A plain value as text, with 2 and 2.0 alike; None for any other."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | str | bytes | complex | Enum | range):
        return repr(value)
    if isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer()):
        return str(int(value))  # type: ignore[call-overload]
    return repr(value) if isinstance(value, Real | PurePath) else None


def _digest(content: str | bytes) -> str:
    data = content.encode(errors="replace") if isinstance(content, str) else content
    return _DIGEST + hashlib.blake2b(data, digest_size=12).hexdigest()


class _Survey:
    """Walks from an object to all that it holds or refers to."""

    def __init__(self) -> None:
        self.facts: Facts = {}
        self._seen: dict[int, tuple[str, Any]] = {}

    def note(self, name: str, value: Any) -> None:
        if (text := spell(value)) is not None:
            self.facts[name] = text if len(text) <= 80 else _digest(text)
        elif id(value) in self._seen:
            self.facts[name] = _digest(self._seen[id(value)][0])
        elif name.count(_INSIDE) < _MAX_DEPTH:
            # Whether two equal tuples are one object is an accident of compiling.
            if not isinstance(value, tuple | frozenset):
                self._seen[id(value)] = name, value
            self._open(name, value)

    def _open(self, name: str, value: Any) -> None:
        if isinstance(value, FunctionType):
            self._function(name, value)
        elif isinstance(value, type | ModuleType):
            self._namespace(name, value)
        elif isinstance(value, partial):
            self._parts(name, [("function", value.func), *enumerate(value.args)])
            self._parts(name, sorted(value.keywords.items()))
        elif isinstance(value, property | cached_property):
            self.note(name, value.fget if isinstance(value, property) else value.func)
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self.facts[name] = _digest(f"{value.dtype}{value.shape}".encode() + value.tobytes())
        elif isinstance(value, Mapping) and all(spell(key) for key in value):
            self._parts(name, [(f"[{spell(key)}]", item) for key, item in value.items()])
        elif isinstance(value, list | tuple | set | frozenset):
            self._collection(name, value)
        else:
            self._object(name, value)

    def _parts(self, name: str, parts: Iterable[tuple[object, Any]], fold: bool = False) -> None:
        """Note each part by its own name, or all as one fact if they are many or `fold` says so."""
        parts, outer = list(parts), self.facts
        if fold or len(parts) > _MAX_PARTS:
            self.facts = {}
        for part, value in parts:
            self.note(f"{name}{_INSIDE}{part}", value)
        if self.facts is not outer:
            outer[name] = _digest(repr((outer.get(name), self.facts)))
            self.facts = outer

    def _collection(self, name: str, items: Iterable[Any]) -> None:
        if isinstance(items, set | frozenset):
            items = sorted(items, key=lambda item: repr(_facts_of(item)))
        texts = [spell(item) for item in items]
        if None in texts:
            self._parts(name, enumerate(items), fold=True)
        else:
            text = f"[{', '.join(map(str, texts))}]"
            self.facts[name] = text if len(text) <= 80 else _digest(text)

    def _function(self, name: str, function: FunctionType) -> None:
        code, home = function.__code__, function.__globals__.get("__name__", "")
        self.facts[name] = code.co_qualname
        if snapshot := snapshot_of(function):
            self._sources(snapshot.sources)
            self.facts[f"{name}{_INSIDE}line"] = _digest(str(code.co_firstlineno))
        elif (
            name == "model"
            or home.startswith("workbench_")
            or not is_library(home, code.co_filename)
        ):
            self.facts[f"{name}{_INSIDE}code"] = _digest(_code_text(code))
            self._sources(late_imports(function))
            defaults = {"defaults": function.__defaults__, **(function.__kwdefaults__ or {})}
            self._parts(
                name, [*defaults.items(), *_globals_read(function), *vars(function).items()]
            )
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                self._parts(name, [(variable, cell.cell_contents)])
            except ValueError:
                continue

    def _namespace(self, name: str, space: type | ModuleType) -> None:
        self.facts[name] = space.__name__
        if snapshot := snapshot_of(space):
            self._sources(snapshot.sources)
        elif is_own(space):
            members = [
                (key, value)
                for key, value in vars(space).items()
                if not key.startswith(("__", "_abc_")) or isinstance(value, FunctionType)
            ]
            self._parts(name, [*members, ("bases", getattr(space, "__bases__", ()))])

    def _object(self, name: str, value: Any) -> None:
        self.note(f"{name}{_INSIDE}type", type(value))
        if isinstance(value, _GENERATORS):
            return
        if is_own(type(value)) and hasattr(value, "__dict__"):
            self._parts(name, vars(value).items())
        elif callable(value) and hasattr(value, "__wrapped__") and not hasattr(value, "__self__"):
            self._parts(name, [("function", value.__wrapped__)])
        elif isinstance(value, classmethod):
            self._parts(name, [("function", value.__func__)])
        else:
            self._parts(name, enumerate(_state(value)), fold=True)

    def _sources(self, sources: Mapping[str, Source]) -> None:
        for module, source in sources.items():
            depth = module.count(".") + source.package + 1
            file = "/".join(Path(source.path).parts[-depth:])
            self.facts[f"the source of {file}"] = _digest(source.text)


def _facts_of(value: Any) -> Facts:
    survey = _Survey()
    survey.note("", value)
    return survey.facts


def _state(value: Any) -> list[Any]:
    """What pickle would save of an object; nothing for a lock, a file or a running generator."""
    try:
        recipe = value.__reduce_ex__(4)
        if isinstance(recipe, str):
            return [recipe]
        return [*recipe[:3], *(list(items or ()) for items in recipe[3:5])]
    except Exception:
        return []


def _code_text(code: CodeType) -> str:
    """A function's instructions, without the file and the lines at which they stand."""
    parts: list[object] = []
    for part in codes(code):
        parts += [part.co_code, part.co_names, part.co_varnames, part.co_exceptiontable]
        for constant in part.co_consts:
            if not isinstance(constant, CodeType):
                parts.append(_facts_of(constant) if isinstance(constant, frozenset) else constant)
    return repr(parts)


def _globals_read(function: FunctionType) -> list[tuple[str, Any]]:
    steps = [step for code in codes(function.__code__) for step in dis.get_instructions(code)]
    read = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return [(name, function.__globals__[name]) for name in sorted(read & set(function.__globals__))]

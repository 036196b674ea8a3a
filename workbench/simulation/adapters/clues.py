"""What a model's code says, and what its errors say, about names and seeds."""

import difflib
import inspect
import linecache
import re
import traceback
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from workbench.simulation.adapters.annotations import scope_of

_MOST_VISITED = 5000
_TOO_LARGE = re.compile(r"2\s*(\*\*|\^)\s*3[12]|42949672|21474836|int32|C (long|int)")


def spells(function: Any, word: str) -> bool:
    """Whether `word` is a text in `function`, or in the functions and classes that it uses."""
    return word in _texts(function)


def is_misspelt(function: Any, name: str, observed: Collection[str]) -> bool:
    """Whether `name` is a slip for one of `observed`, and not a response that is yet to come.

    The code must spell all that was observed, and neither `name` nor a part to build it from.
    """
    if not difflib.get_close_matches(name, list(observed)) or mentions(function, name):
        return False
    texts = set(_texts(function))
    # One letter, as a stream may be called, is a part of most names.
    parts = (text for text in texts.difference(observed) if len(text) > text.isalpha())
    return texts.issuperset(observed) and not any(part in name for part in parts)


def _texts(function: Any) -> Iterator[str]:
    scope, seen = scope_of(function), set[str]()
    waiting = [inspect.unwrap(getattr(function, "func", function))]
    while waiting:
        thing = waiting.pop()
        if isinstance(thing, type):
            waiting += [one for one in vars(thing).values() if isinstance(one, FunctionType)]
        elif isinstance(thing, FunctionType) and thing.__globals__ is scope:
            constants = list(_constants(thing.__code__))
            yield from (one for one in constants if isinstance(one, str))
            codes = [one for one in constants if isinstance(one, CodeType)]
            names = {name for code in codes for name in code.co_names} - seen
            waiting += [scope[name] for name in names & scope.keys()]
            seen |= names


def mentions(function: Any, name: str) -> bool:
    """Whether `name` is a variable, an attribute, a key or a text in all that `function` uses."""
    waiting, seen, words = deque([function]), dict[int, Any](), set[Any]()
    while waiting and len(seen) < _MOST_VISITED and name not in words:
        if id(thing := waiting.popleft()) in seen:
            continue
        seen[id(thing)] = thing
        if isinstance(thing, FunctionType):
            constants = list(_constants(thing.__code__))
            codes = [one for one in constants if isinstance(one, CodeType)]
            used = {word for code in codes for word in (*code.co_names, *code.co_varnames)}
            words |= used | {one for one in constants if isinstance(one, str)}
            found = [thing.__globals__[word] for word in used & thing.__globals__.keys()]
            modules = [vars(one) for one in found if isinstance(one, ModuleType)]
            waiting += found + [module[w] for module in modules for w in used & module.keys()]
            for cell in thing.__closure__ or ():
                with suppress(ValueError):
                    waiting.append(cell.cell_contents)
        elif isinstance(thing, MethodType | classmethod | staticmethod):
            waiting += [thing.__func__, getattr(thing, "__self__", None)]
        elif not isinstance(thing, ModuleType):
            members = thing if isinstance(thing, dict) else getattr(thing, "__dict__", {})
            words |= set(members)
            waiting += [*members.values(), type(thing)]
            waiting += thing.__bases__ if isinstance(thing, type) else ()
            waiting += [thing.func] if isinstance(thing, partial) else ()
    return name in words


def _constants(constant: Any) -> Iterator[Any]:
    yield constant
    if isinstance(constant, CodeType | tuple):
        for part in constant.co_consts if isinstance(constant, CodeType) else constant:
            yield from _constants(part)


def large_seed_note(error: Exception, name: str, seed: int) -> str | None:
    """The mend, if `error` comes of taking the seed parameter `name` for a small number."""
    cause = f"{name} was {seed}: run numbers and seeds reach 2**31 (2³¹), and do not count from 0."
    if isinstance(error, ValueError | OverflowError | TypeError):
        about_seeds = re.search("seed|random_state", str(error), re.IGNORECASE)
        if _TOO_LARGE.search(str(error)) and (about_seeds or _is_on_the_line(name, error)):
            return (
                f"{cause} Use it as it is, or wrap what you make of it, as in ({name} * 5) % 2**32."
            )
    if isinstance(error, LookupError) and (str(seed) in str(error) or f"[{name}" in _line(error)):
        return f"{cause} Seed the generators with it directly, in place of looking a seed up."
    return None


def _is_on_the_line(name: str, error: Exception) -> bool:
    return bool(re.search(rf"\b({name}|\w*seed\w*)\b", _line(error)))


def _line(error: Exception) -> str:
    *_, (frame, number) = traceback.walk_tb(error.__traceback__)
    return linecache.getline(frame.f_code.co_filename, number)

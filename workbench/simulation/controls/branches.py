"""The probability of a branch such as `if stream.random() < p`, read from the model's code.

It is read before the model sees the draw, so a control built on it has mean zero even if it is read
wrongly. Nothing of the model's is run to find it: no property, and no operator of its own.
"""

import dis
import operator
from collections.abc import Callable
from functools import lru_cache, partial
from types import CodeType, FrameType
from typing import Any, NamedTuple

import numpy as np

_Reader = Callable[[FrameType], Any]
_NUMBERS = frozenset({float, int, np.float64})
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_LOCAL = ("LOAD_FAST", "LOAD_DEREF", "LOAD_NAME")


class Threshold(NamedTuple):
    """What a uniform draw is compared with. It is `fixed` where the code spells a number."""

    read: _Reader
    fixed: bool

    def chance(self, frame: FrameType) -> float | None:
        """The probability that the draw is below it; None if it is no plain number just now."""
        try:
            value = self.read(frame)
        except (LookupError, AttributeError, TypeError, ArithmeticError):
            return None
        return float(value) if type(value) in _NUMBERS and 0 <= value <= 1 else None


def branch_at(frame: FrameType) -> tuple[float | None, Threshold | None]:
    """The probability of the branch that `frame` draws for, and that branch if it can change."""
    branch = _branch_after(frame.f_code, frame.f_lasti)
    if branch is None or (chance := branch.chance(frame)) is None:
        return None, None
    return chance, None if branch.fixed else branch


@lru_cache(maxsize=1024)
def _branch_after(code: CodeType, offset: int) -> Threshold | None:
    """The branch, if the call at `offset` is at once compared with something that can be read."""
    stack: list[_Reader] = []
    fixed = True
    for step in dis.get_instructions(code):
        name, argument = step.opname, step.argval
        if step.offset <= offset or name == "EXTENDED_ARG":
            continue
        if name == "COMPARE_OP" and argument in ("<", "<=", ">", ">=") and len(stack) == 1:
            return Threshold(stack[0], fixed)
        if name in ("LOAD_CONST", "LOAD_SMALL_INT"):
            stack.append(partial(_constant, argument))
            continue
        fixed = False
        if name.startswith(_LOCAL):  # From Python 3.13 on, one instruction may load two.
            stack += (partial(_local, one) for one in np.atleast_1d(argument).tolist())
        elif name == "LOAD_GLOBAL":
            stack.append(partial(_global, argument))
        elif name == "LOAD_ATTR" and stack:
            stack.append(partial(_attribute, stack.pop(), argument))
        elif len(stack) > 1 and (name == "BINARY_SUBSCR" or step.argrepr == "[]"):
            stack[-2:] = [partial(_item, stack[-2], stack[-1])]
        elif len(stack) > 1 and name == "BINARY_OP" and step.argrepr in _OPERATORS:
            stack[-2:] = [partial(_arithmetic, _OPERATORS[step.argrepr], stack[-2], stack[-1])]
        else:
            break
    return None


def _constant(value: Any, _: FrameType) -> Any:
    return value


def _local(name: str, frame: FrameType) -> Any:
    return frame.f_locals[name]


def _global(name: str, frame: FrameType) -> Any:
    return frame.f_globals[name]


def _attribute(owner: _Reader, name: str, frame: FrameType) -> Any:
    thing = owner(frame)
    own = object.__getattribute__(thing, "__dict__")
    return own[name] if name in own else vars(type(thing))[name]


def _item(owner: _Reader, key: _Reader, frame: FrameType) -> Any:
    thing, at = owner(frame), key(frame)
    return thing[at] if type(thing) in (dict, list, tuple) and type(at) in (str, int) else None


def _arithmetic(
    apply: Callable[[Any, Any], Any], left: _Reader, right: _Reader, frame: FrameType
) -> Any:
    one, other = left(frame), right(frame)
    plain = type(one) in _NUMBERS and type(other) in _NUMBERS
    return apply(float(one), float(other)) if plain else None

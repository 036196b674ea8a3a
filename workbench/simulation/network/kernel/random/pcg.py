"""NumPy's default bit generator, O'Neill's PCG64.

A generator is four 64-bit words: its state and its increment, each with the high word first. It is
passed by value, which keeps it in the processor's registers.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from workbench.simulation.network.kernel.jit import inline, intrinsic

Word: Any = np.uint64
Pcg = tuple[Any, Any, Any, Any]

_MULTIPLIER = Word(0x2360ED051FC65DA4), Word(0x4385DF649FCCF645)


@inline
def seeded(words: Any) -> Pcg:
    """The generator that NumPy makes from the four `words` of a seed sequence."""
    zero, one = Word(0), Word(1)
    increment = words[2] << one | words[3] >> Word(63), words[3] << one | one
    state = _multiply_add(increment, (zero, one), (words[0], words[1]))
    return _multiply_add(state, _MULTIPLIER, increment) + increment


@inline
def bits(pcg: Pcg) -> tuple[Any, Pcg]:
    """The next 64 bits, and the generator after them."""
    high, low = _multiply_add((pcg[0], pcg[1]), _MULTIPLIER, (pcg[2], pcg[3]))
    mixed, turn = high ^ low, high >> Word(58)
    return mixed >> turn | mixed << (Word(64) - turn & Word(63)), (high, low, pcg[2], pcg[3])


@inline
def chance(pcg: Pcg) -> tuple[float, Pcg]:
    """The next uniform draw from 0 to below 1, and the generator after it."""
    word, pcg = bits(pcg)
    return np.int64(word >> Word(11)) * 2.0**-53, pcg


@intrinsic
def _multiply_add(context: Any, first: Any, second: Any, third: Any) -> Any:
    """`first * second + third` in 128 bits, for which Numba has no type. Each is two words."""

    def build(context: Any, builder: Any, signature: Any, pairs: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)

        def joined(pair: Any) -> Any:
            high, low = (builder.zext(builder.extract_value(pair, i), wide) for i in (0, 1))
            return builder.or_(builder.shl(high, wide(64)), low)

        a, b, c = map(joined, pairs)
        total = builder.add(builder.mul(a, b), c)
        halves = [builder.trunc(half, word) for half in (builder.lshr(total, wide(64)), total)]
        return context.make_tuple(builder, signature.return_type, halves)

    pair = types.UniTuple(types.uint64, 2)
    return pair(pair, pair, pair), build

"""Blocks of draws from the commonest distributions, with the very sums that NumPy does."""

import math
from typing import Any

from workbench.data.types import Floats
from workbench.simulation.network.kernel.jit import Cached, inline
from workbench.simulation.network.kernel.random.pcg import chance
from workbench.simulation.network.kernel.random.ziggurat import exponential, normal
from workbench.simulation.network.kernel.state import Index, Records

#: A generator's kind. One that is `FOREIGN` is left to NumPy.
FOREIGN, UNIFORM, TRIANGULAR, EXPONENTIAL, CENSORED_NORMAL, LOGNORMAL = range(6)
BLOCK = 8_000  # draws held for each stream: few enough to stay in the processor's cache


@Cached
def top_up(generators: Records, spans: Records, draws: Floats, customers: float) -> int:
    """Give each stream that is running short what `customers` will need; return how many in all.

    A foreign stream is only given a span, once it is spent, and is marked as `unfilled`.
    """
    total = 0
    for row in range(len(generators)):
        generator, span, start = generators[row], spans[row], row * BLOCK
        left, expected = span.end - span.position, generator.use * customers
        if left > (0 if generator.kind == FOREIGN else min(expected, BLOCK // 2)):
            continue
        size = int(min(max(1.05 * expected + 32, generator.drawn // 16, left), BLOCK))
        for i in range(left):
            draws[Index(start + i)] = draws[Index(span.position + i)]
        if generator.kind == FOREIGN:
            generator.unfilled = True
        else:
            _fill(generator, draws[start + left : start + size])
        span.coming, span.position, span.end = draws[start], start, start + size
        generator.drawn += size - left
        total += size - left
    return total


@inline
def _fill(generator: Any, block: Floats) -> None:
    kind, a, b, c = generator.kind, generator.a, generator.b, generator.c
    pcg = generator.high, generator.low, generator.step_high, generator.step_low
    if kind == EXPONENTIAL:
        for i in range(len(block)):
            drawn, pcg = exponential(pcg)
            block[i] = b * drawn
    elif kind in (UNIFORM, TRIANGULAR):
        low, width = (a, b) if kind == UNIFORM else (0.0, 1.0)
        for i in range(len(block)):
            drawn, pcg = chance(pcg)
            block[i] = low + width * drawn
    else:
        for i in range(len(block)):
            drawn, pcg = normal(pcg)
            block[i] = a + b * drawn
    generator.high, generator.low = pcg[0], pcg[1]
    if kind == LOGNORMAL:
        for i in range(len(block)):
            block[i] = math.exp(block[i])
    elif kind == CENSORED_NORMAL:
        for i in range(len(block)):
            block[i] = max(block[i], 0.0)
    elif kind == TRIANGULAR:
        _to_triangular(block, a, b, c)


@inline
def _to_triangular(block: Floats, low: float, mode: float, high: float) -> None:
    width = high - low
    peak, rising, falling = (mode - low) / width, (mode - low) * width, (high - mode) * width
    for i in range(len(block)):
        early = block[i] <= peak
        distance = math.sqrt(block[i] * rising if early else (1.0 - block[i]) * falling)
        block[i] = low + distance if early else high - distance

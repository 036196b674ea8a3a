"""Random numbers for the kernel, drawn ahead in blocks from each named stream.

The kernel draws the commonest distributions itself, in under half the time. NumPy draws the rest.
"""

import math
import types
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

from workbench.data.types import Floats
from workbench.inputs import distributions
from workbench.inputs.distributions import (
    Distribution,
    Empirical,
    Exponential,
    Parametric,
    impossible_draw,
)
from workbench.inputs.schedules import Rates
from workbench.simulation.network.kernel.random import variates
from workbench.simulation.network.kernel.random.seeding import seed_all
from workbench.simulation.network.kernel.random.variates import BLOCK
from workbench.simulation.network.kernel.state import GENERATOR, SPAN
from workbench.simulation.network.layout import Layout
from workbench.simulation.network.routing import Visit
from workbench.simulation.network.sources import BatchSizes, Source, fractional_batch
from workbench.simulation.seeds import Seed

_EXAMPLES = {
    variates.UNIFORM: distributions.Uniform(0.3, 1.7),
    variates.TRIANGULAR: distributions.Triangular(0.3, 0.7, 1.9),
    variates.EXPONENTIAL: Exponential(0.7),
    variates.CENSORED_NORMAL: distributions.CensoredNormal(1.9, 0.7),
    variates.LOGNORMAL: distributions.Lognormal(1.9, 0.7),
}


@dataclass(frozen=True)
class Stream:
    """Times, batch sizes, or with no `time` the chances that choose between routes by `bounds`.

    `use` is how many draws a customer who enters the network is expected to need, and `station`
    is the one whose queue they bear on most.
    """

    name: str
    time: Distribution | None
    use: float
    station: str
    bounds: Sequence[float] = ()
    whole: bool = False

    @cached_property
    def trusted(self) -> bool:
        """Whether its distribution's parameters have been checked, and its draws need not be."""
        return isinstance(self.time, Parametric | Empirical | BatchSizes)

    def fill(self, generator: Generator, block: Floats) -> None:
        """Put the next draws into `block`. Those that the kernel could not survive are refused."""
        if self.time is None:
            generator.random(out=block)
            return
        block[:] = self.time.sample(generator, len(block))
        if not self.trusted:
            if len(wrong := block[~((block >= 0) & (block < math.inf))]):
                raise impossible_draw(self.time, wrong[0])
            if self.whole and len(wrong := block[block % 1 != 0]):
                raise fractional_batch(self.time, wrong[0])


def streams_of(layout: Layout, visits: Mapping[Visit, float], rate: float) -> list[Stream]:
    """Every stream of a network that has these `visits` a customer, and customers at `rate`."""
    needs = []
    for visit, stage in layout.stages.items():
        name, use, part = visit.name, visits[visit], stage.part
        station = name if name in layout.stations else stage.successors[0].name
        if isinstance(part, Source):
            gaps = Exponential(1.0) if isinstance(part.gaps, Rates) else part.gaps
            batches = use / (part.sizes.expectation() if part.sizes else 1)
            needs.append(Stream(name, gaps, batches, station))
            if part.sizes:
                needs.append(Stream(f"{name}.batch", part.sizes, batches, station, whole=True))
        for timing in filter(None, [stage.service, stage.patience]):
            needs.append(Stream(timing.stream, timing.time, use, station))
        if len(stage.onward) > 1:
            needs.append(Stream(f"{name}.routing", None, use, station, stage.bounds))
    for name, pool in layout.pools.items():
        if pool.breakdowns:
            uptime, repair = pool.breakdowns.times
            use = pool.limit / (uptime.expectation() + repair.expectation()) / rate
            needs.append(Stream(f"{name}.uptime", uptime, use, pool.stations[0]))
            needs.append(Stream(f"{name}.repair", repair, use, pool.stations[0]))
    merged: dict[str, Stream] = {}
    for need in needs:
        others = merged[need.name].use if need.name in merged else 0.0
        merged[need.name] = replace(need, use=need.use + others)
    return list(merged.values())


class Supply:
    """What all replications of a network share of their `Draws`."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        generators = np.zeros(len(streams), GENERATOR)
        for row, stream in zip(generators, streams, strict=True):
            kind, row["a"], row["b"], row["c"] = _recipe(stream.time)
            row["kind"], row["use"] = kind if _is_as_numpy(kind) else variates.FOREIGN, stream.use
        self.generators = generators.tobytes()
        foreign = generators["kind"] == variates.FOREIGN
        #: The streams that NumPy draws, by their rows.
        self.foreign = {row: stream for row, stream in enumerate(streams) if foreign[row]}
        self.entropy = np.array([Seed(0).entropy(stream.name) for stream in streams], np.uint64)


class Draws:
    """A block of `values` for each stream, and the `spans` of them that are still unused."""

    def __init__(self, supply: Supply, seed: Seed) -> None:
        self.values = np.empty(len(supply.entropy) * BLOCK + 1)
        self.spans = np.zeros(len(supply.entropy), SPAN)
        self._generators = np.frombuffer(bytearray(supply.generators), GENERATOR)
        words = supply.entropy.copy()
        seed_all(self._generators, np.array(seed.entropy(""), np.uint64), words)
        self._foreign = [
            (row, stream, Generator(PCG64(_Hashed(words[row]))))  # type: ignore[arg-type]
            for row, stream in supply.foreign.items()
        ]

    def refill(self, customers: float) -> int:
        """Give each stream about what `customers` will need; return how many were drawn in all."""
        total: int = variates.top_up(self._generators, self.spans, self.values, customers)
        if self._foreign:
            unfilled, spans = self._generators["unfilled"], self.spans.tolist()
            for row, stream, generator in self._foreign:
                if unfilled[row]:
                    _, start, end = spans[row]
                    stream.fill(generator, self.values[start:end])
                    self.spans[row], unfilled[row] = (self.values[start], start, end), False
        return total


class _Hashed(ISeedSequence):
    """A seed sequence whose work is already done."""

    def __init__(self, state: NDArray[np.uint64]) -> None:
        self._state = state

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> NDArray[np.uint64]:
        return self._state


def _recipe(time: Any) -> tuple[int, float, float, float]:
    """The kind and the parameters with which the kernel draws `time`. A subclass is foreign."""
    match type(time):
        case types.NoneType:
            return variates.UNIFORM, 0, 1, 0
        case distributions.Constant:
            return variates.UNIFORM, time.value, 0, 0
        case distributions.Uniform:
            return variates.UNIFORM, time.low, float(time.high) - float(time.low), 0
        case distributions.Triangular:
            return variates.TRIANGULAR, time.low, time.mode, time.high
        case distributions.Exponential:
            return variates.EXPONENTIAL, 0, time.mean, 0
        case distributions.CensoredNormal:
            return variates.CENSORED_NORMAL, time.mean, time.sd, 0
        case distributions.Lognormal:
            mean, sd = time._of_logarithm()
            return variates.LOGNORMAL, mean, sd, 0
    return variates.FOREIGN, 0, 0, 0


@cache
def _is_as_numpy(kind: int) -> bool:
    """Whether the kernel's draws of this kind are NumPy's to the last bit.

    They need not be where NumPy fuses multiplications with additions, or has changed a method.
    """
    if kind not in _EXAMPLES:
        return False
    time, seed, values = _EXAMPLES[kind], Seed(0), np.empty(BLOCK)
    generator, words = np.zeros(1, GENERATOR), np.array([seed.entropy("")], np.uint64)
    generator[["kind", "a", "b", "c"]], generator["use"] = _recipe(time), 1
    seed_all(generator, words[0].copy(), words)
    variates.top_up(generator, np.zeros(1, SPAN), values, float(BLOCK))
    return np.array_equal(values, time.sample(seed.stream(""), BLOCK))

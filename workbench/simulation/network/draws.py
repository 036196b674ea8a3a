"""Random numbers for the kernel, drawn ahead in blocks from each named stream."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from workbench.data.types import Floats
from workbench.inputs.distributions import (
    Distribution,
    Empirical,
    Exponential,
    Parametric,
    impossible_draw,
)
from workbench.inputs.schedules import Rates
from workbench.simulation.network.kernel.state import SPAN
from workbench.simulation.network.layout import Layout
from workbench.simulation.network.routing import Visit
from workbench.simulation.network.seeding import generators
from workbench.simulation.network.sources import BatchSizes, Source, fractional_batch
from workbench.simulation.seeds import Seed

BLOCK = 16_000  # draws held for each stream: few enough to stay in the processor's cache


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
        if type(self.time) is Exponential:  # the commonest, so it is spared a copy
            generator.standard_exponential(out=block)
            block *= self.time.mean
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


class Draws:
    """A block of `values` for each stream, and the `spans` of them that are still unused."""

    def __init__(self, streams: Sequence[Stream], seed: Seed) -> None:
        self.values = np.empty(len(streams) * BLOCK + 1)
        self.spans = np.zeros(len(streams), SPAN)
        self._streams = streams
        self._generators = generators(seed, [stream.name for stream in streams])
        self._drawn = [0] * len(streams)

    def refill(self, customers: float) -> int:
        """Give each spent stream about what `customers` will need; return how many in all."""
        total = 0
        for row, (_, position, end) in enumerate(self.spans.tolist()):
            if position == end:
                stream, start = self._streams[row], row * BLOCK
                expected = 1.05 * stream.use * customers + 32
                size = int(min(max(expected, self._drawn[row] // 16), BLOCK))
                stream.fill(self._generators[row], self.values[start : start + size])
                self.spans[row] = self.values[start], start, start + size
                self._drawn[row] += size
                total += size
        return total

"""Random numbers for the kernel, drawn ahead in blocks from each named stream."""

from collections.abc import Sequence

import numpy as np

from workbench.simulation.network import kernel
from workbench.simulation.network.seeding import generators
from workbench.simulation.network.tables import Stream
from workbench.simulation.seeds import Seed

BLOCK = 16_000  # draws held for each stream: few enough to stay in the processor's cache


class Draws:
    """A block of `values` for each stream, and the `spans` of them that are still unused."""

    def __init__(self, streams: Sequence[Stream], seed: Seed) -> None:
        self.values = np.empty(len(streams) * BLOCK)
        self.spans = np.zeros(len(streams), kernel.SPAN)
        self._streams = streams
        self._generators = generators(seed, [stream.name for stream in streams])
        self._drawn = [0] * len(streams)

    def refill(self, customers: int) -> int:
        """Give each spent stream about what `customers` will need; return how many in all."""
        total = 0
        for row, (position, end) in enumerate(self.spans.tolist()):
            if position == end:
                stream, start = self._streams[row], row * BLOCK
                expected = int(1.05 * stream.use * customers) + 32
                size = min(max(expected, self._drawn[row] // 4), BLOCK)
                self.values[start : start + size] = stream.sample(self._generators[row], size)
                self.spans[row] = start, start + size
                self._drawn[row] += size
                total += size
        return total

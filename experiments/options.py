"""What the experiments share: their size, their engine, and how each repeat is seeded."""

from dataclasses import dataclass
from typing import Any, TypeVar

import workbench as wb
from workbench.data.samples import Samples

_Sizes = TypeVar("_Sizes")


@dataclass(frozen=True)
class Options:
    """The options of one reproduction."""

    full: bool = False
    seed: int = 0
    workers: int | None = None
    engine: str = "compiled"

    def choose(self, *, quick: _Sizes, full: _Sizes, simpy: _Sizes) -> _Sizes:
        """The sizes to use. SimPy is a hundred times slower, and so has small ones of its own."""
        return full if self.full else simpy if self.engine == "simpy" else quick

    def study(self, model: Any, factors: Any, repeat: int = 0, **settings: Any) -> wb.Study:
        """A study with random numbers of its own for each `repeat`, and the papers' plain means."""
        seed = 1000 * self.seed + repeat
        return wb.Study(model, factors, engine=self.engine, seed=seed, controls="off", **settings)

    def sample(self, model: Any, factors: Any, repeat: int = 0, **settings: Any) -> Samples:
        """The replications of such a study."""
        return self.study(model, factors, repeat, **settings).sample(workers=self.workers)

"""The first question: how do the responses vary with the factors?"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from workbench.data.errors import FitError, InputError
from workbench.data.factors import Space
from workbench.data.request import Request
from workbench.data.samples import Samples
from workbench.data.types import Inputs
from workbench.designs.protocol import Design
from workbench.designs.question import Question
from workbench.metamodels.bounds import bounds_by_response
from workbench.metamodels.constraints.region import Region
from workbench.metamodels.protocol import Metamodel
from workbench.study.assess import assess, is_precise
from workbench.study.findings import ValidatedFit


@dataclass(eq=False)
class FitQuestion(Question[dict[str, ValidatedFit]]):
    """Simulates where `design` asks, and fits `metamodel` to each response.

    With a `precision`, it is settled once every fit is valid and that close.
    """

    space: Space
    design: Design
    metamodel: Metamodel
    confidence: float = 0.95
    precision: float | None = None
    bounds: Any = None
    region: Region | None = None
    _turn: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self.open_ended = self.design.open_ended

    def ask(self, samples: Mapping[str, Samples], budget: int | None) -> list[Request]:
        """A design sees one response, so they take turns. It is complete when none wants more."""
        each = [one for one in samples.values() if len(one)] or list(samples.values())
        turn, self._turn = self._turn, self._turn + 1
        for offset in range(len(each)):
            if requests := self.design.ask(each[(turn + offset) % len(each)], budget):
                return requests
        return []

    def locate(self, inputs: Inputs) -> tuple[float, ...] | None:
        """An open-ended design takes any run inside its region; another keeps to its own points."""
        if not self.open_ended:
            return None
        try:
            (point,) = self.space.encode(inputs)
        except InputError:
            return None
        low, high = np.array([(factor.low, factor.high) for factor in self.space]).T
        inside = (low <= point).all() and (point <= high).all()
        inside = inside and (self.region is None or self.region.holds(point[None])[0])
        return tuple(point.tolist()) if inside and self.space.decode(point) == inputs else None

    def settled(self, samples: Mapping[str, Samples]) -> bool:
        """See `Question.settled`."""
        if self.precision is None:
            return False
        return is_precise(self.metamodel, samples, self.precision, self.confidence, self.region)

    def conclude(self, samples: Mapping[str, Samples]) -> dict[str, ValidatedFit]:
        """Each response's metamodel, with the verdict on it."""
        for name, one in samples.items():
            if not len(one):
                raise FitError(f"No replication gave a value of {name!r}. Leave that response out.")
        bounds = bounds_by_response(self.bounds, list(samples))
        return {
            name: assess(self.metamodel, one, self.confidence, bounds[name], self.region)
            for name, one in samples.items()
        }

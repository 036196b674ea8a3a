"""A design kept to the region that constraints on the factors allow."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from workbench.data.display import Explanation
from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.request import Request
from workbench.data.samples import Samples
from workbench.data.spacing import farthest_first
from workbench.data.types import Floats
from workbench.designs.protocol import Design
from workbench.metamodels.constraints.region import Region

#: How many allowed points there are to stand in for those that a design scatters outside.
_STAND_INS = 512


@dataclass(frozen=True)
class _ConfinedSpace(Space):
    """A space in which each point of the unit cube stands for an allowed one."""

    region: Region

    @cached_property
    def _stand_ins(self) -> Floats:
        """Allowed points, thinned so that they lie evenly and reach the region's corners."""
        points = self.region.spread(8 * _STAND_INS)
        return points[farthest_first(self.to_unit(points), _STAND_INS)]

    def from_unit(self, unit: Floats, *, evenly: bool = False) -> Floats:
        points = super().from_unit(unit, evenly=evenly)
        outside = ~self.region.holds(points)
        rows = [zlib.crc32(point.tobytes()) % len(self._stand_ins) for point in points[outside]]
        points[outside] = self._stand_ins[rows]
        return points


class Confined(Design):
    """Makes `design` scatter its points inside `region`, or else leaves out those outside."""

    def __init__(self, design: Design, region: Region) -> None:
        if design.needs_corners:
            raise InputError(
                f"The design {type(design).__name__} needs the whole of the factors' ranges, so it "
                "takes no --subject-to. Use the design auto, lhs, grid or points."
            )
        self._design, self._region = design, region
        self._space = _ConfinedSpace(region.space.factors, region)
        self.open_ended, self.metamodel = design.open_ended, design.metamodel
        self.observations, self.replications = design.observations, design.replications

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        if self._design.scatters:
            samples = replace(samples, space=self._space)
        requests = self._design.ask(samples, budget)
        points = np.array([request.point for request in requests]).reshape(-1, len(self._space))
        return list(compress(requests, self._region.holds(points)))

    def explain(self, samples: Samples) -> Explanation:
        texts = " and ".join(constraint.text for constraint in self._region.constraints)
        return [*self._design.explain(samples), f"Only points with {texts} were simulated."]

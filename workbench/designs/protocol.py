"""The `Design` protocol: where to simulate next, given the samples so far."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from workbench.data.samples import Samples
from workbench.data.types import Floats


@dataclass(frozen=True)
class Request:
    """Further replications at one point, new or old."""

    point: tuple[float, ...]
    replications: int


@runtime_checkable
class Design(Protocol):
    """A rule for choosing points. It keeps no state and never simulates.

    A design may also have:

    - `explain(samples) -> Explanation`, for the report;
    - `metamodel`, a name or a `Metamodel`, fitted where the user names none;
    - `observations`, the run length used where the user gives none.
    """

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        """The next round, most useful first, or nothing once the design is complete.

        `budget` is the number of replications left, if there is a limit. The loop cuts a round
        that asks for more.
        """


def top_up(samples: Samples, points: Floats | Iterable[Floats], each: int) -> list[Request]:
    """Requests that give every row of `points` `each` replications; repeated rows add up."""
    wanted: dict[tuple[float, ...], int] = {}
    for row in points:
        point = tuple(map(float, row))
        wanted[point] = wanted.get(point, 0) + each
    short = {point: count - samples.attempts(point) for point, count in wanted.items()}
    return [Request(point, count) for point, count in short.items() if count > 0]

"""The `Design` protocol: where to simulate next, given the samples so far."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from workbench.data.samples import Samples
from workbench.data.types import Floats


@dataclass(frozen=True)
class Request:
    """Further replications at one point, new or old.

    Parameters
    ----------
    point : tuple of float
        A value for each factor; that of a categorical factor is the index of its level.
    replications : int
        How many more to run there.
    first : int, default 0
        The lowest number that they may have. Replications are numbered on from the point's last
        one, so this is only needed to get streams that no other point has used under common
        random numbers.
    """

    point: tuple[float, ...]
    replications: int
    first: int = 0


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

"""The `Design`: where to simulate next, given the samples so far."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

from workbench.data.display import Explanation
from workbench.data.request import Request as Request
from workbench.data.samples import Samples
from workbench.data.structural import Structural
from workbench.data.types import Floats


class Design(metaclass=Structural):
    """A rule for choosing points. It keeps no state and never simulates.

    Only `ask` is needed. An object that has it is a design without deriving from this class, and
    gets the defaults below for whatever else it lacks.

    Attributes
    ----------
    open_ended : bool, default False
        Whether it never completes. A study then gives it a budget, and any stored runs in its
        region.
    metamodel : str or Metamodel, optional
        What is fitted where the user names nothing.
    observations : int or str, optional
        The run length where the user gives none.
    replications : int, optional
        How many it gives each point, if that is fixed. `Equalised` takes them for its pilot.
    scatters : bool, default False
        Whether any well-spread points will do for it. Under constraints on the factors, those
        that it takes from `samples.space.from_unit` are then all allowed ones.
    needs_corners : bool, default False
        Whether it cannot go on without each point that it asks for, and so takes no constraints.
    """

    _required = ("ask",)

    open_ended: Any = False
    metamodel: Any = None
    observations: Any = None
    replications: Any = None
    scatters = False
    needs_corners = False

    @abstractmethod
    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        """Choose the next round of replications.

        Parameters
        ----------
        samples : Samples
            The runs so far.
        budget : int or None
            The replications left, if there is a limit. The loop cuts a round that asks for more.

        Returns
        -------
        list of Request
            The most useful first; empty once the design is complete.
        """

    def explain(self, samples: Samples) -> Explanation:
        """Say for the report what the design did; by default, nothing.

        Parameters
        ----------
        samples : Samples
            All the runs of the study.

        Returns
        -------
        list
            Paragraphs of text, and tables.
        """
        return ()


def top_up(samples: Samples, points: Floats | Iterable[Floats], each: int) -> list[Request]:
    """Requests that give every row of `points` `each` replications; repeated rows add up."""
    wanted: dict[tuple[float, ...], int] = {}
    for row in points:
        point = tuple(map(float, row))
        wanted[point] = wanted.get(point, 0) + each
    short = {point: count - samples.attempts(point) for point, count in wanted.items()}
    return [Request(point, count) for point, count in short.items() if count > 0]

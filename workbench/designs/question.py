"""The `Question`: what the loop spends its runs on."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic, TypeVar

from workbench.data.factors import Space
from workbench.data.request import Request
from workbench.data.samples import Samples
from workbench.data.types import Inputs
from workbench.output.settings import RunPlan

Answer = TypeVar("Answer")


class Question(ABC, Generic[Answer]):
    """Asks for runs until it is settled, and then concludes.

    Each method gets the samples of every response, by name. It must depend on nothing but those
    and the question's own settings, so that a study is resumed by asking the question again.
    """

    #: The region in which the question asks for runs.
    space: Space
    #: Whether it would go on asking for ever. Such a question needs a budget.
    open_ended: bool = False

    def inputs(self, point: tuple[float, ...]) -> Inputs:
        """The model's inputs at one point of `space`."""
        return self.space.decode(point)

    def plan(self, point: tuple[float, ...]) -> RunPlan | None:
        """The warm-up and run length at a new point; by default its pilots find them."""
        return None

    def locate(self, inputs: Inputs) -> tuple[float, ...] | None:
        """The point of stored runs that it would use without having asked for them, if any."""
        return None

    @abstractmethod
    def ask(self, samples: Mapping[str, Samples], budget: int | None) -> list[Request]:
        """The next round, most useful first, or nothing if no run would help.

        `budget` is the number of replications left, if there is a limit.
        """

    def settled(self, samples: Mapping[str, Samples]) -> bool:
        """Whether the runs so far answer the question as firmly as was asked."""
        return False

    @abstractmethod
    def conclude(self, samples: Mapping[str, Samples]) -> Answer:
        """The answer from these runs, settled or not."""

"""What the response surface designs share: a list of runs, some repeated, made alike often."""

from abc import abstractmethod
from dataclasses import dataclass

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.options import require_count
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.designs.protocol import Design, Request, top_up


@dataclass(frozen=True, kw_only=True)
class RunList(Design):
    """Runs that are each made `replications` times: by default once, or as a budget allows."""

    replications: int | None = None

    def __post_init__(self) -> None:
        if self.replications is not None:
            require_count("replications", self.replications)

    @abstractmethod
    def runs(self, space: Space) -> Floats:
        """The design's runs in the factors' own units.

        Parameters
        ----------
        space : Space
            The factors.

        Returns
        -------
        ndarray
            A row for each run and a column for each factor.
        """

    def ask(self, samples: Samples, budget: int | None) -> list[Request]:
        return top_up(samples, self.runs(samples.space), self._each(samples, budget))

    def _each(self, samples: Samples, budget: int | None) -> int:
        if budget is None:
            return self.replications or 1
        total, runs = budget + samples.spent, len(self.runs(samples.space))
        if total < runs:
            raise InputError(
                f"This design has {runs} runs, and the budget is {total}. "
                "Raise --budget, or choose a smaller design."
            )
        return self.replications or total // runs

"""How each replication is run and summarised: what the user asks, and what a point settles on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from workbench.data.types import Floats, Inputs


@dataclass(frozen=True)
class RunSettings:
    """What the user asks of every replication.

    warmup: observations deleted: a count, `"auto"`, `"welch"` or `"mser"`.
    warmup_time: a warm-up in the model's time, in place of a count.
    observations: those kept after the warm-up; `"auto"` makes one long run whose length the
        quasi-independent procedure finds, cut into batches.
    until: a terminating run, to this time or to the `"end"`.
    statistic: `"mean"`, a quantile such as `"quantile:0.9"`, or a share such as `"above:10"`.

    `warmup` and `observations` may be functions of a point's inputs.
    """

    warmup: int | str | Callable[[Inputs], int] = "auto"
    warmup_time: float | None = None
    observations: int | str | Callable[[Inputs], int] | None = None
    until: float | str | None = None
    statistic: str = "mean"

    def at(self, inputs: Inputs) -> "RunSettings":
        """These settings at one point, with no function left in them."""
        warmup, observations = self.warmup, self.observations
        return replace(
            self,
            warmup=warmup(inputs) if callable(warmup) else warmup,
            observations=observations(inputs) if callable(observations) else observations,
        )


@dataclass(frozen=True)
class RunPlan:
    """The settings of one point with nothing left to find. Every field is plain JSON."""

    warmup: int = 0
    warmup_time: float | None = None
    observations: int | None = None
    until: float | str | None = None
    statistic: str = "mean"
    batches: int = 1
    note: str = ""


@dataclass(frozen=True, eq=False)
class Measurement:
    """One replication, summarised: a row of `values` for each batch, a column for each response."""

    responses: tuple[str, ...]
    values: Floats
    observations: int

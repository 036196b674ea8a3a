"""How each replication is run and summarised: what the user asks, and what a point settles on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from workbench.data.errors import InputError, unknown
from workbench.data.options import require_count, require_positive
from workbench.data.settings import setting

if TYPE_CHECKING:  # `--help` is made from this module, and must not wait for NumPy.
    from workbench.data.types import Extras, Floats, Inputs

#: Observations kept in a steady-state replication whose length nobody gives.
DEFAULT_OBSERVATIONS = 2_000
WARMUP_RULES = ("auto", "welch", "mser")


#: The heading of these settings in `--help`.
RUN = "Each replication"


@dataclass(frozen=True, eq=False, kw_only=True)
class ReplicationSettings:
    """What the user asks of every replication. Stored runs are reused only under the same."""

    warmup: int | str | Callable[[Inputs], int] = setting(
        "auto", (int, str), "N", "The observations to delete, or a rule: auto, welch or mser.",
        "In Python it may be a function of a point's inputs.",
        panel=RUN,
    )  # fmt: skip
    warmup_time: float | None = setting(
        None, (int, float), "T", "A warm-up in the model's time, in place of a count.", panel=RUN
    )
    observations: int | str | Callable[[Inputs], int] | None = setting(
        None, (int, str), "N", "The observations kept after the warm-up, or auto.",
        "`auto` makes one long run, cut into batches, whose length the quasi-independent "
        "procedure finds. In Python it may be a function of a point's inputs.",
        panel=RUN,
    )  # fmt: skip
    until: float | str | None = setting(
        None, (int, float, str), "T", "A terminating run: to this time, or to the end.",
        "Write `end` for the time at which no event is left.",
        panel=RUN,
    )  # fmt: skip
    every: float | None = setting(
        None, (int, float), "D", "Also give the responses in each period of this length.",
        "It needs `until`, and a model whose clock the workbench runs.",
        panel=RUN,
    )  # fmt: skip
    statistic: str = setting(
        "mean", str, "S", "What summarises a run: mean, median, quantile:0.9 or above:10.",
        "It applies to each response that does not name a statistic of its own.",
        panel=RUN,
    )  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class RunSettings(ReplicationSettings):
    """Those settings, checked."""

    def __post_init__(self) -> None:
        from workbench.output.statistic import parse_statistic

        self._check_count("warmup", WARMUP_RULES, least=0)
        if self.observations is not None:
            self._check_count("observations", ("auto",), least=1)
        if self.warmup_time is not None:
            self._check_time("warmup_time")
        if isinstance(self.until, str) and self.until != "end":
            raise InputError(f"until takes a time or 'end', not {self.until!r}.")
        if self.until not in (None, "end"):
            self._check_time("until")
        if self.every is not None:
            self._check_time("every")
        parse_statistic(str(self.statistic))
        self._check_combination()

    def _check_count(self, name: str, words: tuple[str, ...], least: int) -> None:
        value = getattr(self, name)
        if isinstance(value, str):
            if value not in words:
                raise unknown(f"value of {name}", value, [*words, "a whole number"])
        elif not callable(value):
            if isinstance(value, float) and value.is_integer():
                value = int(value)
            require_count(name, value, least)
            object.__setattr__(self, name, int(value))

    def _check_time(self, name: str) -> None:
        require_positive(name, getattr(self, name))
        object.__setattr__(self, name, float(getattr(self, name)))

    def _check_combination(self) -> None:
        if self.warmup_time is not None and self.warmup not in ("auto", 0):
            raise InputError("Give the warm-up as --warmup or as --warmup-time, not both.")
        if self.every is not None and (self.until is None or self.warmup not in ("auto", 0)):
            raise InputError("--every needs --until, and takes a warm-up only as --warmup-time.")
        if self.until is None:
            return
        if self.observations is not None:
            raise InputError("A run stops at --until or after its --observations. Give only one.")
        if self.warmup in ("welch", "mser"):
            raise InputError(
                f"--warmup {self.warmup} looks for a steady state, but --until makes a terminating "
                "run. Drop one of them, or give the warm-up as a count or with --warmup-time."
            )
        if isinstance(self.until, float) and (self.warmup_time or 0) >= self.until:
            raise InputError(
                f"A warm-up to time {self.warmup_time:g} leaves nothing of a run until "
                f"{self.until:g}. Lower --warmup-time or raise --until."
            )

    @property
    def rule(self) -> str | None:
        """The rule that is to find the warm-up, or None where the warm-up is given."""
        given = self.until is not None or self.warmup_time is not None
        return self.warmup if isinstance(self.warmup, str) and not given else None

    def at(self, inputs: Inputs) -> RunSettings:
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
    every: float | None = None


@dataclass(frozen=True, eq=False)
class Measurement:
    """One replication, summarised: a row of `values` for each batch, a column for each response."""

    responses: tuple[str, ...]
    values: Floats
    observations: int
    extras: Extras = field(default_factory=dict)

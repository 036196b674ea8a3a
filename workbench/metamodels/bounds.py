"""The values that a response can take: given by the user, or inferred from its runs."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from workbench.data.errors import InputError, unknown
from workbench.data.samples import Samples
from workbench.data.types import Floats

#: Fewer runs than this may all have one sign by chance.
_FEWEST_RUNS = 5
#: Runs between 0 and 1 whose name says nothing are taken for shares if one is as large as this.
_NEAR_ONE = 0.75
_SHARE = re.compile(
    r"%|fraction|share|proportion|probab|percent|utili[sz]|occupancy|availability|^above\(|^below\("
    r"|service.level|fill.rate|(?<![a-z])(prob|pct|util|frac)(?![a-z])"
)
_UNLIMITED = re.compile(r"wait|time|delay|length|queue|cost|count|number|throughput")
_SIGNED = re.compile(r"profit|difference|margin|(?<![a-z])(net|gain|change|log|diff)(?![a-z])")


@dataclass(frozen=True)
class Bounds:
    """The least and the greatest value that a response's mean can have.

    Parameters
    ----------
    low, high : float
        The bounds; infinite where there is none.
    inferred : bool
        Whether they were inferred from the runs, and not given.
    """

    low: float = -math.inf
    high: float = math.inf
    inferred: bool = False

    def __post_init__(self) -> None:
        if not self.low < self.high:
            raise InputError(f"The bounds {self.low:g} to {self.high:g} leave no room. Widen them.")

    def __bool__(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def __str__(self) -> str:
        if math.isinf(self.high):
            return f"at or above {self.low:g}"
        if math.isinf(self.low):
            return f"at or below {self.high:g}"
        return f"between {self.low:g} and {self.high:g}"

    def clip(self, values: Floats) -> Floats:
        """`values` within the bounds. NaN stays NaN."""
        return np.clip(values, self.low, self.high)

    def confine(self, estimate: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        """An estimate and its limits within the bounds.

        The limits move with an estimate that is moved, and so never shrink to the bound itself.
        """
        with np.errstate(invalid="ignore"):
            shift = np.nan_to_num(self.clip(estimate) - estimate, posinf=0.0, neginf=0.0)
        held = self.clip(estimate)
        return (
            held,
            np.minimum(self.clip(low + shift), held),
            np.maximum(self.clip(high + shift), held),
        )

    def describe(self, response: str) -> str:
        """The bounds in a sentence, with how to change them."""
        if not self.inferred:
            return f"Predictions of {response} are kept {self}, as was asked."
        return (
            f"Predictions of {response} are kept {self}, as all its runs are. If it can go beyond, "
            "set its bounds to LOW:HIGH or none (--bounds, or bounds= in Python)."
        )


#: `auto`, `none`, `"LOW:HIGH"` or `(low, high)`. An end that is left out, or None, is open.
BoundsSpec: TypeAlias = str | Sequence[float | None] | Bounds | None


def make_bounds(spec: BoundsSpec) -> Bounds | None:
    """The bounds that `spec` stands for, or None where they are to be inferred."""
    if spec is None or isinstance(spec, Bounds):
        return spec
    if isinstance(spec, str) and spec.strip().lower() in ("auto", "none"):
        return None if spec.strip().lower() == "auto" else Bounds()
    try:
        ends = [end.strip() or None for end in spec.split(":")] if isinstance(spec, str) else spec
        low, high = (
            open_end if end is None else float(end)
            for end, open_end in zip(ends, (-math.inf, math.inf), strict=True)
        )
    except (TypeError, ValueError):
        raise InputError(
            f"Cannot read {spec!r} as bounds. Write LOW:HIGH, as in 0:1, or 0: for no upper "
            "bound; or write none, or auto."
        ) from None
    return Bounds(low, high)


def bounds_by_response(given: Any, responses: Sequence[str]) -> dict[str, Bounds | None]:
    """Each response's bounds, or None where they are to be inferred.

    `given` is what `make_bounds` reads, for all responses; a mapping of responses to that; or the
    values of the flag, each `LOW:HIGH` or `RESPONSE=LOW:HIGH`.
    """
    flags = [given] if isinstance(given, str) else given
    if isinstance(flags, list | tuple) and all(isinstance(flag, str) for flag in flags):
        given = {name.strip(): spec for name, _, spec in (flag.rpartition("=") for flag in flags)}
    elif not isinstance(given, Mapping):
        given = {"": given}
    for name in given:
        if name and name not in responses:
            raise unknown("response in the bounds", name, responses)
    made = {name: make_bounds(spec) for name, spec in given.items()}
    return {name: made.get(name, made.get("")) for name in responses}


def bounds_as_text(bounds: Any, responses: Sequence[str]) -> list[str]:
    """Bounds as a study file says them, since TOML has no None for an open end."""
    each = bounds_by_response(bounds, responses).items()
    return [f"{name}={one.low!r}:{one.high!r}" for name, one in each if one is not None]


def infer_bounds(samples: Samples) -> Bounds:
    """Zero for a response whose runs have one sign, and 1 or 100 for what looks like a share."""
    name = samples.response.lower()
    if samples.counts.sum() < _FEWEST_RUNS or (_SIGNED.search(name) and not _SHARE.search(name)):
        return Bounds()
    if not all_within(samples, 0, math.inf):
        return Bounds(high=0.0, inferred=True) if all_within(samples, -math.inf, 0) else Bounds()
    runs = samples.means if samples.raw_values is None else samples.raw_values
    named, plain = bool(_SHARE.search(name)), not _UNLIMITED.search(name)
    reaches = {1.0: runs.max() >= _NEAR_ONE, 100.0: np.count_nonzero(runs == 100) > 1}
    if re.search("%|percent|pct", name):
        del reaches[1.0]  # Small percentages lie between 0 and 1 too.
    for whole, reached in reaches.items():
        if (named or (plain and reached)) and all_within(samples, 0, whole):
            return Bounds(0.0, whole, inferred=True)
    return Bounds(0.0, inferred=True)


def all_within(samples: Samples, low: float, high: float) -> bool:
    """Whether every run lies from `low` to `high`; of summaries, whether every run can."""
    if (runs := samples.raw_values) is not None:
        slack = 1e-12 * np.abs(runs).max(initial=0.0)
        return bool(((runs >= low - slack) & (runs <= high + slack)).all())
    room = np.minimum(samples.means - low, high - samples.means)
    # The most that n values with this mean can vary is n times the square of that room. The
    # margin is for summaries that were rounded.
    spreads = np.sqrt(np.nan_to_num(samples.variances) / samples.counts)
    return bool((spreads <= 1.1 * room).all())

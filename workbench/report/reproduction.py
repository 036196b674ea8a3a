"""What an experiment gives back, and how a published result is judged against ours.

An experiment is a function `reproduce(*, full, seed, workers, engine) -> Reproduction`, registered
in the entry-point group `workbench.experiments`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from workbench.data.display import Explained, Explanation, Table
from workbench.report.figures.picture import Picture

if TYPE_CHECKING:
    pass

Status: TypeAlias = Literal["agrees", "differs", "inconclusive", "erratum"]
STATUSES: tuple[Status, ...] = get_args(Status)

#: The share of a correct reproduction's numbers that fall within their tolerance.
NUMBER_LEVEL = 0.99
#: The level of the interval that decides a conclusion.
CONCLUSION_LEVEL = 0.95

_UNEXPLAINED = "The gap is wider than the tolerance. We know of no cause other than chance."
_TOO_WIDE = "The tolerance is as large as the published value, so agreement would show nothing."


@dataclass(frozen=True)
class PaperCheck:
    """One published number or conclusion, beside our result.

    `reason` explains any status but `agrees`. `corrected` replaces `paper` where the paper's own
    numbers show a slip. For a conclusion, `paper` is 1, `ours` is the share of our repeats in
    which it holds, and `evidence` says what was measured.
    """

    name: str
    paper: float
    ours: float
    tolerance: float
    status: Status
    reason: str = ""
    kind: Literal["number", "conclusion"] = "number"
    corrected: float | None = None
    evidence: str = ""

    def inconclusive(self, reason: str) -> PaperCheck:
        """This check, where for some `reason` it cannot speak for the paper or against it."""
        return replace(self, status="inconclusive", reason=reason)


def compare(name: str, paper: float, ours: float, tolerance: float, reason: str = "") -> PaperCheck:
    """Judge one number. `reason` is reported if it differs."""
    check = PaperCheck(name, float(paper), float(ours), float(tolerance), "agrees")
    if not abs(ours - paper) <= tolerance:
        return replace(check, status="differs", reason=reason or _UNEXPLAINED)
    return check.inconclusive(_TOO_WIDE) if tolerance and tolerance >= abs(paper) else check


def expected_range(repeats: ArrayLike) -> tuple[float, float]:
    """The mean of independent repeats, and how far from it one more repeat may fall.

    The second is the half-width of Student's prediction interval.
    """
    values = np.asarray(repeats, dtype=float)
    reach = _quantile(NUMBER_LEVEL, len(values)) * math.sqrt(1 + 1 / len(values))
    return float(values.mean()), reach * float(values.std(ddof=1))


def compare_repeats(name: str, paper: float, repeats: ArrayLike, reason: str = "") -> PaperCheck:
    """Judge whether the paper's number could be one more of our independent repeats."""
    return compare(name, paper, *expected_range(repeats), reason)


@dataclass(frozen=True)
class Erratum:
    """A slip that the paper's own numbers show, with none of our results.

    `corrected` is worked out from other printed numbers, as `proof` explains. It must lie
    farther from `printed` than the `rounding` of those numbers can account for.
    """

    name: str
    printed: float
    corrected: float
    rounding: float
    proof: str

    def __post_init__(self) -> None:
        if not abs(self.printed - self.corrected) > self.rounding:
            raise ValueError(f"The paper's own numbers show no slip in {self.name}.")

    def check(self, ours: float, tolerance: float) -> PaperCheck:
        """Judge our result against the corrected value. Only agreement earns `erratum`."""
        miss = "Our result does not match the corrected value either."
        check = compare(self.name, self.corrected, ours, tolerance, miss)
        return replace(
            check,
            paper=float(self.printed),
            corrected=float(self.corrected),
            status="erratum" if check.status == "agrees" else check.status,
            reason=f"{self.proof} {check.reason}".strip(),
        )


def conclude(
    name: str,
    measure: str,
    repeats: ArrayLike,
    side: Literal["above", "below"],
    limit: float,
    reason: str = "",
    *,
    resampled: bool = False,
) -> PaperCheck:
    """Judge the conclusion that `measure`, of which each repeat gives a value, is beyond `limit`.

    It agrees if it holds in most repeats and the confidence interval of their mean lies on its
    side of the limit. It differs if both point the other way, and is otherwise inconclusive.
    With `resampled`, the values are bootstrap resamples of one experiment, so their standard
    deviation is itself the standard error.
    """
    values = np.asarray(repeats, dtype=float)
    count, mean = len(values), values.mean()
    error = values.std(ddof=1) / (1 if resampled else math.sqrt(count))
    reach = _quantile(CONCLUSION_LEVEL, count) * error
    margins = values - limit if side == "above" else limit - values
    held = int(np.sum(margins > 0))
    evidence = (
        f"{measure} must be {side} {limit:g}. Ours is {_plus_minus(mean, reach)}, and is "
        f"{side} it in {held} of {count} {'resamples' if resampled else 'repeats'}."
    )
    check = PaperCheck(name, 1.0, held / count, 0.5, "agrees", kind="conclusion", evidence=evidence)
    if margins.mean() > reach and held > count / 2:
        return check
    if not np.isfinite(mean) or (margins.mean() < -reach and held < count / 2):
        return replace(check, status="differs", reason=reason or "We know of no cause.")
    return check.inconclusive(f"The repeats do not settle it. {reason}".strip())


def _plus_minus(value: float, reach: float) -> str:
    """Both to the second significant digit of `reach`."""
    if not 1e-9 < reach < math.inf:
        return f"{value:.4g}"
    digits = max(1 - math.floor(math.log10(reach)), 0)
    return f"{value:.{digits}f} ± {reach:.{digits}f}"


def _quantile(level: float, count: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, (1 + level) / 2))


def tally(checks: Sequence[PaperCheck]) -> str:
    """How many of `checks` have each status, as words."""
    counts = Counter(check.status for check in checks)
    words = {
        "agrees": ("agrees", "agree"),
        "differs": ("differs", "differ"),
        "inconclusive": ("is inconclusive", "are inconclusive"),
        "erratum": ("is an erratum", "are errata"),
    }
    return ", ".join(f"{counts[s]} {words[s][counts[s] > 1]}" for s in STATUSES if counts[s])


@dataclass(frozen=True, repr=False)
class Reproduction(Explained):
    """A paper done again.

    `sizes` says how much was run, `engine` what simulated it, and `not_implemented` which parts
    of the paper are left out.
    """

    title: str
    citation: str
    checks: Sequence[PaperCheck]
    content: Sequence[str | Table | Picture]
    sizes: str = ""
    engine: str = "none"
    not_implemented: Sequence[str] = ()

    @property
    def conclusions(self) -> list[PaperCheck]:
        """The checks of the paper's conclusions, with those that fail first."""
        found = [check for check in self.checks if check.kind == "conclusion"]
        return sorted(found, key=lambda c: (c.status != "differs", c.status == "agrees"))

    @property
    def numbers(self) -> list[PaperCheck]:
        """The checks of the paper's numbers."""
        return [check for check in self.checks if check.kind == "number"]

    def summary(self) -> list[str]:
        """The tally of conclusions, those that fail, the tally of numbers, and the engine."""
        conclusions, numbers = self.conclusions, self.numbers
        lines = [f"Of {len(conclusions)} conclusions, {tally(conclusions)}."] * bool(conclusions)
        lines += [f"Not reproduced: {c.name}." for c in conclusions if c.status == "differs"]
        lines += [f"Of {len(numbers)} numbers, {tally(numbers)}."] * bool(numbers)
        return [*lines, f"Engine: {self.engine}. {self.sizes}".strip()]

    def explain(self) -> Explanation:
        return [self.title, *self.summary()]

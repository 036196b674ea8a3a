"""What an experiment gives back: its figures beside a paper's.

An experiment is a function `reproduce(*, full, seed, workers) -> Reproduction`, registered in
the entry-point group `workbench.experiments`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from workbench.data.display import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Comparison:
    """One published figure beside ours. `reason` explains any status but `agrees`."""

    name: str
    paper: float
    ours: float
    tolerance: float
    status: Literal["agrees", "differs", "erratum"]
    reason: str = ""


def compare(
    name: str,
    paper: float,
    ours: float,
    tolerance: float,
    reason: str = "",
    *,
    erratum: bool = False,
) -> Comparison:
    """Judge `ours` against `paper`. With `erratum`, a gap is a known slip in the paper."""
    numbers = float(paper), float(ours), float(tolerance)
    if abs(ours - paper) <= tolerance:
        return Comparison(name, *numbers, "agrees")
    reason = reason or "The gap is wider than the tolerance; sampling error alone seldom does that."
    return Comparison(name, *numbers, "erratum" if erratum else "differs", reason)


@dataclass(frozen=True)
class Picture:
    """A figure with its caption; `name` is the stem of its files."""

    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Reproduction:
    """A paper done again. `sizes` says where fewer repeats were used than the paper's."""

    title: str
    citation: str
    checks: Sequence[Comparison]
    content: Sequence[str | Table | Picture]
    sizes: str = ""

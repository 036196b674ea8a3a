"""A figure with its caption, as a page takes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from workbench.report.figures.style import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    """A figure with its caption; `name` is the stem of its files."""

    name: str
    caption: str
    figure: Figure


def draw(
    name: str, caption: str, plot: Callable[..., Any], size: tuple[float, float] = (5.2, 3.6)
) -> Picture:
    """The picture that `plot(ax=...)` makes on a new figure."""
    figure, ax = new_figure(size=size)
    plot(ax=ax)
    return Picture(name, caption, figure)

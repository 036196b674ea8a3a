"""Numbers and names as the answers state them."""

import math
from collections.abc import Iterable

from workbench.data.display import format_cell
from workbench.data.interval import Interval

_MOST_NAMED = 5


def cells(interval: Interval) -> tuple[float, str]:
    """The estimate and the text of its limits, to the digits that the interval's width supports."""
    width = interval.high - interval.low
    if math.isnan(width):
        return interval.estimate, "no interval"
    if width <= 1e-12 * abs(interval.estimate):
        return interval.estimate, "no noise"
    estimate, low, high = interval.rounded()
    return estimate, f"{format_cell(low)} to {format_cell(high)}"


def span(interval: Interval) -> str:
    """An interval within a sentence, such as `4.2 (3.9 to 4.6)`."""
    estimate, limits = cells(interval)
    return format_cell(estimate) + ("" if limits.startswith("no ") else f" ({limits})")


def listing(names: Iterable[str], last: str = "and") -> str:
    """Names in quotes, cut short if there are many."""
    shown = [f"“{name}”" for name in names]
    if len(shown) > _MOST_NAMED:
        shown[_MOST_NAMED - 1 :] = [f"{len(shown) - _MOST_NAMED + 1} others"]
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)

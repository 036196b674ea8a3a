"""Numbers and names as the answers state them."""

import math
from collections.abc import Iterable

from workbench.data.interval import Interval

_MOST_NAMED = 5


def rounded(interval: Interval) -> tuple[float, str]:
    """The estimate and the text of its limits, to the digits that the interval's width supports."""
    width = interval.high - interval.low
    if not math.isfinite(width):
        return interval.estimate, "no interval"
    if (form := _format(interval)) is None:
        return interval.estimate, "no noise"
    estimate = float(f"{interval.estimate:{form}}".replace(",", ""))
    return estimate, f"{interval.low:{form}} to {interval.high:{form}}"


def span(interval: Interval) -> str:
    """An interval within a sentence, such as `4.2 (3.9 to 4.6)`."""
    if (form := _format(interval)) is None:
        return number(interval.estimate)
    return f"{interval.estimate:{form}} ({rounded(interval)[1]})"


def _format(interval: Interval) -> str | None:
    """The format that shows two digits of the half-width; None if there is no width to show."""
    width = interval.high - interval.low
    if not 1e-12 * abs(interval.estimate) < width < math.inf:
        return None
    digits = max(0, 1 - math.floor(math.log10(width / 2)))
    return f"z,.{digits}f" if digits < 8 else ".4g"


def number(value: float) -> str:
    """A number within a sentence."""
    return f"{value:,.0f}" if 1e6 <= abs(value) < 1e12 else f"{value:,.6g}"


def listing(names: Iterable[str], last: str = "and") -> str:
    """Names in quotes, cut short if there are many."""
    shown = [f"“{name}”" for name in names]
    if len(shown) > _MOST_NAMED:
        shown[_MOST_NAMED - 1 :] = [f"{len(shown) - _MOST_NAMED + 1} others"]
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)

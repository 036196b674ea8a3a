"""Calendar dates as spreadsheets write them. The order of day and month is never guessed."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Collection

from workbench.data.errors import InputError

ORDERS = ("dmy", "mdy", "ymd")
#: Days are counted from a Monday, so that whole weeks start on one.
ORIGIN = datetime.date(1970, 1, 5)
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "o[ckt]t|out", "nov", "de[cz]|dic",
)  # fmt: skip


def read_dates(
    texts: Collection[str], order: str | None, place: Callable[[str], str]
) -> dict[str, int | None]:
    """The day of each of `texts`, or None for what is no date. `place` says where a text stands."""
    fields = {text: _fields(text) for text in texts}
    loose = {text: own[1] for text, own in fields.items() if own and own[0] is None}
    if loose and order not in ORDERS:
        order = _shown_order(loose, place)
    return {text: own and _day(own[1], own[0] or str(order)) for text, own in fields.items()}


def _fields(text: str) -> tuple[str | None, list[int]] | None:
    """A date's order, if its own form shows it, and its three numbers."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "replace").decode().lower()
    if compact := re.fullmatch(r"\s*((?:19|20)\d\d)(\d\d)(\d\d)[\st]*", plain):
        return "ymd", [int(part) for part in compact.groups()]
    digits = re.findall(r"\d+", plain)
    numbers = [int(part[:9]) for part in digits]
    if len(numbers) == 3:
        return "ymd" if len(digits[0]) == 4 else None, numbers
    words = re.findall(r"[a-z]{3,}", plain.replace("?", ""))
    months = [m for word in words for m, start in enumerate(_MONTHS, 1) if re.match(start, word)]
    if len(numbers) != 2 or not months:
        return None
    # The last such word, since a weekday may begin like a month.
    return "ymd" if len(digits[0]) == 4 else "dmy", [numbers[0], months[-1], numbers[1]]


def _shown_order(dates: dict[str, list[int]], place: Callable[[str], str]) -> str:
    firsts, seconds, thirds = (set(part) for part in zip(*dates.values(), strict=True))
    first = next(iter(dates))
    if max(thirds) <= 31 and len(firsts) <= 2 < len(thirds) and max(seconds) <= 12:
        raise InputError(
            f"{place(first)}: in {first!r} the year may come first or last. Give --dates ymd, dmy "
            "or mdy."
        )
    day_first = next((text for text, numbers in dates.items() if numbers[0] > 12), None)
    month_first = next((text for text, numbers in dates.items() if numbers[1] > 12), None)
    if day_first and month_first:
        raise InputError(
            f"{place(month_first)}: {month_first!r} has the month first, but {day_first!r} has the "
            "day first. Write all dates one way, best as 2024-03-31."
        )
    if month_first:
        return "mdy"
    dotted = all(re.search(r"\d\. ?\d+\. ?\d", text) for text in dates)
    if day_first or dotted or all(numbers[0] == numbers[1] for numbers in dates.values()):
        return "dmy"
    first = next(text for text, numbers in dates.items() if numbers[0] != numbers[1])
    raise InputError(
        f"{place(first)}: the date {first!r} is ambiguous. It may have the day or the month first, "
        "and no other date shows which. Give --dates dmy or --dates mdy."
    )


def _day(numbers: list[int], order: str) -> int | None:
    year, month, day = (numbers[order.index(part)] for part in "ymd")
    year += 0 if year >= 100 else 2000 if year < 69 else 1900
    try:
        return (datetime.date(year, month, day) - ORIGIN).days
    except ValueError:
        return None

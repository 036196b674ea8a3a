"""Durations and times of day as people and spreadsheets write them, in seconds."""

import math
import re

from workbench.data.errors import InputError, unknown

DAY = 86_400.0
UNITS = {"seconds": 1.0, "minutes": 60.0, "hours": 3_600.0, "days": DAY, "weeks": 7 * DAY}
#: The two ways to read a duration such as 12:30.
SHORT_FORMS = ("h:mm", "mm:ss")
SHORT = re.compile(r"\s*\d+:\d\d\s*")
_UNIT_NAMES = {
    "seconds": "s|secs?|seconds?",
    "minutes": "m|mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "d|days?",
    "weeks": "w|weeks?",
}
_AMOUNT = r"(\d+(?:[.,]\d+)?)\s*([a-z]+)\.?[\s,]*"
_CLOCK = re.compile(
    r"(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?\s*(?:([ap])\.? ?m\.?)?"
    r"\s*(z|utc|gmt)?\s*(?:([+-])(\d\d?):?(\d\d)?)?"
)
# A spreadsheet keeps a duration of a day or more as a date early in 1900.
_DAYS_BEFORE = re.compile(
    r"(?:(\d+) ?(?:days?,?|d) +|(\d+)\.|1899-12-3[01] |1900-01-(\d\d) )(?=\d+:)"
)


def unit_name(text: str) -> str:
    """The name in `UNITS` of a unit such as `min`."""
    if (name := _unit(text.strip().lower())) is None:
        raise unknown("unit", text, UNITS)
    return name


def _unit(word: str) -> str | None:
    return next((name for name, forms in _UNIT_NAMES.items() if re.fullmatch(forms, word)), None)


def read_span(span: str | float, unit: str, flag: str) -> float:
    """A length of time in `unit`, from a number in that unit or words such as `day` or `30min`."""
    try:
        length = float(span)
    except ValueError:
        text = str(span).strip().lower()
        seconds = read_duration(text if text[:1].isdigit() else f"1 {text}", "h:mm")
        length = math.nan if seconds is None else seconds / UNITS[unit]
    if not 0 < length < math.inf:
        raise InputError(f"{flag} takes a length of time, such as day, 30min or 60, not {span!r}.")
    return length


def read_duration(text: str, short_form: str | None) -> float | None:
    """The seconds in `1:02:03`, `2 days, 1:02:03`, `1h 5min` or `PT5M`; None for anything else."""
    text = text.strip().lstrip("'").lower()
    if ":" not in text:
        text = re.sub(r"^p(\d+d)?t", r"\1", text)
        if not re.fullmatch(f"(?:{_AMOUNT})+", text):
            return 0.0 if text == "0" else None
        amounts = [
            (float(n.replace(",", ".")), _unit(word)) for n, word in re.findall(_AMOUNT, text)
        ]
        known = [amount * UNITS[unit] for amount, unit in amounts if unit]
        return sum(known) if len(known) == len(amounts) else None
    days = _DAYS_BEFORE.match(text)
    clock = _CLOCK.fullmatch(text, days.end() if days else 0)
    if clock is None or clock[6] or clock[7]:
        return None
    seconds = _seconds(clock)
    if clock[3] is None and not (days or clock[5]) and (clock[4] or short_form == "mm:ss"):
        return 60 * int(clock[1]) + int(clock[2]) + _fraction(clock[4])
    return seconds + DAY * sum(int(part or 0) for part in (days.groups() if days else ()))


def read_clock(text: str) -> tuple[float, float] | None:
    """The seconds since midnight in a time of day, and its zone's offset, NaN if it names none."""
    clock = _CLOCK.fullmatch(text.strip().lower())
    if clock is None or (clock[4] and not clock[3]) or (seconds := _seconds(clock)) > DAY:
        return None
    if not clock[7]:
        return seconds, 0.0 if clock[6] else math.nan
    return seconds, int(clock[7] + "1") * (3_600.0 * int(clock[8]) + 60 * int(clock[9] or 0))


def _seconds(clock: re.Match[str]) -> float:
    hours = int(clock[1]) % 12 + 12 * (clock[5] == "p") if clock[5] else int(clock[1])
    return 3_600 * hours + 60 * int(clock[2]) + int(clock[3] or 0) + _fraction(clock[4])


def _fraction(text: str | None) -> float:
    return float("." + text[1:]) if text else 0.0

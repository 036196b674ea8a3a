"""What a method has to say about itself, in a form that pages and terminals can both show."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self, TypeAlias


@dataclass(frozen=True)
class Table:
    """A small titled table of plain text and numbers."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds no words, and so is set to the right."""
        places = range(len(self.columns))
        return [not any(isinstance(row[i], str | bool) for row in self.rows) for i in places]


#: Paragraphs of plain text and tables, in reading order.
Explanation: TypeAlias = Sequence[str | Table]


class Explained:
    """A result that shows its `explain()` in a terminal and in a notebook.

    A dataclass that derives from this sets `repr=False`.
    """

    def explain(self) -> Explanation:
        """The result as paragraphs and tables, the answer first.

        Returns
        -------
        list
            Paragraphs of text, and tables.
        """
        return []

    def _shown(self) -> Explanation:
        """What is printed, where that is more than a report takes from `explain`."""
        return self.explain()

    def __repr__(self) -> str:
        return explanation_text(self._shown())

    def _repr_html_(self) -> str:
        return explanation_html(self._shown())


def format_cell(value: Any, digits: int = 5) -> str:
    """A value as a reader wants to see it."""
    if value is None:
        return "–"
    if isinstance(value, Rounded):
        return str(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        number = float(value)
        if math.isnan(number):
            return "–"
        return (
            f"{number:,.0f}" if 10 ** (digits - 1) <= abs(number) < 1e12 else f"{number:.{digits}g}"
        )
    return str(value)


class Rounded(float):
    """A number that is shown to `decimals` places, and keeps all its digits for a CSV file."""

    decimals: int

    def __new__(cls, value: float, decimals: int = 6) -> Self:
        number = super().__new__(cls, value)
        number.decimals = decimals
        return number

    def __str__(self) -> str:
        value = round(float(self), self.decimals) + 0.0
        if not math.isfinite(value):
            return "–" if math.isnan(value) else "infinity" if value > 0 else "minus infinity"
        if value and not 1e-5 <= abs(value) < 1e12:
            return f"{value:.{max(self.decimals + math.floor(math.log10(abs(value))), 0)}e}"
        return f"{value:,.{max(self.decimals, 0) if value or self.decimals < 8 else 0}f}"

    def __format__(self, form: str) -> str:
        return format(float(self), form) if form else str(self)


def rounded(estimate: float, low: float, high: float) -> tuple[Rounded, Rounded, Rounded]:
    """An estimate and its limits, to the place of the second digit of the interval's half-width."""
    reaches = [abs(limit - estimate) for limit in (low, high) if math.isfinite(limit - estimate)]
    scale = sum(reaches) / max(len(reaches), 1)
    size = abs(estimate) if math.isfinite(estimate) else 0.0
    # With no width to go by, five significant digits; and never more than twelve.
    scale = max(scale, size * 1e-10) if scale else size * 1e-3
    decimals = 1 - math.floor(math.log10(scale)) if scale else 0
    return Rounded(estimate, decimals), Rounded(low, decimals), Rounded(high, decimals)


def format_inputs(inputs: Any, digits: int = 6) -> str:
    """A mapping of inputs as `name=value, name=value`."""
    return ", ".join(
        f"{name}={float(f'{value:.{digits}g}'):g}"
        if isinstance(value, float)
        else f"{name}={value}"
        for name, value in inputs.items()
    )


def explanation_text(explanation: Explanation) -> str:
    """Paragraphs and tables as plain text."""
    return "\n".join(_table_text(p) if isinstance(p, Table) else p for p in explanation)


def _table_text(table: Table) -> str:
    cells = [[format_cell(value) for value in row] for row in (table.columns, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    return "\n".join(filter(None, [table.title, *lines, table.note]))


def explanation_html(explanation: Explanation) -> str:
    """Paragraphs and tables as HTML in which all text stays text."""
    return "\n".join(
        _table_html(part) if isinstance(part, Table) else f"<p>{html.escape(part)}</p>"
        for part in explanation
    )


def _table_html(table: Table) -> str:
    head = "".join(
        f'<th class="{"number" if numeric else "text"}">{html.escape(column)}</th>'
        for column, numeric in zip(table.columns, table.numeric, strict=True)
    )
    numeric = table.numeric
    body = "".join(f"<tr>{''.join(map(_cell_html, row, numeric))}</tr>" for row in table.rows)
    note = f'<p class="note">{html.escape(table.note)}</p>' if table.note else ""
    return (
        f'<div class="table"><table><caption>{html.escape(table.title)}</caption>'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>{note}"
    )


def _cell_html(value: Any, numeric: bool) -> str:
    text = format_cell(value)
    kind = "number" if numeric else "prose" if len(text) > 60 else "text"
    return f'<td class="{kind}">{html.escape(text)}</td>'


def format_duration(seconds: float) -> str:
    """A length of time in the unit that suits it."""
    for unit, size in (("days", 86_400), ("hours", 3_600), ("minutes", 60), ("seconds", 1)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.2g} seconds" if seconds >= 0.1 else f"{seconds * 1000:.3g} ms"


def percent(share: float) -> str:
    """A confidence level as people write it."""
    return f"{100 * share:g}%"


def beside(users: dict[str, Any], ours: dict[str, Any]) -> dict[str, Any]:
    """Our columns after the user's, giving way where a name is taken."""
    return users | {f"{name}_" if name in users else name: column for name, column in ours.items()}

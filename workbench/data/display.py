"""What a method has to say about itself, in a form that pages and terminals can both show."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias


@dataclass(frozen=True)
class Table:
    """A small titled table of plain text and numbers."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""


#: Paragraphs of plain text and tables, in reading order.
Explanation: TypeAlias = Sequence[str | Table]


def format_cell(value: Any, digits: int = 5) -> str:
    """A value as a reader wants to see it."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        number = float(value)
        if math.isnan(number):
            return "–"
        return f"{number:,.0f}" if 10**digits <= abs(number) < 1e12 else f"{number:.{digits}g}"
    return str(value)


def format_inputs(inputs: Any) -> str:
    """A mapping of inputs as `name=value, name=value`."""
    return ", ".join(
        f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in inputs.items()
    )


def explanation_html(explanation: Explanation) -> str:
    """Paragraphs and tables as HTML in which all text stays text."""
    return "\n".join(
        _table_html(part) if isinstance(part, Table) else f"<p>{html.escape(part)}</p>"
        for part in explanation
    )


def _table_html(table: Table) -> str:
    head = "".join(f"<th>{html.escape(column)}</th>" for column in table.columns)
    body = "".join(f"<tr>{''.join(map(_cell_html, row))}</tr>" for row in table.rows)
    note = f'<p class="note">{html.escape(table.note)}</p>' if table.note else ""
    return (
        f'<div class="table"><table><caption>{html.escape(table.title)}</caption>'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>{note}"
    )


def _cell_html(value: Any) -> str:
    kind = "text" if isinstance(value, str | bool) else "number"
    return f'<td class="{kind}">{html.escape(format_cell(value))}</td>'

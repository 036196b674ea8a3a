"""Telling summary rows from scenarios.

Inputs are chosen, not drawn, so a scenario may well equal the mean or the greatest of the others
and be named for it. Only a sum proves a summary. Other doubtful rows are left to the user.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from workbench.data.tables.columns import Columns
from workbench.data.tables.header import fold
from workbench.data.tables.sheet import TableFormat
from workbench.data.tables.summaries.aggregates import Aggregates
from workbench.data.tables.summaries.detection import left_out, refuse
from workbench.data.tables.summaries.marks import names_a_statistic

#: Names of statistics that are also usual names of scenarios.
_ALSO_SCENARIOS = re.compile(r"min|max|standard")


def leave_out_totals(
    columns: Columns, form: TableFormat, labels: int, inputs: Sequence[int]
) -> list[str]:
    """Take out the rows that the user skips, and sums that the column `labels` names so."""
    sheet = columns.sheet
    columns.excuse(sheet.chosen(form.skip_rows, "--skip-rows"))
    kept, cells = sheet.chosen(form.keep_rows, "--keep-rows"), sheet.columns[labels]
    rows = np.flatnonzero(columns.live).tolist()
    marked = [row for row in rows if not kept[row] and names_a_statistic(fold(str(cells[row])))]
    plain = np.array([r for r in rows if r not in marked and not columns.is_remark(r)], np.int64)
    if not marked or len(plain) < 2:
        return []
    summable = [one for one in inputs if np.isfinite(columns.parsed(one)[0][plain]).sum() > 1]
    aggregates = Aggregates(columns, summable, [])
    summaries = []
    totals = [row for row in marked if not _ALSO_SCENARIOS.match(fold(cells[row]))]
    for previous, row in pairwise([-1, *totals]):
        scopes = plain[plain < row], plain[(previous < plain) & (plain < row)]
        if any(aggregates.match(row, others, among=["sum"]) for others in scopes):
            summaries.append(row)
    closing = [row for row in marked if row > plain[-1]]
    beside = not set(closing).isdisjoint(summaries)
    is_level = labels in inputs and not columns.is_numeric(labels)
    for row in (row for row in closing if row not in summaries):
        among = () if row in totals else ("minimum", "maximum", "standard deviation")
        if (match := aggregates.match(row, plain, among=among)) and beside:
            summaries.append(row)
        elif match:
            refuse(sheet, [row], f"is set apart, and equals the {match.statistic} of other rows")
        elif row in totals and not is_level:
            refuse(sheet, [row], "closes the table under the name of a statistic")
    columns.excuse(summaries)
    return left_out(sheet, summaries)

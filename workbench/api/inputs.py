"""Fitted inputs as a folder with a report."""

import os
from collections.abc import Sequence
from typing import Any

from workbench.api.folder import Folder
from workbench.data.tables.writing import to_json
from workbench.inputs.fitting import InputFit, RatesFit

PAGE, SUMMARY = "inputs.html", "inputs.json"


def inputs_summary(fits: Sequence[InputFit | RatesFit]) -> dict[str, Any]:
    """The fits as plain data: each of the `columns` by name, and the `arrivals` or None."""
    columns = {fit.name: fit.summary() for fit in fits if isinstance(fit, InputFit)}
    arrivals = next((fit.summary() for fit in fits if isinstance(fit, RatesFit)), None)
    return {"columns": columns, "arrivals": arrivals}


def save_inputs(
    fits: InputFit | RatesFit | Sequence[InputFit | RatesFit], out: str | os.PathLike[str]
) -> None:
    """Write a report of fitted inputs, with its figures and tables, to a folder.

    Parameters
    ----------
    fits : InputFit, RatesFit or a list of them
        What `wb.fit_input` returned.
    out : path
        The folder for `inputs.html` and `inputs.json`. A study's files there are left alone.
    """
    from workbench.report.inputs_page import inputs_page

    listed = list(fits) if isinstance(fits, Sequence) else [fits]
    folder, page = Folder(out, (PAGE, SUMMARY)), inputs_page(listed)
    files = {PAGE: page.html, SUMMARY: to_json(inputs_summary(listed)), **page.files}
    folder.write(files, clear=False)

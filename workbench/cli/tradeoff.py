"""`workbench tradeoff`: are runs better spent on more points or on more replications?"""

import re
from typing import TYPE_CHECKING, Annotated, Any

from workbench.api.settings.groups import SimulationSettings
from workbench.cli import options as o
from workbench.cli.printing import show, show_rows, working
from workbench.data.display import Explanation, Table
from workbench.data.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@o.with_settings(SimulationSettings, but=["confidence", "controls", "known", "every"])
def tradeoff(
    model: o.Model,
    settings: dict[str, Any],
    factor: o.Factors = None,
    grid: Annotated[
        list[str] | None,
        o.option("--grid", "NxR", "N values of each factor with R replications; repeat it."),
    ] = None,
    truth: Annotated[
        str | None, o.option("--truth", "FORMULA", "The exact response, such as rho/(1-rho).")
    ] = None,
    repeats: Annotated[
        int | None, o.option("--repeats", "N", "How often to repeat the comparison (1).")
    ] = None,
    weighted: Annotated[
        bool, o.option("--weighted", None, "Weight fits and errors by each point's variance.")
    ] = False,
    response: o.Response = None,
    out: o.CsvOut = None,
    metamodel: Annotated[
        str | None,
        o.option("--metamodel", "M", "What to fit to each grid (quadratic).", o.METHOD),
    ] = None,
    start: o.Start = None,
    weights: o.Weights = None,
    workers: o.Workers = None,
    as_json: o.Json = False,
) -> None:
    """Compare grids of about the same cost: more points, or more replications?"""
    from workbench.api.study import Study
    from workbench.api.tradeoff import tradeoff as compare_grids

    grids = [_grid(text) for text in grid or ()]
    if not grids:
        raise InputError("Name the grids to compare, as in --grid 5x8 --grid 9x4 --grid 17x2.")
    if out is not None and out.exists():
        raise InputError(f"{out} exists, and may hold results. Choose another --out.")
    settings |= o.given(
        response=response, metamodel=metamodel, start=o.values(start, "--start"), weights=weights
    )
    with working():
        study = Study(model, o.texts(factor, "--factor"), **settings)
        options = o.given(truth=truth, repeats=repeats, workers=workers)
        table = compare_grids(study, grids, weighted=weighted, **options)
    if as_json or out is not None:
        show_rows({name: table[name] for name in table}, as_json, out)
    if not as_json:
        show(_summary(table), {}, as_json=False)


def _grid(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(\d{1,9})\s*[x×*,]\s*(\d{1,9})\s*", text, re.IGNORECASE)):
        raise InputError(f"--grid takes VALUESxREPLICATIONS, such as 9x4, not {text!r}.")
    return int(found[1]), int(found[2])


def _summary(table: "pd.DataFrame") -> Explanation:
    """Each grid's mean errors over the repeats, with their standard errors."""
    against = {
        "adequacy": "the fitted means",
        "predictive": "replications that the fit has not seen",
        "reference": "the truth",
    }
    errors = [name for name in against if table[name].notna().any()]
    sizes, repeats = ["points", "replications", "runs"], table["repeat"].nunique()
    grids = table.groupby(sizes, sort=False)[errors]
    note = "; ".join(f"{name} is against {against[name]}" for name in errors).capitalize()
    parts = {"Root mean squared errors": grids.mean()}
    if repeats > 1:
        parts[f"Their standard errors, from {repeats} repeats"] = grids.sem()
    tables = [
        Table(title, [*sizes, *errors], list(part.reset_index().itertuples(index=False)))
        for title, part in parts.items()
    ]
    advice = ["One repeat cannot rank the grids. Add --repeats 10."] if repeats == 1 else []
    return [*tables, f"{note}.", *advice]

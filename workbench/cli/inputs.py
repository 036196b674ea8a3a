"""The command that fits a model's inputs to a log of measurements."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from workbench.cli import options as o
from workbench.cli.printing import show
from workbench.cli.tables import KeepRows, SkipRows

ARRIVALS = "Arrivals"


def inputs(
    data: Annotated[Path, Argument(metavar="DATA", help="A CSV, TSV or xlsx log.")],
    column: Annotated[
        list[str] | None,
        o.option("--column", "C", "Durations, or START..END timestamps; by default, all."),
    ] = None,
    family: Annotated[
        str | None, o.option("--family", "F", "Use this one: gamma, lognormal, empirical...")
    ] = None,
    unit: Annotated[
        str | None, o.option("--unit", "U", "The model's time unit, for timestamps (minutes).")
    ] = None,
    arrivals: Annotated[
        str | None, o.option("--arrivals", "C", "Arrival times, or DATE+TIME.", ARRIVALS)
    ] = None,
    counts: Annotated[
        str | None, o.option("--counts", "C", "Arrivals in each row's interval.", ARRIVALS)
    ] = None,
    period: Annotated[
        str | None, o.option("--period", "P", "day, week, or a length of time (day).", ARRIVALS)
    ] = None,
    every: Annotated[
        str | None, o.option("--every", "D", "How long a rate holds, as in 30min (1h).", ARRIVALS)
    ] = None,
    dates: Annotated[
        str | None, o.option("--dates", "ORDER", "dmy, mdy, ymd or numbers, if in doubt.", o.TABLE)
    ] = None,
    durations: Annotated[
        str | None, o.option("--durations", "h:mm|mm:ss", "What 12:30 means.", o.TABLE)
    ] = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    skip_rows: SkipRows = None,
    keep_rows: KeepRows = None,
    confidence: o.Confidence = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Fit distributions and arrival rates to a log of measurements."""
    from workbench.api.inputs import PAGE, inputs_summary, save_inputs
    from workbench.inputs.fitting.fit import fit_log

    settings = o.given(
        family=family,
        unit=unit,
        arrivals=arrivals,
        counts=counts,
        period=period,
        every=every,
        dates=dates,
        durations=durations,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        skip_rows=skip_rows,
        keep_rows=keep_rows,
        confidence=confidence,
        seed=seed,
    )
    fits = fit_log(data, column or [], **settings)
    if out is not None:
        save_inputs(fits, out)
    closing = f"Report: {out / PAGE}" if out else "Add --out DIR for histograms and Q-Q plots."
    parts = [part for fit in fits for part in (*fit.explain(), "")]
    show([*parts, closing], inputs_summary(fits), as_json)

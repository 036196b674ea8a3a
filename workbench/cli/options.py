"""The arguments that several commands share, and how their text is read."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from workbench.data.errors import InputError

RUN, METHOD, WORK, TABLE = "Each replication", "Method", "Workers", "Reading the table"


def option(flag: str, metavar: str | None, help: str, panel: str | None = None) -> Any:
    """A flag, for use in `Annotated`."""
    return Option(flag, metavar=metavar, help=help, rich_help_panel=panel, show_default=False)


Model = Annotated[str, Argument(metavar="MODEL", help="A registered name, or file.py:function.")]
Data = Annotated[Path, Argument(metavar="DATA", help="A CSV, TSV or xlsx file of runs.")]
Saved = Annotated[Path, Argument(metavar="DIR", help="The --out folder of a run or a fit.")]
Json = Annotated[bool, option("--json", None, "Print one JSON value and nothing else.")]
Out = Annotated[Path | None, option("--out", "DIR", "The folder to write to.")]
CsvOut = Annotated[Path | None, option("--out", "FILE", "A new CSV file to write.")]

Factors = Annotated[
    list[str] | None,
    option("--factor", "K=LO:HI", "An input to vary; add :int or :log, or list a,b,c."),
]
Columns = Annotated[
    list[str] | None,
    option("--factor", "K[=LO:HI]", "A factor's column; by default, all that vary."),
]
Set = Annotated[list[str] | None, option("--set", "K=V", "Fix an input.")]
Response = Annotated[str | None, option("--response", "R", "The response.")]
Responses = Annotated[
    list[str] | None, option("--response", "R", "The response; repeat it for several.")
]
Budget = Annotated[int | None, option("--budget", "N", "The most replications, pilots included.")]
Precision = Annotated[
    float | None, option("--precision", "REL", "Stop at this precision: 0.05 is 5%.")
]
Confidence = Annotated[float | None, option("--confidence", "P", "The level of intervals (0.95).")]
Seed = Annotated[int | None, option("--seed", "N", "The seed of all randomness (0).")]

Design = Annotated[
    str | None,
    option("--design", "D", "auto, grid, lhs, fill, interpolation, low-cost...", METHOD),
]
Points = Annotated[int | None, option("--points", "N", "The design's points.", METHOD)]
Replications = Annotated[
    int | None, option("--replications", "N", "Replications at a point.", METHOD)
]
Metamodel = Annotated[
    str | None,
    option(
        "--metamodel",
        "M",
        "auto, kriging, catalog, a curve, poly3, linear, pchip... or a formula.",
        METHOD,
    ),
]
Start = Annotated[
    list[str] | None,
    option("--start", "K=V", "A starting value for a parameter.", METHOD),
]
Weights = Annotated[
    str | None,
    option("--weights", "auto|none", "Weighted or ordinary least squares.", METHOD),
]
Options = Annotated[
    list[str] | None,
    option("--option", "K=V", "An option of the design or metamodel.", METHOD),
]
Crn = Annotated[bool | None, option("--crn", None, "Common random numbers at all points.", METHOD)]

Warmup = Annotated[
    str | None,
    option("--warmup", "N", "Observations to delete, or auto, welch, mser.", RUN),
]
WarmupTime = Annotated[float | None, option("--warmup-time", "T", "A warm-up in model time.", RUN)]
Observations = Annotated[
    str | None,
    option("--observations", "N", "Observations kept, or auto.", RUN),
]
Until = Annotated[
    str | None,
    option("--until", "T", "A terminating run: to this time, or the end.", RUN),
]
Statistic = Annotated[
    str | None, option("--statistic", "S", "mean, quantile:0.9 or above:10.", RUN)
]
Engine = Annotated[
    str | None,
    option("--engine", "simpy|compiled", "Compiled where there is one.", RUN),
]

Workers = Annotated[int | None, option("--workers", "N", "Processes; by default all cores.", WORK)]
Timeout = Annotated[
    float | None,
    option("--timeout", "SECONDS", "Fail a replication that takes longer.", WORK),
]

Sd = Annotated[str | None, option("--sd", "COLUMN", "Rows are means, with this sd.", TABLE)]
Count = Annotated[str | None, option("--count", "COLUMN", "Each mean's replications.", TABLE)]
Sheet = Annotated[str | None, option("--sheet", "NAME", "The xlsx sheet.", TABLE)]
Decimal = Annotated[str | None, option("--decimal", ".|,", "The decimal mark, if in doubt.", TABLE)]
Encoding = Annotated[str | None, option("--encoding", "NAME", "Such as cp1250.", TABLE)]


def given(**settings: Any) -> dict[str, Any]:
    """The settings that the user gave, so that the library's defaults hold for the rest."""
    return {name: value for name, value in settings.items() if value not in (None, [], {})}


def texts(pairs: Sequence[str] | None, flag: str, *, bare: bool = False) -> dict[str, Any]:
    """`name=text` pairs as a dict. With `bare`, a name alone is allowed, and gives None."""
    found: dict[str, Any] = {}
    for pair in pairs or ():
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not name or not (text or (bare and not equals)):
            shape = "NAME=LOW:HIGH" if flag == "--factor" else "NAME=VALUE"
            raise InputError(f"{flag} takes {shape}, not {pair!r}.")
        if name in found:
            raise InputError(f"{flag} gives {name!r} twice. Keep one.")
        found[name] = text or None
    return found


def values(pairs: Sequence[str] | None, flag: str) -> dict[str, Any]:
    """`name=value` pairs as a dict of numbers, truth values and text."""
    return {name: value(text) for name, text in texts(pairs, flag).items()}


def value(text: str | None) -> Any:
    """Text as the number, truth value or word that it spells."""
    from workbench.data.factors import parse_value

    return None if text is None else parse_value(text)
